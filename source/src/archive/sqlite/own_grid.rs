//! A GeoPackage in Web Mercator whose tiles are not those of the XYZ grid, as GDAL writes it by
//! default. Each tile that is asked for is resampled from those that it overlaps.

use std::ops::{ControlFlow, RangeInclusive};

use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::image::{self, Decoder, MAX_SIDE_PX, encode_png};
use pocketmap_tile::{Bytes, MAX_LEVEL, Point, Rgba, TileId};

use super::database::{Database, image_of, integer, quoted};
use crate::archive::container::Container;
use crate::archive::description::{Description, Survey};
use crate::archive::{ArchiveError, Format, Visit};

const SIDE_PX: u32 = 256;

/// A zoom may be drawn this much coarser than it is, to spare a level that would add next to nothing.
const SLACK_LEVELS: f64 = 0.1;

/// A level has no tiles where the next zoom of the file is finer by more than this.
const MAX_REDUCED_LEVELS: u8 = 2;

/// One zoom of the file. Each pair is across and then down.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub zoom: i64,
    pub tile_px: [u32; 2],
    pub pixel_m: [f64; 2],
    pub west_m: f64,
    pub north_m: f64,
}

impl Grid {
    pub(super) fn tile_m(&self, axis: usize) -> f64 {
        f64::from(self.tile_px[axis]) * self.pixel_m[axis]
    }

    /// The coarsest level that keeps all of its detail.
    fn level(&self) -> u8 {
        ((EQUATOR_M / f64::from(SIDE_PX) / self.pixel_m[0]).log2() - SLACK_LEVELS).ceil() as u8
    }

    fn is_usable(&self) -> bool {
        self.tile_px.iter().all(|side| (32..=MAX_SIDE_PX).contains(side))
            && (0.25..=4.0).contains(&(self.pixel_m[0] / self.pixel_m[1]))
            && (1e-3..EQUATOR_M).contains(&self.pixel_m[0])
            && self.west_m.abs().max(self.north_m.abs()) < 10.0 * EQUATOR_M
            && self.level() <= MAX_LEVEL
    }

    /// Where its corner is, as a share of the world from the north-west.
    fn origin(&self, axis: usize) -> f64 {
        0.5 + [self.west_m, -self.north_m][axis] / EQUATOR_M
    }

    /// Its pixel at a share of the world.
    fn px(&self, axis: usize, share: f64) -> f64 {
        (share - self.origin(axis)) * EQUATOR_M / self.pixel_m[axis]
    }

    /// The tiles of a level that one of its own overlaps.
    fn overlapped(&self, own: [i64; 2], level: u8) -> impl Iterator<Item = TileId> {
        let corner = |tiles: f64| {
            let share = |axis: usize| {
                self.origin(axis) + (own[axis] as f64 + tiles) * self.tile_m(axis) / EQUATOR_M
            };
            TileId::containing(Point { x: share(0).clamp(0.0, 1.0 - 1e-12), y: share(1) }, level)
        };
        let (first, last) = (corner(1e-4), corner(1.0 - 1e-4));
        (first.y()..=last.y())
            .flat_map(move |y| (first.x()..=last.x()).filter_map(move |x| TileId::new(level, x, y)))
    }
}

pub(super) struct OwnGrid {
    database: Database,
    name: String,
    /// This one first.
    tables: Vec<String>,
    /// From the coarsest to the finest.
    grids: Vec<Grid>,
}

/// Some pixels of a grid.
struct Window {
    first: [i64; 2],
    width: usize,
    pixels: Vec<Rgba>,
}

impl OwnGrid {
    pub(super) fn new(
        database: Database,
        name: String,
        tables: Vec<String>,
        mut grids: Vec<Grid>,
    ) -> Result<Self, ArchiveError> {
        if !grids.iter().all(Grid::is_usable) {
            return Err(ArchiveError::damaged("the sizes of its tiles and pixels make no grid"));
        }
        grids.sort_by(|a, b| b.pixel_m[0].total_cmp(&a.pixel_m[0]));
        Ok(Self { database, name, tables, grids })
    }

    fn levels(&self) -> RangeInclusive<u8> {
        let level = |grid: Option<&Grid>| grid.map_or(0, Grid::level);
        level(self.grids.first())..=level(self.grids.last())
    }

    fn grid_of(&self, level: u8) -> Option<&Grid> {
        let finer = self.grids.iter().find(|grid| grid.level() >= level);
        finer.filter(|grid| grid.level() - level <= MAX_REDUCED_LEVELS)
    }

    /// Visits the tiles of a level, some more than once.
    fn for_each_tile(&self, level: u8, mut visit: impl FnMut(TileId)) -> Result<(), ArchiveError> {
        let Some(grid) = self.grid_of(level) else { return Ok(()) };
        let sql = format!(
            "SELECT tile_column, tile_row FROM {} WHERE zoom_level = ?1",
            quoted(&self.tables[0])
        );
        self.database.for_each(&sql, [grid.zoom], &mut |row| {
            if let (Ok(column), Ok(row)) = (integer(row, 0), integer(row, 1)) {
                grid.overlapped([column, row], level).for_each(&mut visit);
            }
        })
    }

