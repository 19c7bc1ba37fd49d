//! Taking in the position, and keeping the view on it.

use std::sync::Arc;

use super::inbox::Inbox;
use super::receiver::Feed;
use super::recording::Recording;
use super::{Fix, Receiver, live};
use crate::Error;
use crate::driver::Shared;
use crate::ride::Ride;

/// The map turns only for a change of course of this much, or it would tremble.
const MIN_TURN_DEGREES: f64 = 3.0;

pub(crate) struct Follower {
    /// As of the last frame.
    fix: Option<Fix>,
    is_heading_up: bool,
    inbox: Arc<Inbox>,
    playback: Option<Playback>,
}

/// A recording that is played on the virtual clock, which no thread can wait on.
struct Playback {
    recording: Arc<Recording>,
    /// The map's time at the start. The clock of a reopened map may start lower.
    start_ms: i64,
    due_ms: Option<u64>,
}

impl Follower {
    pub(crate) fn new(shared: &Arc<Shared>, ride: Option<Ride>) -> Self {
        let inbox = Arc::new(Inbox::new(shared, ride));
        Self { fix: None, is_heading_up: false, inbox, playback: None }
    }

    pub(crate) fn fix(&self) -> Option<Fix> {
        self.fix
    }

    pub(crate) fn set_fix(&mut self, fix: Option<Fix>, shared: &Shared) {
        self.inbox.mark(fix);
        self.catch_up(shared);
    }

    pub(crate) fn last_error(&self) -> Option<String> {
        self.inbox.last_error()
    }

    pub(crate) fn is_heading_up(&self) -> bool {
        self.is_heading_up
    }

    pub(crate) fn set_heading_up(
        &mut self,
        heading_up: bool,
        shared: &Shared,
    ) -> Result<(), Error> {
        if heading_up {
            shared.lock().engine.allow_turning()?;
        } else {
            shared.lock().engine.set_bearing(0.0)?;
        }
        self.is_heading_up = heading_up;
        shared.lock().look.is_heading_up = heading_up;
        self.keep_up(shared);
        Ok(())
    }

    pub(crate) fn start(&mut self, Receiver(feed): Receiver, shared: &Shared, is_virtual: bool) {
        if let Feed::Recorded(recording, _) = &feed {
            let (fix, due_ms) = recording.at(0);
            self.set_fix(Some(fix), shared);
            if is_virtual {
                let start_ms = shared.clock.now_ms() as i64;
                self.playback = Some(Playback { recording: recording.clone(), start_ms, due_ms });
                return;
            }
        }
        let inbox = Arc::downgrade(&self.inbox);
        let started = match feed {
            Feed::Recorded(recording, _) => live::start_playing(recording, inbox),
            Feed::Live(wire) => live::start_listening(wire, inbox),
        };
        if let Err(error) = started {
            self.inbox.report(Some(format!("cannot start a thread for the GPS: {error}")));
        }
    }

    /// Goes on in a new session, given the time at which the old one ended.
    pub(crate) fn resume(&mut self, shared: &Arc<Shared>, ended_ms: u64) {
        let now_ms = shared.clock.now_ms();
        if let Some(playback) = &mut self.playback {
            playback.start_ms += now_ms as i64 - ended_ms as i64;
        }
        self.inbox.resume(shared);
    }

    /// When a recording on the virtual clock next has a fix.
    pub(crate) fn playback_due_ms(&self) -> Option<u64> {
        let playback = self.playback.as_ref()?;
        Some(playback.due_ms?.saturating_add_signed(playback.start_ms))
    }

    /// Plays the fix that is due on the virtual clock.
    pub(crate) fn play_due_fix(&mut self, shared: &Shared) {
        let now_ms = shared.clock.now_ms();
        if let Some(playback) = &mut self.playback {
            let (fix, due_ms) =
                playback.recording.at(now_ms.saturating_add_signed(-playback.start_ms));
            playback.due_ms = due_ms;
            self.inbox.receive(fix);
            self.catch_up(shared);
        }
    }

    /// Takes up the newest position.
    pub(crate) fn catch_up(&mut self, shared: &Shared) {
        self.fix = self.inbox.take_position();
        self.keep_up(shared);
    }

    /// Whether a fix has come that no frame has shown.
    pub(crate) fn has_unseen_fix(&self) -> bool {
        self.inbox.has_unseen_position()
    }

    /// Keeps the view on the position, if it is following.
    pub(crate) fn keep_up(&self, shared: &Shared) {
        let Some(fix) = self.fix else { return };
        let engine = &mut shared.lock().engine;
        let camera = engine.camera();
        if self.is_heading_up
            && camera.is_following()
            && let Some(course) = fix.course_degrees
            && degrees_between(course, camera.view().bearing()) >= MIN_TURN_DEGREES
        {
            // The heap allowed for turning when heading-up was set.
            let _ = engine.set_bearing(course);
        }
        engine.camera().follow(fix.at);
    }
}

/// The smaller angle between two compass directions.
fn degrees_between(a: f64, b: f64) -> f64 {
    180.0 - ((a - b).rem_euclid(360.0) - 180.0).abs()
}
