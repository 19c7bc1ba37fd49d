//! One pass over some tiles: requests those that need it, and stores what comes.

use std::time::Duration;

use pocketmap_fetch::{AbsenceCheck, Answered};
use pocketmap_tile::image::Decoder;
use pocketmap_tile::{
    Answer, Ask, Failure, FailureKind, Freshness, Order, Progress, Quality, SourceInfo, SourceTile,
    TileId, Validator,
};

use super::allowance::{self, Allowance};
use super::buffer::WriteBuffer;
use super::destination::Destination;
use super::estimate::ToDownload;
use super::goal::{Goal, Need, Standard};
use super::link::{Link, Wanted};
use super::queue::Queue;
use super::timing::Timing;
use crate::region::{RegionError, Tally, Watch, browse_only, watched};

/// The longest that the watcher goes without a call.
const TICK_MS: u64 = 100;

/// A link idles for a round trip when its requests end together, so a full one lasts for dozens.
const FULL_BATCH_TILES: usize = Order::MAX_ASKS / 2;
const SAMPLE_BATCH_TILES: usize = 64;

/// How many stored tiles are read between two looks at the link.
const MAX_READS_IN_A_ROW: usize = 64;

/// What a pass is to do.
#[derive(Clone, Copy)]
pub(super) struct Task {
    pub(super) goal: Goal,
    pub(super) quality: Quality,
    /// The count to start from. For adding and resuming, it includes the tiles that are stored.
    pub(super) tally: Tally,
    /// The version whose absences are believed at once, if not whichever the source has.
    pub(super) version: Option<u32>,
    /// A tile that the source is known to have had, of the finest level that has one.
    pub(super) known_tile: Option<TileId>,
    /// Whether it may go on even if the source allows looking only.
    pub(super) is_permitted: bool,
}

impl Task {
    pub(super) fn new(goal: Goal, quality: Quality, tally: Tally) -> Self {
        Self { goal, quality, tally, version: None, known_tile: None, is_permitted: false }
    }
}

/// How a pass went.
pub(super) struct Report {
    pub(super) ended: Result<(), RegionError>,
    pub(super) tally: Tally,
    /// Whether some tile was not stored, or could not be read.
    pub(super) met_gap: bool,
    /// How long a tile took, with the link as full as it will be.
    pub(super) time_per_tile: Option<Duration>,
    /// What a sample has downloaded.
    pub(super) sample: Vec<(TileId, SourceTile)>,
    pub(super) to_download: ToDownload,
}

pub(super) fn run(
    destination: &mut Destination<'_>,
    link: &mut Link,
    task: Task,
    tiles: &mut dyn Iterator<Item = TileId>,
    watch: Watch<'_>,
) -> Report {
    let now_ms = link.now_ms();
    link.fetcher.absences = AbsenceCheck::default();
    if let Some(id) = task.known_tile {
        link.fetcher.absences.note_stored_image(id, SourceTile::MAX_BYTES);
    }
    let mut pass = Pass {
        needs_info: matches!(task.goal, Goal::Describe | Goal::Update)
            || destination.info.is_none(),
        destination,
        link,
        task,
        queue: Queue::new(tiles, task.tally),
        buffer: WriteBuffer::new(now_ms),
        decoder: Decoder::default(),
        timing: Timing::new(now_ms),
        met_gap: false,
        has_tried_known_tile: false,
        can_tell_stale: false,
        sizing: None,
        allowance: Allowance::default(),
        sample: Vec::new(),
        to_download: ToDownload::default(),
    };
    pass.trust_version();
    let ended = pass.keep_going(watch);
    let ended = ended.and(pass.finish());
    Report {
        ended,
        tally: pass.queue.tally,
        met_gap: pass.met_gap,
        time_per_tile: pass.timing.time_per_tile(),
        sample: pass.sample,
        to_download: pass.to_download,
    }
}

struct Pass<'p, 's> {
    destination: &'p mut Destination<'s>,
    link: &'p mut Link,
    task: Task,
    queue: Queue<'p>,
    buffer: WriteBuffer,
    decoder: Decoder,
    timing: Timing,
    /// Whether the metadata must be asked for before any tile.
    needs_info: bool,
    met_gap: bool,
    has_tried_known_tile: bool,
    /// Whether a tile with no lifetime is a relay's stale copy, since the map itself has one.
    can_tell_stale: bool,
    /// The ticket of a request for the sizes of the next tiles. All else waits for it.
    sizing: Option<u64>,
    allowance: Allowance,
    sample: Vec<(TileId, SourceTile)>,
    to_download: ToDownload,
}

