//! What stands in for the renderer of vector tiles in a build that lacks it.

use pocketmap_engine::{DecodeJob, LayerLook};
use pocketmap_render::Cartography;

use crate::driver::Shared;
use crate::{Canvas, Frame};

pub(crate) fn apply_style(_: &Cartography, _: &mut LayerLook) {}

#[derive(Default)]
pub(crate) struct BlockPainter;

impl BlockPainter {
    pub(crate) fn index(
        _: &mut DecodeJob,
        _: &Cartography,
        _: &Shared,
        _: usize,
    ) -> Result<(), String> {
        Err(Cartography::LEFT_OUT.into())
    }

    /// No tile is ever indexed, so there is never a job.
    pub(crate) fn run(&mut self, _: &Shared, _: usize) -> bool {
        false
    }
}

#[derive(Default)]
pub(crate) struct TurnedLabels {}

impl TurnedLabels {
    pub(crate) fn draw(&mut self, _: &Shared, _: &mut Canvas<'_>, _: &mut Frame) {}
}
