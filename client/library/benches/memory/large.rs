//! Loading large tiles, one after another, under a heap that holds about one.

use std::path::PathBuf;
use std::sync::Arc;

use pocketmap::{
    Archive, ArchiveError, Bytes, Loader, Size, Source, SourceInfo, TileId, encode_png,
};

use crate::{PATIENCE, cpu_ms, status_mib};

const HEAP_BYTES: usize = 1 << 20;
const LEVEL: u8 = 10;

/// Every ten tiles have these sizes, so that each ten is the same work.
const SIZES_KB: [usize; 10] = [5, 500, 20, 250, 10, 400, 50, 150, 100, 300];

/// Files named for their columns.
struct Files(PathBuf, SourceInfo);

impl Archive for Files {
    fn info(&self) -> &SourceInfo {
        &self.1
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        Ok(Some(std::fs::read(self.0.join(id.x().to_string()))?.into()))
    }
}

/// A PNG of 512 px with as much noise as makes it about this large.
fn png(bytes: usize, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut pixels = vec![[200, 220, 240, 255]; 512 * 512];
    pixels[..bytes / 3].fill_with(|| (random.u32(..) | 0xff).to_be_bytes());
    encode_png(&pixels, 512)
}

pub(crate) fn run() {
    let (files, store) = (crate::scratch(), crate::scratch());
    for column in 0..50 {
        let png = png(SIZES_KB[column % 10] * 1000, column as u64);
        std::fs::write(files.path().join(column.to_string()), png).unwrap();
    }
    let mut info = SourceInfo::default();
    info.tile_px = 512;
    let source = Source::cached("large", Arc::new(Files(files.path().into(), info)));
    let builder = Loader::builder(source).size(Size::new(64, 64)).heap_bytes(HEAP_BYTES);
    let mut loader = builder.cache(store.path()).open_loader().unwrap();

    println!("\n| from | tiles | CPU time for a tile | peak of the heap | anonymous memory |");
    for (from, corner) in [("the source", 0), ("flash", 1)] {
        for first in (0..50).step_by(10) {
            let (began_ms, mut peak_mib) = (cpu_ms(), 0.0_f64);
            for column in first..first + 10 {
                let tile = TileId::new(LEVEL + 3, column * 8 + corner, 0).unwrap();
                loader.get(tile, PATIENCE).unwrap();
                peak_mib = peak_mib.max(status_mib("self", "RssAnon"));
            }
            let each_ms = (cpu_ms() - began_ms) / 10.0;
            let heap_kib = loader.counters().heap_peak_bytes / 1024;
            let which = match first {
                0 => "the first ten",
                40 => "the last ten",
                _ => continue,
            };
            println!("| {from} | {which} | {each_ms:.2} ms | {heap_kib} KiB | {peak_mib:.1} MiB |");
        }
        loader.flush().unwrap();
    }
    assert_eq!(loader.counters().tiles_downloaded, 50);
}