impl Pass<'_, '_> {
    fn keep_going(&mut self, watch: Watch<'_>) -> Result<(), RegionError> {
        let mut next_watch_ms = 0;
        loop {
            if !self.needs_info && !self.task.is_permitted && self.destination.is_browse_only() {
                return Err(browse_only());
            }
            let now_ms = self.link.now_ms();
            if now_ms >= next_watch_ms {
                let paused = self.link.fetcher.pause_cause(now_ms);
                let bytes_down = self.link.transfer.bytes_down;
                watched(watch, &Tally { paused, bytes_down, complete: false, ..self.queue.tally })?;
                next_watch_ms = now_ms + TICK_MS;
            }
            if self.buffer.is_due(now_ms) {
                self.write()?;
            }
            let next_request_ms = self.request(now_ms)?;
            self.review_absences()?;
            let fetcher = &self.link.fetcher;
            if !self.needs_info
                && self.queue.is_empty()
                && fetcher.is_idle()
                && fetcher.absences.is_empty()
            {
                return Ok(());
            }
            let until_ms = next_request_ms.unwrap_or(u64::MAX).min(next_watch_ms);
            if let Some((ticket, progress)) = self.link.wire.receive(until_ms) {
                self.receive(ticket, progress)?;
            }
        }
    }

    /// However the pass has ended, all that has come is stored, unless the store fails.
    fn finish(&mut self) -> Result<(), RegionError> {
        if !self.link.fetcher.is_idle() {
            self.link.wire.hang_up();
            while let Some((ticket, progress)) = self.link.wire.receive(0) {
                // It is ending already, for a reason that came first.
                let _ = self.receive(ticket, progress);
            }
            while let Some(request) = self.link.fetcher.requests().first() {
                self.link.fetcher.cancel(request.ticket());
            }
        }
        self.keep_confirmed();
        self.write()?;
        while self.buffer.is_failing() {
            self.write()?;
        }
        match self.queue.given_up_tiles {
            0 => Ok(()),
            tiles => Err(RegionError::Unavailable { tiles }),
        }
    }

    fn info(&self) -> Option<&SourceInfo> {
        self.destination.info.as_ref()
    }

    fn now_s(&self) -> u32 {
        self.destination.store.clock_s().saturating_add((self.link.now_ms() / 1000) as u32)
    }

    fn trust_version(&mut self) {
        if let Some(version) = self.task.version.or(self.info().map(|info| info.version)) {
            self.link.fetcher.absences.trust_version(version);
        }
    }

    fn write(&mut self) -> Result<(), RegionError> {
        let now_s = self.now_s();
        let written = self.buffer.flush(self.link.now_ms(), |tiles| {
            self.destination.write(tiles, self.link.budget.as_mut(), now_s)
        });
        for image_bytes in written? {
            self.queue.count(image_bytes);
        }
        Ok(())
    }

    /// Whether every tile has had its first answer.
    fn is_last(&self) -> bool {
        self.queue.is_empty()
            && self.link.fetcher.requests().iter().all(|request| request.is_check())
    }

    /// Sends what may be sent now, and says when there may be more to send.
    fn request(&mut self, now_ms: u64) -> Result<Option<u64>, RegionError> {
        if self.sizing.is_some() {
            return Ok(None);
        }
        let now_s = self.now_s();
        let left_bytes = self.link.budget.map_or(u64::MAX, |budget| budget.left_bytes(now_s));
        let max_tiles = self.max_tiles(left_bytes);
        let may_gather = !self.needs_info && !self.buffer.is_failing();
        if may_gather && !self.gather(max_tiles, now_ms) {
            return Ok(Some(now_ms));
        }
        let is_last = self.is_last();
        let fetcher = &mut self.link.fetcher;
        // A sample looks again only for a sign that the address is right.
        let may_check = self.task.goal.confirms_absences() || !fetcher.absences.has_canary();
        let check_ms = if may_check { fetcher.check_due_ms(is_last) } else { None };
        let is_held_back = may_check && fetcher.absences.is_backed_up();
        let has_tiles = !self.queue.wanted.is_empty() && !is_held_back;
        let due_ms = if self.needs_info || has_tiles { Some(0) } else { check_ms };
        if left_bytes == 0 && (due_ms.is_some() || fetcher.open_tiles() > 0) {
            return Err(RegionError::BudgetSpent);
        }
        let awaits_info = self.needs_info && !fetcher.is_idle();
        if awaits_info || self.buffer.is_failing() || !fetcher.has_free_connection() {
            return Ok(None);
        }
        let Some(due_ms) = due_ms.map(|due_ms| due_ms.max(fetcher.ready_ms())) else {
            return Ok(None);
        };
        if now_ms < due_ms {
            return Ok(Some(due_ms));
        }

        let version = self.destination.info.as_ref().map(|info| info.version);
        if self.needs_info && self.task.goal == Goal::Update {
            let ticket = fetcher.start([], now_ms);
            self.link.wire.send_to_origin(ticket, Order { version, asks: Vec::new() });
        } else if self.needs_info {
            self.link.send(Vec::new(), version);
        } else if may_check
            && let Some((ticket, asks)) =
                fetcher.start_check(self.task.quality, max_tiles, is_last, now_ms)
        {
            self.link.wire.send(ticket, Order { version, asks });
        } else if has_tiles && !self.request_tiles(max_tiles, left_bytes) {
            return Ok(None);
        }
        Ok(Some(now_ms))
    }

