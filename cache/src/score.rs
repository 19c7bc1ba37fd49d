//! How much a tile is worth keeping.

use alloc::vec::Vec;

use pocketmap_tile::{Point, TileId};

/// What a tile gains for each level by which it is coarser.
const LEVEL_DOUBLINGS: f32 = 0.4;

/// What a tile gains for being near a waypoint: within about a screen of it, at every zoom.
const WAYPOINT_DOUBLINGS: f32 = 4.0;
const WAYPOINT_REACH_TILES: u32 = 3;

/// Which tiles go when a tier is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evict {
    /// Those of the lowest [`Score`].
    #[default]
    Score,
    /// Those used longest ago.
    Lru,
    /// Those stored longest ago.
    Fifo,
    /// The largest.
    Largest,
}

/// log2 of a tile's visits, each weighted by 2^(its time / half-life).
///
/// Newer visits weigh more instead of older ones less, so scores keep their order as time passes
/// and nothing is ever re-sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score(pub(crate) i64);

impl Score {
    /// The score of a tile that was never visited.
    pub const UNVISITED: Self = Self(i64::MIN / 2);

    /// Steps in one doubling.
    const ONE: f32 = 256.0;

    /// The score of one visit.
    pub(crate) fn of_visit(now_s: u32, half_life_s: u32) -> Self {
        Self(i64::from(now_s) * Self::ONE as i64 / i64::from(half_life_s))
    }

    pub(crate) const fn steps_in(doublings: f32) -> i64 {
        (doublings * Self::ONE) as i64
    }
}

/// Turns visits into scores.
#[derive(Clone, Debug)]
pub struct Scorer {
    half_life_s: u32,
    waypoints: Vec<Point>,
}

impl Scorer {
    /// A scorer that forgets half of a visit in `half_life_s`: short leans on recency, long on habit.
    pub fn new(half_life_s: u32) -> Self {
        Self { half_life_s: half_life_s.max(1), waypoints: Vec::new() }
    }

    /// Sets the places near which tiles are worth more.
    pub fn set_waypoints(&mut self, waypoints: Vec<Point>) {
        self.waypoints = waypoints;
    }

    /// A score after one more visit.
    pub fn visit(&self, score: Score, now_s: u32) -> Score {
        self.weighted_visit(score, now_s, 1.0)
    }

    /// A score after a part of a visit.
    pub(crate) fn weighted_visit(&self, score: Score, now_s: u32, weight: f32) -> Score {
        if weight <= 0.0 {
            return score;
        }
        let visit =
            Score::of_visit(now_s, self.half_life_s).0 + Score::steps_in(libm::log2f(weight));
        let gap = score.0.abs_diff(visit) as f32 / Score::ONE;
        Score(score.0.max(visit) + (libm::log2f(1.0 + libm::exp2f(-gap)) * Score::ONE) as i64)
    }

    /// A tile's score, raised for being coarse (it can stand in for many) or near a waypoint.
    pub fn worth(&self, tile: TileId, score: Score) -> Score {
        let coarseness = f32::from(pocketmap_tile::MAX_LEVEL - tile.level()) * LEVEL_DOUBLINGS;
        let nearness = if self.is_near_waypoint(tile) { WAYPOINT_DOUBLINGS } else { 0.0 };
        Score(score.0 + ((coarseness + nearness) * Score::ONE) as i64)
    }

    fn is_near_waypoint(&self, tile: TileId) -> bool {
        self.waypoints.iter().any(|&waypoint| {
            let there = TileId::containing(waypoint, tile.level());
            there.x().abs_diff(tile.x()).max(there.y().abs_diff(tile.y())) <= WAYPOINT_REACH_TILES
        })
    }
}
