//! PMTiles in a local file.

use std::fs::File;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use pocketmap_tile::pmtiles::{Entries, MAX_DEPTH, PmtilesError, Section, Target, numbered_tile};
use pocketmap_tile::{Bytes, TileId};

use super::{Index, may_be_image};
use crate::archive::container::Container;
use crate::archive::description::Description;
use crate::archive::recognise::read_up_to;
use crate::archive::{ArchiveError, Format, Visit};

/// A few bytes can claim billions of tiles. This is more than all the world to level 14.
const MAX_SCANNED_TILES: u64 = 400_000_000;

struct Pmtiles {
    file: Mutex<File>,
    index: Index,
    fingerprint: u32,
}

pub(in crate::archive) fn open(
    file: File,
    head: &[u8],
    len_bytes: u64,
    fingerprint: u32,
) -> Result<Box<dyn Container>, ArchiveError> {
    let index = Index::new(head, Some(len_bytes))?;
    Ok(Box::new(Pmtiles { file: Mutex::new(file), index, fingerprint }))
}

/// How far a scan has come.
#[derive(Default)]
struct Scan {
    next_number: u64,
    tiles: u64,
    skipped: u64,
}

impl Pmtiles {
    fn bytes(&self, section: Section) -> Result<Vec<u8>, ArchiveError> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = read_up_to(&mut file, section.offset, section.len)?;
        if (bytes.len() as u64) < section.len {
            return Err(ArchiveError::cut(file.metadata()?.len(), section.end()));
        }
        Ok(bytes)
    }

    fn directory(&self, section: Section) -> Result<Bytes, ArchiveError> {
        match self.index.recall(section)? {
            Some(directory) => Ok(directory),
            None => self.index.remember(section, &self.bytes(section)?),
        }
    }

    fn scan_directory(
        &self,
        section: Section,
        depth: usize,
        scan: &mut Scan,
        visit: &mut Visit<'_>,
    ) -> Result<ControlFlow<()>, ArchiveError> {
        for entry in Entries::new(&self.directory(section)?)? {
            // Numbers only rise and every leaf holds a tile, so no directory is visited twice.
            if entry.number < scan.next_number || depth > MAX_DEPTH {
                return Err(PmtilesError::Directory.into());
            }
            let tile = match self.index.header.target(entry)? {
                Target::Tile(tile) => tile,
                Target::Directory(leaf) => {
                    let before = scan.tiles;
                    match self.scan_directory(leaf, depth + 1, scan, visit)? {
                        ControlFlow::Break(()) => return Ok(ControlFlow::Break(())),
                        _ if scan.tiles == before => return Err(PmtilesError::Directory.into()),
                        _ => continue,
                    }
                }
            };
            let run = u64::from(entry.run);
            scan.next_number = entry.number.checked_add(run).ok_or(PmtilesError::Directory)?;
            scan.tiles += run;
            if scan.tiles > MAX_SCANNED_TILES {
                return Err(ArchiveError::unsupported(
                    "it has over 400 million tiles; cut out a part with `pmtiles extract`",
                ));
            }
            let packed = may_be_image(tile).then(|| self.bytes(tile)).transpose()?;
            scan.skipped += run;
            // Tiles that cannot be drawn stay as they are stored, to be reported.
            let image = match self.index.check_type() {
                Ok(()) => packed.and_then(|packed| self.index.unpack_tile(&packed).ok()),
                Err(_) => packed.map(Bytes::from),
            };
            let Some(image) = image else { continue };
            for id in (entry.number..scan.next_number).map_while(numbered_tile) {
                scan.skipped -= 1;
                if visit(id, &image).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Container for Pmtiles {
    fn format(&self) -> Format {
        Format::Pmtiles
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        self.index.check_type()?;
        let description = self.index.describe(&self.bytes(self.index.header.metadata)?)?;
        Ok(Description { fingerprint: self.fingerprint, ..description })
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let mut section = self.index.header.root;
        for _ in 0..MAX_DEPTH {
            match self.index.header.find(&self.directory(section)?, id)? {
                Some(Target::Directory(leaf)) => section = leaf,
                Some(Target::Tile(tile)) if may_be_image(tile) => {
                    return self.index.unpack_tile(&self.bytes(tile)?).map(Some);
                }
                _ => return Ok(None),
            }
        }
        Err(PmtilesError::Directory.into())
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let mut scan = Scan::default();
        self.scan_directory(self.index.header.root, 1, &mut scan, visit).map(|_| scan.skipped)
    }
}