    /// Asks for as many of the next tiles as the budget has room for, beside those in flight.
    /// Returns whether that is any.
    fn request_tiles(&mut self, max_tiles: usize, left_bytes: u64) -> bool {
        let (rules, version) = (self.link.fetcher.rules(), self.info().map(|info| info.version));
        let next = self.queue.wanted.iter().take(max_tiles).map(|(_, wanted)| wanted);
        let mut task = self.task;
        // A file's directories tell the sizes, and must be read in any case.
        let is_sizing = rules.ranges
            && self.link.budget.is_some()
            && task.goal != Goal::Measure
            && next.clone().any(|wanted| wanted.bytes.is_none());
        let (count, cost_bytes) = if is_sizing || task.goal == Goal::Measure {
            task.goal = Goal::Measure;
            (next.len(), 0)
        } else {
            self.allowance.fit(next.map(|wanted| wanted.bytes), left_bytes)
        };
        if count == 0 {
            return false;
        }
        let is_relay = rules.batches && version == Some(0);
        let tiles = self.queue.wanted.drain(..count);
        let tiles = tiles.map(|(id, it)| (ask(id, &it, task, is_relay), it)).collect();
        let ticket = self.link.send(tiles, version);
        self.sizing = is_sizing.then_some(ticket);
        self.allowance.promise(ticket, cost_bytes);
        true
    }

    fn max_tiles(&self, left_bytes: u64) -> usize {
        let rules = self.link.fetcher.rules();
        let batch_tiles = match self.task.goal {
            _ if !rules.batches && !rules.ranges => 1,
            Goal::Sample => SAMPLE_BATCH_TILES,
            _ => FULL_BATCH_TILES,
        };
        batch_tiles.min(allowance::max_tiles(left_bytes))
    }

    /// Looks at further tiles until enough are wanted for a request. Returns whether it got so far.
    fn gather(&mut self, max_tiles: usize, now_ms: u64) -> bool {
        if self.task.goal == Goal::Sample && self.timing.has_sampled_enough(now_ms) {
            self.queue.clear();
        }
        for _ in 0..MAX_READS_IN_A_ROW {
            if self.queue.wanted.len() >= max_tiles || self.link.fetcher.absences.is_backed_up() {
                return true;
            }
            let Some(id) = self.queue.next_unseen() else { return true };
            self.consider(id, now_ms);
        }
        false
    }

    fn consider(&mut self, id: TileId, now_ms: u64) {
        let Task { goal, quality, .. } = self.task;
        let Some(held) = self.destination.read(id) else {
            self.met_gap = true;
            return match self.info() {
                Some(info) if !info.may_have(id) => self.keep_unlisted(id),
                _ => self.queue.wanted.push_back((id, Wanted::default())),
            };
        };
        let standard = Standard {
            quality,
            version: self.info().map(|info| info.version),
            is_own_server: self.link.fetcher.rules().batches,
            is_level_blank: self.task.known_tile.is_none_or(|known| known.level() < id.level()),
            now_s: self.now_s(),
        };
        let is_counted = matches!(goal, Goal::Add | Goal::Resume)
            && (held.image.is_some() || held.is_confirmed_absence());
        let absences = &mut self.link.fetcher.absences;
        match goal.need(&held, standard) {
            Need::Nothing => {
                if held.image.is_some() {
                    absences.note_stored_image(id, held.image_bytes());
                }
                if !is_counted {
                    self.queue.count(image_bytes(&held));
                }
            }
            Need::Check => absences.note_absence(id, &held, now_ms),
            Need::Request => {
                self.queue
                    .wanted
                    .push_back((id, Wanted { held: Some(held), is_counted, ..Wanted::default() }));
            }
        }
    }

