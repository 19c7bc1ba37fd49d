//! Which cells of a rectangle lie under a turned screen.

use pocketmap_tile::TILE_PX;
use pocketmap_tile::pixel::{Size, Turn};

const CELL: i64 = TILE_PX as i64 * Turn::ONE;

/// The cells whose column and row, weighed and added, come between two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Strip {
    weights: (i64, i64),
    low: i64,
    high: i64,
}

impl Strip {
    /// The least and the most that a block of cells weighs, from its first cell to its last.
    fn reach(&self, first: (i64, i64), last: (i64, i64)) -> (i64, i64) {
        let (x0, x1) = (first.0 * self.weights.0, last.0 * self.weights.0);
        let (y0, y1) = (first.1 * self.weights.1, last.1 * self.weights.1);
        (x0.min(x1) + y0.min(y1), x0.max(x1) + y0.max(y1))
    }
}

/// One strip between the screen's left and right edges, and one between its top and bottom. A cell
/// of the screen's bounding box that touches both touches the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strips([Strip; 2]);

impl Strips {
    /// The strips of a screen, given the column and row at which the turn's map starts.
    pub(crate) fn new(turn: Turn, size: Size, (west, north): (i64, i64)) -> Self {
        let (du, dv) = turn.step();
        let corners = [turn.under(0, 0), turn.under(size.width - 1, size.height - 1)];
        Self([(du, dv), (-dv, du)].map(|weights| {
            let [first, last] = corners.map(|(u, v)| u * weights.0 + v * weights.1);
            let strip = Strip { weights, low: 0, high: 0 };
            let (least, most) = strip.reach((0, 0), (CELL - 1, CELL - 1));
            let start = west * weights.0 + north * weights.1;
            let (low, high) = (-(most - first).div_euclid(CELL), (last - least).div_euclid(CELL));
            Strip { weights, low: start + low, high: start + high }
        }))
    }

    /// Whether a block of cells, from its first to its last, reaches into both strips.
    pub(crate) fn touch(&self, first: (i64, i64), last: (i64, i64)) -> bool {
        self.0.iter().all(|strip| {
            let (least, most) = strip.reach(first, last);
            least <= strip.high && most >= strip.low
        })
    }

    /// The strips with more cells to the west, north, east and south.
    pub(crate) fn grown(self, sides: [u32; 4]) -> Self {
        let [west, north, east, south] = sides.map(i64::from);
        Self(self.0.map(|strip| {
            let (least, most) = strip.reach((-west, -north), (east, south));
            Strip { low: strip.low + least, high: strip.high + most, ..strip }
        }))
    }
}
