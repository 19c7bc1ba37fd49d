//! A folder of archives as one map, so that neighbouring countries join.
//!
//! Tiles are merged as they are read. With a layer for each file, an opaque tile of one country
//! would hide the other's half of it.

use std::cmp::Reverse;
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pocketmap_tile::image::{self, Decoder};
use pocketmap_tile::{Bytes, SourceTile, TileId, mvt};

use super::container::Container;
use super::description::Description;
use super::{Archive, ArchiveError, Format, Visit, open_archive};

/// Each keeps a file open.
const MAX_ARCHIVES: usize = 250;

const EXTENSIONS: [&str; 5] = ["pmtiles", "mbtiles", "gpkg", "sqlitedb", "gemf"];

/// Stated bounds are often tighter than the tiles, so they are tried against an ancestor so far up.
const SLACK_LEVELS: u8 = 2;

struct Joined {
    name: String,
    /// In the order of their names. There is at least one.
    parts: Vec<Arc<dyn Archive>>,
}

/// The archives in a folder, unless it has none.
pub(super) fn open(folder: &Path) -> Result<Option<Box<dyn Container>>, ArchiveError> {
    let is_archive = |path: &PathBuf| {
        let is_hidden =
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        let extension = path.extension().unwrap_or_default();
        !is_hidden
            && EXTENSIONS.iter().any(|it| extension.eq_ignore_ascii_case(it))
            && path.is_file()
    };
    let entries = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let mut paths: Vec<_> = entries.filter(is_archive).take(MAX_ARCHIVES + 1).collect();
    if paths.len() > MAX_ARCHIVES {
        let why = format_args!("the folder has over {MAX_ARCHIVES} archives; move some out");
        return Err(ArchiveError::unsupported(why));
    }
    paths.sort();
    let parts = paths.iter().map(|path| open_archive(path)).collect::<Result<Vec<_>, _>>()?;
    let Some(first) = parts.first() else { return Ok(None) };
    if let Some(odd) = parts.iter().position(|part| part.info().vector != first.info().vector) {
        return Err(ArchiveError::unsupported(format_args!(
            "of {} and {}, one has vector tiles and one images; give one of them as a layer instead",
            paths[0].display(),
            paths[odd].display()
        )));
    }
    let name = folder.file_name().unwrap_or_default().to_string_lossy().into();
    Ok(Some(Box::new(Joined { name, parts })))
}

impl Joined {
    /// What each of some archives has of a tile.
    fn copies(parts: &[Arc<dyn Archive>], id: TileId) -> Result<Vec<Bytes>, ArchiveError> {
        let around = id.ancestor(SLACK_LEVELS).unwrap_or(TileId::WORLD);
        let near = parts.iter().filter(|part| part.info().bounds.touches(around));
        near.filter_map(|part| part.read(id).transpose()).collect()
    }

    /// On a border each has a part of the tile. The one with the most in it goes on top, and is all that
    /// is given if they cannot be merged.
    fn merged(&self, mut copies: Vec<Bytes>) -> Option<Bytes> {
        copies.sort_by_key(|copy| Reverse(copy.len()));
        let merged = match &copies[..] {
            [] | [_] => None,
            _ if self.parts[0].info().vector => {
                mvt::merge(&copies.iter().map(|copy| &copy[..]).collect::<Vec<_>>()).ok()
            }
            [top, rest @ ..] => fill_gaps(top, rest),
        };
        let merged = merged.filter(|tile| (1..=SourceTile::MAX_BYTES).contains(&tile.len()));
        merged.map(Bytes::from).or(copies.into_iter().next())
    }
}

/// An image with others' pixels where it is more transparent than they are, if it is anywhere.
fn fill_gaps(top: &[u8], rest: &[Bytes]) -> Option<Vec<u8>> {
    let (side_px, mut decoder, mut has_changed) =
        (image::side_px(top).ok()?, Decoder::default(), false);
    let mut pixels = decoder.decode(top, side_px).ok()?;
    for other in rest {
        if pixels.iter().all(|pixel| pixel[3] == 0xff) {
            break;
        }
        for (pixel, other) in
            pixels.iter_mut().zip(decoder.decode(other, side_px).unwrap_or_default())
        {
            if other[3] > pixel[3] {
                (*pixel, has_changed) = (other, true);
            }
        }
    }
    has_changed.then(|| image::encode_png(&pixels, side_px))
}

impl Container for Joined {
    fn format(&self) -> Format {
        Format::Folder
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        let first = self.parts[0].info();
        let mut all = Description {
            name: self.name.clone(),
            attribution: String::new(),
            min_level: first.min_level,
            max_level: first.max_level,
            bounds: first.bounds,
            start: Some((first.centre, first.level_of(first.zoom))),
            fingerprint: 0,
            label: None,
        };
        for info in self.parts.iter().map(|part| part.info()) {
            info.add_attribution_to(&mut all.attribution);
            all.min_level = all.min_level.min(info.min_level);
            all.max_level = all.max_level.max(info.max_level);
            all.bounds = all.bounds.around(info.bounds);
            all.fingerprint = all.fingerprint.rotate_left(1) ^ info.version;
        }
        Ok(all)
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        Ok(self.merged(Self::copies(&self.parts, id)?))
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let (mut skipped, mut flow) = (0, Ok(ControlFlow::Continue(())));
        for (place, part) in self.parts.iter().enumerate() {
            let mut visit_once = |id, tile: &[u8]| {
                if !Self::copies(&self.parts[..place], id)?.is_empty() {
                    return Ok(ControlFlow::Continue(()));
                }
                let mut copies = Self::copies(&self.parts[place + 1..], id)?;
                if copies.is_empty() {
                    return Ok(visit(id, tile));
                }
                copies.insert(0, tile.into());
                Ok::<_, ArchiveError>(visit(id, self.merged(copies).as_deref().unwrap_or(tile)))
            };
            skipped += part.scan(&mut |id, tile| {
                flow = visit_once(id, tile);
                *flow.as_ref().unwrap_or(&ControlFlow::Break(()))
            })?;
            if flow.clone()?.is_break() {
                break;
            }
        }
        Ok(skipped)
    }
}
