//! Who waits for which tile, and telling them.

use std::collections::{BTreeMap, HashSet};

use pocketmap_engine::News;

use super::Pixels;
use crate::driver::Shared;
use crate::{Change, LoadError, Tier, TileId};

/// What a request's callback is told: `Started` once, and then either `Done` or `Failed`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The request's turn has come.
    Started,
    /// Here is the tile.
    Done(&'a Pixels<'a>),
    /// The tile cannot be had now.
    Failed(&'a LoadError),
}

/// Stands for one request, to [cancel](super::Loader::cancel) it with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket {
    pub(super) tile: TileId,
    serial: u64,
}

type Callback = Box<dyn FnMut(Event<'_>) + Send>;
type Watcher = Box<dyn FnMut(Tier, TileId, Change) + Send>;

/// The end of the request for a tile.
pub(super) type Ending<'a> = (TileId, Result<Pixels<'a>, LoadError>);

#[derive(Default)]
pub(super) struct Listeners {
    callbacks: BTreeMap<Ticket, Callback>,
    started: HashSet<Ticket>,
    tickets: u64,
    pub(super) watcher: Option<Watcher>,
}

impl Listeners {
    pub(super) fn len(&self) -> usize {
        self.callbacks.len()
    }

    pub(super) fn add(&mut self, tile: TileId, callback: Callback) -> Ticket {
        self.tickets += 1;
        let ticket = Ticket { tile, serial: self.tickets };
        self.callbacks.insert(ticket, callback);
        ticket
    }

    pub(super) fn remove(&mut self, ticket: Ticket) -> Option<Callback> {
        self.started.remove(&ticket);
        self.callbacks.remove(&ticket)
    }

    pub(super) fn waiting_for(&self, tile: TileId) -> Vec<Ticket> {
        let all = Ticket { tile, serial: 0 }..=Ticket { tile, serial: u64::MAX };
        self.callbacks.range(all).map(|(&ticket, _)| ticket).collect()
    }

    /// Passes on news until a request ends, and returns that ending; or until there is no more.
    pub(super) fn tell<'a>(&mut self, shared: &'a Shared) -> Option<Ending<'a>> {
        loop {
            self.tell_changes(shared);
            let mut state = shared.lock();
            let (tile, news) = state.engine.next_news(shared.clock.now_ms())?;
            let News::Ended(outcome) = news else {
                drop(state);
                self.tell_started(tile);
                continue;
            };
            let ending = outcome.map(|()| Pixels::new(tile, &mut state.engine, shared));
            drop(state);
            // A request may have joined one that had started already.
            self.tell_started(tile);
            let event = ending.as_ref().map_or_else(Event::Failed, Event::Done);
            for ticket in self.waiting_for(tile) {
                if let Some(mut callback) = self.remove(ticket) {
                    callback(event);
                }
            }
            return Some((tile, ending));
        }
    }

    fn tell_started(&mut self, tile: TileId) {
        for ticket in self.waiting_for(tile) {
            if let Some(callback) = self.callbacks.get_mut(&ticket)
                && self.started.insert(ticket)
            {
                callback(Event::Started);
            }
        }
    }

    pub(super) fn tell_changes(&mut self, shared: &Shared) {
        if let Some(watcher) = &mut self.watcher {
            let changes = shared.lock().engine.take_changes();
            changes.into_iter().for_each(|(tier, id, change)| watcher(tier, id, change));
        }
    }
}
