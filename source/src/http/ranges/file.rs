//! One request's way to one edition of a file: its directories, its metadata and its tiles.

use std::ops::Range;

use pocketmap_tile::pmtiles::{Entries, MAX_DEPTH, PmtilesError, Section, Target, tile_number};
use pocketmap_tile::{
    Answer, Ask, Bytes, Failure, FailureKind, Freshness, Progress, Quality, SourceInfo, SourceTile,
    TileId, Validator,
};

use super::spans::{self, Span};
use super::whereabouts::may_pass;
use super::{Edition, Ranges, Stamp, request};
use crate::archive::pmtiles::may_be_image;
use crate::archive::{ArchiveError, Content, MAX_BLANK_BYTES, content_of};
use crate::http::client::{Client, Reply};
use crate::http::{Report, failure};

/// Nearly every image gives its size within this many bytes.
const IMAGE_HEAD_BYTES: u64 = 1024;

pub(super) struct File<'a> {
    pub ranges: &'a Ranges,
    pub client: &'a Client,
    pub edition: &'a Edition,
    pub report: Report<'a>,
}

impl<'a> File<'a> {
    pub(super) fn say(&mut self, answer: Answer) {
        (self.report)(Progress::Answer(answer));
    }

    pub(super) async fn answer(&mut self, asks: &[Ask]) -> Result<(), Failure> {
        let freshness = self.freshness();
        let (held, mut asks): (Vec<_>, Vec<_>) =
            asks.iter().partition(|ask| ask.validator == freshness.validator && !ask.from_origin);
        for ask in held {
            self.say(Answer::Unchanged(ask.id, freshness.clone()));
        }
        asks.sort_by_cached_key(|ask| tile_number(ask.id));
        let numbers: Vec<_> = asks.iter().map(|ask| tile_number(ask.id)).collect();
        let mut wanted = Vec::new();
        for (ask, section) in asks.into_iter().zip(self.locate(&numbers).await?) {
            match section {
                _ if ask.size_only => {
                    self.say(Answer::Size(ask.id, section.map(|it| it.len as u32)))
                }
                Some(section) => wanted.push((section, ask.id)),
                None => self.give(ask.id, None),
            }
        }
        for span in spans::plan(wanted) {
            self.download(span).await?;
        }
        Ok(())
    }

    fn freshness(&self) -> Freshness {
        let Edition { version, lifetime_s, .. } = *self.edition;
        Freshness { checked_s: 0, lifetime_s, validator: Validator::Version(version) }
    }

    fn give(&mut self, id: TileId, packed: Option<&[u8]>) {
        let Ok(image) = packed.map(|packed| self.edition.index.unpack_tile(packed)).transpose()
        else {
            return self.say(Answer::Unavailable(id));
        };
        let tile = SourceTile { image, quality: Quality::Exact, freshness: self.freshness() };
        self.say(Answer::Tile { id, tile, absent_ancestors: 0 });
    }

    /// Gives each tile as soon as it has come, so that a broken link costs only the one under way.
    async fn download(&mut self, span: Span) -> Result<(), Failure> {
        let mut transfer = self.begin(span.section).await?;
        for (section, id) in span.tiles {
            let packed = self.receive(&mut transfer, section).await?;
            self.give(id, Some(packed));
        }
        transfer.finish(self.report).await;
        Ok(())
    }

    /// Where each tile is, for some numbers that are in order. Each directory is walked once.
    async fn locate(&mut self, numbers: &[u64]) -> Result<Vec<Option<Section>>, Failure> {
        let index = &self.edition.index;
        let mut found = vec![None; numbers.len()];
        let mut open: Vec<(Section, usize, Range<usize>)> = Vec::new();
        open.extend((!numbers.is_empty()).then_some((index.header.root, 1, 0..numbers.len())));
        while let Some((section, depth, those)) = open.pop() {
            let directory = self.directory(section).await?;
            let shares = index.share_out(&directory, &numbers[those.clone()]);
            for (target, share) in
                shares.map_err(|error| self.edition.failure(error))?.into_iter().rev()
            {
                let share = those.start + share.start..those.start + share.end;
                match target {
                    Target::Tile(tile) => found[share].fill(may_be_image(tile).then_some(tile)),
                    Target::Directory(leaf) if depth < MAX_DEPTH => {
                        open.push((leaf, depth + 1, share))
                    }
                    Target::Directory(_) => {
                        return Err(self.edition.failure(PmtilesError::Directory));
                    }
                }
            }
        }
        Ok(found)
    }

    pub(super) async fn info(&mut self) -> Result<SourceInfo, Failure> {
        let (edition, index) = (self.edition, &self.edition.index);
        let content =
            if index.is_vector() { Content::Vector } else { self.first_content().await? };
        let description = index.describe(&self.bytes(index.header.metadata).await?);
        let description = description.map_err(|error| edition.failure(error))?;
        let mut info = self.ranges.spec.describe(description.into_info(content));
        info.version = edition.version;
        Ok(info)
    }

