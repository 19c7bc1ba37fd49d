//! The pixels of a glyph or an icon with those of its halo, and laying them on a canvas.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::{Canvas, Size};
use zeno::{Command, Fill, Transform, Vector};

use crate::Rasterizer;

/// The shade of a pixel that is wholly inked. Few shades make small tiles.
const SOLID: u8 = 4;

/// A pixel of one bit is inked from this coverage, of 255. At a half, slanted strokes come apart.
const CRISP_COVERAGE: u8 = 104;

/// A font may claim a glyph of any size. One that is larger than this is left out.
const MAX_SIDE_PX: f32 = 1024.0;

#[derive(Debug, Default)]
pub(super) struct Mask {
    /// From the origin to its corner.
    corner: [i32; 2],
    width: usize,
    ink: Vec<u8>,
    halo: Vec<u8>,
}

impl Mask {
    pub(super) fn of_path(
        path: &[Command],
        place: Transform,
        fill: Fill,
        is_crisp: bool,
        density: u8,
        rasterizer: &mut Rasterizer,
    ) -> Self {
        let path: Vec<_> = path.iter().map(|command| command.transform(&place)).collect();
        let bounds = rasterizer.bounds(&path, fill.into());
        // With no greys to tell them apart, letters need more room from the lines under them.
        let halo_px = if is_crisp { 2 * density } else { density };
        let margin = Vector::new(halo_px.into(), halo_px.into());
        let (low, high) = (bounds.min.floor() - margin, bounds.max.ceil() + margin);
        let [width, height] = [high.x - low.x, high.y - low.y];
        if !(width <= MAX_SIDE_PX && height <= MAX_SIDE_PX) {
            return Self::default();
        }
        let mut ink = vec![0; width as usize * height as usize];
        let area = (low, Size::new(width as u32, height as u32));
        rasterizer.cover(&path, fill.into(), area, &mut ink, width as usize);
        for coverage in &mut ink {
            *coverage = match is_crisp {
                true => SOLID * u8::from(*coverage >= CRISP_COVERAGE),
                // Rounded a little upward, since thin dark strokes look paler than they are.
                false => ((u32::from(*coverage) * u32::from(SOLID) + 160) / 255) as u8,
            };
        }
        let halo = halo_of(&ink, width as usize, halo_px.into());
        Self { corner: [low.x as i32, low.y as i32], width: width as usize, ink, halo }
    }

    pub(super) fn bytes(&self) -> usize {
        self.ink.len() + self.halo.len()
    }
}

/// Solid within `radius` of any pixel that is at least half inked. The mask has that much margin.
fn halo_of(ink: &[u8], width: usize, radius: usize) -> Vec<u8> {
    let mut halo = vec![0; ink.len()];
    let is_inked = |&(_, &shade): &(usize, &u8)| shade >= SOLID / 2;
    for (place, _) in ink.iter().enumerate().filter(is_inked) {
        for row in 0..=2 * radius {
            let start = (place + row * width).saturating_sub(radius * width + radius);
            if let Some(run) = halo.get_mut(start..=start + 2 * radius) {
                run.fill(SOLID);
            }
        }
    }
    halo
}

/// A mask at a position.
#[derive(Clone, Debug)]
pub struct Stamp {
    mask: Arc<Mask>,
    corner: [i32; 2],
}

impl Stamp {
    pub(super) fn new(mask: Arc<Mask>, [x, y]: [i32; 2]) -> Self {
        Self { corner: [x + mask.corner[0], y + mask.corner[1]], mask }
    }

    /// A rectangle with clipped corners, whose halo is its edge.
    pub(crate) fn plate(corner: [f32; 2], [width, height]: [usize; 2], edge_px: usize) -> Self {
        let depth = |place: usize, side: usize| place.min(side - 1 - place) / edge_px;
        let depths =
            (0..width * height).map(|at| (depth(at % width, width), depth(at / width, height)));
        let ink = depths.clone().map(|(x, y)| SOLID * u8::from(x.min(y) > 0)).collect();
        let halo = depths.map(|(x, y)| SOLID * u8::from(x.max(y) > 0)).collect();
        Self::new(Arc::new(Mask { corner: [0; 2], width, ink, halo }), corner.map(|px| px as i32))
    }

    /// A disc of halo and no ink, round the origin.
    pub(super) fn clearing(radius: f32) -> Self {
        let (reach, width) = (radius as i32, 2 * radius as usize);
        let from_middle = |place: usize| place as f32 + 0.5 - reach as f32;
        let is_inside = |at: usize| {
            from_middle(at % width).powi(2) + from_middle(at / width).powi(2) < radius * radius
        };
        let halo = (0..width * width).map(|at| SOLID * u8::from(is_inside(at))).collect();
        Self::new(Arc::new(Mask { corner: [-reach; 2], width, ink: Vec::new(), halo }), [0; 2])
    }

    pub(super) fn moved_to(&self, at: [f32; 2]) -> Self {
        Self::new(Arc::clone(&self.mask), at.map(|px| (px + 0.5).floor() as i32))
    }

    pub(super) fn inked_columns(&self) -> Option<Range<i32>> {
        let columns = || self.pixels().map(|(x, ..)| x);
        Some(columns().min()?..columns().max()? + 1)
    }

    /// Each pixel that has ink, with its opacity.
    pub fn pixels(&self) -> impl Iterator<Item = (i32, i32, u8)> {
        let (Mask { width, ink, .. }, [left, top]) = (&*self.mask, self.corner);
        let inked = ink.iter().enumerate().filter(|&(_, &shade)| shade > 0);
        inked.map(move |(at, &shade)| {
            (left + (at % width) as i32, top + (at / width) as i32, alpha(shade))
        })
    }

    fn lay(&self, canvas: &mut Canvas<'_>, origin: [i32; 2], shades: &[u8], palette: &[Rgba; 256]) {
        let [left, top] = [0, 1].map(|axis| origin[axis] + self.corner[axis]);
        for (y, row) in (top..).zip(shades.chunks(self.mask.width.max(1))) {
            if let (Ok(y), Some(row)) =
                (y.try_into(), row.get(left.min(0).unsigned_abs() as usize..))
            {
                canvas.blend_row(left.max(0) as u32, y, row, palette);
            }
        }
    }
}

fn alpha(shade: u8) -> u8 {
    (u32::from(shade) * 255 / u32::from(SOLID)) as u8
}

/// Draws stamps whose positions count from `origin`: all of their halos, and then their ink.
pub fn stamp(
    canvas: &mut Canvas<'_>,
    origin: [i32; 2],
    stamps: &[Stamp],
    ink: Rgba,
    halo: Option<Rgba>,
) {
    let palette = |[r, g, b, _]: Rgba| {
        let mut palette = [[0; 4]; 256];
        for shade in 0..=SOLID {
            palette[usize::from(shade)] = [r, g, b, alpha(shade)];
        }
        palette
    };
    if let Some(palette) = halo.map(palette) {
        for stamp in stamps {
            stamp.lay(canvas, origin, &stamp.mask.halo, &palette);
        }
    }
    let palette = palette(ink);
    for stamp in stamps {
        stamp.lay(canvas, origin, &stamp.mask.ink, &palette);
    }
}
