//! The decode threads' jobs for vector tiles.

use pocketmap_engine::{DecodeJob, Engine, Opaque, Vectors};
use pocketmap_render::Cartography;
use pocketmap_render::vector::{Painter, Style, TileIndex};

use crate::driver::Shared;

/// Tells an engine of the style, and gives the style's version.
pub(crate) fn apply_style(Cartography { style }: &Cartography, engine: &mut Engine) -> u32 {
    Vectors(engine).set_style(style.version(), style.background());
    style.version()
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
    ) -> Result<(), String> {
        let index = TileIndex::new(&job.image(), &with.style).map_err(|error| error.to_string())?;
        if !index.has_known_schema() {
            shared.lock().look.has_unknown_schema = true;
        }
        job.set_index(Opaque::new(index));
        Ok(())
    }

    /// Paints a block, and says whether there was one to paint.
    pub(crate) fn run(&mut self, shared: &Shared) -> bool {
        let Some((mut job, style, processor)) = shared.update(|state, now_ms| {
            let job = Vectors(&mut state.engine).next_paint(state.look.is_turned(), now_ms)?;
            Some((job, state.look.cartography().style.clone(), state.look.processor()))
        }) else {
            return false;
        };
        let (painter, index) = (self.0.of(&style), job.index.clone());
        let index = index.get();
        let layout =
            job.layout.take().unwrap_or_else(|| Opaque::new(painter.lay_out(index, job.task)));
        job.fill(painter.paint(index, layout.get(), job.task, job.part()), &*processor);
        job.layout = Some(layout);
        shared.update(|state, _| Vectors(&mut state.engine).paint_done(job));
        true
    }
}
