//! Writes PMTiles version 3, and packs.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use pocketmap_tile::TileId;
use pocketmap_tile::pmtiles::{Entry, Header, Section, tile_number};

use super::tree::Tree;
use super::{Sink, Summary};
use crate::archive::pmtiles::MVT;
use crate::archive::{ArchiveError, PackLabel};

/// Images that repeat are of sea and blank land, so only small ones are remembered, and not for ever.
const MAX_SHARED_IMAGE_BYTES: usize = 2048;
const MAX_SHARED_IMAGES: usize = 4096;

pub(super) struct Pmtiles {
    file: File,
    /// The images, which follow directories whose size is known only at the end.
    images: BufWriter<File>,
    label: Option<PackLabel>,
    header: Header,
    tree: Tree,
    /// The last entry, whose run may yet grow.
    open_entry: Option<Entry>,
    offsets: HashMap<Box<[u8]>, u64>,
}

impl Pmtiles {
    pub(super) fn create(path: &Path, label: Option<PackLabel>) -> io::Result<Self> {
        let images = File::options()
            .read(true)
            .write(true)
            .create_new(true)
            .open(path.with_extension("images"))?;
        Ok(Self {
            file: File::create(path)?,
            images: BufWriter::with_capacity(1 << 16, images),
            tree: Tree::new(label.is_some()),
            label,
            header: Header::default(),
            open_entry: None,
            offsets: HashMap::new(),
        })
    }

    /// The offset of an image, which is written unless it was seen lately.
    fn store(&mut self, image: &[u8]) -> io::Result<u64> {
        let offset = self.header.tiles.len;
        if image.len() <= MAX_SHARED_IMAGE_BYTES {
            if let Some(&known) = self.offsets.get(image) {
                return Ok(known);
            }
            if self.offsets.len() == MAX_SHARED_IMAGES {
                self.offsets.clear();
            }
            self.offsets.insert(image.into(), offset);
        }
        self.images.write_all(image)?;
        self.header.tiles.len += image.len() as u64;
        self.header.image_count += 1;
        Ok(offset)
    }

    fn close_entry(&mut self) {
        if let Some(entry) = self.open_entry.take() {
            self.tree.push(entry);
            self.header.entry_count += 1;
        }
    }
}

impl Sink for Pmtiles {
    fn add(&mut self, id: TileId, image: &[u8]) -> Result<(), ArchiveError> {
        let len = u32::try_from(image.len()).map_err(ArchiveError::other)?;
        let (number, offset) = (tile_number(id), self.store(image)?);
        self.header.tile_count += 1;
        match &mut self.open_entry {
            Some(entry)
                if entry.offset == offset && entry.number + u64::from(entry.run) == number =>
            {
                entry.run += 1;
            }
            _ => {
                self.close_entry();
                self.open_entry = Some(Entry { number, run: 1, offset, len });
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, mut summary: Summary) -> Result<(), ArchiveError> {
        self.close_entry();
        let Self { mut file, images, label, header, tree, .. } = *self;
        summary.metadata.label = label;
        let directory_compression = tree.compression();
        let metadata = tree.compress(summary.metadata.to_json());
        let (root, leaves) = tree.finish();
        let mut end = Header::BYTES as u64;
        let mut place = |len: u64| {
            end += len;
            Section { offset: end - len, len }
        };
        let header = Header {
            root: place(root.len() as u64),
            metadata: place(metadata.len() as u64),
            leaves: place(leaves.len() as u64),
            tiles: place(header.tiles.len),
            clustered: true,
            directory_compression,
            tile_compression: if summary.encoding == "pbf" {
                Header::GZIP
            } else {
                Header::UNCOMPRESSED
            },
            tile_type: match (summary.encoding, summary.is_mixed) {
                ("pbf", false) => MVT,
                ("png", false) => 2,
                ("jpg", false) => 3,
                ("webp", false) => 4,
                _ => 0,
            },
            min_level: summary.min_level,
            max_level: summary.max_level,
            bounds: summary.bounds,
            start: summary.start.0,
            start_level: summary.start.1,
            ..header
        };
        for part in [&header.to_bytes()[..], &root, &metadata, &leaves] {
            file.write_all(part)?;
        }
        let mut images = images.into_inner().map_err(io::IntoInnerError::into_error)?;
        images.rewind()?;
        io::copy(&mut images, &mut file)?;
        Ok(file.sync_all()?)
    }
}
