//! Fills a draw list from the pool, and works out what changed since the frame before.

use alloc::vec::Vec;
use core::ops::Range;

use pocketmap_cache::{Buffer, Pool};
use pocketmap_tile::pixel::{Canvas, PixelFormat};
use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX};

use crate::family::Family;
use crate::frame::Changes;
use crate::grid::Grid;
use crate::scene::{Cell, Paint, Scene, waiting_pixel};
use crate::{EngineError, Processor};

/// What was last drawn in one format.
#[derive(Debug)]
struct Surface {
    format: PixelFormat,
    plane: Range<usize>,
    grid: Grid,
    cells: Vec<Cell>,
}

#[derive(Debug)]
pub(crate) struct Compositor {
    surfaces: Vec<Surface>,
    background: Buffer,
    waiting: Buffer,
}

impl Compositor {
    /// The buffers that it keeps besides the pool's.
    pub(crate) const BUFFERS: usize = 2;

    pub(crate) fn new(family: &Family) -> Result<Self, EngineError> {
        let buffer = || Buffer::new(family.buffer_bytes()).ok_or(EngineError::OutOfMemory);
        let surface =
            |(format, plane)| Surface { format, plane, grid: Grid::default(), cells: Vec::new() };
        let surfaces = family.planes().map(surface).collect();
        Ok(Self { surfaces, background: buffer()?, waiting: buffer()? })
    }

    /// The memory that those take.
    pub(crate) fn bytes(&self) -> usize {
        Self::BUFFERS * Buffer::cost(self.background.len())
    }

    /// Makes room for the cells of a screen, so that drawing never has to.
    pub(crate) fn reserve(&mut self, cells: usize) {
        for surface in &mut self.surfaces {
            surface.cells.clear();
            surface.cells.reserve(cells);
            surface.grid = Grid::default();
        }
    }

    /// Paints the background and the waiting pattern.
    pub(crate) fn paint_backdrops(&mut self, family: &Family, colour: Rgba, with: &dyn Processor) {
        let ([r, g, b, _], side) = (colour, TILE_PX as usize);
        for (buffer, dotted) in [(&mut self.background, false), (&mut self.waiting, true)] {
            let mut pixels: [Rgba; TILE_AREA] = core::array::from_fn(|index| match dotted {
                true => waiting_pixel(colour, index % side, index / side),
                false => [r, g, b, 0xff],
            });
            with.process(&mut pixels);
            family.pack(&pixels, buffer);
        }
    }

    pub(crate) fn draw(
        &mut self,
        (scene, grid): (&Scene, Grid),
        pool: &Pool,
        canvas: &mut Canvas<'_>,
    ) -> Result<Changes, EngineError> {
        let format = canvas.format();
        let surface = self.surfaces.iter_mut().find(|surface| surface.format == format);
        let surface = surface.ok_or(EngineError::Format(format))?;
        scene.draw_list(&grid, |draw| {
            let pixels = match draw.paint {
                Paint::Tile(tile) => pool.peek(tile).map_or(&self.waiting, |tile| &tile.pixels),
                Paint::Background => &self.background,
                Paint::Waiting => &self.waiting,
            };
            let pixels = &pixels[surface.plane.clone()];
            if let Some(turn) = grid.turn {
                canvas.draw_turned(pixels, turn, draw.place, draw.clip);
            } else if let Some(clip) = draw.clip.within(grid.size.rect()) {
                canvas.draw_tile(pixels, draw.place, clip);
            }
        });

        let mut changes = Changes::default();
        if surface.grid == grid {
            let cells = grid.span.cells().zip(scene.cells.iter().zip(&surface.cells));
            let changed = cells.filter(|(_, (now, before))| now != before);
            let areas = changed.map(|(at, _)| grid.area(grid.place_ancestor(at, 0)));
            areas.flatten().for_each(|area| changes.add(area));
        } else {
            changes.add(grid.size.rect());
        }
        surface.grid = grid;
        surface.cells.clone_from(&scene.cells);
        Ok(changes)
    }

    /// Whether a scene would look, in some format, as it was last drawn.
    pub(crate) fn has_drawn(&self, scene: &Scene, grid: Grid) -> bool {
        self.surfaces.iter().any(|surface| surface.grid == grid && surface.cells == scene.cells)
    }
}
