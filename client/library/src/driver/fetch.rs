//! The threads that carry out the engine's requests by calling a slow source of the caller's own.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pocketmap_engine::Download;
use pocketmap_tile::{Answer, Ask, Freshness, Order, Progress, SourceTile, Traffic, Validator};

use super::Shared;
use super::shared::{Ready, Role};
use crate::{Archive, Failure, FailureKind};

/// A source in this process cannot change its description, so that is never asked for again.
pub(crate) fn for_ever() -> Freshness {
    Freshness { lifetime_s: u32::MAX, ..Freshness::default() }
}

pub(super) fn run(shared: &Shared, layer: usize, archive: &dyn Archive) {
    let mut info = Some(Answer::Info(archive.info().clone(), for_ever()));
    let mut next = None;
    while shared.sleep_until(Role::Fetch, |state, now_ms| {
        loop {
            match state.engine.layer(layer).next_download(now_ms) {
                Download::Start(ticket, order) => break next = Some((ticket, order)),
                // A call cannot be cut short. Its answer is ignored.
                Download::Cancel(_) => {}
                Download::Wait(at_ms) => return Ready::at(at_ms),
            }
        }
        Ready::Now
    }) {
        let Some((ticket, order)) = next.take() else { continue };
        let report = |progress| {
            shared.update(|state, now_ms| {
                state.engine.layer(layer).download_progress(ticket, progress, now_ms)
            });
        };
        if let Some(info) = info.take() {
            report(Progress::Answer(info));
        }
        fetch_from(archive, &order, report);
    }
}

/// Answers a request, as a server would.
pub(crate) fn fetch_from(archive: &dyn Archive, order: &Order, mut report: impl FnMut(Progress)) {
    report(Progress::Traffic(Traffic { requests: 1, ..Traffic::default() }));
    let outcome = order.asks.iter().try_for_each(|ask| {
        let tile = fetch(archive, ask)?;
        let bytes_down = tile.image_bytes() as u32;
        report(Progress::Traffic(Traffic { bytes_down, ..Traffic::default() }));
        report(Progress::Answer(Answer::Tile { id: ask.id, tile, absent_ancestors: 0 }));
        Ok(())
    });
    report(Progress::Ended(outcome));
}

fn fetch(archive: &dyn Archive, ask: &Ask) -> Result<SourceTile, Failure> {
    let faulty = |why: String| Failure::new(FailureKind::Faulty, format!("tile {}: {why}", ask.id));
    let image = catch_unwind(AssertUnwindSafe(|| archive.read(ask.id)))
        .map_err(|_| faulty("the source panicked".into()))?
        .map_err(|error| faulty(error.to_string()))?;
    if image.as_ref().is_some_and(|image| image.len() > SourceTile::MAX_BYTES) {
        return Err(faulty(format!("it is over {} MiB", SourceTile::MAX_BYTES >> 20)));
    }
    let validator = match archive.info().version {
        0 => Validator::None,
        version => Validator::Version(version),
    };
    let freshness =
        Freshness { checked_s: 0, lifetime_s: Freshness::DEFAULT_LIFETIME_S, validator };
    Ok(SourceTile { image, ..SourceTile::absent(freshness) })
}
