//! What the image table and the pool each buy.

use std::sync::Arc;
use std::time::Instant;

use pocketmap::{
    Archive, ArchiveError, Bytes, LatLon, Map, Picture, Prefetch, Processor, Rgba, Size, Source,
    SourceInfo, TILE_AREA, TileId,
};
use pocketmap_tile::image::{Decoder, encode_tile};

use crate::{PATIENCE, cpu_ms, median};

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
const ROUNDS: usize = 41;

/// The demo in compact tiles of 64 px, as our server sends it.
struct Compact(Arc<dyn Archive>, SourceInfo);

impl Archive for Compact {
    fn info(&self) -> &SourceInfo {
        &self.1
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let Some(Some(png)) = id.ancestor(2).map(|whole| self.0.read(whole)).transpose()? else {
            return Ok(None);
        };
        let whole = Decoder::default().decode(&png, 256).map_err(ArchiveError::other)?;
        let (column, row) = id.place_under(2);
        let corner = (row * 256 + column) as usize * 64;
        let pixels = std::array::from_fn(|at| whole[corner + at / 64 * 256 + at % 64]);
        Ok(Some(encode_tile(&pixels, pocketmap::Quality::Good).into()))
    }
}

/// Maps of the middle of Helsinki.
fn maps() -> [(&'static str, pocketmap::Builder); 2] {
    let demo = pocketmap_source::open_archive(DEMO.as_ref()).unwrap();
    let mut info = demo.info().clone();
    (info.tile_px, info.max_level) = (64, info.max_level + 2);
    let compact: Arc<dyn Archive> = Arc::new(Compact(demo.clone(), info));
    [("compact", compact), ("256 px PNG", demo)].map(|(name, archive)| {
        let builder = Map::builder(Source::cached(name, archive)).prefetch(Prefetch::Off);
        (name, builder.centre(LatLon::new(60.17, 24.9443)).zoom(16.0))
    })
}

/// From opening a map on a warm store to its first complete frame.
pub(crate) fn image_table() {
    println!("\n| tiles | screen | with the table | without | decodes spared |");
    let sizes = [Size::new(320, 240), Size::new(800, 600)];
    for ((name, builder), size) in maps().iter().flat_map(|map| sizes.map(|size| (map, size))) {
        let (dir, mut picture) = (crate::scratch(), Picture::new(size).unwrap());
        let mut start = |is_on| {
            let builder = builder.clone().size(size).cache(dir.path()).image_table(is_on);
            let began = Instant::now();
            let mut map = builder.open().unwrap();
            assert!(map.settle(&mut picture.canvas(), PATIENCE).unwrap().complete);
            let took_ms = began.elapsed().as_secs_f64() * 1e3;
            (took_ms, map.counters().tiles_decoded)
        };
        start(true);
        let rounds: Vec<_> = (0..ROUNDS).map(|_| [start(true), start(false)]).collect();
        let [with, without] =
            [0, 1].map(|side| median(rounds.iter().map(|it| it[side].0).collect()));
        let [(_, decodes_with), (_, decodes_without)] = rounds[ROUNDS - 1];
        let spared = decodes_without - decodes_with;
        println!("| {name} | {size} | {with:.1} ms | {without:.1} ms | {spared} |");
    }
}

/// Changes no pixel. A new version of it makes all of the pool useless.
struct Outdating(u32);

impl Processor for Outdating {
    fn version(&self) -> u32 {
        self.0
    }

    fn process(&self, _: &mut [Rgba; TILE_AREA]) {}
}

/// Complete frames of a pan over tiles that the heap has, with and without their being kept decoded.
pub(crate) fn pool() {
    const FRAMES: u32 = 200;
    println!("\n| tiles | with the pool | without |");
    for (name, builder) in maps() {
        let mut map = builder.margin(false).open().unwrap();
        let mut picture = Picture::new(Size::new(320, 240)).unwrap();
        let mut pan = |is_on: bool| {
            let began_ms = cpu_ms();
            for frame in 0..FRAMES {
                map.pan_by(if frame < FRAMES / 2 { 4.0 } else { -4.0 }, 0.0);
                if !is_on {
                    map.set_processor(Outdating(frame + 1));
                }
                assert!(map.settle(&mut picture.canvas(), PATIENCE).unwrap().complete);
            }
            (cpu_ms() - began_ms) / f64::from(FRAMES)
        };
        pan(true);
        println!("| {name} | {:.2} ms | {:.2} ms |", pan(true), pan(false));
    }
}
