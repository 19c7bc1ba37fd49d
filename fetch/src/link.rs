//! An estimate of the link, from the way that answers arrive.

/// Until something is measured, the link is taken for a slow one: that mistake costs a few hundred
/// bytes on a fast link, and the opposite one costs seconds on a slow link.
const PRESUMED_RTT_MS: f64 = 750.0;
const PRESUMED_BYTES_PER_MS: f64 = 3.0;

/// How much of the past the rate is measured over.
const RATE_WINDOW_MS: f64 = 4_000.0;

/// A link on which a tile comes sooner than this holds nothing back.
const FAST_MS: u64 = 150;

/// After this long idle, a link that was fast may be another one, and has this long to show that it is not.
const IDLE_MS: u64 = 2_000;
const TRIAL_MS: u64 = 2 * FAST_MS;

/// A link's round trip and rate, and the size of the tiles that come over it.
#[derive(Debug)]
pub struct LinkEstimate {
    rtt_ms: Option<f64>,
    streamed_bytes: f64,
    streamed_ms: f64,
    /// What the last whole request achieved, waiting included. The link can do no less.
    min_bytes_per_ms: f64,
    last_arrival_ms: u64,
    tile_bytes: f64,
    /// The presumed size counts as one.
    tiles_seen: u8,
}

impl LinkEstimate {
    /// An estimate with nothing measured yet.
    pub fn new(presumed_tile_bytes: u32) -> Self {
        Self {
            rtt_ms: None,
            streamed_bytes: PRESUMED_BYTES_PER_MS * 10.0,
            streamed_ms: 10.0,
            min_bytes_per_ms: 0.0,
            last_arrival_ms: 0,
            tile_bytes: presumed_tile_bytes.into(),
            tiles_seen: 1,
        }
    }

    /// Notes the first bytes of an answer. Connecting and queueing only ever lengthen the wait for
    /// them, so a short wait is believed at once and a long one slowly.
    pub(crate) fn note_first_bytes(&mut self, waited_ms: u64, now_ms: u64) {
        let sample = waited_ms as f64;
        self.rtt_ms =
            Some(self.rtt_ms.map_or(sample, |old| sample.min(old + (sample - old) / 8.0)));
        self.last_arrival_ms = now_ms;
    }

    /// Notes more bytes of an answer that has begun.
    pub(crate) fn note_more_bytes(&mut self, bytes: u32, now_ms: u64) {
        self.streamed_bytes += f64::from(bytes);
        self.streamed_ms += now_ms.saturating_sub(self.last_arrival_ms) as f64;
        self.last_arrival_ms = now_ms;
        let keep = (RATE_WINDOW_MS / self.streamed_ms).min(1.0);
        self.streamed_bytes *= keep;
        self.streamed_ms *= keep;
    }

    pub(crate) fn note_request(&mut self, bytes: u64, took_ms: u64) {
        self.min_bytes_per_ms = bytes as f64 / took_ms.max(1) as f64;
    }

    /// When a request that is still unanswered will show that a fast link no longer is, if nothing had
    /// come for a while before it.
    pub(crate) fn trial_ends_ms(&self, sent_ms: u64) -> Option<u64> {
        (self.is_fast() && sent_ms > self.last_arrival_ms + IDLE_MS).then_some(sent_ms + TRIAL_MS)
    }

    /// Takes the link for a slow one again, until it is measured.
    pub fn forget(&mut self) {
        *self = Self { tile_bytes: self.tile_bytes, tiles_seen: self.tiles_seen, ..Self::new(0) };
    }

    /// Notes the size of an image that has come.
    pub fn note_tile(&mut self, bytes: usize) {
        self.tiles_seen = self.tiles_seen.saturating_add(1);
        let weight = f64::from(self.tiles_seen.min(16));
        self.tile_bytes += (bytes.max(8) as f64 - self.tile_bytes) / weight;
    }

    /// The size of a source tile, lately.
    pub fn tile_bytes(&self) -> usize {
        self.tile_bytes as usize
    }

    /// The time from a request to the first bytes of its answer.
    pub fn rtt_ms(&self) -> u64 {
        self.rtt_ms.unwrap_or(PRESUMED_RTT_MS) as u64
    }

    fn bytes_per_ms(&self) -> f64 {
        (self.streamed_bytes / self.streamed_ms).max(self.min_bytes_per_ms)
    }

    /// How many source tiles fit in some bytes.
    pub fn tiles_in_bytes(&self, bytes: u64) -> usize {
        (bytes as f64 / self.tile_bytes) as usize
    }

    /// How many source tiles the link carries in some time.
    pub fn tiles_in_ms(&self, ms: u64) -> usize {
        self.tiles_in_bytes((ms as f64 * self.bytes_per_ms()) as u64)
    }

    /// How long until the last of some source tiles is here.
    pub fn wait_ms(&self, tiles: usize) -> u64 {
        self.rtt_ms().saturating_add((tiles as f64 * self.tile_bytes / self.bytes_per_ms()) as u64)
    }

    /// Whether a tile comes so soon that nothing need be held back for the link's sake.
    pub fn is_fast(&self) -> bool {
        self.wait_ms(1) < FAST_MS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_answer_gives_the_rate_and_a_second_the_round_trip() {
        let mut link = LinkEstimate::new(500);
        link.note_first_bytes(600, 600);
        (1..=40).for_each(|step| link.note_more_bytes(1000, 600 + step * 100));
        link.note_first_bytes(300, 9_000);
        assert_eq!((link.rtt_ms(), link.tiles_in_ms(1010)), (300, 20));
        assert!(!link.is_fast());
    }

    #[test]
    fn an_answer_that_comes_all_at_once_shows_a_fast_link() {
        let mut link = LinkEstimate::new(20_000);
        link.note_first_bytes(30, 30);
        link.note_request(20_000, 30);
        assert!(link.is_fast());
    }
}
