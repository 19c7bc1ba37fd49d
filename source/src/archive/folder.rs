//! A folder of files named `z/x/y.png`.

use std::fs::{self, File};
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use pocketmap_tile::{Bounds, Bytes, MAX_LEVEL, SourceTile, TileId};

use super::container::Container;
use super::description::{Description, Extent};
use super::pmtiles::Metadata;
use super::recognise::{FORMATS, read_up_to};
use super::rows::{METADATA_FILE, TMS_FILE, are_from_south};
use super::{ArchiveError, Format, Visit};

/// What may follow a row's number in the name of a tile, in small or capital letters.
pub(super) const SUFFIXES: [&str; 13] = [
    ".png",
    ".jpg",
    ".jpeg",
    ".webp",
    ".png.tile",
    ".jpg.tile",
    ".jpeg.tile",
    "@2x.png",
    ".pbf",
    ".mvt",
    ".pbf.gz",
    ".mvt.gz",
    "",
];

/// How far down tiles are looked for: a memory card may have them in `maps/STYLE/`.
const SEARCH_DEPTH: u8 = 2;
const MAX_SEARCHED_FOLDERS: usize = 64;

/// Opening lists no more tiles than this, and hashes no more bytes, so that it stays quick.
const MAX_SURVEYED_TILES: usize = 4096;
const MAX_HASHED_BYTES: usize = 1 << 20;

struct Folder {
    root: PathBuf,
    rows_from_south: bool,
}

pub(super) fn open(path: &Path) -> Result<Box<dyn Container>, ArchiveError> {
    fs::read_dir(path)?;
    let roots = roots(path, SEARCH_DEPTH);
    if roots.len() != 1
        && let Some(archives) = super::joined::open(path)?
    {
        return Ok(archives);
    }
    match &roots[..] {
        [root] => Ok(Box::new(Folder::open(root)?)),
        [] => Err(ArchiveError::unsupported(format_args!(
            "the folder has no archives, and no tiles named like 12/2150/1440.png; give {FORMATS}"
        ))),
        [first, second, ..] => Err(ArchiveError::unsupported(format_args!(
            "the folder holds several maps; give one, such as {} or {}",
            first.display(),
            second.display()
        ))),
    }
}

/// The folders at or under `path` whose own folders are levels of tiles.
fn roots(path: &Path, depth: u8) -> Vec<PathBuf> {
    if Folder::new(path).levels().is_ok_and(|levels| !levels.is_empty()) {
        return vec![path.to_owned()];
    }
    let Some(depth) = depth.checked_sub(1) else { return Vec::new() };
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    let visible =
        entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with(['.', '_']));
    let folders = visible.map(|entry| entry.path()).filter(|path| path.is_dir());
    let mut found: Vec<_> =
        folders.take(MAX_SEARCHED_FOLDERS).flat_map(|folder| roots(&folder, depth)).collect();
    found.sort();
    found
}

/// The entries of a folder that are a number and one of some suffixes, in order.
fn numbered(folder: &Path, suffixes: &[&str]) -> io::Result<Vec<(u32, PathBuf)>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if is_missing(&error) => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut found = Vec::new();
    for entry in entries {
        let name = entry?.file_name();
        let name = name.to_string_lossy();
        let suffix = name.trim_start_matches(|next: char| next.is_ascii_digit());
        if suffixes.iter().any(|known| known.eq_ignore_ascii_case(suffix))
            && let Ok(number) = name[..name.len() - suffix.len()].parse()
        {
            found.push((number, folder.join(&*name)));
        }
    }
    found.sort_unstable();
    found.dedup_by_key(|(number, _)| *number);
    Ok(found)
}