    /// Keeps the absence of a tile that the source's own description rules out.
    fn keep_unlisted(&mut self, id: TileId) {
        let absence = if self.task.goal.confirms_absences() {
            SourceTile::confirmed_absence(self.now_s(), Validator::None)
        } else {
            SourceTile::absent(Freshness::default())
        };
        self.keep(id, absence, false);
    }

    fn keep(&mut self, id: TileId, mut tile: SourceTile, is_counted: bool) {
        tile.freshness.checked_s = self.now_s();
        if self.task.goal == Goal::Sample {
            self.sample.push((id, tile.clone()));
        }
        self.buffer.push(id, tile, is_counted);
    }

    fn keep_confirmed(&mut self) {
        let now_s = self.now_s();
        for (id, absence) in self.link.fetcher.absences.take_confirmed(now_s) {
            self.keep(id, absence, false);
        }
    }

    fn review_absences(&mut self) -> Result<(), RegionError> {
        self.keep_confirmed();
        let is_over = self.queue.is_empty() && self.link.fetcher.is_idle();
        let absences = &mut self.link.fetcher.absences;
        if self.task.goal == Goal::Sample {
            if is_over && (absences.has_canary() || absences.has_found_nothing()) {
                absences.give_up().iter().for_each(|_| self.queue.count(None));
            }
        } else if absences.has_found_nothing() {
            return Err(RegionError::Empty);
        }
        Ok(())
    }

    fn receive(&mut self, ticket: u64, progress: Progress) -> Result<(), RegionError> {
        match progress {
            Progress::Traffic(traffic) => self.link.count(traffic, self.now_s()),
            Progress::Answer(Answer::Info(info, freshness)) => self.learn(Some(info), freshness)?,
            Progress::Answer(Answer::InfoUnchanged(freshness)) => self.learn(None, freshness)?,
            Progress::Answer(Answer::Tile { id, tile, .. }) => self.arrive(ticket, id, tile),
            Progress::Answer(Answer::Unchanged(id, freshness)) => {
                let wanted = self.link.fetcher.requested(ticket, id);
                if let Some(held) = wanted.and_then(|wanted| wanted.held.clone()) {
                    // Our server vouches for it under its new version.
                    let is_ours = self.link.fetcher.rules().batches;
                    let validator =
                        if is_ours { freshness.validator } else { held.freshness.validator };
                    let freshness = Freshness { validator, ..freshness };
                    self.arrive(ticket, id, SourceTile { freshness, ..held });
                }
            }
            Progress::Answer(Answer::Size(id, bytes)) => self.measure(ticket, id, bytes),
            // What is unavailable stays open, like what is never answered.
            Progress::Answer(_) => {}
            Progress::Ended(outcome) => self.end(ticket, outcome)?,
        }
        Ok(())
    }

    fn learn(&mut self, new: Option<SourceInfo>, mut when: Freshness) -> Result<(), RegionError> {
        let known = self.destination.said_info.as_ref().or(self.info());
        let Some(info) = new.filter(SourceInfo::is_valid).or(known.cloned()) else { return Ok(()) };
        when.checked_s = self.now_s();
        self.can_tell_stale =
            self.link.fetcher.rules().batches && info.version != 0 && when.lifetime_s > 0;
        self.destination.learn(info, &when)?;
        self.needs_info = false;
        self.trust_version();
        Ok(())
    }

    /// Takes a tile that was requested, if it is good enough and decodes. Any other stays open.
    fn arrive(&mut self, ticket: u64, id: TileId, tile: SourceTile) {
        let Some(wanted) = self.link.fetcher.requested(ticket, id) else { return };
        let is_new_image =
            tile.image.is_some() && wanted.held.as_ref().is_none_or(|it| it.image != tile.image);
        if tile.quality < self.task.quality || (is_new_image && !self.decodes(&tile)) {
            return;
        }
        let bytes = tile.image.as_ref().map(|image| image.len());
        let is_stale = self.can_tell_stale && tile.freshness.lifetime_s == 0;
        let wanted = match self.link.fetcher.answer(ticket, id, bytes) {
            // It may be of the old map. Asked past its cache, a relay gives the new or says why not.
            Some(Answered::Requested(wanted))
                if is_stale && self.task.goal == Goal::Update && !wanted.came_stale =>
            {
                return self.queue.wanted.push_back((id, Wanted { came_stale: true, ..wanted }));
            }
            Some(Answered::Requested(wanted)) => {
                if let Some(bytes) = bytes {
                    self.link.fetcher.absences.note_image(id, bytes);
                }
                Some(wanted)
            }
            Some(Answered::Found) => Some(Wanted::default()),
            Some(Answered::Checked) | None => None,
        };
        self.link.fetcher.succeed();
        let Some(wanted) = wanted else { return };

        let now_ms = self.link.now_ms();
        self.timing.note_answer(now_ms);
        self.link.transfer.tiles += u64::from(is_new_image);
        self.queue.note_delivery(&wanted);
        self.take(id, tile, wanted, now_ms);
    }

