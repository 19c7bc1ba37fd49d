//! The decode threads' jobs for vector tiles and terrain.

use pocketmap_engine::{DecodeJob, LayerLook, Opaque, PaintJob};
use pocketmap_render::vector::{
    Elevation, ElevationError, Painter, Relief, Style, Subject, TileIndex,
};
use pocketmap_render::{Cartography, Content};

use crate::Processor;
use crate::driver::Shared;

/// Gives a painted layer's look what the style says.
pub(crate) fn apply_style(Cartography { style }: &Cartography, look: &mut LayerLook) {
    look.style = style.version();
    look.background = style.background();
}

/// A painter, which is made anew when the style changes.
#[derive(Default)]
pub(super) struct StyledPainter(Option<(u32, Painter)>);

impl StyledPainter {
    pub(super) fn of(&mut self, style: &Style) -> &mut Painter {
        self.0.take_if(|(version, _)| *version != style.version());
        &mut self.0.get_or_insert_with(|| (style.version(), Painter::new(style))).1
    }
}

/// One thread's means of painting.
#[derive(Default)]
pub(crate) struct BlockPainter(StyledPainter);

impl BlockPainter {
    pub(crate) fn index(
        job: &mut DecodeJob,
        with: &Cartography,
        shared: &Shared,
        layer: usize,
    ) -> Result<(), String> {
        if job.content() == Content::Elevation {
            let elevation = Elevation::new(&job.image()).map_err(|error| {
                if !matches!(error, ElevationError::Image(_)) {
                    job.blame_source();
                }
                error.to_string()
            })?;
            job.set_index(Opaque::new(elevation));
            return Ok(());
        }
        let index = TileIndex::new(&job.image(), &with.style).map_err(|error| error.to_string())?;
        // Over another map, plain shapes are what is wanted.
        if !index.has_known_schema() && layer == 0 {
            shared.lock().look.has_unknown_schema = true;
        }
        job.set_index(Opaque::new(index));
        Ok(())
    }

    /// Paints a block of a layer, and says whether there was one to paint.
    pub(crate) fn run(&mut self, shared: &Shared, layer: usize) -> bool {
        let Some((mut job, style, processor)) = shared.update(|state, now_ms| {
            let job = state.engine.layer(layer).next_paint(state.look.is_turned(), now_ms)?;
            Some((job, state.look.cartography().style.clone(), state.look.processor(layer)))
        }) else {
            return false;
        };
        paint(self.0.of(&style), &mut job, &*processor);
        shared.update(|state, _| state.engine.layer(layer).paint_done(job));
        true
    }
}

fn paint(painter: &mut Painter, job: &mut PaintJob, processor: &dyn Processor) {
    let (task, index) = (job.task, job.index.clone());
    let index = index.as_ref().map(Opaque::get::<TileIndex>);
    let layout = job.layout.take().or_else(|| Some(Opaque::new(painter.lay_out(index?, task))));
    let sheet = layout.as_ref().map(Opaque::get);

    let elevations: Vec<_> =
        job.terrain().iter().map(|(id, tile)| (*id, tile.get::<Elevation>())).collect();
    let relief = Relief::new(task.block, &elevations);
    let heights = relief.as_ref().map(|relief| painter.lay_out_heights(relief, sheet, task));

    let subject =
        Subject { tile: index.zip(sheet), terrain: relief.as_ref().zip(heights.as_ref()) };
    job.fill(painter.paint(subject, task, job.part()), processor);
    job.heights = heights.map(Opaque::new);
    job.layout = layout;
}
