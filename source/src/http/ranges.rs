//! The dialect of object stores: one PMTiles file, read in ranges.

use std::sync::Arc;

use pocketmap_tile::pmtiles::{Entries, MAX_DEPTH, PmtilesError, Section, Target};
use pocketmap_tile::{
    Answer, Ask, Bytes, Failure, FailureKind, Freshness, Order, Progress, Quality, SourceInfo,
    SourceTile, Validator,
};
use reqwest::header::{self, HeaderMap};
use reqwest::{StatusCode, Url};
use tokio::sync::Mutex;

use super::client::Client;
use super::{RemoteSpec, Report, failure, freshness};
use crate::archive::pmtiles::{Index, may_be_image};
use crate::archive::{ArchiveError, ArchiveErrorKind, Content, content_of};

/// The first request. It holds the root of a small file, and costs a large one under a second of 2G.
const HEAD_BYTES: u64 = 2048;

/// Nearly every image gives its size within this many bytes.
const IMAGE_HEAD_BYTES: u64 = 1024;

pub(super) struct Ranges {
    url: Url,
    spec: RemoteSpec,
    edition: Mutex<Option<Arc<Edition>>>,
}

/// The file as it was at its first request. Offsets mean nothing in any other edition.
struct Edition {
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
    pub(super) fn new(url: Url, spec: &RemoteSpec) -> Self {
        Self { url, spec: spec.clone(), edition: Mutex::default() }
    }

    pub(super) async fn fetch(
        &self,
        client: &Client,
        order: &Order,
        report: Report<'_>,
    ) -> Result<(), Failure> {
        if order.asks.is_empty() {
            *self.edition.lock().await = None;
        }
        let edition = self.edition(client, report).await?;
        let mut file = File { ranges: self, client, edition: &edition, report };
        let freshness = Freshness { lifetime_s: edition.lifetime_s, ..Freshness::default() };
        if order.version != Some(edition.version) {
            let info = file.info().await?;
            (file.report)(Progress::Answer(Answer::Info(info, freshness)));
        } else if order.asks.is_empty() {
            (file.report)(Progress::Answer(Answer::InfoUnchanged(freshness)));
        }
        for ask in &order.asks {
            let answer = file.answer(ask).await?;
            (file.report)(Progress::Answer(answer));
        }
        Ok(())
    }

    async fn edition(&self, client: &Client, report: Report<'_>) -> Result<Arc<Edition>, Failure> {
        let mut held = self.edition.lock().await;
        if let Some(edition) = &*held {
            return Ok(Arc::clone(edition));
        }
        let (head, headers) =
            self.get(client, Section { offset: 0, len: HEAD_BYTES }, report).await?;
        let stamp = Stamp::of(&headers);
        let index = Index::new(&head, stamp.file_bytes).map_err(|error| self.failure(error))?;
        index.check_type().map_err(|error| self.failure(error))?;
        let etag = stamp.etag.as_deref().unwrap_or_default();
        Ok(Arc::clone(held.insert(Arc::new(Edition {
            version: crc32fast::hash(&[&head, etag].concat()).max(1),
            lifetime_s: freshness::of(&headers, Freshness::DEFAULT_LIFETIME_S).lifetime_s,
            head,
            stamp,
            index,
            directory_turn: Mutex::default(),
        }))))
    }

    /// Gives fewer bytes than asked for where the file ends.
    async fn get(
        &self,
        client: &Client,
        section: Section,
        report: Report<'_>,
    ) -> Result<(Vec<u8>, HeaderMap), Failure> {
        let range = format!("bytes={}-{}", section.offset, section.end() - 1);
        let range = range.parse().ok().map(|range| (header::RANGE, range));
        let mut reply = client.get(self.url.clone(), HeaderMap::from_iter(range), report).await?;
        let stated = content_range(reply.headers()).and_then(|range| range.split_once('-'));
        let is_asked_range = stated.is_some_and(|(first, _)| first.parse() == Ok(section.offset));
        match reply.status() {
            StatusCode::PARTIAL_CONTENT if is_asked_range => {}
            StatusCode::OK if reply.is_web_page() => return Err(failure::web_page(&self.url)),
            StatusCode::OK | StatusCode::PARTIAL_CONTENT => {
                let what = "does not serve byte ranges: put the PMTiles file on a server that does, \
                            or download it";
                return Err(failure::at(&self.url, FailureKind::Unsupported, what));
            }
            StatusCode::RANGE_NOT_SATISFIABLE if section.offset > 0 => {
                return Ok((Vec::new(), reply.headers().clone()));
            }
            status => return Err(failure::of_status(&self.url, status, "its PMTiles file")),
        }
        Ok((reply.body(section.len as usize, report).await?, reply.headers().clone()))
    }

