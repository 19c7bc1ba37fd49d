//! Asking an address whether its file has changed, as far as the map's mode and budget allow.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pocketmap_source::{Document, PrivateRuntime};
use pocketmap_tile::Traffic;

use super::Post;
use super::kept::Kept;
use crate::driver::Shared;
use crate::geo::Features;
use crate::{Mode, RemoteSpec, lock};

/// How soon a change of mode, or the end of the map, is noticed.
const TICK: Duration = Duration::from_millis(500);

/// While the map is metered, or near the end of its budget, the interval is so many times as long.
const METERED_FACTOR: u32 = 4;

pub(super) fn run(spec: &RemoteSpec, interval: Duration, post: &mut Post) -> Option<()> {
    match (Document::new(spec), PrivateRuntime::new()) {
        // The runtime goes on between polls, so that their connection is kept.
        (Ok(document), Ok(runtime)) => runtime.block_on(poll(&document, spec, interval, post)),
        (Err(error), _) => post.tell(Err(error.to_string())),
        (_, Err(error)) => post.tell(Err(format!("cannot set up the network: {error}"))),
    }
}

async fn poll(
    document: &Document,
    spec: &RemoteSpec,
    interval: Duration,
    post: &mut Post,
) -> Option<()> {
    let mut kept = Kept::new(spec);
    if let Some((file, validator, age)) = shared(post).and_then(|shared| kept.read(&shared))
        && let Ok(features) = Features::read(&file[..])
    {
        post.show(&features, age)?;
        kept.replace(file, validator);
    }
    let (mut asked, mut pause) = (None::<Instant>, Duration::ZERO);
    loop {
        let wait = match mode(post)? {
            Mode::Online => Some(interval),
            Mode::Metered => Some(interval.saturating_mul(METERED_FACTOR)),
            _ => None,
        };
        if wait.is_none() {
            lock(&*post.inbox.upgrade()?).is_awaited = false;
        }
        if wait.is_some_and(|wait| asked.is_none_or(|asked| asked.elapsed() >= wait.max(pause))) {
            let fetched = document.fetch(&kept.validator, |traffic| spend(post, traffic)).await;
            asked = Some(Instant::now());
            pause =
                Duration::from_secs(fetched.as_ref().err().map_or(0, |it| it.retry_after_s.into()));
            save_spending(post);
            let outcome = match fetched {
                Ok(None) => Ok(()),
                Ok(Some((file, validator))) => match post.check(Features::read(&file[..]), false) {
                    Ok(features) => {
                        kept.replace(file.into(), validator);
                        Ok(post.show(&features, Duration::ZERO)?)
                    }
                    Err(trouble) => Err(trouble),
                },
                Err(failure) => Err(failure.message),
            };
            if let (Ok(()), Some(shared)) = (&outcome, shared(post)) {
                kept.confirm(&shared);
            }
            post.tell(outcome)?;
        }
        tokio::time::sleep(TICK).await;
    }
}

fn shared(post: &Post) -> Option<Arc<Shared>> {
    lock(&*post.inbox.upgrade()?).shared.upgrade()
}

/// A map that is changing its source counts as offline.
fn mode(post: &Post) -> Option<Mode> {
    post.inbox.upgrade()?;
    let mode = shared(post).map(|shared| shared.lock().engine.status(shared.clock.now_ms()).mode);
    Some(mode.unwrap_or(Mode::Offline))
}

fn spend(post: &Post, traffic: Traffic) {
    if let Some(shared) = shared(post) {
        shared.update(|state, now_ms| state.engine.count_other_traffic(traffic, now_ms));
    }
}

/// The flash thread does that for a map that downloads tiles.
fn save_spending(post: &Post) {
    let is_ours =
        |shared: &Arc<Shared>| shared.stored_layers.is_empty() && !shared.lock().is_closing;
    if let Some(shared) = shared(post).filter(is_ours) {
        // The engine has the error, to show.
        let _ = shared.write(false);
    }
}
