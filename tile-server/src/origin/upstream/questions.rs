//! Passing on to another pocketmap-server what is no tile, such as a search, and remembering its answers.

use bytes::Bytes;
use pocketmap_fetch::Mode;
use pocketmap_render::Memo;
use pocketmap_tile::{Failure, Progress};

use super::Upstream;

const MEMORY_BYTES: usize = 2 << 20;

pub(super) struct Questions {
    /// By the route and the query, each with when it came.
    answers: Memo<(&'static str, String), (Bytes, u32)>,
    /// They go one at a time, so that the same is not asked twice and tiles keep the link.
    turn: tokio::sync::Mutex<()>,
}

impl Default for Questions {
    fn default() -> Self {
        Self { answers: Memo::new(MEMORY_BYTES), turn: tokio::sync::Mutex::default() }
    }
}

impl Upstream {
    /// An answer that is past its lifetime is still given while the upstream cannot be asked.
    pub(super) async fn ask(
        &self,
        route: &'static str,
        query: &str,
        lifetime_s: u32,
    ) -> Result<Option<Bytes>, Failure> {
        let Questions { answers, turn } = &self.questions;
        let key = (route, query.to_owned());
        let will_do = |(_, came_s): &(Bytes, u32)| {
            self.clock.now_s() - came_s < lifetime_s || self.meter.allows() != Mode::Online
        };
        let remembered = || answers.get(&key).filter(will_do).map(|(json, _)| json);
        if let Some(json) = remembered() {
            return Ok(Some(json));
        }
        let _turn = turn.lock().await;
        if let Some(json) = remembered() {
            return Ok(Some(json));
        } else if self.meter.allows() == Mode::Offline {
            return Err(self.unavailable());
        }
        let mut count = |progress| {
            if let Progress::Traffic(traffic) = progress {
                self.count(traffic);
            }
        };
        match self.remote.json(route, query, &mut count).await {
            Ok(json) => Ok(json.map(Bytes::from).inspect(|json| {
                answers.put(
                    key.clone(),
                    (json.clone(), self.clock.now_s()),
                    query.len() + json.len(),
                );
            })),
            Err(failure) => {
                self.monitor.log(format_args!("upstream: {failure}"));
                answers.get(&key).map(|(json, _)| Some(json)).ok_or(failure)
            }
        }
    }
}
