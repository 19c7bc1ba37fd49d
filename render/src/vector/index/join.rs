//! Joining the pieces of a street, which tiles cut at every junction, into lines long enough to name.

use alloc::vec::Vec;

use hashbrown::HashMap;

use super::{Name, Unit};
use crate::vector::class::Class;

/// More pieces than this never meet at a real junction.
const MAX_BRANCHES: usize = 8;

pub(super) struct Piece {
    pub class: Class,
    pub name: Name,
    /// At least two.
    pub points: Vec<Unit>,
}

/// Joins pieces of one name end to end, going as straight on as it can at a fork. A joined line has
/// the class of its first piece.
pub(super) fn join(mut pieces: Vec<Piece>) -> Vec<Piece> {
    let mut ends: HashMap<(Name, Unit), Vec<usize>> = HashMap::new();
    for (place, Piece { name, points, .. }) in pieces.iter().enumerate() {
        for end in [points[0], points[points.len() - 1]] {
            let meeting = ends.entry((*name, end)).or_default();
            if meeting.len() < MAX_BRANCHES {
                meeting.push(place);
            }
        }
    }
    let mut joined = Vec::new();
    for place in 0..pieces.len() {
        // A piece that has been joined to another is left empty.
        let mut line = core::mem::take(&mut pieces[place].points);
        for _ in 0..2 {
            while let [.., before, end] = line[..]
                && let Some(meeting) = ends.get(&(pieces[place].name, end))
                && let Some(next) = straightest(&pieces, meeting, before, end)
            {
                let mut next = core::mem::take(&mut pieces[next].points);
                if next[0] != end {
                    next.reverse();
                }
                line.extend(&next[1..]);
            }
            line.reverse();
        }
        if !line.is_empty() {
            joined.push(Piece { points: line, ..pieces[place] });
        }
    }
    joined
}

/// The piece that best goes on from a step, of those that do not turn back.
fn straightest(pieces: &[Piece], meeting: &[usize], before: Unit, end: Unit) -> Option<usize> {
    let step =
        |from: Unit, to: Unit| [0, 1].map(|axis| f32::from(to[axis]) - f32::from(from[axis]));
    let heading = step(before, end);
    let progress = |&place: &usize| {
        let next = match pieces[place].points[..] {
            [first, second, ..] if first == end => second,
            [.., second, last] if last == end => second,
            _ => return None,
        };
        let [x, y] = step(end, next);
        Some((place, (x * heading[0] + y * heading[1]) / (x * x + y * y).sqrt()))
    };
    let onward = meeting.iter().filter_map(progress).filter(|&(_, progress)| progress > 0.0);
    onward.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, _)| place)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_join_in_either_direction_and_a_fork_is_left_apart() {
        let lines: [&[Unit]; 4] =
            [&[[10, 0], [20, 0]], &[[20, 0], [25, 9]], &[[30, 1], [20, 0]], &[[0, 0], [10, 0]]];
        let piece = |points: &[Unit]| Piece {
            class: Class::Minor,
            name: Name::default(),
            points: points.into(),
        };
        let joined: Vec<_> =
            join(lines.map(piece).into()).into_iter().map(|it| it.points).collect();
        assert_eq!(joined, [&[[0, 0], [10, 0], [20, 0], [30, 1]][..], &[[20, 0], [25, 9]]]);
    }
}
