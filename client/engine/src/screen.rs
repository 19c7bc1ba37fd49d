//! What was last drawn, and whether a new frame would differ from it.

use core::time::Duration;

use pocketmap_tile::pixel::Canvas;

use crate::compositor::Compositor;
use crate::context::Context;
use crate::frame::Signs;
use crate::stack::Stack;
use crate::viewport::{Target, Viewport};
use crate::{EngineError, FRAME_MS, Frame};

#[derive(Debug)]
pub(crate) struct Screen {
    pub compositor: Compositor,
    /// Those of the last frame, unless something else has called for a new one.
    drawn: Option<Signs>,
}

impl Screen {
    pub(crate) fn new(compositor: Compositor) -> Self {
        Self { compositor, drawn: None }
    }

    pub(crate) fn ask_repaint(&mut self) {
        self.drawn = None;
    }

    pub(crate) fn draw(
        &mut self,
        stack: &mut Stack,
        canvas: &mut Canvas<'_>,
        context: Context<'_>,
    ) -> Result<Frame, EngineError> {
        let camera = &context.viewport.camera;
        let grid = camera.view().grid();
        stack.update_scene(Some(grid.span), context);
        let (scene, pool) = stack.picture();
        let changes = self.compositor.draw((scene, grid), pool, canvas)?;
        self.drawn = Some(stack.signs(context));
        Ok(Frame {
            complete: scene.complete && !stack.base().snapshot(context).finds_nothing(),
            quality: scene.quality,
            // Around a picture there is nothing to lack.
            lacks_detail: scene.lacks_detail && camera.view().view_bounds().is_none(),
            next_in: camera.is_animating().then_some(Duration::from_millis(FRAME_MS)),
            changes,
        })
    }

    pub(crate) fn is_outdated(&self, stack: &mut Stack, context: Context<'_>) -> bool {
        stack.update_scene(None, context);
        let grid = context.viewport.camera.view().grid();
        self.drawn != Some(stack.signs(context))
            || !self.compositor.has_drawn(stack.picture().0, grid)
            || !is_on_target(context.viewport, stack)
    }
}

/// Makes the view as it is now the one whose tiles are wanted.
pub(crate) fn retarget(viewport: &mut Viewport, stack: &mut Stack, now_ms: u64) {
    let target = target_of(viewport, stack);
    let before = viewport.target.replace(target.unwrap_or_default());
    stack.note_target(viewport.target, before, now_ms);
    viewport.drawn_view = target.and(viewport.view());
}

/// Whether the last frame asked for the tiles of the view as it is now, and for no others.
pub(crate) fn is_on_target(viewport: &Viewport, stack: &Stack) -> bool {
    let screen = target_of(viewport, stack).unwrap_or_default().screen;
    viewport.target.is_some_and(|last| last.screen == screen && last.destination == screen)
}

/// There is none until enough is known to say which source tiles the view needs.
fn target_of(viewport: &Viewport, stack: &Stack) -> Option<Target> {
    let view = viewport.view()?;
    stack.has_known_grid().then(|| viewport.target_at(view.grid().span))
}
