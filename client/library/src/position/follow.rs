//! Taking in the position, and keeping the view on it.

use std::sync::{Arc, Mutex};

use super::live::{self, Inbox};
use super::receiver::Feed;
use super::recording::{Recording, course};
use super::{Fix, Receiver};
use crate::driver::Shared;
use crate::{Error, LatLon, lock};

/// Slower than this, a receiver's course is noise, and the last one is kept.
const MIN_M_PER_S: f64 = 0.7;

/// Where a receiver gives no course, it is taken from two fixes this far apart, or their accuracy.
const MIN_BASE_M: f64 = 10.0;

/// The map turns only for a change of course of this much, or it would tremble.
const MIN_TURN_DEGREES: f64 = 3.0;

#[derive(Default)]
pub(crate) struct Follower {
    fix: Option<Fix>,
    /// Where the course was last known.
    course_from: Option<LatLon>,
    is_heading_up: bool,
    inbox: Option<Arc<Mutex<Inbox>>>,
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
    pub(crate) fn fix(&self) -> Option<Fix> {
        self.fix
    }

    pub(crate) fn set_fix(&mut self, fix: Option<Fix>, shared: &Shared) {
        self.take_fix(fix);
        self.keep_up(shared);
        shared.update(|state, _| state.engine.ask_repaint());
    }

    pub(crate) fn last_error(&self) -> Option<String> {
        lock(self.inbox.as_ref()?).last_error.clone()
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

    pub(crate) fn start(
        &mut self,
        Receiver(feed): Receiver,
        shared: &Arc<Shared>,
        is_virtual: bool,
    ) {
        if let Feed::Recorded(recording, _) = &feed {
            let (fix, due_ms) = recording.at(0);
            self.set_fix(Some(fix), shared);
            if is_virtual {
                let start_ms = shared.clock.now_ms() as i64;
                self.playback = Some(Playback { recording: recording.clone(), start_ms, due_ms });
                return;
            }
        }
        let inbox = Inbox { shared: Arc::downgrade(shared), ..Inbox::default() };
        let inbox = self.inbox.insert(Arc::new(Mutex::new(inbox)));
        let started = match feed {
            Feed::Recorded(recording, _) => live::start_playing(recording, Arc::downgrade(inbox)),
            Feed::Live(wire) => live::start_listening(wire, Arc::downgrade(inbox)),
        };
        if let Err(error) = started {
            lock(inbox).last_error = Some(format!("cannot start a thread for the GPS: {error}"));
        }
    }

    /// Goes on in a new session, given the time at which the old one ended.
    pub(crate) fn resume(&mut self, shared: &Arc<Shared>, ended_ms: u64) {
        let now_ms = shared.clock.now_ms();
        if let Some(playback) = &mut self.playback {
            playback.start_ms += now_ms as i64 - ended_ms as i64;
        }
        if let Some(inbox) = &self.inbox {
            lock(inbox).shared = Arc::downgrade(shared);
        }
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
            self.set_fix(Some(fix), shared);
        }
    }

    /// Takes up the receiver's newest fix ahead of a frame.
    pub(crate) fn catch_up(&mut self, shared: &Shared) {
        if let Some(fix) = self.inbox.as_ref().and_then(|inbox| lock(inbox).fix.take()) {
            self.take_fix(Some(fix));
        }
        self.keep_up(shared);
    }

    /// Whether a fix has come that no frame has shown.
    pub(crate) fn has_unseen_fix(&self) -> bool {
        self.inbox.as_ref().is_some_and(|inbox| lock(inbox).fix.is_some())
    }

    /// Keeps the view on the position, if it is following.
    pub(crate) fn keep_up(&self, shared: &Shared) {
        let Some(fix) = self.fix else { return };
        let engine = &mut shared.lock().engine;
        let camera = engine.camera();
        camera.follow(fix.at);
        if self.is_heading_up
            && camera.is_following()
            && let Some(course) = fix.course_degrees
            && degrees_between(course, camera.view().bearing()) >= MIN_TURN_DEGREES
        {
            // The heap allowed for turning when heading-up was set.
            let _ = engine.set_bearing(course);
        }
    }

    fn take_fix(&mut self, fix: Option<Fix>) {
        let last_course = self.fix.and_then(|last| last.course_degrees);
        self.fix = fix.filter(|fix| fix.at.lat.is_finite() && fix.at.lon.is_finite());
        if let Some(fix) = &mut self.fix {
            let from = *self.course_from.get_or_insert(fix.at);
            if from.distance_m(fix.at) >= fix.accuracy_m.unwrap_or(0.0).max(MIN_BASE_M) {
                fix.course_degrees.get_or_insert(course(from, fix.at));
            }
            self.course_from.take_if(|_| fix.course_degrees.is_some());
            self.course_from.get_or_insert(fix.at);
            let is_moving = fix.speed_m_per_s.is_none_or(|speed| speed >= MIN_M_PER_S);
            if !is_moving || fix.course_degrees.is_none() {
                fix.course_degrees = last_course;
            }
        }
    }
}

/// The smaller angle between two compass directions.
fn degrees_between(a: f64, b: f64) -> f64 {
    180.0 - ((a - b).rem_euclid(360.0) - 180.0).abs()
}
