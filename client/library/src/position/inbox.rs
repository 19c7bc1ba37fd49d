//! Where fixes arrive, on whichever thread brings them, and wait for a frame.

use std::sync::{Arc, Mutex, Weak};

use super::Fix;
use super::steady::Steadier;
use crate::driver::Shared;
use crate::lock;
use crate::ride::Ride;

/// A receiver's threads end soon after the map has dropped this.
pub(super) struct Inbox {
    mail: Mutex<Mail>,
    ride: Option<Ride>,
}

#[derive(Default)]
struct Mail {
    position: Steadier,
    is_unseen: bool,
    last_error: Option<String>,
    /// Whom to wake.
    shared: Weak<Shared>,
}

impl Inbox {
    pub(super) fn new(shared: &Arc<Shared>, ride: Option<Ride>) -> Self {
        Self { mail: Mutex::new(Mail { shared: Arc::downgrade(shared), ..Mail::default() }), ride }
    }

    /// Serves a new session of the same map.
    pub(super) fn resume(&self, shared: &Arc<Shared>) {
        lock(&self.mail).shared = Arc::downgrade(shared);
    }

    /// Takes a receiver's fix. One that stands still calls for no frame.
    pub(super) fn receive(&self, fix: Fix) {
        let mut mail = lock(&self.mail);
        let now_ms = mail.shared.upgrade().map_or(0, |shared| shared.clock.now_ms());
        let held = mail.position.hold(fix, now_ms);
        drop(mail);
        match (held, &self.ride) {
            (None, _) => self.mark(Some(fix)),
            (Some(fix), Some(ride)) => ride.take_fix(fix, false),
            (Some(_), None) => {}
        }
    }

    pub(super) fn mark(&self, fix: Option<Fix>) {
        if let Some((ride, fix)) = self.ride.as_ref().zip(fix) {
            ride.take_fix(fix, true);
        }
        self.post(|mail| {
            mail.position.mark(fix);
            mail.is_unseen = true;
        });
    }

    pub(super) fn report(&self, last_error: Option<String>) {
        if self.last_error() != last_error {
            self.post(|mail| mail.last_error = last_error);
        }
    }

    pub(super) fn last_error(&self) -> Option<String> {
        lock(&self.mail).last_error.clone()
    }

    /// The position to mark, which then counts as seen.
    pub(super) fn take_position(&self) -> Option<Fix> {
        let mut mail = lock(&self.mail);
        mail.is_unseen = false;
        mail.position.marked()
    }

    pub(super) fn has_unseen_position(&self) -> bool {
        lock(&self.mail).is_unseen
    }

    fn post(&self, change: impl FnOnce(&mut Mail)) {
        let mut mail = lock(&self.mail);
        change(&mut mail);
        let shared = mail.shared.upgrade();
        drop(mail);
        shared.inspect(|shared| shared.ask_repaint());
    }
}
