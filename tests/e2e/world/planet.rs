//! A PMTiles planet like Protomaps': clustered, with a leaf directory for every 61,000 tiles. Only
//! the leaves around one area exist, and the bytes of a tile are made when they are asked for.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::ops::Range;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use pocketmap_source::{ArchiveWriter, Format, open_archive};
use pocketmap_tile::pmtiles::{
    Entry, Header, Section, numbered_tile, tile_number, write_directory,
};
use pocketmap_tile::{Bounds, Cover, SourceInfo, TileId};

use super::mvt_writer::{layer, through};

const LEAF_TILES: u64 = 61_000;

/// The real root is 15.6 KB.
const METADATA_OFFSET: usize = 15_750;
const METADATA: &str = r#"{"name":"Protomaps Basemap","attribution":"© OpenStreetMap"}"#;

pub(crate) struct Planet {
    /// All that comes before the tiles.
    start: Vec<u8>,
    entries: Vec<Entry>,
    real_tiles: HashMap<u64, Vec<u8>>,
}

impl Planet {
    /// It has the tiles of an archive, if one is given, and made-up ones everywhere else.
    pub(crate) fn around(area: Bounds, max_level: u8, archive: Option<&Path>) -> Self {
        let mut real_tiles = HashMap::new();
        if let Some(archive) = archive {
            let mut keep = |id, tile: &[u8]| {
                real_tiles.insert(tile_number(id), tile.to_vec());
                std::ops::ControlFlow::Continue(())
            };
            open_archive(archive).unwrap().scan(&mut keep).unwrap();
        }
        let cover = Cover::of_box(area, 0..=max_level);
        let wanted: BTreeSet<_> = cover.tiles().map(|id| tile_number(id) / LEAF_TILES).collect();

        let mut leaves = gzip(&write_directory(&[]));
        let nothing = Entry { len: leaves.len() as u32, ..Entry::default() };
        let (mut root, mut entries, mut tile_bytes) = (Vec::new(), Vec::new(), 0);
        for &leaf in &wanted {
            let first = entries.len();
            for number in leaf * LEAF_TILES..(leaf + 1) * LEAF_TILES {
                let len = real_tiles.get(&number).map_or(made_up_len(number), |it| it.len() as u32);
                entries.push(Entry { number, run: 1, offset: tile_bytes, len });
                tile_bytes += u64::from(len);
            }
            let packed = gzip(&write_directory(&entries[first..]));
            let (number, offset) = (leaf * LEAF_TILES, leaves.len() as u64);
            root.push(Entry { number, run: 0, offset, len: packed.len() as u32 });
            root.extend(
                (!wanted.contains(&(leaf + 1)))
                    .then_some(Entry { number: number + LEAF_TILES, ..nothing }),
            );
            leaves.extend(packed);
        }

        let (root, metadata) = (gzip(&write_directory(&root)), gzip(METADATA.as_bytes()));
        let section = |offset: usize, bytes: &[u8]| Section {
            offset: offset as u64,
            len: bytes.len() as u64,
        };
        let leaves_section = section(METADATA_OFFSET + metadata.len(), &leaves);
        let header = Header {
            root: section(Header::BYTES, &root),
            metadata: section(METADATA_OFFSET, &metadata),
            leaves: leaves_section,
            tiles: Section { offset: leaves_section.end(), len: tile_bytes },
            clustered: true,
            directory_compression: Header::GZIP,
            tile_compression: Header::GZIP,
            tile_type: 1,
            max_level,
            bounds: Bounds::WORLD,
            ..Header::default()
        };
        let mut start = [&header.to_bytes()[..], &root].concat();
        start.resize(METADATA_OFFSET, 0);
        Self { start: [start, metadata, leaves].concat(), entries, real_tiles }
    }

    /// Where the directories end.
    pub(crate) fn tiles_offset(&self) -> u64 {
        self.start.len() as u64
    }

    pub(crate) fn len(&self) -> u64 {
        self.tiles_offset()
            + self.entries.last().map_or(0, |last| last.offset + u64::from(last.len))
    }

    /// Some of its bytes, in a build whose made-up cafes have its number in their names.
    pub(crate) fn read(&self, range: Range<u64>, build: u8) -> Vec<u8> {
        let tiles_offset = self.tiles_offset();
        let [first, last] = [range.start, range.end].map(|it| it.min(tiles_offset) as usize);
        let mut bytes = self.start[first..last].to_vec();
        let [first, last] = [range.start, range.end].map(|it| it.saturating_sub(tiles_offset));
        let skipped = self.entries.partition_point(|it| it.offset + u64::from(it.len) <= first);
        for entry in self.entries[skipped..].iter().take_while(|it| it.offset < last) {
            let tile = self
                .real_tiles
                .get(&entry.number)
                .cloned()
                .unwrap_or_else(|| made_up(entry, build));
            let [from, to] = [first, last]
                .map(|it| it.saturating_sub(entry.offset).min(entry.len.into()) as usize);
            bytes.extend(&tile[from..to]);
        }
        bytes
    }
}

/// A small PMTiles file of 512 px tiles.
pub(crate) fn archive(mut tiles: Vec<(TileId, Vec<u8>)>, is_vector: bool) -> Vec<u8> {
    let (dir, mut info) = (tempfile::tempdir().unwrap(), SourceInfo::default());
    let mut writer =
        ArchiveWriter::create(&dir.path().join("map"), Format::Pmtiles, false).unwrap();
    tiles.sort_by_key(|(id, _)| tile_number(*id));
    tiles.iter().for_each(|(id, tile)| writer.add(*id, tile).unwrap());
    (info.tile_px, info.vector) = (512, is_vector);
    writer.finish(&info).unwrap();
    std::fs::read(dir.path().join("map")).unwrap()
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The world's coarse tiles are large.
fn made_up_len(number: u64) -> u32 {
    let usual = if number < LEAF_TILES { 40_000 } else { 1_000 };
    fastrand::Rng::with_seed(number).u32(usual..6 * usual)
}

/// Land with a street across it, a cafe, and at level 12 a village; and bytes that no reader looks at.
fn made_up(entry: &Entry, build: u8) -> Vec<u8> {
    let id: TileId = numbered_tile(entry.number).unwrap();
    let (x, y) = (id.x(), id.y());
    let [street, cafe, village] = [
        format!("Row {y} Street"),
        format!("Cafe {x} {y} build{build}"),
        format!("Village {x} {y}"),
    ];
    let square =
        [through(&[[0, 0], [4096, 0], [4096, 4096], [0, 4096]]), vec![1 << 3 | 7]].concat();
    let mut tile = layer("earth", &[(3, &[("kind", "earth")], square)]);
    tile.extend(layer(
        "roads",
        &[(2, &[("kind", "major_road"), ("name", &street)], through(&[[-64, 2000], [4160, 2000]]))],
    ));
    if id.level() >= 14 {
        tile.extend(layer(
            "pois",
            &[(1, &[("kind", "cafe"), ("name", &cafe)], through(&[[900, 900]]))],
        ));
    } else if id.level() == 12 {
        let tags = [("kind", "locality"), ("kind_detail", "village"), ("name", &village)];
        tile.extend(layer("places", &[(1, &tags, through(&[[2000, 2500]]))]));
    }
    // Field 15, with its length in a varint of three bytes.
    let padding = entry.len as usize - tile.len() - 4;
    tile.extend([
        15 << 3 | 2,
        padding as u8 | 0x80,
        (padding >> 7) as u8 | 0x80,
        (padding >> 14) as u8,
    ]);
    tile.resize(entry.len as usize, 0);
    tile
}