    fn failure(&self, error: ArchiveError) -> Failure {
        let kind = match error.kind() {
            ArchiveErrorKind::Unsupported => FailureKind::Unsupported,
            _ => FailureKind::Garbled,
        };
        failure::at(&self.url, kind, format_args!("has a file that cannot be drawn: {error}"))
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

/// One request's way to one edition.
struct File<'a> {
    ranges: &'a Ranges,
    client: &'a Client,
    edition: &'a Edition,
    report: Report<'a>,
}

impl File<'_> {
    async fn answer(&mut self, ask: &Ask) -> Result<Answer, Failure> {
        let Edition { index, version, lifetime_s, .. } = self.edition;
        let validator = Validator::Version(*version);
        let freshness = Freshness { checked_s: 0, lifetime_s: *lifetime_s, validator };
        if ask.validator == freshness.validator && !ask.from_origin {
            return Ok(Answer::Unchanged(ask.id, freshness));
        }
        let image = match self.descend(|directory| index.header.find(directory, ask.id)).await? {
            Some(tile) => match index.unpack_tile(&self.bytes(tile).await?) {
                Ok(image) => Some(image),
                Err(_) => return Ok(Answer::Unavailable(ask.id)),
            },
            None => None,
        };
        let tile = SourceTile { image, quality: Quality::Exact, freshness };
        Ok(Answer::Tile { id: ask.id, tile, absent_ancestors: 0 })
    }

    async fn info(&mut self) -> Result<SourceInfo, Failure> {
        let (ranges, index) = (self.ranges, &self.edition.index);
        let content =
            if index.is_vector() { Content::Vector } else { self.first_content().await? };
        let description = index.describe(&self.bytes(index.header.metadata).await?);
        let description = description.map_err(|error| ranges.failure(error))?;
        let mut info = ranges.spec.describe(description.into_info(content));
        info.version = self.edition.version;
        Ok(info)
    }

    async fn first_content(&mut self) -> Result<Content, Failure> {
        let (ranges, index) = (self.ranges, &self.edition.index);
        let first = |directory: &[u8]| {
            Entries::new(directory)?.next().map(|entry| index.header.target(entry)).transpose()
        };
        let tile =
            self.descend(first).await?.ok_or_else(|| ranges.failure(ArchiveError::empty()))?;
        let measure = |packed: Vec<u8>| content_of(&index.unpack_tile(&packed)?);
        let start = Section { len: tile.len.min(IMAGE_HEAD_BYTES), ..tile };
        match measure(self.bytes(start).await?) {
            Ok(content) => Ok(content),
            Err(_) => measure(self.bytes(tile).await?).map_err(|error| ranges.failure(error)),
        }
    }

    /// Goes from the root to a tile, by the entry that `pick` chooses in each directory.
    async fn descend(
        &mut self,
        pick: impl Fn(&[u8]) -> Result<Option<Target>, PmtilesError>,
    ) -> Result<Option<Section>, Failure> {
        let mut section = self.edition.index.header.root;
        for _ in 0..MAX_DEPTH {
            let directory = self.directory(section).await?;
            match pick(&directory).map_err(|error| self.ranges.failure(error.into()))? {
                Some(Target::Directory(leaf)) => section = leaf,
                Some(Target::Tile(tile)) => return Ok(may_be_image(tile).then_some(tile)),
                None => return Ok(None),
            }
        }
        Err(self.ranges.failure(PmtilesError::Directory.into()))
    }

    async fn directory(&mut self, section: Section) -> Result<Bytes, Failure> {
        let (ranges, Edition { index, directory_turn, .. }) = (self.ranges, self.edition);
        let _turn = directory_turn.lock().await;
        match index.recall(section).map_err(|error| ranges.failure(error))? {
            Some(directory) => Ok(directory),
            None => index
                .remember(section, &self.bytes(section).await?)
                .map_err(|error| ranges.failure(error)),
        }
    }

    /// Asks only for what the head does not hold.
    async fn bytes(&mut self, section: Section) -> Result<Vec<u8>, Failure> {
        let head = &self.edition.head;
        let within_head = |offset: u64| offset.min(head.len() as u64) as usize;
        let mut bytes = head[within_head(section.offset)..within_head(section.end())].to_vec();
        let held_bytes = bytes.len() as u64;
        if held_bytes < section.len {
            let rest =
                Section { offset: section.offset + held_bytes, len: section.len - held_bytes };
            let (more, headers) = self.ranges.get(self.client, rest, self.report).await?;
            bytes.extend(more);
            if Stamp::of(&headers) != self.edition.stamp || (bytes.len() as u64) < section.len {
                *self.ranges.edition.lock().await = None;
                let what = "has changed its PMTiles file, which will be read afresh";
                return Err(failure::at(&self.ranges.url, FailureKind::Faulty, what));
            }
        }
        Ok(bytes)
    }
}
