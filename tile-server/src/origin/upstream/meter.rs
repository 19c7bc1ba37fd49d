//! What the link to an upstream has cost, against the budget.

use std::sync::Mutex;
use std::time::Duration;

use pocketmap_cache::{Store, StoreError};
use pocketmap_fetch::{Budget, Mode};
use pocketmap_tile::Traffic;

use super::Clock;
use crate::lock;

pub(super) struct Meter {
    budget: Option<Mutex<Budget>>,
    clock: Clock,
}

impl Meter {
    /// It goes on from the store's count.
    pub(super) fn new(
        budget: Option<(u64, Duration)>,
        store: Option<&Store>,
        clock: Clock,
    ) -> Self {
        let budget = budget.map(|(bytes, period)| {
            let period_s = period.as_secs().try_into().unwrap_or(u32::MAX);
            Budget::new(bytes, period_s, store.and_then(Store::spending), clock.now_s()).into()
        });
        Self { budget, clock }
    }

    pub(super) fn allows(&self) -> Mode {
        self.budget.as_ref().map_or(Mode::Online, |budget| lock(budget).allows(self.clock.now_s()))
    }

    /// When the budget renews, if it is spent.
    pub(super) fn renews_in_s(&self) -> Option<u32> {
        let budget = self.budget.as_ref().filter(|_| self.allows() == Mode::Offline)?;
        Some(lock(budget).renews_s().saturating_sub(self.clock.now_s()))
    }

    /// Says whether there is a budget that it counts against.
    pub(super) fn spend(&self, traffic: Traffic) -> bool {
        self.budget.as_ref().map(|budget| lock(budget).spend(traffic, self.clock.now_s())).is_some()
    }

    /// Writes the count down, and adds to it what other users of the store have spent.
    pub(super) fn settle(&self, store: &mut Store) -> Result<(), StoreError> {
        let Some(budget) = &self.budget else { return Ok(()) };
        let spending = lock(budget).spending();
        store.set_spending(spending)?;
        lock(budget).spend_bytes(store.take_others_spending(), self.clock.now_s());
        Ok(())
    }
}
