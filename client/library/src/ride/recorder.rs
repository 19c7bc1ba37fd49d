//! Which fixes are recorded, and into which file.

use std::fs;
use std::path::{Path, PathBuf};

use pocketmap_geo::{TrackLog, TrackLogError, TrackPoint};

use super::clock::{WallClock, local};
use super::pace::MIN_GAP_MS;
use super::writer::{MAX_QUEUED, Writer};
use crate::Error;
use crate::geo::{Features, Line};
use crate::position::Fix;

/// After this long with no fix, the track goes on in a new segment.
const BREAK_MS: u64 = 30_000;

/// How long a folder waits for the receiver to say the date, and then between tries at a file.
const DATE_WAIT_MS: u64 = 3_000;
const RETRY_MS: u64 = 10_000;

/// How many names a day's file may have to try, where the first are taken by other files.
const NAMES_IN_A_DAY: u32 = 20;

pub(super) struct Recorder {
    /// A file or a folder.
    path: PathBuf,
    /// A folder has none until the date is known.
    writer: Option<Writer>,
    /// When a folder next tries to open a file, and why the last try failed.
    due_ms: Option<u64>,
    failure: Option<String>,
    /// The points that have no file yet, each with its time in the ride.
    waiting: Vec<(TrackPoint, u64)>,
    /// What the file held, until that is taken.
    earlier: Vec<Line>,
    /// The times of the last fix and of the last point.
    heard_ms: Option<u64>,
    recorded_ms: Option<u64>,
}

impl Recorder {
    pub(super) fn start(path: &Path) -> Result<Self, Error> {
        let mut recorder = Self {
            path: path.into(),
            writer: None,
            due_ms: None,
            failure: None,
            waiting: Vec::new(),
            earlier: Vec::new(),
            heard_ms: None,
            recorded_ms: None,
        };
        if path.is_dir() {
            complete_latest(path);
        } else {
            recorder.open(path)?;
        }
        Ok(recorder)
    }

    fn open(&mut self, path: &Path) -> Result<(), Error> {
        // Once the file is locked, some systems let nobody else read it.
        let earlier = path.is_file().then(|| Features::open(path).ok()).flatten();
        self.writer = Some(Writer::open(path)?);
        self.earlier = earlier.unwrap_or_default().lines;
        Ok(())
    }

    fn open_for_day(&mut self, time_ms: i64) -> Result<(), Error> {
        let day = local(time_ms).map_or("ride".into(), |time| time.date().to_string());
        let mut outcome = self.open(&self.path.join(format!("{day}.gpx")));
        for number in 2..=NAMES_IN_A_DAY {
            match outcome {
                Ok(()) | Err(Error::Recording { cause: TrackLogError::Io(_), .. }) => break,
                Err(_) => outcome = self.open(&self.path.join(format!("{day}_{number:02}.gpx"))),
            }
        }
        outcome
    }

    /// Says whether a fix became a point. A rider who stands still gets one point.
    pub(super) fn take_fix(
        &mut self,
        fix: &Fix,
        has_moved: bool,
        clock: WallClock,
        now_ms: u64,
    ) -> bool {
        if self.heard_ms.replace(now_ms).is_some_and(|then_ms| now_ms > then_ms + BREAK_MS) {
            self.recorded_ms = None;
        }
        let is_due =
            self.recorded_ms.is_none_or(|then_ms| has_moved && now_ms >= then_ms + MIN_GAP_MS);
        if is_due && self.waiting.len() < MAX_QUEUED {
            let height_m =
                fix.height_m.map(|metres| metres as f32).filter(|metres| metres.is_finite());
            let follows_break = self.recorded_ms.replace(now_ms).is_none();
            self.waiting
                .push((TrackPoint { at: fix.at, height_m, time_ms: None, follows_break }, now_ms));
        }
        if self.writer.is_none() {
            let due_ms = *self.due_ms.get_or_insert(now_ms + DATE_WAIT_MS);
            if now_ms >= due_ms || clock.is_set() && self.failure.is_none() {
                self.due_ms = Some(now_ms + RETRY_MS);
                self.failure =
                    self.open_for_day(clock.time_ms(now_ms)).err().map(|it| it.to_string());
            }
        }
        self.hand_over(clock, now_ms);
        is_due
    }

    /// Gives the points that wait to the writer, if there is one.
    fn hand_over(&mut self, clock: WallClock, now_ms: u64) {
        if let Some(writer) = &self.writer {
            for (point, then_ms) in self.waiting.drain(..) {
                let time_ms =
                    clock.time_ms(now_ms).saturating_sub_unsigned(now_ms.saturating_sub(then_ms));
                writer.add(TrackPoint { time_ms: Some(time_ms), ..point });
            }
        }
    }

    pub(super) fn take_earlier(&mut self) -> Vec<Line> {
        std::mem::take(&mut self.earlier)
    }

    /// Waits until all its points are durable.
    pub(super) fn save(&self) -> Result<(), Error> {
        self.writer.as_ref().map_or(Ok(()), Writer::save)
    }

    /// Ends the recording. Points that are still waiting for a file get a last try at one.
    pub(super) fn finish(mut self, clock: WallClock) -> Result<(), Error> {
        if let (None, Some(now_ms)) = (&self.writer, self.heard_ms) {
            self.open_for_day(clock.time_ms(now_ms))?;
            self.hand_over(clock, now_ms);
        }
        self.save()
    }

    pub(super) fn trouble(&self) -> Option<String> {
        self.writer.as_ref().map_or(self.failure.clone(), Writer::trouble)
    }
}

/// Mends the last day's file of a folder, which a power cut may have left with a spoiled end.
fn complete_latest(dir: &Path) {
    let is_of_a_day = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let form = name.iter().map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte });
        matches!(&form.collect::<Vec<_>>()[..], b"0000-00-00.gpx" | b"0000-00-00_00.gpx")
    };
    let paths = fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
    // One that is not a recording is left as it is.
    let _ = paths.filter(is_of_a_day).max().map(|latest| TrackLog::open(&latest));
}
