//! From a feature's drawing commands to its points.

use alloc::vec::Vec;

use super::wire::take_varint;
use super::{Feature, MAX_POINTS, MvtError};
use crate::varint::unzigzag;

const MOVE_TO: u64 = 1;
const LINE_TO: u64 = 2;
const CLOSE_PATH: u64 = 7;

/// What a feature is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Points.
    Point,
    /// Lines.
    Line,
    /// Rings. Each outer one is followed by its holes, which run the other way.
    Polygon,
}

impl Kind {
    pub(super) fn of(code: u64) -> Option<Self> {
        match code {
            1 => Some(Self::Point),
            2 => Some(Self::Line),
            3 => Some(Self::Polygon),
            _ => None,
        }
    }
}

/// The points of one feature at a time. Use one for each tile: it counts them against the limit.
#[derive(Debug, Default)]
pub struct Geometry {
    points: Vec<[i32; 2]>,
    /// Where each part starts in `points`.
    starts: Vec<usize>,
    earlier_points: usize,
}

impl Geometry {
    /// Reads a feature, in place of the last.
    pub fn read(&mut self, feature: &Feature<'_>) -> Result<(), MvtError> {
        self.earlier_points += self.points.len();
        self.points.clear();
        self.starts.clear();
        let (mut commands, mut at) = (feature.geometry, [0i32; 2]);
        while !commands.is_empty() {
            let command = take_varint(&mut commands)?;
            let (id, count) = (command & 7, command >> 3);
            let has_begun = !self.starts.is_empty() && feature.kind != Kind::Point;
            match id {
                MOVE_TO => {}
                LINE_TO if has_begun => {}
                CLOSE_PATH if has_begun && count == 1 && feature.kind == Kind::Polygon => continue,
                // Version 1 let a line be closed.
                CLOSE_PATH if has_begun && feature.version == 1 => {
                    let start = self.starts[self.starts.len() - 1];
                    self.push(self.points[start])?;
                    continue;
                }
                _ => return Err(MvtError::Damaged("a geometry has a command out of place")),
            }
            for _ in 0..count {
                for axis in &mut at {
                    *axis = axis.wrapping_add(unzigzag(take_varint(&mut commands)?) as i32);
                }
                if id == MOVE_TO {
                    self.starts.push(self.points.len());
                }
                self.push(at)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, point: [i32; 2]) -> Result<(), MvtError> {
        if self.earlier_points + self.points.len() == MAX_POINTS {
            return Err(MvtError::TooLarge("four million points"));
        }
        self.points.push(point);
        Ok(())
    }

    /// Each point, line or ring, east and south of the tile's corner. A ring's first point is not
    /// repeated at its end.
    pub fn parts(&self) -> impl Iterator<Item = &[[i32; 2]]> {
        let ends = self.starts.iter().skip(1).copied().chain([self.points.len()]);
        self.starts.iter().zip(ends).map(|(&start, end)| &self.points[start..end])
    }
}
