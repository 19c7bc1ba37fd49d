//! A route that is ready to be followed.

use alloc::vec::Vec;

use pocketmap_tile::LatLon;

use super::Profile;
use super::corners::corners;
use super::line::Polyline;
use super::turn::Bend;

/// A line to follow, with its turns and perhaps its heights.
#[derive(Clone, Debug)]
pub struct Route {
    pub(super) line: Polyline,
    /// In the order of travel.
    pub(super) bends: Vec<Bend>,
    pub(super) profile: Option<Profile>,
    pub(super) lines_left_out: usize,
}

impl Route {
    /// The route through some places, whose turns come from its shape. There is none of places that
    /// go nowhere. Any that is not on the Earth is left out.
    pub fn new(places: impl IntoIterator<Item = LatLon>) -> Option<Self> {
        let line = Polyline::new(&mut places.into_iter().filter(|at| at.checked().is_ok()))?;
        Some(Self { bends: corners(&line), line, profile: None, lines_left_out: 0 })
    }

    /// The same route from its end to its start. A file's cues hold only one way, so the turns then
    /// come from its shape.
    #[must_use]
    pub fn reversed(mut self) -> Self {
        self.line.reverse();
        self.bends = corners(&self.line);
        if let Some(profile) = &mut self.profile {
            profile.reverse();
        }
        self
    }

    /// The length of the line that it was made of.
    pub fn length_m(&self) -> f64 {
        self.line.end().done_m
    }

    /// The place at a distance from its start, or else the nearer end.
    pub fn place_at(&self, done_m: f64) -> LatLon {
        self.line.at_done(done_m).at
    }

    /// Its line, which is simplified to within a few metres, with each point's distance from the start.
    pub fn points(&self) -> impl ExactSizeIterator<Item = (LatLon, f64)> {
        self.line.vertices().iter().map(|vertex| (vertex.at, vertex.done_m))
    }

    /// Its heights, if its file has them.
    pub fn profile(&self) -> Option<&Profile> {
        self.profile.as_ref()
    }
}
