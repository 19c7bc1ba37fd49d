//! Asking a source on the network one thing, with no map and no store.

use anyhow::{Context, Result};
use pocketmap::{RemoteSpec, SourceInfo};
use pocketmap_source::{PrivateRuntime, Remote};
use pocketmap_tile::{Answer, Order, Progress};

pub(crate) struct Probe {
    remote: Remote,
    runtime: PrivateRuntime,
}

impl Probe {
    pub(crate) fn new(spec: &RemoteSpec) -> Result<Self> {
        let remote =
            if spec.policy.viewing { Remote::new(spec) } else { Remote::for_regions(spec) }?;
        Ok(Self { remote, runtime: PrivateRuntime::new()? })
    }

    /// The answers, and how many requests they took.
    pub(crate) fn ask(&self, order: &Order) -> Result<(Vec<Answer>, u32)> {
        let (mut answers, mut requests, mut ended) = (Vec::new(), 0, Ok(()));
        self.runtime.block_on(self.remote.fetch(order, |progress| match progress {
            Progress::Traffic(traffic) => requests += traffic.requests,
            Progress::Answer(answer) => answers.push(answer),
            Progress::Ended(outcome) => ended = outcome,
        }));
        Ok(ended.map(|()| (answers, requests))?)
    }

    /// A template is described with no request.
    pub(crate) fn describe(&self) -> Result<(SourceInfo, u32)> {
        let (answers, requests) = self.ask(&Order::default())?;
        let info = answers.into_iter().find_map(|answer| match answer {
            Answer::Info(info, _) => Some(info),
            _ => None,
        });
        Ok((info.context("it did not describe its map")?, requests))
    }
}
