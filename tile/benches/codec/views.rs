//! What a 320x240 view costs as compact tiles, against the 256 px PNGs under it.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use pocketmap_tile::image::{Decoder, encode_tile};
use pocketmap_tile::{BACKGROUND, Quality, Rgba, TILE_AREA};
use rusqlite::{Connection, OpenFlags};

const WIDTH: u32 = 320;
const HEIGHT: u32 = 240;

/// Allowances for a batch: its HTTP heads both ways, and each tile's framing.
const HTTP_BYTES: usize = 450;
const FRAMING_BYTES: usize = 3;

/// The coarse cover comes from this many zooms up, at `low`.
const COVER_ZOOMS: u32 = 3;

/// A view is dense when the PNGs under it have this size on average.
const DENSE_PNG_BYTES: usize = 16_000;

/// A zoom, a column and a row.
type Place = (u32, u32, u32);

/// A zoom, and the pixel at the top left.
#[derive(Clone, Copy)]
pub(crate) struct View(u32, u32, u32);

impl View {
    fn around(zoom: u32, x: u32, y: u32) -> Self {
        Self(zoom, x - WIDTH / 2, y - HEIGHT / 2)
    }

    /// The three views of the city map in which the peers are measured.
    pub(crate) fn spots() -> [Self; 3] {
        let (x, y) = (8_734_619, 6_117_437);
        [(x, y), ((x + 128) & !255, (y + 128) & !255), (x & !255 | 128, y & !255 | 128)]
            .map(|(x, y)| Self::around(16, x, y))
    }

    /// The squares of `side` px that it touches.
    fn squares(self, side: u32) -> impl Iterator<Item = (u32, u32)> {
        let span = move |start: u32, len: u32| start / side..=(start + len - 1) / side;
        span(self.2, HEIGHT).flat_map(move |y| span(self.1, WIDTH).map(move |x| (x, y)))
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub(crate) png_bytes: usize,
    /// Tiles, cover and allowances.
    pub(crate) wire_bytes: usize,
    squared_error: u64,
    samples: u64,
}

impl Cost {
    pub(crate) fn total(costs: &[Self]) -> Self {
        costs.iter().fold(Self::default(), |a, b| Self {
            png_bytes: a.png_bytes + b.png_bytes,
            wire_bytes: a.wire_bytes + b.wire_bytes,
            squared_error: a.squared_error + b.squared_error,
            samples: a.samples + b.samples,
        })
    }

    pub(crate) fn saving(&self) -> f64 {
        self.png_bytes as f64 / self.wire_bytes as f64
    }

    pub(crate) fn psnr_db(&self) -> f64 {
        10.0 * (255.0 * 255.0 * self.samples as f64 / self.squared_error as f64).log10()
    }
}

/// An MBTiles map of 256 px PNGs.
pub(crate) struct Map {
    pngs: BTreeMap<Place, Vec<u8>>,
    /// A tile's size, and each of its pixels' squared error.
    encoded: HashMap<(Place, Quality), (usize, Vec<u32>)>,
}

impl Map {
    pub(crate) fn open(path: &Path) -> rusqlite::Result<Self> {
        let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        let query = "SELECT zoom_level, tile_column, (1 << zoom_level) - 1 - tile_row, tile_data FROM tiles";
        let pngs = database
            .prepare(query)?
            .query_map([], |row| Ok(((row.get(0)?, row.get(1)?, row.get(2)?), row.get(3)?)))?
            .collect::<Result<_, _>>()?;
        Ok(Self { pngs, encoded: HashMap::new() })
    }

    /// The dense views at a zoom, out of four at random places in each of its PNGs.
    pub(crate) fn dense_views(&self, zoom: u32) -> Vec<View> {
        let mut random = fastrand::Rng::with_seed(zoom.into());
        let mut within = |square: u32| 256 * square + u32::from(random.u8(..));
        let places = self.pngs.keys().filter(|place| place.0 == zoom).flat_map(|place| [place; 4]);
        places
            .map(|&(_, x, y)| View::around(zoom, within(x), within(y)))
            .filter(|&view| self.png_bytes(view) >= DENSE_PNG_BYTES * view.squares(256).count())
            .collect()
    }

    fn png_bytes(&self, view: View) -> usize {
        view.squares(256).filter_map(|(x, y)| self.pngs.get(&(view.0, x, y))).map(Vec::len).sum()
    }

    /// The pixels of each 64 px tile under a view.
    pub(crate) fn tiles(&self, view: View) -> impl Iterator<Item = [Rgba; TILE_AREA]> {
        view.squares(64).map(move |(x, y)| self.tile((view.0, x, y)))
    }

    fn tile(&self, (zoom, x, y): Place) -> [Rgba; TILE_AREA] {
        let Some(png) = self.pngs.get(&(zoom, x / 4, y / 4)) else { return [BACKGROUND; _] };
        let pixels = Decoder::default().decode(png, 256).expect("the map's tiles decode");
        let start = (y % 4 * 256 + x % 4) as usize * 64;
        std::array::from_fn(|at| pixels[start + at / 64 * 256 + at % 64])
    }

    fn encoded(&mut self, place: Place, quality: Quality) -> &(usize, Vec<u32>) {
        if !self.encoded.contains_key(&(place, quality)) {
            let pixels = self.tile(place);
            let bytes = encode_tile(&pixels, quality);
            let shown = Decoder::default().decode(&bytes, 64).expect("our tiles decode");
            let error =
                |(a, b): (Rgba, Rgba)| (0..3).map(|i| u32::from(a[i].abs_diff(b[i])).pow(2)).sum();
            let errors = pixels.into_iter().zip(shown).map(error).collect();
            self.encoded.insert((place, quality), (bytes.len(), errors));
        }
        &self.encoded[&(place, quality)]
    }

    pub(crate) fn cost(&mut self, view: View, quality: Quality) -> Cost {
        let View(zoom, left, top) = view;
        let png_bytes = self.png_bytes(view);
        let samples = (3 * WIDTH * HEIGHT).into();
        let mut cost = Cost { png_bytes, wire_bytes: HTTP_BYTES, squared_error: 0, samples };
        for (x, y) in view.squares(64) {
            let (bytes, errors) = self.encoded((zoom, x, y), quality);
            cost.wire_bytes += FRAMING_BYTES + bytes;
            for (&error, at) in errors.iter().zip(0..) {
                let is_shown = (left..left + WIDTH).contains(&(64 * x + at % 64))
                    && (top..top + HEIGHT).contains(&(64 * y + at / 64));
                cost.squared_error += u64::from(error) * u64::from(is_shown);
            }
        }
        for (x, y) in view.squares(64 << COVER_ZOOMS) {
            let cover = self.encoded((zoom - COVER_ZOOMS, x, y), quality.min(Quality::Low));
            cost.wire_bytes += FRAMING_BYTES + cover.0;
        }
        cost
    }
}
