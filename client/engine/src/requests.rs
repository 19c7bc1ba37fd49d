//! Tiles that a caller has asked for by name, whether or not they are on screen.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use hashbrown::{HashMap, HashSet};
use pocketmap_tile::{Failure, SourceTile, TileId};

use crate::Mode;

/// The most requests that can be open at once.
pub const MAX_REQUESTS: usize = 16_384;

/// The most requests that are worked on at once, which keeps a plan as cheap with many as with few.
pub(crate) const MAX_ACTIVE: usize = 128;

/// What is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Request {
    /// The pixels of a 64 px tile. The answer comes as [`News`].
    Pixels(TileId),
    /// That a source tile be written to flash. It is tried until it has been, and then closes.
    Keep(TileId),
}

/// When a request has its turn. Those of one priority go in the order in which they were made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Priority {
    /// Before what is on screen.
    Urgent,
    /// After what is on screen.
    #[default]
    Normal,
    /// A little at a time, while the link has nothing else to carry. Never while metered.
    Background,
}

impl Priority {
    pub(crate) fn may_download(self, mode: Mode) -> bool {
        mode == Mode::Online || (mode == Mode::Metered && self != Self::Background)
    }
}

/// Puts requests in their places in a list of the view's own tiles, of which some are pressing.
/// They must come in the order of their turns.
pub(crate) struct Ranking {
    urgent: usize,
    normal: usize,
}

impl Ranking {
    pub(crate) fn after(pressing: usize) -> Self {
        Self { urgent: 0, normal: pressing }
    }

    pub(crate) fn insert<T>(&mut self, list: &mut Vec<T>, priority: Priority, item: T) {
        let place = match priority {
            Priority::Urgent => self.urgent,
            Priority::Normal => self.normal,
            Priority::Background => list.len(),
        };
        list.insert(place, item);
        self.urgent += 1;
        self.normal += 1;
    }
}

/// What has become of a request for pixels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum News {
    /// Its turn has come.
    Started,
    /// It is closed. If all went well, the tile is in the pool until the engine is next changed.
    Ended(Result<(), LoadError>),
}

/// Why a tile has no pixels to give.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The source has no such tile.
    #[error("the source has no such tile")]
    Absent,
    /// It is stored nowhere, and the mode or the budget forbids a download.
    #[error("the tile is not stored, and may not be downloaded now")]
    Offline,
    /// The source failed.
    #[error(transparent)]
    Source(Failure),
    /// The allocator refused.
    #[error("there is not enough memory for the tile")]
    OutOfMemory,
    /// [`MAX_REQUESTS`] are open already.
    #[error("{MAX_REQUESTS} requests are open already; let some end first")]
    Busy,
    /// The caller's time ran out.
    #[error("the tile did not come in time")]
    TimedOut,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub priority: Priority,
    arrival: u64,
    pub is_announced: bool,
    pub was_sent: bool,
    pub is_for_region: bool,
}

/// The open requests. Each is either queued, or set aside: a failed one until that is told, and
/// one that has been offered to flash until the write is over.
#[derive(Debug, Default)]
pub(crate) struct Requests {
    open: HashMap<Request, Entry>,
    queue: BTreeMap<(Priority, u64), Request>,
    arrivals: u64,
    /// The head of the queue when the plan was made. Only these are worked on.
    pub active: Vec<Request>,
    pub failed: Vec<(TileId, LoadError)>,
    pub offered: Vec<TileId>,
}

impl Requests {
    pub(crate) fn len(&self) -> usize {
        self.open.len()
    }

    pub(crate) fn get(&self, request: Request) -> Option<Entry> {
        self.open.get(&request).copied()
    }

    pub(crate) fn get_mut(&mut self, request: Request) -> Option<&mut Entry> {
        self.open.get_mut(&request)
    }

    pub(crate) fn queued(&self) -> impl ExactSizeIterator<Item = (Priority, Request)> {
        self.queue.iter().map(|(&(priority, _), &request)| (priority, request))
    }

