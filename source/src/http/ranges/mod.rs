//! The dialect of object stores: one PMTiles file, read in ranges.

mod file;
mod spans;
mod whereabouts;

use std::sync::Arc;

use pocketmap_tile::pmtiles::Section;
use pocketmap_tile::{Answer, Failure, FailureKind, Freshness, Order};
use reqwest::header::{self, HeaderMap};
use reqwest::{StatusCode, Url};
use tokio::sync::Mutex;

use self::file::File;
use self::whereabouts::{Whereabouts, may_pass};
use super::client::{Client, Reply};
use super::{AddressError, Keys, Purpose, RemoteSpec, Report, failure, freshness};
use crate::archive::pmtiles::Index;
use crate::archive::{ArchiveError, ArchiveErrorKind};

/// The first request. It holds the root of a small file, and costs a large one under a second of 2G.
const HEAD_BYTES: usize = 2048;

/// That of a download holds any root, and as a rule the metadata after it.
const LONG_HEAD_BYTES: usize = 20 << 10;

/// A download reads each leaf for the sizes, and again for the tiles. A small country has a dozen
/// of a planet's leaves, which are some 350 KB each when unpacked.
const DOWNLOAD_DIRECTORY_BYTES: usize = 6 << 20;

pub(super) struct Ranges {
    whereabouts: Whereabouts,
    spec: RemoteSpec,
    purpose: Purpose,
    edition: Mutex<Option<Arc<Edition>>>,
}

/// The file as it was at its first request. Offsets mean nothing in any other edition.
struct Edition {
    url: Url,
    head: Vec<u8>,
    stamp: Stamp,
    index: Index,
    version: u32,
    lifetime_s: u32,
    /// Held while a directory is fetched, so that requests that start together share it.
    directory_turn: Mutex<()>,
}

/// What tells one edition from another.
#[derive(Debug, PartialEq)]
struct Stamp {
    file_bytes: Option<u64>,
    etag: Option<Vec<u8>>,
}

impl Ranges {
    pub(super) fn new(
        url: Url,
        spec: &RemoteSpec,
        purpose: Purpose,
        keys: &mut Keys,
    ) -> Result<Self, AddressError> {
        let whereabouts = Whereabouts::new(url, spec, keys)?;
        Ok(Self { whereabouts, spec: spec.clone(), purpose, edition: Mutex::default() })
    }

    pub(super) fn mirror_in_use(&self) -> Option<String> {
        self.whereabouts.mirror_in_use()
    }

    pub(super) async fn fetch(
        &self,
        client: &Client,
        order: &Order,
        report: Report<'_>,
    ) -> Result<(), Failure> {
        let edition = self.edition(order.asks.is_empty(), client, report).await?;
        let mut file = File { ranges: self, client, edition: &edition, report };
        let freshness = Freshness { lifetime_s: edition.lifetime_s, ..Freshness::default() };
        if order.version != Some(edition.version) {
            let info = file.info().await?;
            file.say(Answer::Info(info, freshness));
        } else if order.asks.is_empty() {
            file.say(Answer::InfoUnchanged(freshness));
        }
        file.answer(&order.asks).await
    }

    /// One that is found to be unchanged keeps the directories that were read.
    async fn edition(
        &self,
        looks_again: bool,
        client: &Client,
        report: Report<'_>,
    ) -> Result<Arc<Edition>, Failure> {
        let mut held = self.edition.lock().await;
        if let Some(edition) = held.as_ref().filter(|_| !looks_again) {
            return Ok(Arc::clone(edition));
        }
        let new = match self.open_latest(client, report).await {
            Ok(edition) => edition,
            Err(failure) => {
                let mirror =
                    self.whereabouts.mirror_after(&failure).ok_or_else(|| failure.clone())?;
                self.open(mirror, client, report).await.map_err(|mut second| {
                    second.message = format!("{failure}; and its mirror {second}");
                    second
                })?
            }
        };
        self.whereabouts.note_success(&new.url);
        let old = held.take().filter(|old| (&old.url, old.version) == (&new.url, new.version));
        Ok(Arc::clone(held.insert(old.unwrap_or_else(|| new.into()))))
    }

