//! Filling and stroking paths with anti-aliasing, for glyphs, icons and overlays.
//!
//! zeno has a copy of its stroker and its rasterizer for each way to call it. With one caller, the
//! compiler leaves out all copies but one, which is 100 KB of a program.

use pocketmap_tile::pixel::Size;
use zeno::{Bounds, Command, Mask, Scratch, Style, Vector};

/// Turns paths into coverage, from 0 to 255. It keeps its memory from one path to the next.
#[derive(Default)]
pub struct Rasterizer(Scratch);

impl Rasterizer {
    /// The box round all that a path covers.
    #[inline(never)]
    pub fn bounds(&mut self, path: &[Command], style: Style<'_>) -> Bounds {
        self.0.bounds(path, style, None)
    }

    /// Sets the pixels that a path touches, in the area of a size from `corner`. The area's rows are
    /// `stride` apart in `coverage`.
    #[inline(never)]
    pub fn cover(
        &mut self,
        path: &[Command],
        style: Style<'_>,
        (corner, size): (Vector, Size),
        coverage: &mut [u8],
        stride: usize,
    ) {
        Mask::with_scratch(path, &mut self.0)
            .style(style)
            .offset(Vector::ZERO - corner)
            .size(size.width, size.height)
            .render_into(coverage, Some(stride));
    }
}
