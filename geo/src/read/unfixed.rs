//! The points at 0,0 that a receiver writes while it has no fix.

use pocketmap_tile::LatLon;

use crate::features::{Features, Segment};

const NOWHERE: LatLon = LatLon::new(0.0, 0.0);

/// Takes them out of lines and points, and says how many there were.
pub(super) fn leave_out(features: &mut Features) -> usize {
    if !are_strays(features) {
        return 0;
    }
    let before = features.positions().count();
    features.points.retain(|point| point.at != NOWHERE);
    for line in &mut features.lines {
        line.segments.iter_mut().for_each(keep_fixes);
        line.segments.retain(|segment| !segment.points.is_empty());
    }
    features.lines.retain(|line| !line.segments.is_empty());
    before - features.positions().count()
}

/// A drawing may really pass through 0,0. Then the rest of it reaches about as far as from there.
fn are_strays(features: &Features) -> bool {
    let mut others = features.positions().filter(|&at| at != NOWHERE);
    let zeros = features.positions().filter(|&at| at == NOWHERE).count();
    let Some(first) = others.next().filter(|_| zeros > 0) else { return zeros > 1 };
    let apart = |a: LatLon, b: LatLon| (a.lat - b.lat).abs().max((a.lon - b.lon).abs());
    match others.map(|at| apart(first, at)).reduce(f64::max) {
        Some(reach) => 2.0 * reach < apart(first, NOWHERE),
        None => zeros > 1,
    }
}

fn keep_fixes(segment: &mut Segment) {
    let are_fixes: Vec<_> = segment.points.iter().map(|&at| at != NOWHERE).collect();
    segment.retain(|index| are_fixes[index]);
}