    async fn open_latest(&self, client: &Client, report: Report<'_>) -> Result<Edition, Failure> {
        let mut candidates = self.whereabouts.candidates(client, report).await?;
        loop {
            match self.open(candidates.remove(0), client, report).await {
                Err(failure) if !may_pass(&failure) && !candidates.is_empty() => {}
                opened => return opened,
            }
        }
    }

    async fn open(
        &self,
        url: Url,
        client: &Client,
        report: Report<'_>,
    ) -> Result<Edition, Failure> {
        let head_bytes = if self.purpose == Purpose::Saving { LONG_HEAD_BYTES } else { HEAD_BYTES };
        let start = Section { offset: 0, len: head_bytes as u64 };
        let reply = request(client, &url, start, report).await?;
        let mut reply = reply.ok_or_else(|| unusable(&url, ArchiveError::empty()))?;
        let (head, stamp) = (reply.body(head_bytes, report).await?, Stamp::of(reply.headers()));
        let mut index =
            Index::new(&head, stamp.file_bytes).map_err(|error| unusable(&url, error))?;
        index.check_type().map_err(|error| unusable(&url, error))?;
        if self.purpose == Purpose::Saving {
            index.cache_bytes = DOWNLOAD_DIRECTORY_BYTES;
        }
        let etag = stamp.etag.as_deref().unwrap_or_default();
        Ok(Edition {
            version: crc32fast::hash(&[&head[..head.len().min(HEAD_BYTES)], etag].concat()).max(1),
            lifetime_s: freshness::of(reply.headers(), Freshness::DEFAULT_LIFETIME_S).lifetime_s,
            url,
            head,
            stamp,
            index,
            directory_turn: Mutex::default(),
        })
    }
}

impl Edition {
    fn failure(&self, error: impl Into<ArchiveError>) -> Failure {
        unusable(&self.url, error.into())
    }
}

fn unusable(url: &Url, error: ArchiveError) -> Failure {
    let kind = match error.kind() {
        ArchiveErrorKind::Unsupported => FailureKind::Unsupported,
        _ => FailureKind::Garbled,
    };
    failure::at(url, kind, format_args!("has a file that cannot be drawn: {error}"))
}

/// Asks for a range. There is no reply for one that lies past the end of the file.
async fn request<'c>(
    client: &'c Client,
    url: &Url,
    section: Section,
    report: Report<'_>,
) -> Result<Option<Reply<'c>>, Failure> {
    let range = format!("bytes={}-{}", section.offset, section.end() - 1);
    let range = range.parse().ok().map(|range| (header::RANGE, range));
    let reply = client.get(url.clone(), HeaderMap::from_iter(range), report).await?;
    let stated = content_range(reply.headers()).and_then(|range| range.split_once('-'));
    let is_asked_range = stated.is_some_and(|(first, _)| first.parse() == Ok(section.offset));
    match reply.status() {
        StatusCode::PARTIAL_CONTENT if is_asked_range => Ok(Some(reply)),
        StatusCode::OK if reply.is_web_page() => Err(failure::web_page(url)),
        StatusCode::OK | StatusCode::PARTIAL_CONTENT => {
            let what = "does not serve byte ranges: put the PMTiles file on a server that does, \
                        or download it";
            Err(failure::at(url, FailureKind::Unsupported, what))
        }
        StatusCode::RANGE_NOT_SATISFIABLE => Ok(None),
        status => Err(failure::of_status(url, status, "its PMTiles file")),
    }
}

/// `FIRST-LAST/TOTAL`.
fn content_range(headers: &HeaderMap) -> Option<&str> {
    headers.get(header::CONTENT_RANGE)?.to_str().ok()?.strip_prefix("bytes ")
}

impl Stamp {
    fn of(headers: &HeaderMap) -> Self {
        let total = content_range(headers).and_then(|range| range.rsplit_once('/'));
        let etag = headers.get(header::ETAG).or_else(|| headers.get(header::LAST_MODIFIED));
        Self {
            file_bytes: total.and_then(|(_, total)| total.parse().ok()),
            etag: etag.map(|etag| etag.as_bytes().to_vec()),
        }
    }
}
