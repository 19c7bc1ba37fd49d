//! One thread's means of drawing in a style.

use alloc::vec::Vec;
use core::fmt;

use pocketmap_tile::Rgba;
use pocketmap_tile::compact::GREYS;
use pocketmap_tile::pixel::{Canvas, PixelFormat, Rect, Size, brightness};

use super::pens::{Land, Pens};
use super::projection::Projection;
use super::shapes::Shapes;
use super::surface::{SIDE, Surface};
use super::terrain::Contours;
use super::{Layout, Placement, Relief, Style, TileIndex};
use crate::Task;
use crate::text::Typesetter;

/// What a block is painted from, each part with its labels. With no vector tile it is clear.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subject<'a> {
    /// The vector tile, and the labels of the sheet.
    pub tile: Option<(&'a TileIndex, &'a Layout)>,
    /// The hills, and the heights on their contours.
    pub terrain: Option<(&'a Relief, &'a Layout)>,
}

impl<'a> Subject<'a> {
    /// A vector tile with no terrain.
    pub fn of_tile(index: &'a TileIndex, layout: &'a Layout) -> Self {
        Self { tile: Some((index, layout)), terrain: None }
    }
}

/// One thread's means of drawing in a style.
pub struct Painter {
    style: Style,
    pub(super) setter: Typesetter,
    surface: Option<Surface>,
    /// Until a block is finished, their colours are multiplied by their alpha.
    pixels: Vec<Rgba>,
    /// How much of each pixel is ground, which terrain is drawn on.
    ground: Vec<u8>,
}

impl Painter {
    /// A painter that has yet to take any memory.
    pub fn new(style: &Style) -> Self {
        let setter = Typesetter::new(style.fonts(), !style.rules().is_smooth);
        Self { style: style.clone(), setter, surface: None, pixels: Vec::new(), ground: Vec::new() }
    }

    /// Places the labels of a task's sheet.
    pub fn lay_out(&mut self, index: &TileIndex, task: Task) -> Layout {
        Layout::new(index, task, self.style.rules(), &mut self.setter)
    }

    /// Places the heights of a task's block, clear of the labels of its sheet.
    pub fn lay_out_heights(
        &mut self,
        relief: &Relief,
        sheet: Option<&Layout>,
        task: Task,
    ) -> Layout {
        Layout::of_heights(relief, sheet, task, self.style.rules(), &mut self.setter)
    }

    /// Paints a part of a task's block, and gives rows of [`BLOCK_PX`](crate::BLOCK_PX) in which
    /// only that part means anything.
    pub fn paint(&mut self, mut subject: Subject<'_>, task: Task, part: Rect) -> &[Rgba] {
        self.pixels.resize(SIDE * SIDE, [0; 4]);
        let land = match subject.tile {
            None => Land::Clear,
            Some((index, _)) if !index.fills_its_tile(task) => {
                subject.terrain = None;
                Land::Clear
            }
            Some(_) if subject.terrain.is_some() => Land::Marked,
            Some(_) => Land::Plain,
        };
        match subject.tile {
            Some((index, _)) => self.draw_shapes(index, land, task, part),
            None => self.pixels.fill([0; 4]),
        }
        if let Some((relief, _)) = subject.terrain {
            self.draw_terrain(relief, land, task, part);
        }
        if !task.is_turned {
            let layouts = [subject.terrain.map(|(_, it)| it), subject.tile.map(|(_, it)| it)];
            for layout in layouts.into_iter().flatten() {
                self.bake_labels(layout, task, part);
            }
        }
        self.finish(land, part);
        if land != Land::Clear && task.is_over {
            self.clear_outside(task.window);
        }
        &self.pixels
    }

    fn draw_shapes(&mut self, index: &TileIndex, land: Land, task: Task, part: Rect) {
        let rules = self.style.rules();
        let surface = self.surface.get_or_insert_with(|| Surface::new(rules.is_smooth));
        let pens = Pens::new(rules, task, land);
        let projection = Projection::new(task.source, task.block);
        Shapes { index, projection, pens: &pens, surface, points: Vec::new() }.draw(part);
        surface.resolve(&pens.inks, task.density_levels, &mut self.pixels);
    }

    fn draw_terrain(&mut self, relief: &Relief, land: Land, task: Task, part: Rect) {
        let Self { style, pixels, ground, .. } = self;
        ground.clear();
        if land == Land::Marked {
            ground.extend(pixels.iter_mut().map(|pixel| core::mem::replace(&mut pixel[3], 0xff)));
        } else {
            ground.resize(pixels.len(), 0xff);
        }
        let rules = style.rules();
        rules.hillshade.draw(relief, part, (pixels, ground), rules.has_four_greys);
        if let Some(contours) = Contours::new(rules, task) {
            contours.draw(relief, part, (pixels, ground));
        }
    }

    fn bake_labels(&mut self, layout: &Layout, task: Task, part: Rect) {
        let size = Size::new(SIDE as u32, SIDE as u32);
        let canvas = Canvas::new(self.pixels.as_flattened_mut(), PixelFormat::Rgba8888, size);
        let placement = Placement {
            corner: task.block.corner_in(layout.sheet()).map(|px| -(px as i32)),
            fraction: [0.0; 2],
            east: [task.density(), 0.0],
            density: 1 << task.density_levels,
        };
        let mut canvas = canvas.expect("a block has the pixels of its size");
        layout.draw(&mut canvas, part, placement, self.style.rules().halo, &mut self.setter);
    }

    fn finish(&mut self, land: Land, part: Rect) {
        let has_four_greys = self.style.rules().has_four_greys;
        for row in
            self.pixels.chunks_exact_mut(SIDE).skip(part.y as usize).take(part.height as usize)
        {
            let row = &mut row[part.x as usize..][..part.width as usize];
            if land == Land::Clear {
                row.iter_mut().for_each(divide_by_alpha);
            }
            if has_four_greys {
                for pixel in row {
                    let grey = GREYS[(usize::from(brightness(*pixel)) + 42) / 85];
                    *pixel = [grey, grey, grey, pixel[3]];
                }
            }
        }
    }

    /// A map's coarse tiles reach far past its data, and their bare land would hide the map under it.
    fn clear_outside(&mut self, window: Rect) {
        for (y, row) in (0..).zip(self.pixels.chunks_exact_mut(SIDE)) {
            if (window.y..window.y + window.height).contains(&y) {
                row[..window.x as usize].fill([0; 4]);
                row[(window.x + window.width) as usize..].fill([0; 4]);
            } else {
                row.fill([0; 4]);
            }
        }
    }

    /// Draws the labels of a turned view over a frame.
    pub fn draw_labels(&mut self, layout: &Layout, canvas: &mut Canvas<'_>, placement: Placement) {
        let (area, halo) = (canvas.size().rect(), self.style.rules().halo);
        layout.draw(canvas, area, placement, halo, &mut self.setter);
    }
}

fn divide_by_alpha([red, green, blue, alpha]: &mut Rgba) {
    if (1..0xff).contains(alpha) {
        let factor = 255.0 / f32::from(*alpha);
        for channel in [red, green, blue] {
            *channel = (f32::from(*channel) * factor + 0.5) as u8;
        }
    }
}

impl fmt::Debug for Painter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Painter").finish_non_exhaustive()
    }
}
