//! The progress of long work: a bar on a terminal, a line or two elsewhere, and Ctrl-C.

use std::ops::ControlFlow;

use indicatif::{ProgressBar, ProgressStyle};
use pocketmap::FailureKind;
use pocketmap::region::Tally;

use crate::output::Output;
use crate::signal;
use crate::units::show_bytes;

const BAR: &str = "{prefix} {wide_bar} {human_pos}/{human_len} tiles, {msg}, {eta} left";
const COUNT: &str = "{prefix} {human_pos} tiles, {msg}";

pub(crate) struct Meter<'a> {
    output: &'a Output,
    bar: ProgressBar,
    /// The bytes counted at the first call, once there has been one.
    first_bytes: Option<u64>,
}

impl<'a> Meter<'a> {
    pub(crate) fn new(doing: &'static str, output: &'a Output) -> Self {
        signal::defer_stop();
        let bar = ProgressBar::no_length().with_prefix(doing);
        Self { output, bar, first_bytes: None }
    }

    pub(crate) fn watch(&mut self, tally: &Tally) -> ControlFlow<()> {
        let bytes = if tally.bytes_down > 0 { tally.bytes_down } else { tally.tile_bytes };
        if self.first_bytes.is_none() {
            self.start(tally);
        }
        // Tiles that were there already are no part of the rate.
        let first_bytes = self.first_bytes.get_or_insert(bytes);
        *first_bytes = bytes.min(*first_bytes);
        let rate = (bytes - *first_bytes) as f64 / self.bar.elapsed().as_secs_f64().max(1.0);
        let message = match tally.paused {
            Some(FailureKind::Throttled) => "throttled by the source".into(),
            Some(kind) => format!("{}; waiting to try again", cause(kind)),
            None => format!("{}/s", show_bytes(rate as u64)),
        };
        if tally.paused.is_some() && self.bar.is_hidden() {
            self.output.warn(&message);
        }
        self.bar.set_message(message);
        self.bar.set_position(tally.done);
        if signal::is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn start(&self, tally: &Tally) {
        let template = if tally.tiles > 0 { BAR } else { COUNT };
        self.bar
            .set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        self.bar.set_length(tally.tiles);
        self.bar.set_position(tally.done);
        self.bar.reset_eta();
        if self.bar.is_hidden() && tally.tiles > 0 {
            self.output.note(format_args!(
                "{} {}/{} tiles",
                self.bar.prefix(),
                tally.done,
                tally.tiles
            ));
        }
    }
}

pub(crate) fn cause(kind: FailureKind) -> &'static str {
    match kind {
        FailureKind::Unreachable => "the source is out of reach",
        FailureKind::Garbled => "the source sent something that is no map",
        _ => "the source cannot supply the map",
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