    fn measure(&mut self, ticket: u64, id: TileId, bytes: Option<u32>) {
        let answered = self.link.fetcher.answer(ticket, id, bytes.map(|_| 0));
        let Some(Answered::Requested(wanted)) = answered else { return };
        if self.sizing == Some(ticket) {
            self.queue.wanted.push_back((id, Wanted { bytes: bytes.or(Some(0)), ..wanted }));
        } else {
            self.link.fetcher.succeed();
            self.to_download.count(wanted.held.as_ref(), bytes);
            self.queue.count(bytes.map(u64::from));
        }
    }

    fn decodes(&mut self, tile: &SourceTile) -> bool {
        let image = tile.image.as_deref().unwrap_or_default();
        let is_vector = self.destination.info.as_ref().is_some_and(|info| info.vector);
        pocketmap_tile::content::check(image, is_vector, &mut self.decoder).is_ok()
    }

    fn take(&mut self, id: TileId, tile: SourceTile, wanted: Wanted, now_ms: u64) {
        let Wanted { held, is_counted, .. } = wanted;
        let has_version = matches!(tile.freshness.validator, Validator::Version(_));
        let is_unchanged = held.is_some_and(|held| match &tile.image {
            Some(_) => {
                held.image == tile.image && held.freshness.validator == tile.freshness.validator
            }
            None => held.is_confirmed_absence() && !has_version,
        });
        let needs_check = match self.task.goal {
            Goal::Sample => !has_version,
            goal => goal.confirms_absences(),
        };
        if is_unchanged {
            if !is_counted {
                self.queue.count(image_bytes(&tile));
            }
        } else if tile.image.is_none() && needs_check {
            self.link.fetcher.absences.note_absence(id, &tile, now_ms);
        } else {
            self.keep(id, tile, is_counted);
        }
    }

    fn end(&mut self, ticket: u64, outcome: Result<(), Failure>) -> Result<(), RegionError> {
        self.sizing.take_if(|sizing| *sizing == ticket);
        self.allowance.release(ticket);
        let was_cut_short = outcome.is_err();
        let now_ms = self.link.now_ms();
        let Some(ended) = self.link.fetcher.end(ticket, outcome, now_ms) else { return Ok(()) };
        let undescribed =
            || Failure::new(FailureKind::Garbled, "the server did not describe its map");
        let Some(failure) = ended.failure.or(self.needs_info.then(undescribed)) else {
            return Ok(());
        };
        // A link that is down or throttled, or a whole batch that fails, says nothing against a tile.
        let is_about_one_tile = ended.unanswered.len() == 1
            && matches!(failure.kind, FailureKind::Garbled | FailureKind::Faulty);
        self.queue.retry(ended.unanswered, !was_cut_short || is_about_one_tile);
        // An object store refuses the tiles that it lacks, which shows once it has sent one that it has.
        if failure.kind == FailureKind::Refused
            && self.link.transfer.tiles == 0
            && let Some(id) = self.task.known_tile
            && !std::mem::replace(&mut self.has_tried_known_tile, true)
        {
            self.queue.wanted.push_front((id, Wanted { is_counted: true, ..Wanted::default() }));
            return Ok(());
        }
        Ok(self.link.fail(failure)?)
    }
}

fn ask(id: TileId, wanted: &Wanted, task: Task, is_relay: bool) -> Ask {
    let mut ask = Ask::comparing(id, task.quality, wanted.held.as_ref());
    ask.size_only = task.goal == Goal::Measure;
    if task.goal == Goal::Update {
        // It wants to hear that a tile has gone. That is checked, and the user is asked.
        ask.holds_image = false;
        // A relay whose provider is down would answer with the stale copy.
        ask.from_origin = is_relay || wanted.came_stale;
    }
    ask
}

fn image_bytes(tile: &SourceTile) -> Option<u64> {
    tile.image.as_ref().map(|image| image.len() as u64)
}
