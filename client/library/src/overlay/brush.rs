//! The round, anti-aliased tip with which lines and dots are drawn.
//!
//! A line is a row of dabs, of which each pixel keeps the strongest. That draws the line, its round
//! joins and its casing in one pass.

use pocketmap_render::Rasterizer;
use zeno::{Command, Fill, PathBuilder, Vector};

use super::Pen;
use crate::{Rgba, Size};

/// More than the diagonal of a pixel, so that the casing is solid wherever the line starts.
pub(super) const CASING_PX: f32 = 1.5;

/// The positions within a pixel, along each side, for which a dab is kept.
pub(super) const PHASES: usize = 4;

/// Rows are padded to a multiple of this, to be laid down with vector instructions.
pub(super) const LANE: usize = 16;

/// A dab is laid from a column that is a multiple of this. A processor can then hand what one dab
/// wrote straight to the next, where an overlap at any other offset would stall it.
pub(super) const ALIGN: usize = 8;

/// Shades up to this one are the casing fading in, and those above it the colour.
pub(super) const CASING_SHADE: u8 = 128;

/// How deep the dents between dabs may be.
const DENT_PX: f32 = 0.12;

#[derive(Debug)]
pub(super) struct Brush {
    /// How many pixels a dab reaches past the one that it marks.
    pub reach: usize,
    /// The lanes across a dab.
    pub lanes: usize,
    pub dabs_per_px: f64,
    /// For each phase down and across, and each column from a multiple of [`ALIGN`]: its lanes,
    /// each from top to bottom.
    shades: Vec<[u8; LANE]>,
}

impl Brush {
    pub(super) fn new(width_px: f32) -> Self {
        let radius = width_px / 2.0;
        let reach = (radius + CASING_PX).ceil() as usize;
        let side = 2 * reach + 1;
        let lanes = (side + ALIGN - 1).div_ceil(LANE);
        let (mut shades, mut rasterizer) = (Vec::new(), Rasterizer::default());
        let area = (Vector::ZERO, Size::new(side as u32, side as u32));
        for phase in 0..PHASES * PHASES {
            let middle = |step: usize| reach as f32 + (step as f32 + 0.5) / PHASES as f32;
            let [core, casing] = [radius, radius + CASING_PX].map(|radius| {
                let mut circle: Vec<Command> = Vec::new();
                circle.add_circle([middle(phase % PHASES), middle(phase / PHASES)], radius);
                let mut coverage = vec![0; side * side];
                rasterizer.cover(&circle, Fill::NonZero.into(), area, &mut coverage, side);
                coverage
            });
            let shade =
                |x: usize, y: usize| core[y * side + x] / 2 + casing[y * side + x].div_ceil(2);
            for (shift, lane) in (0..ALIGN * lanes).map(|index| (index / lanes, index % lanes)) {
                shades.extend((0..side).map(|y| {
                    std::array::from_fn(|x| {
                        let x = (lane * LANE + x).checked_sub(shift).filter(|&x| x < side);
                        x.map_or(0, |x| shade(x, y))
                    })
                }));
            }
        }
        let dabs_per_px = (8.0 * radius * DENT_PX).sqrt().recip().into();
        Self { reach, lanes, dabs_per_px, shades }
    }

    /// One lane of a dab, from top to bottom. The dab lies `shift` pixels into its first lane.
    #[inline]
    pub(super) fn lane(&self, phase: (usize, usize), shift: usize, lane: usize) -> &[[u8; LANE]] {
        let (dab, side) = ((phase.1 * PHASES + phase.0) * ALIGN + shift, 2 * self.reach + 1);
        &self.shades[(dab * self.lanes + lane) * side..][..side]
    }
}

impl Pen {
    /// The colour of each of a brush's shades.
    pub(super) fn palette(self) -> [Rgba; 256] {
        let ([r, g, b], [casing_r, casing_g, casing_b]) = (self.colour, self.casing);
        let alpha = |shade: usize| (shade * 255 / 127).min(255) as u8;
        let solid = std::array::from_fn(|shade| match shade.checked_sub(CASING_SHADE.into()) {
            None => [casing_r, casing_g, casing_b, alpha(shade)],
            Some(core) => pocketmap_tile::pixel::over(
                [r, g, b, alpha(core)],
                [casing_r, casing_g, casing_b, 0xff],
            ),
        });
        solid.map(|[r, g, b, alpha]: Rgba| {
            [r, g, b, (u16::from(alpha) * u16::from(self.alpha) / 255) as u8]
        })
    }
}
