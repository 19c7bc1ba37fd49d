//! What a display's search box looks in. The map's own places are opened, or indexed, in the background.

use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use pocketmap::controls::Controls;
use pocketmap::search::Places;

use super::Action;
use crate::display::Inbox;
use crate::search::{Lookup, is_demo};
use crate::world;

/// An index that is there opens in less than this, and is worth no sign.
const QUIET: Duration = Duration::from_millis(500);

type Outcome = OnceLock<Result<Places, String>>;

#[derive(Default)]
pub(super) struct MapSearch {
    under_way: Option<(Arc<Outcome>, Instant)>,
}

impl MapSearch {
    pub(super) fn restart(
        &mut self,
        lookup: Lookup,
        controls: &mut Controls<Action>,
        waker: Inbox,
    ) {
        let mut areas = world::areas(&lookup.store);
        let (mut outcome, _) = open_places(&lookup, &waker);
        self.under_way = Some((Arc::clone(&outcome), Instant::now()));
        controls.set_search(move || {
            // Another process may have saved an area since, and has then indexed it too.
            let areas_now = world::areas(&lookup.store);
            if areas_now != areas && outcome.get().is_some() {
                let (reopened, ended) = open_places(&lookup, &waker);
                let _ = ended.recv_timeout(QUIET);
                (areas, outcome) = (areas_now, reopened);
            }
            let mut finder = lookup.open().map_err(|error| format!("{error:#}"))?;
            match outcome.get() {
                Some(Ok(places)) => finder.add(places.clone()),
                Some(Err(error)) => finder.set_caveat(error),
                None => finder.set_caveat("The map's own places are still being indexed"),
            }
            Ok(finder)
        });
    }

    pub(super) fn progress(&self) -> String {
        let is_slow = |(outcome, started): &(Arc<Outcome>, Instant)| {
            outcome.get().is_none() && started.elapsed() >= QUIET
        };
        if self.under_way.as_ref().is_some_and(is_slow) {
            "indexing places".into()
        } else {
            String::new()
        }
    }
}

/// Starts to open the map's places. The channel closes when there is an outcome.
fn open_places(lookup: &Lookup, waker: &Inbox) -> (Arc<Outcome>, Receiver<()>) {
    let (outcome, (running, ended)) = (Arc::new(Outcome::new()), channel());
    if lookup.map.as_ref().is_some_and(is_demo) {
        outcome.get_or_init(|| Ok(Places::default()));
    } else {
        let (lookup, waker, outcome) = (lookup.clone(), waker.clone(), Arc::clone(&outcome));
        let started = Instant::now();
        std::thread::spawn(move || {
            outcome.get_or_init(|| lookup.map_places().map_err(|error| format!("{error:#}")));
            drop(running);
            if started.elapsed() >= QUIET {
                waker.wake();
            }
        });
    }
    (outcome, ended)
}
