//! What a store remembers for its user: the limit, the waypoints, the last view and the budget.

use alloc::string::ToString;
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::path::Path;

use super::documents::{Content, Document, Regions, Settings, State};
use super::error::check_name;
use super::files::Files;
use super::{LastView, Limit, Region, Store, StoreError, Waypoint};
use crate::Spending;
use crate::disk::Directory;

/// Reads one document of the store in a directory, with no lock.
fn peek<T: Content>(dir: &Path) -> Result<Document<T>, StoreError> {
    let files = Files::new(Arc::new(Directory::at(dir)), &dir.display().to_string(), true);
    let document = match Document::<T>::load(&files) {
        // Another process may have replaced the file while it was being read.
        Ok(document) if document.is_damaged() => Document::load(&files),
        loaded => loaded,
    };
    document.map_err(|fault| files.explain(fault))
}

impl Store {
    /// The waypoints and the last view of the store in a directory, if there is one. It reads no
    /// tile, takes no lock and changes nothing.
    pub fn peek(dir: &Path) -> Result<(Vec<Waypoint>, Option<LastView>), StoreError> {
        Ok((peek::<Settings>(dir)?.waypoints.clone(), peek::<State>(dir)?.last_view.clone()))
    }

    /// The regions of vector tiles in a directory's store, read as [`peek`](Self::peek) does.
    #[doc(hidden)]
    pub fn peek_vector_regions(dir: &Path) -> Result<Vec<Region>, StoreError> {
        let regions = peek::<Regions>(dir)?;
        let is_vector =
            |region: &&Region| regions.infos.get(&region.name).is_some_and(|info| info.vector);
        Ok(regions.saved.iter().filter(is_vector).cloned().collect())
    }

    /// The budget's count and the clock of the store in a directory, read as [`peek`](Self::peek) does.
    pub fn peek_spending(dir: &Path, wall_s: u64) -> Option<(Spending, u32)> {
        let state = peek::<State>(dir).ok()?;
        Some((state.spending?, state.clock.resumed(wall_s).now_s))
    }

    /// The limit in force.
    pub fn limit(&self) -> Limit {
        self.documents.settings.limit
    }

    /// The waypoints, oldest first.
    pub fn waypoints(&self) -> &[Waypoint] {
        &self.documents.settings.waypoints
    }

    /// Adds a waypoint, in place of any of its name.
    pub fn add_waypoint(&mut self, waypoint: Waypoint) -> Result<(), StoreError> {
        self.exclusively(|store| {
            check_name(&waypoint.name, store.waypoints().iter().map(|other| &other.name))?;
            store.change_waypoints(|all| match all.iter_mut().find(|it| it.name == waypoint.name) {
                Some(namesake) => *namesake = waypoint,
                None => all.push(waypoint),
            })
        })
    }

    /// Removes a waypoint, and says whether there was one of that name.
    pub fn remove_waypoint(&mut self, name: &str) -> Result<bool, StoreError> {
        self.exclusively(|store| {
            let found = store.waypoints().iter().any(|waypoint| waypoint.name == name);
            if found {
                store.change_waypoints(|all| all.retain(|waypoint| waypoint.name != name))?;
            }
            Ok(found)
        })
    }

    fn change_waypoints(
        &mut self,
        change: impl FnOnce(&mut Vec<Waypoint>),
    ) -> Result<(), StoreError> {
        let saved = self.documents.settings.transact(|settings| change(&mut settings.waypoints));
        self.apply_policy();
        saved.map_err(|fault| self.files.explain(fault))
    }

    /// Where the map was last closed.
    pub fn last_view(&self) -> Option<LastView> {
        self.documents.state.last_view.clone()
    }

    /// Remembers where the map is. After a failure it is written later.
    pub fn set_last_view(&mut self, view: LastView) -> Result<(), StoreError> {
        if self.documents.state.last_view.as_ref() == Some(&view) {
            return Ok(());
        }
        self.documents.state.edit().last_view = Some(view);
        self.exclusively(Self::save_state)
    }

    /// How much of the data budget had been used when the store was opened, and what has been
    /// [set](Self::set_spending) or [taken](Self::take_others_spending) since.
    pub fn spending(&self) -> Option<Spending> {
        self.own_spending
    }

    /// Remembers how much of the data budget has been used. What other processes have spent
    /// meanwhile stays counted too. After a failure it is written later.
    pub fn set_spending(&mut self, spending: Spending) -> Result<(), StoreError> {
        if self.own_spending == Some(spending) {
            return Ok(());
        }
        self.clock = self.clock.at(spending.since_s);
        let before = self.own_spending.replace(spending);
        self.documents.state.edit().add_spending(before, spending);
        self.exclusively(Self::save_state)
    }

    /// The bytes of the budget that other processes have spent since this was last called. Add them
    /// to the count that is next [set](Self::set_spending).
    #[doc(hidden)]
    pub fn take_others_spending(&mut self) -> u64 {
        let (Some(own), Some(total)) = (&mut self.own_spending, self.documents.state.spending)
        else {
            return 0;
        };
        let others_bytes = total.spent_bytes_in_period_of(own).saturating_sub(own.spent_bytes);
        own.spent_bytes += others_bytes;
        others_bytes
    }

    pub(super) fn save_settings(&mut self) -> Result<(), StoreError> {
        self.documents.settings.save().map_err(|fault| self.files.explain(fault))
    }

    pub(super) fn save_state(&mut self) -> Result<(), StoreError> {
        let state = &mut self.documents.state;
        if state.clock != self.clock {
            state.edit().clock = self.clock;
        }
        state.save().map_err(|fault| self.files.explain(fault))
    }
}
