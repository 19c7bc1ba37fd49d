//! Junctions and names, among the pieces of road around a bend.
//!
//! A tile has no topology: roads are cut, merged, simplified, and drawn again for their labels. So a
//! junction is a point that roads leave in three directions or more.

use super::roads::Piece;
use crate::guidance::plane::Offset;

/// A route and a map may disagree by this much on where a corner is.
const MAX_OFF_M: f64 = 20.0;

/// A tile rounds and simplifies by up to this.
const TOUCH_M: f64 = 2.0;

/// Directions within this of each other are one road.
const SAME_ROAD_DEGREES: f64 = 20.0;

/// Only the nearest pieces are compared with each other.
const MAX_COMPARED: usize = 48;

/// A street runs along a route if it is this near, and turned from it by no more than this.
const ALONG_M: f64 = 15.0;
const ALONG_DEGREES: f64 = 35.0;

/// Whether there is a junction about where some pieces are measured from. The nearest come first.
pub(super) fn is_at_origin(pieces: &[Piece<'_>]) -> bool {
    let pieces = &pieces[..pieces.len().min(MAX_COMPARED)];
    let ends = pieces.iter().flat_map(|piece| piece.ends);
    let crossings = pieces.iter().enumerate().flat_map(|(index, first)| {
        pieces[..index].iter().filter_map(move |second| crossing(first, second))
    });
    ends.chain(crossings).any(|node| node.length() <= MAX_OFF_M && ways_from(node, pieces) >= 3)
}

fn crossing(first: &Piece<'_>, second: &Piece<'_>) -> Option<Offset> {
    let (gap, turn) =
        (first.ends[0].to(second.ends[0]), first.direction().cross(second.direction()));
    let shares = [second, first].map(|other| gap.cross(other.direction()) / turn);
    let do_meet =
        !first.is_apart && !second.is_apart && shares.iter().all(|it| (0.0..=1.0).contains(it));
    do_meet.then(|| first.ends[0].towards(first.ends[1], shares[0]))
}

fn ways_from(node: Offset, pieces: &[Piece<'_>]) -> usize {
    let mut ways: Vec<Offset> = Vec::new();
    for piece in pieces.iter().filter(|piece| piece.distance_m(node) <= TOUCH_M) {
        let [from, to] = piece.ends;
        for (end, way) in [(to, from.to(to)), (from, to.to(from))] {
            let is_new = ways.iter().all(|known| known.degrees_to(way).abs() > SAME_ROAD_DEGREES);
            if is_new && node.to(end).length() > 2.0 * TOUCH_M {
                ways.push(way);
            }
        }
    }
    ways.len()
}

/// The name of the nearest street that runs along a piece of a route, or nothing.
pub(super) fn name_along<'a>(pieces: &[Piece<'a>], [from, to]: [Offset; 2]) -> &'a str {
    let middle = from.towards(to, 0.5);
    let runs_along = |piece: &&Piece<'_>| {
        let degrees = piece.direction().degrees_to(from.to(to)).abs();
        degrees.min(180.0 - degrees) <= ALONG_DEGREES && piece.distance_m(middle) <= ALONG_M
    };
    let named = pieces.iter().filter(|piece| !piece.name.is_empty()).filter(runs_along);
    named
        .min_by(|a, b| a.distance_m(middle).total_cmp(&b.distance_m(middle)))
        .map_or("", |it| it.name)
}
