//! Where a PMTiles file is today: at its address, among the builds that a feed lists, or on a mirror.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use pocketmap_tile::{Failure, FailureKind};
use reqwest::{StatusCode, Url};
use serde::Deserialize;

use crate::http::client::{Client, accept_gzip};
use crate::http::{AddressError, Keys, RemoteSpec, Report, address, failure};

const MAX_FEED_BYTES: usize = 4 << 20;

/// A feed may list a build before it is there, or after it has gone.
const MAX_BUILDS_TRIED: usize = 3;

/// A mirror is older, so a failure that may pass leads there only when it has come this often.
const FAILURES_BEFORE_MIRROR: u32 = 3;

pub(super) struct Whereabouts {
    /// The file, or with a feed its folder.
    address: Url,
    feed: Option<Url>,
    mirror: Option<Url>,
    failures: AtomicU32,
    is_on_mirror: AtomicBool,
}

#[derive(Deserialize)]
struct Build {
    key: String,
}

impl Whereabouts {
    pub(super) fn new(
        address: Url,
        spec: &RemoteSpec,
        keys: &mut Keys,
    ) -> Result<Self, AddressError> {
        let mut parse = |text: &Option<String>| {
            text.as_ref().map(|text| address::url(&keys.fill_address(text.trim()))).transpose()
        };
        Ok(Self {
            address,
            feed: parse(&spec.builds)?,
            mirror: parse(&spec.mirror)?,
            failures: AtomicU32::new(0),
            is_on_mirror: AtomicBool::new(false),
        })
    }

    /// Whether there is somewhere else to look, once a file has gone.
    pub(super) fn has_others(&self) -> bool {
        self.feed.is_some() || self.mirror.is_some()
    }

    pub(super) fn mirror_in_use(&self) -> Option<String> {
        let mirror = self.mirror.as_ref().filter(|_| self.is_on_mirror.load(Ordering::Relaxed));
        mirror.map(address::host)
    }

    /// The addresses to try, the best first. The mirror is not among them.
    pub(super) async fn candidates(
        &self,
        client: &Client,
        report: Report<'_>,
    ) -> Result<Vec<Url>, Failure> {
        let Some(feed) = &self.feed else { return Ok(vec![self.address.clone()]) };
        let mut reply = client.get(feed.clone(), accept_gzip(), report).await?;
        if reply.status() != StatusCode::OK {
            return Err(failure::of_status(feed, reply.status(), "its list of builds"));
        }
        let keys = latest_keys(&reply.body(MAX_FEED_BYTES, report).await?);
        if keys.is_empty() {
            let what = "sent no list of builds: check the address, or sign in to the network";
            return Err(failure::at(feed, FailureKind::Garbled, what));
        }
        let in_folder = |key: String| {
            let mut url = self.address.clone();
            address::append(&mut url, &[&key]);
            url
        };
        Ok(keys.into_iter().map(in_folder).collect())
    }

    pub(super) fn note_success(&self, url: &Url) {
        self.failures.store(0, Ordering::Relaxed);
        self.is_on_mirror.store(self.mirror.as_ref() == Some(url), Ordering::Relaxed);
    }

    /// Notes that the file could not be had, and gives the mirror if it is time for that.
    pub(super) fn mirror_after(&self, failure: &Failure) -> Option<Url> {
        let failures = self.failures.fetch_add(1, Ordering::Relaxed) + 1;
        let is_time = !may_pass(failure) || failures >= FAILURES_BEFORE_MIRROR;
        self.mirror.clone().filter(|_| is_time)
    }
}

/// Whether a failure is the link's or the server's, and says nothing of the file.
pub(super) fn may_pass(failure: &Failure) -> bool {
    matches!(failure.kind, FailureKind::Unreachable | FailureKind::Throttled | FailureKind::Faulty)
}

/// Builds are named by their dates, so the greatest name is the latest.
fn latest_keys(feed: &[u8]) -> Vec<String> {
    let builds: Vec<Build> = serde_json::from_slice(feed).unwrap_or_default();
    let mut keys: Vec<_> = builds.into_iter().map(|build| build.key).collect();
    keys.retain(|key| key.ends_with(".pmtiles"));
    keys.sort_unstable_by(|a, b| b.cmp(a));
    keys.truncate(MAX_BUILDS_TRIED);
    keys
}
