//! The track and the position marker, which are drawn over each cell as soon as it is painted.

use alloc::collections::VecDeque;

use embedded_graphics::Pixel;
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::{DrawTarget, DrawTargetExt, Point, PointsIter, RgbColor};
use embedded_graphics::primitives::Circle;
use pocketmap_engine::{EngineError, View};
use pocketmap_tile::LatLon;
use pocketmap_tile::pixel::{Placement, Rect};

use crate::painter::rectangle;
use crate::{Colour, Error};

/// Both are dark enough to be black on a panel of one bit.
const TRACK: Rgb888 = Rgb888::new(0x10, 0x40, 0xd0);
const MARKER: Rgb888 = Rgb888::new(0xd0, 0x10, 0x10);

/// How far the track and the marker reach beyond the pixel that they are on.
const TRACK_REACH_PX: i64 = 1;
const MARKER_REACH_PX: i64 = 8;
const MARKER_OUTLINE_PX: i64 = 2;

/// The side of the world, in the units of a [`Spot`].
const WORLD: f64 = (1u64 << 32) as f64;

/// A projected place, to a centimetre. Projecting takes thousands of instructions without a
/// double-precision unit, so it is done once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spot(u32, u32);

impl Spot {
    pub(crate) fn of(place: LatLon) -> Self {
        let point = place.project();
        Self((point.x * WORLD) as i64 as u32, (point.y * WORLD) as u32)
    }
}

type Px = (i64, i64);

/// Takes spots to the pixels of one view, in integers.
pub(crate) struct Lens {
    /// The spot in the middle of the screen, and the pixel that it is the corner of.
    pivot: Spot,
    middle: Px,
    /// Half of the world's side in pixels, which keeps products within 63 bits.
    half_world_px: i64,
}

impl Lens {
    pub(crate) fn of(view: &View) -> Self {
        let (pivot, middle) = view.anchor();
        Self {
            pivot: Spot((pivot.x * WORLD) as i64 as u32, (pivot.y * WORLD) as u32),
            middle: (middle.0.into(), middle.1.into()),
            half_world_px: libm::round(128.0 * libm::exp2(view.zoom())) as i64,
        }
    }

    /// The pixels of a segment's ends: its start in the nearest repeat of the world, and its end
    /// the short way from there.
    fn ends(&self, from: Spot, to: Spot) -> [Px; 2] {
        let east_of = |spot: Spot, other: Spot| i64::from(spot.0.wrapping_sub(other.0) as i32);
        let px = |units: i64| units.saturating_mul(self.half_world_px) >> 31;
        let east = east_of(from, self.pivot);
        [(east, from), (east + east_of(to, from), to)].map(|(east, spot)| {
            let south = i64::from(spot.1) - i64::from(self.pivot.1);
            (self.middle.0 + px(east), self.middle.1 + px(south))
        })
    }

    /// The pixels that a segment of the track may touch.
    pub(crate) fn segment_bounds(&self, from: Spot, to: Spot) -> Placement {
        bounds(self.ends(from, to), TRACK_REACH_PX)
    }

    /// The pixels that the marker may touch.
    pub(crate) fn marker_bounds(&self, at: Spot) -> Placement {
        bounds(self.ends(at, at), MARKER_REACH_PX)
    }
}

fn bounds([from, to]: [Px; 2], reach_px: i64) -> Placement {
    Placement {
        left: from.0.min(to.0) - reach_px,
        top: from.1.min(to.1) - reach_px,
        right: from.0.max(to.0) + reach_px + 1,
        bottom: from.1.max(to.1) + reach_px + 1,
    }
}

#[derive(Debug, Default)]
pub(crate) struct Overlay {
    pub marker: Option<Spot>,
    /// The oldest point first. It never grows past its first capacity.
    track: VecDeque<Spot>,
}

impl Overlay {
    pub(crate) fn start_track(&mut self, points: usize) -> Result<(), Error> {
        self.track = VecDeque::new();
        self.track.try_reserve_exact(points).map_err(|_| EngineError::OutOfMemory.into())
    }

    /// Adds a point to the track, and gives the segments that went and came.
    pub(crate) fn extend_track(&mut self, spot: Spot) -> [Option<(Spot, Spot)>; 2] {
        if self.track.capacity() == 0 {
            return [None; 2];
        }
        let is_full = self.track.len() == self.track.capacity();
        let dropped = self.track.pop_front_if(|_| is_full).zip(self.track.front().copied());
        let added = self.track.back().map(|&last| (last, spot));
        self.track.push_back(spot);
        [dropped, added]
    }

    pub(crate) fn segments(&self) -> impl Iterator<Item = (Spot, Spot)> {
        self.track.iter().copied().zip(self.track.iter().copied().skip(1))
    }

    /// Draws what falls within an area. No pixel depends on the area, so no seam shows.
    pub(crate) fn draw<P>(&self, lens: &Lens, area: Rect, panel: &mut P) -> Result<(), P::Error>
    where
        P: DrawTarget<Color: Colour>,
    {
        let panel = &mut panel.clipped(&rectangle(area));
        for (from, to) in self.segments() {
            let ends = lens.ends(from, to);
            if bounds(ends, TRACK_REACH_PX).within(area).is_some() {
                draw_segment(ends, area, panel)?;
            }
        }
        let square = self.marker.map(|at| lens.marker_bounds(at));
        let Some(square) = square.filter(|it| it.within(area).is_some()) else { return Ok(()) };
        for (inset_px, colour) in [(0, Rgb888::WHITE), (MARKER_OUTLINE_PX, MARKER)] {
            let corner =
                Point::new((square.left + inset_px) as i32, (square.top + inset_px) as i32);
            let disc = Circle::new(corner, (square.right - square.left - 2 * inset_px) as u32);
            panel.draw_iter(disc.points().map(|point| Pixel(point, colour.into())))?;
        }
        Ok(())
    }
}

/// Stamps a square at each step along a segment's longer axis. Unlike embedded-graphics' lines, it
/// takes only the steps near the area, though an end may be millions of pixels away.
fn draw_segment<P>([from, to]: [Px; 2], area: Rect, panel: &mut P) -> Result<(), P::Error>
where
    P: DrawTarget<Color: Colour>,
{
    let is_steep = (to.1 - from.1).abs() > (to.0 - from.0).abs();
    let turned = |(x, y): Px| if is_steep { (y, x) } else { (x, y) };
    let (from, to, edges) = (turned(from), turned(to), Placement::from(area));
    let (first, end) = (turned((edges.left, edges.top)).0, turned((edges.right, edges.bottom)).0);
    let slope = if from == to { 0.0 } else { (to.1 - from.1) as f64 / (to.0 - from.0) as f64 };
    let first = from.0.min(to.0).max(first - TRACK_REACH_PX);
    for along in first..(from.0.max(to.0) + 1).min(end + TRACK_REACH_PX) {
        let at = turned((along, from.1 + libm::round((along - from.0) as f64 * slope) as i64));
        if let Some(square) = bounds([at; 2], TRACK_REACH_PX).within(area) {
            panel.fill_solid(&rectangle(square), TRACK.into())?;
        }
    }
    Ok(())
}