    /// There is none where the grid has no tile.
    fn window(
        &self,
        grid: &Grid,
        first: [i64; 2],
        last: [i64; 2],
    ) -> Result<Option<Window>, ArchiveError> {
        let sql = format!(
            "SELECT {} FROM {} WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3",
            image_of("tile_data"),
            quoted(&self.tables[0])
        );
        let ([width, height], side) =
            ([0, 1].map(|it| (last[it] - first[it] + 1) as usize), grid.tile_px.map(i64::from));
        let tiles =
            |axis: usize| first[axis].div_euclid(side[axis])..=last[axis].div_euclid(side[axis]);
        let within = |axis: usize, tile: i64| {
            first[axis].max(tile * side[axis])..=last[axis].min((tile + 1) * side[axis] - 1)
        };
        let (mut pixels, mut decoder) = (Vec::new(), Decoder::default());
        for (column, row) in tiles(1).flat_map(|row| tiles(0).map(move |column| (column, row))) {
            let Some(tile) = self.database.read(&sql, [grid.zoom, column, row])? else { continue };
            let decoded =
                image::size_px(&tile).and_then(|size| Ok((size, decoder.decode_unscaled(&tile)?)));
            let ((own_width, own_height), own) = decoded.map_err(ArchiveError::damaged)?;
            pixels.resize(width * height, [0; 4]);
            for (x, y) in within(1, row).flat_map(|y| within(0, column).map(move |x| (x, y))) {
                let own_x = (x - column * side[0]) * i64::from(own_width) / side[0];
                let own_y = (y - row * side[1]) * i64::from(own_height) / side[1];
                pixels[(y - first[1]) as usize * width + (x - first[0]) as usize] =
                    own[(own_y * i64::from(own_width) + own_x) as usize];
            }
        }
        Ok((!pixels.is_empty()).then_some(Window { first, width, pixels }))
    }
}

impl Window {
    /// Blends the four pixels around a position, each by its nearness and its opacity.
    fn sample(&self, x: f64, y: f64) -> Rgba {
        let (left, top) = (
            (x.floor() as i64 - self.first[0]) as usize,
            (y.floor() as i64 - self.first[1]) as usize,
        );
        let (across, down) = ((x - x.floor()) as f32, (y - y.floor()) as f32);
        let mut sums = [0.0; 4];
        for (dx, dy, share) in [
            (0, 0, (1.0 - across) * (1.0 - down)),
            (1, 0, across * (1.0 - down)),
            (0, 1, (1.0 - across) * down),
            (1, 1, across * down),
        ] {
            let [r, g, b, alpha] = self.pixels[(top + dy) * self.width + left + dx].map(f32::from);
            for (sum, channel) in sums.iter_mut().zip([r, g, b, 1.0]) {
                *sum += channel * alpha * share;
            }
        }
        let [r, g, b, alpha] = sums;
        [r / alpha, g / alpha, b / alpha, alpha].map(|channel| channel.round() as u8)
    }
}

impl Container for OwnGrid {
    fn format(&self) -> Format {
        Format::GeoPackage
    }

    fn tables(&self) -> Vec<String> {
        self.tables.clone()
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        let mut survey = Survey::default();
        self.levels().try_for_each(|level| self.for_each_tile(level, |id| survey.add(id)))?;
        survey.describe(&self.name, self.database.fingerprint)
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let Some(grid) = self.grid_of(id.level()) else { return Ok(None) };
        // The middle of each column and row, in the grid's pixels.
        let [xs, ys] = [(0, id.x()), (1, id.y())].map(|(axis, tile)| {
            let share = |px: u32| {
                (f64::from(tile) + (f64::from(px) + 0.5) / f64::from(SIDE_PX))
                    / f64::from(1u32 << id.level())
            };
            (0..SIDE_PX).map(|px| grid.px(axis, share(px)) - 0.5).collect::<Vec<_>>()
        });
        let corner = |at: usize| [xs[at].floor() as i64, ys[at].floor() as i64];
        let Some(window) = self.window(grid, corner(0), corner(xs.len() - 1).map(|px| px + 1))?
        else {
            return Ok(None);
        };
        let pixels: Vec<_> = ys
            .iter()
            .flat_map(|&y| xs.iter().map(move |&x| (x, y)))
            .map(|(x, y)| window.sample(x, y))
            .collect();
        Ok(pixels.iter().any(|pixel| pixel[3] > 0).then(|| encode_png(&pixels, SIDE_PX).into()))
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let mut skipped = 0;
        for level in self.levels() {
            let mut ids = Vec::new();
            self.for_each_tile(level, |id| ids.push(id))?;
            ids.sort_unstable_by_key(|id| id.key());
            ids.dedup();
            for id in ids {
                match self.read(id).map(|image| image.map(|image| visit(id, &image))) {
                    Ok(Some(ControlFlow::Break(()))) => return Ok(skipped),
                    Ok(_) => {}
                    Err(_) => skipped += 1,
                }
            }
        }
        Ok(skipped)
    }
}
