//! Paints tiles from vector tiles, in four steps:
//!
//! 1. A source tile becomes a [`TileIndex`], once for all zooms.
//! 2. A sheet of it gets a [`Layout`] of labels, once for each zoom.
//! 3. A [`Painter`] draws the shapes of a block of up to 256 px, as a [`Style`] says.
//! 4. It draws the labels over them or, in a turned view, over each frame.
//!
//! A block's pixels depend on its source tile and the style alone.

mod blocks;
mod class;
mod icons;
mod index;
mod label;
mod pens;
mod projection;
mod shapes;
mod stroke;
mod style;
mod surface;

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use pocketmap_tile::Rgba;
use pocketmap_tile::compact::GREYS;
use pocketmap_tile::pixel::{Canvas, PixelFormat, Rect, Size, brightness};

pub(crate) use self::blocks::Blocks;
pub use self::index::TileIndex;
pub use self::label::{Layout, Placement};
use self::pens::Pens;
use self::projection::Projection;
use self::shapes::Shapes;
pub use self::style::{Style, StyleError};
use self::surface::{SIDE, Surface};
use crate::Task;
use crate::text::Typesetter;

/// One thread's means of drawing in a style.
pub struct Painter {
    style: Style,
    setter: Typesetter,
    surface: Option<Surface>,
    pixels: Vec<Rgba>,
}

impl Painter {
    /// A painter that has yet to take any memory.
    pub fn new(style: &Style) -> Self {
        let setter = Typesetter::new(style.fonts(), !style.rules().is_smooth);
        Self { style: style.clone(), setter, surface: None, pixels: Vec::new() }
    }

    /// Places the labels of a task's sheet.
    pub fn lay_out(&mut self, index: &TileIndex, task: Task) -> Layout {
        Layout::new(index, task, self.style.rules(), &mut self.setter)
    }

    /// Paints a part of a task's block, and gives rows of [`BLOCK_PX`](crate::BLOCK_PX) in which
    /// only that part means anything.
    pub fn paint(&mut self, index: &TileIndex, layout: &Layout, task: Task, part: Rect) -> &[Rgba] {
        let rules = self.style.rules();
        let surface = self.surface.get_or_insert_with(|| Surface::new(rules.is_smooth));
        if self.pixels.is_empty() {
            self.pixels = vec![[0; 4]; SIDE * SIDE];
        }
        let pens = Pens::new(rules, task.zoom(), task.density(), task.is_turned);
        let projection = Projection::new(task.source, task.block);
        Shapes { index, projection, pens: &pens, surface, points: Vec::new() }.draw(part);
        surface.resolve(&pens.inks, task.density_levels, &mut self.pixels);
        if !task.is_turned {
            let size = Size::new(SIDE as u32, SIDE as u32);
            let canvas = Canvas::new(self.pixels.as_flattened_mut(), PixelFormat::Rgba8888, size);
            let placement = Placement {
                corner: task.block.corner_in(task.sheet).map(|px| -(px as i32)),
                fraction: [0.0; 2],
                east: [task.density(), 0.0],
                density: 1 << task.density_levels,
            };
            let mut canvas = canvas.expect("a block has the pixels of its size");
            layout.draw(&mut canvas, part, placement, rules.halo, &mut self.setter);
        }
        if rules.has_four_greys {
            for pixel in &mut self.pixels {
                let grey = GREYS[(usize::from(brightness(*pixel)) + 42) / 85];
                *pixel = [grey, grey, grey, 0xff];
            }
        }
        &self.pixels
    }

    /// Draws the labels of a turned view over a frame.
    pub fn draw_labels(&mut self, layout: &Layout, canvas: &mut Canvas<'_>, placement: Placement) {
        let (area, halo) = (canvas.size().rect(), self.style.rules().halo);
        layout.draw(canvas, area, placement, halo, &mut self.setter);
    }
}

impl fmt::Debug for Painter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Painter").finish_non_exhaustive()
    }
}