    /// The first tile of the first directory of tiles that is no blank, since a blank may be of any size.
    async fn telling_tile(&mut self) -> Result<Section, Failure> {
        let (edition, header) = (self.edition, &self.edition.index.header);
        let mut section = header.root;
        for _ in 0..MAX_DEPTH {
            let directory = self.directory(section).await?;
            let entries = Entries::new(&directory).map_err(|error| edition.failure(error))?;
            let entry = entries.min_by_key(|it| it.run > 0 && it.len as usize <= MAX_BLANK_BYTES);
            let entry = entry.ok_or_else(|| edition.failure(ArchiveError::empty()))?;
            match header.target(entry).map_err(|error| edition.failure(error))? {
                Target::Tile(tile) if may_be_image(tile) => return Ok(tile),
                Target::Tile(_) => return Err(edition.failure(ArchiveError::empty())),
                Target::Directory(leaf) => section = leaf,
            }
        }
        Err(edition.failure(PmtilesError::Directory))
    }

    async fn first_content(&mut self) -> Result<Content, Failure> {
        let (edition, index) = (self.edition, &self.edition.index);
        let tile = self.telling_tile().await?;
        let measure = |packed: Vec<u8>| content_of(&index.unpack_tile(&packed)?);
        let start = Section { len: tile.len.min(IMAGE_HEAD_BYTES), ..tile };
        match measure(self.bytes(start).await?) {
            Ok(content) => Ok(content),
            Err(_) => measure(self.bytes(tile).await?).map_err(|error| edition.failure(error)),
        }
    }

    async fn directory(&mut self, section: Section) -> Result<Bytes, Failure> {
        let edition @ Edition { index, directory_turn, .. } = self.edition;
        let _turn = directory_turn.lock().await;
        match index.recall(section).map_err(|error| edition.failure(error))? {
            Some(directory) => Ok(directory),
            None => index
                .remember(section, &self.bytes(section).await?)
                .map_err(|error| edition.failure(error)),
        }
    }

    async fn bytes(&mut self, section: Section) -> Result<Vec<u8>, Failure> {
        let mut transfer = self.begin(section).await?;
        let bytes = self.receive(&mut transfer, section).await?.to_vec();
        transfer.finish(self.report).await;
        Ok(bytes)
    }

    /// Asks only for what the head does not hold.
    async fn begin(&mut self, section: Section) -> Result<Transfer<'a>, Failure> {
        let Edition { url, head, stamp, .. } = self.edition;
        let within_head = |offset: u64| offset.min(head.len() as u64) as usize;
        let bytes = head[within_head(section.offset)..within_head(section.end())].to_vec();
        let held_bytes = bytes.len() as u64;
        let mut transfer = Transfer { offset: section.offset, bytes, reply: None };
        if held_bytes < section.len {
            let rest =
                Section { offset: section.offset + held_bytes, len: section.len - held_bytes };
            match request(self.client, url, rest, self.report).await {
                Ok(Some(reply)) if Stamp::of(reply.headers()) == *stamp => {
                    transfer.reply = Some(reply)
                }
                Err(failure) if may_pass(&failure) || !self.ranges.whereabouts.has_others() => {
                    return Err(failure);
                }
                _ => return Err(self.changed().await),
            }
        }
        Ok(transfer)
    }

    /// The bytes of a section that starts no earlier than the last one did.
    async fn receive<'t>(
        &mut self,
        transfer: &'t mut Transfer<'a>,
        section: Section,
    ) -> Result<&'t [u8], Failure> {
        while transfer.end() < section.end() {
            transfer.forget_before(section.offset);
            let piece = match &mut transfer.reply {
                Some(reply) => reply.piece(self.report).await?,
                None => None,
            };
            match piece {
                Some(piece) => transfer.bytes.extend_from_slice(&piece),
                None => return Err(self.changed().await),
            }
        }
        Ok(&transfer.bytes[(section.offset - transfer.offset) as usize..][..section.len as usize])
    }

    async fn changed(&mut self) -> Failure {
        *self.ranges.edition.lock().await = None;
        let what = "has changed or removed its PMTiles file, which will be looked for afresh";
        failure::at(&self.edition.url, FailureKind::Faulty, what)
    }
}

/// A range on its way, and those of its bytes that may still be needed.
struct Transfer<'a> {
    /// Where in the file `bytes` start.
    offset: u64,
    bytes: Vec<u8>,
    reply: Option<Reply<'a>>,
}

impl Transfer<'_> {
    fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }

    fn forget_before(&mut self, offset: u64) {
        let count = offset.min(self.end()) - self.offset;
        self.bytes.drain(..count as usize);
        self.offset += count;
    }

    /// Reading the end of the reply leaves its connection fit for reuse.
    async fn finish(self, report: Report<'_>) {
        if let Some(reply) = self.reply {
            reply.discard(report).await;
        }
    }
}