    /// The source tiles that are to be kept for a region.
    pub(crate) fn for_regions(&self) -> impl Iterator<Item = TileId> {
        self.open.iter().filter_map(|(&request, entry)| match request {
            Request::Keep(id) if entry.is_for_region => Some(id),
            _ => None,
        })
    }

    pub(crate) fn is_queued(&self, request: Request) -> bool {
        self.get(request).is_some_and(|entry| self.queue.contains_key(&entry.place()))
    }

    pub(crate) fn has_queued(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Whether so many have been met that the next plan should take up more.
    pub(crate) fn has_too_few_active(&self) -> bool {
        self.active.len() < self.queue.len().min(MAX_ACTIVE / 2)
    }

    pub(crate) fn await_only_a_write(&self) -> bool {
        !self.offered.is_empty() && !self.has_queued()
    }

    pub(crate) fn add_all(
        &mut self,
        requests: &[Request],
        priority: Priority,
    ) -> Result<(), LoadError> {
        let new = requests.iter().filter(|&&request| self.get(request).is_none());
        if self.len() + new.count() > MAX_REQUESTS {
            return Err(LoadError::Busy);
        }
        for &request in requests {
            self.add(request, priority);
        }
        Ok(())
    }

    pub(crate) fn fail(&mut self, tile: TileId, error: LoadError) {
        self.set_aside(Request::Pixels(tile));
        self.failed.push((tile, error));
    }

    /// Closes the requests that a write has met. Those whose tile is no longer held for the next
    /// write are queued again, and their tiles are given.
    pub(crate) fn note_written(
        &mut self,
        written: &[(TileId, SourceTile)],
        is_held: impl Fn(TileId) -> bool,
    ) -> Vec<TileId> {
        let mut lost = Vec::new();
        if self.offered.is_empty() {
            return lost;
        }
        let written: HashSet<_> = written.iter().map(|&(id, _)| id).collect();
        for id in core::mem::take(&mut self.offered) {
            if written.contains(&id) {
                self.close(Request::Keep(id));
            } else if is_held(id) {
                self.offered.push(id);
            } else {
                self.queue_again(Request::Keep(id));
                lost.push(id);
            }
        }
        lost
    }

    /// Opens a request, or gives the one that is open already the more pressing of the priorities.
    fn add(&mut self, request: Request, priority: Priority) {
        let held = self.get(request);
        if let Some(held) = held {
            if held.priority <= priority || !self.is_queued(request) {
                return;
            }
            self.set_aside(request);
        }
        self.arrivals += 1;
        let fresh = Entry {
            priority,
            arrival: 0,
            is_announced: false,
            was_sent: false,
            is_for_region: false,
        };
        self.open
            .insert(request, Entry { priority, arrival: self.arrivals, ..held.unwrap_or(fresh) });
        self.queue_again(request);
    }

    /// Takes a request out of the queue, and says whether it was there.
    pub(crate) fn set_aside(&mut self, request: Request) -> bool {
        self.active.retain(|&other| other != request);
        self.get(request).is_some_and(|entry| self.queue.remove(&entry.place()).is_some())
    }

    pub(crate) fn queue_again(&mut self, request: Request) {
        self.queue.extend(self.get(request).map(|entry| (entry.place(), request)));
    }

    pub(crate) fn close(&mut self, request: Request) {
        if !self.set_aside(request) {
            self.failed.retain(|&(tile, _)| Request::Pixels(tile) != request);
            self.offered.retain(|&source| Request::Keep(source) != request);
        }
        self.open.remove(&request);
    }
}

impl Entry {
    fn place(self) -> (Priority, u64) {
        (self.priority, self.arrival)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeated_request_is_one_and_only_ever_moves_up() {
        let [a, b, c] = [0, 1, 2].map(|x| Request::Pixels(TileId::new(5, x, 0).unwrap()));
        let mut requests = Requests::default();
        requests.add(a, Priority::Normal);
        requests.add(b, Priority::Normal);
        requests.add(c, Priority::Background);
        requests.add(a, Priority::Background);
        requests.add(c, Priority::Urgent);
        assert!(requests.queued().map(|(_, request)| request).eq([c, a, b]));
        requests.close(a);
        assert_eq!((requests.len(), requests.queued().len()), (2, 2));
    }
}
