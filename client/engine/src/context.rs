//! What a layer is told of the map around it.

use crate::layer::Layer;
use crate::time::seconds;
use crate::viewport::Viewport;
use crate::{Budget, Mode};

/// What the user lets the whole map download.
#[derive(Debug, Default)]
pub(crate) struct Allowance {
    pub mode: Mode,
    pub budget: Option<Budget>,
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub viewport: &'a Viewport,
    pub allowance: &'a Allowance,
    pub now_ms: u64,
    /// The layers over it, while it plans or is asked for a job.
    pub above: &'a [Layer],
    /// Whether the screen of another layer is being downloaded.
    pub is_link_needed: bool,
}

impl<'a> Context<'a> {
    /// That of the whole map, and of a layer that is alone.
    pub(crate) fn new(viewport: &'a Viewport, allowance: &'a Allowance, now_ms: u64) -> Self {
        Self { viewport, allowance, now_ms, above: &[], is_link_needed: false }
    }

    /// What may be downloaded now, by the user's mode and by what is left of the budget.
    pub(crate) fn mode(&self) -> Mode {
        let Allowance { mode, budget } = *self.allowance;
        budget.map_or(mode, |budget| budget.allows(seconds(self.now_ms)).min(mode))
    }

    pub(crate) fn budget_left_bytes(&self) -> u64 {
        self.allowance.budget.map_or(u64::MAX, |budget| budget.left_bytes(seconds(self.now_ms)))
    }
}
