//! A ride as frames see it.

use std::sync::{Arc, OnceLock};

use pocketmap_geo::guidance::{Profile, Progress, Route, is_cue};
use pocketmap_tile::Point;

use super::clock::WallClock;
use super::pace::Pace;
use crate::Overlay;
use crate::geo::{Features, NamedPoint};
use crate::overlay::RouteLine;

/// The most that noise moves a rider's place on the route, which it does at a turnaround.
const NOISE_M: f64 = 120.0;

#[derive(Debug)]
pub(super) struct DrawnRoute {
    pub route: Route,
    pub line: Arc<RouteLine>,
    pub markers: Vec<Overlay>,
    /// It is set once the terrain has been asked, where the route has no heights of its own.
    pub profile: OnceLock<Option<Profile>>,
}

impl DrawnRoute {
    pub(super) fn new(route: &Route, waypoints: &[NamedPoint]) -> Self {
        let mut places = Features::default();
        places.points = waypoints.iter().filter(|point| !is_cue(point)).cloned().collect();
        Self {
            route: route.clone(),
            line: Arc::new(RouteLine::new(route)),
            markers: Overlay::of_features(&places).collect(),
            profile: route.profile().cloned().map(|it| Some(it).into()).unwrap_or_default(),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Snapshot {
    pub route: Option<Arc<DrawnRoute>>,
    /// There is one with a route.
    pub progress: Option<Progress>,
    pub pace: Pace,
    pub clock: WallClock,
    pub crumbs: Arc<Vec<Point>>,
    pub is_recording: bool,
    pub recording_trouble: Option<String>,
}

impl Snapshot {
    pub(super) fn profile(&self) -> Option<&Profile> {
        self.route.as_ref()?.profile.get()?.as_ref()
    }

    /// Whether it differs from another by more than the noise of a receiver that stands still.
    pub(super) fn tells_more_than(&self, other: &Self) -> bool {
        fn guidance(progress: &Progress) -> impl PartialEq {
            let turn = progress.next_turn.as_ref().map(|turn| (turn.direction, &turn.street));
            (turn, progress.way_back.is_some(), progress.is_wrong_way, progress.has_arrived)
        }
        let done_m = |it: &Self| it.progress.as_ref().map_or(0.0, |progress| progress.done_m);
        (done_m(self) - done_m(other)).abs() > NOISE_M
            || self.progress.as_ref().map(guidance) != other.progress.as_ref().map(guidance)
            || self.pace.m_per_s != other.pace.m_per_s
            || self.clock.is_set() != other.clock.is_set()
            || self.crumbs.len() != other.crumbs.len()
            || self.recording_trouble != other.recording_trouble
    }
}