fn is_missing(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

/// A file's bytes, if it is a plain file of a size that a tile can have.
fn read_small(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::metadata(path) {
        Ok(file) if file.is_file() && (1..=SourceTile::MAX_BYTES as u64).contains(&file.len()) => {
            read_up_to(&mut File::open(path)?, 0, file.len()).map(Some)
        }
        Err(error) if !is_missing(&error) => Err(error),
        _ => Ok(None),
    }
}

impl Folder {
    fn new(root: &Path) -> Self {
        Self { root: root.to_owned(), rows_from_south: false }
    }

    fn open(root: &Path) -> Result<Self, ArchiveError> {
        let (folder, mut tile) = (Self::new(root), None);
        let _ = folder.walk((0..=MAX_LEVEL).rev(), |id, _| {
            tile = id;
            if id.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        let [tms, metadata] = [TMS_FILE, METADATA_FILE].map(|name| read_small(&root.join(name)));
        let tms = root.join(TMS_FILE).exists().then_some(tms?.unwrap_or_default());
        let tile = tile.ok_or_else(ArchiveError::empty)?;
        let rows_from_south = are_from_south(tms.as_deref(), &metadata?.unwrap_or_default(), tile)?;
        Ok(Self { rows_from_south, ..folder })
    }

    /// The levels that have a tile.
    fn levels(&self) -> io::Result<Vec<u8>> {
        let mut levels = Vec::new();
        for level in 0..=MAX_LEVEL {
            let stop_at_tile = |id: Option<_>, _: &Path| match id {
                Some(_) => ControlFlow::Break(()),
                None => ControlFlow::Continue(()),
            };
            if self.walk(level..=level, stop_at_tile)?.is_break() {
                levels.push(level);
            }
        }
        Ok(levels)
    }

    /// Visits each file that is named like a tile, with the tile if the grid has it.
    fn walk(
        &self,
        levels: impl IntoIterator<Item = u8>,
        mut visit: impl FnMut(Option<TileId>, &Path) -> ControlFlow<()>,
    ) -> io::Result<ControlFlow<()>> {
        for level in levels {
            for (x, column) in numbered(&self.root.join(level.to_string()), &[""])? {
                for (row, file) in numbered(&column, &SUFFIXES)? {
                    let id = TileId::new(level, x, row)
                        .and_then(|id| TileId::new(level, x, self.row(id)));
                    if visit(id, &file).is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Fails if the map itself is gone, so that its tiles do not pass for absent. A card that is
    /// unmounted leaves no folder, or an empty one.
    fn check_present(&self) -> io::Result<()> {
        if (0..=MAX_LEVEL).any(|level| self.root.join(level.to_string()).is_dir()) {
            return Ok(());
        }
        let root = self.root.display();
        Err(io::Error::other(format!("the map in {root} is gone; is its card or disk mounted?")))
    }

    /// Between a tile's row and its file's, either way.
    fn row(&self, id: TileId) -> u32 {
        if self.rows_from_south { id.y_from_south() } else { id.y() }
    }
}

impl Container for Folder {
    fn format(&self) -> Format {
        Format::Folder
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        let levels = self.levels()?;
        let (&min_level, &max_level) =
            levels.first().zip(levels.last()).ok_or_else(ArchiveError::empty)?;
        let json = read_small(&self.root.join(METADATA_FILE))?.unwrap_or_default();
        let Metadata { name, attribution, .. } = Metadata::parse(&json)?;

        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&json);
        hasher.update(&levels);
        let mut tiles = Vec::new();
        let mut hashed_bytes = 0;
        let survey = self.walk(levels, |id, file| {
            if hashed_bytes < MAX_HASHED_BYTES {
                let image = read_small(file).ok().flatten().unwrap_or_default();
                hasher.update(&image);
                hashed_bytes += image.len();
            }
            tiles.extend(id.inspect(|id| hasher.update(&id.key().to_le_bytes())));
            match tiles.len() {
                ..MAX_SURVEYED_TILES => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        })?;
        let extents: Vec<_> = (tiles.chunk_by(|a, b| a.level() == b.level()))
            .map(|level| level.iter().copied().fold(Extent::of(level[0]), Extent::with))
            .collect();
        // What was not listed may lie anywhere, but a view should start where tiles were seen.
        let (bounds, start) = match (survey, &extents[..]) {
            (ControlFlow::Continue(()), [.., finest]) => {
                (Extent::bounds(&extents), finest.whole_view())
            }
            (_, [.., last_whole, _] | [last_whole]) => (None, Some(last_whole.middle())),
            (_, []) => (None, None),
        };
        let (bounds, fingerprint) = (bounds.unwrap_or(Bounds::WORLD), hasher.finalize());
        Ok(Description {
            name,
            attribution,
            min_level,
            max_level,
            bounds,
            start,
            fingerprint,
            label: None,
        })
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let column = self.root.join(id.level().to_string()).join(id.x().to_string());
        let capitals = SUFFIXES.into_iter().map(str::to_uppercase);
        for suffix in SUFFIXES.into_iter().map(String::from).chain(capitals) {
            if let Some(image) = read_small(&column.join(format!("{}{suffix}", self.row(id))))? {
                return Ok(Some(image.into()));
            }
        }
        self.check_present()?;
        Ok(None)
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let mut skipped = 0;
        let walk = self.walk(0..=MAX_LEVEL, |id, file| match (id, read_small(file)) {
            (Some(id), Ok(Some(image))) => visit(id, &image),
            _ => {
                skipped += 1;
                ControlFlow::Continue(())
            }
        });
        if walk?.is_continue() {
            self.check_present()?;
        }
        Ok(skipped)
    }
}
