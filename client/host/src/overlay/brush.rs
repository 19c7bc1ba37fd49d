//! The round, anti-aliased tip with which lines and dots are drawn.
//!
//! A line is a row of dabs, of which each pixel keeps the strongest. That draws the line, its round
//! joins and its casing in one pass.

use zeno::{Command, PathBuilder};

use super::Pen;
use crate::Rgba;

/// More than the diagonal of a pixel, so that the casing is solid wherever the line starts.
pub(super) const CASING_PX: f32 = 1.5;

/// The positions within a pixel, along each side, for which a dab is kept.
pub(super) const PHASES: usize = 4;

/// Rows are padded to a multiple of this, to be laid down with vector instructions.
pub(super) const LANE: usize = 16;

/// Shades up to this one are the casing fading in, and those above it the colour.
pub(super) const CASING_SHADE: u8 = 128;

/// How deep the dents between dabs may be.
const DENT_PX: f32 = 0.12;

#[derive(Debug)]
pub(super) struct Brush {
    /// A dab is a square of twice this, whose middle is the top left of the pixel that it marks.
    pub reach: usize,
    pub row_bytes: usize,
    pub dabs_per_px: f64,
    shades: Vec<u8>,
}

impl Brush {
    pub(super) fn new(width_px: f32) -> Self {
        let radius = width_px / 2.0;
        let reach = (radius + CASING_PX + 1.0).ceil() as usize;
        let row_bytes = (2 * reach).next_multiple_of(LANE);
        let mut shades = Vec::new();
        for phase in 0..PHASES * PHASES {
            let middle = |step: usize| reach as f32 + (step as f32 + 0.5) / PHASES as f32;
            let disc = |radius: f32| {
                let mut circle: Vec<Command> = Vec::new();
                circle.add_circle([middle(phase % PHASES), middle(phase / PHASES)], radius);
                zeno::Mask::new(&circle).size(row_bytes as u32, 2 * reach as u32).render().0
            };
            let pairs = disc(radius).into_iter().zip(disc(radius + CASING_PX));
            shades.extend(pairs.map(|(core, casing)| core / 2 + casing.div_ceil(2)));
        }
        Self {
            reach,
            row_bytes,
            dabs_per_px: (8.0 * radius * DENT_PX).sqrt().recip().into(),
            shades,
        }
    }

    /// The rows of the dab for a position within a pixel.
    pub(super) fn dab(&self, phase_x: usize, phase_y: usize) -> &[u8] {
        let bytes = 2 * self.reach * self.row_bytes;
        &self.shades[(phase_y * PHASES + phase_x) * bytes..][..bytes]
    }
}

impl Pen {
    /// The colour of each of a brush's shades.
    pub(super) fn palette(self) -> [Rgba; 256] {
        let ([r, g, b], [casing_r, casing_g, casing_b]) = (self.colour, self.casing);
        let alpha = |shade: usize| (shade * 255 / 127).min(255) as u8;
        std::array::from_fn(|shade| match shade.checked_sub(CASING_SHADE.into()) {
            None => [casing_r, casing_g, casing_b, alpha(shade)],
            Some(core) => pocketmap_tile::pixel::over(
                [r, g, b, alpha(core)],
                [casing_r, casing_g, casing_b, 0xff],
            ),
        })
    }
}
