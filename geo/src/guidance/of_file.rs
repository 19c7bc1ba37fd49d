//! The route that a file means.

use alloc::vec::Vec;

use pocketmap_tile::LatLon;

use super::{Cue, Profile, Route, cue};
use crate::{Features, Line};

/// A line that starts this near the end of the one before goes on from it.
const MAX_GAP_M: f64 = 500.0;

/// More than a route round the world has. Each is searched for along the whole line.
const MAX_CUES: usize = 20_000;

impl Route {
    /// The route of a file: the line with the most points, joined to those before and after it that it
    /// continues. Gaps are crossed straight. Its turns are the file's cues, if that has any.
    pub fn of_features(features: &Features) -> Option<Self> {
        let points = |lines: &&[Line]| lines.iter().flat_map(places).count();
        let lines = features.lines.chunk_by(is_continued_by).rev().max_by_key(points)?;
        let mut route = Self::new(lines.iter().flat_map(places))?;
        let whole =
            lines.iter().flat_map(places).next().zip(lines.iter().flat_map(places).next_back());
        let others =
            features.lines.chunk_by(is_continued_by).filter(|it| !core::ptr::eq(*it, lines));
        route.lines_left_out =
            others.flatten().filter(|line| !have_same_ends(ends(line), whole)).count();
        route.profile = Profile::new(route.length_m(), heights(lines));

        let of_points: Vec<_> = features.points.iter().filter_map(Cue::of_point).collect();
        for cues in [&features.cues, &of_points] {
            let bends = cue::place(&cues[..cues.len().min(MAX_CUES)], &route.line);
            if !bends.is_empty() {
                route.bends = bends;
                break;
            }
        }
        Some(route)
    }

    /// How many lines of its file are neither a part of it nor a copy.
    #[doc(hidden)]
    pub fn lines_left_out(&self) -> usize {
        self.lines_left_out
    }
}

fn places(line: &Line) -> impl DoubleEndedIterator<Item = LatLon> {
    line.segments.iter().flat_map(|segment| &segment.points).copied()
}

/// Planners write a loop both as a route and as a track, and the second is no second lap.
fn is_continued_by(first: &Line, second: &Line) -> bool {
    let (first, second) = (ends(first), ends(second));
    first.zip(second).is_some_and(|(first, second)| is_near(first.1, second.0))
        && !have_same_ends(first, second)
}

type Ends = Option<(LatLon, LatLon)>;

fn ends(line: &Line) -> Ends {
    places(line).next().zip(places(line).next_back())
}

fn have_same_ends(first: Ends, second: Ends) -> bool {
    first.zip(second).is_some_and(|(a, b)| is_near(a.0, b.0) && is_near(a.1, b.1))
}

fn is_near(a: LatLon, b: LatLon) -> bool {
    a.distance_m(b) <= MAX_GAP_M
}

/// Each with its distance from the start.
fn heights(lines: &[Line]) -> impl Iterator<Item = (f64, f64)> {
    let segments = lines.iter().flat_map(|line| &line.segments);
    let has_any = segments.clone().any(|segment| !segment.heights_m.is_empty());
    let points = segments.filter(move |_| has_any).flat_map(|segment| {
        let heights_m = segment.heights_m.iter().copied().chain(core::iter::repeat(None));
        segment.points.iter().copied().zip(heights_m)
    });
    let (mut last, mut done_m) = (None::<LatLon>, 0.0);
    points.filter_map(move |(at, height_m)| {
        done_m += last.replace(at).map_or(0.0, |last| last.distance_m(at));
        Some((done_m, height_m?.into()))
    })
}
