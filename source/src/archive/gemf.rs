//! GEMF, which osmdroid and Locus read. Its numbers are big-endian, and of 32 bits but for offsets.
//!
//! It has a version, a tile size, a list of named sources and a list of ranges of tiles. Each range
//! leads to a table with the offset and the length of each of its tiles, column by column. A large
//! file goes on in `NAME-1`, `NAME-2` and so on.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::sync::{Mutex, PoisonError};

use pocketmap_tile::{Bytes, SourceTile, TileId};

use super::container::{Container, ScanLimit};
use super::description::{Description, Survey};
use super::recognise::{Candidate, choose, read_up_to};
use super::{ArchiveError, Format, Visit};

const MAX_SOURCES: u32 = 256;
const MAX_NAME_BYTES: u32 = 1024;
const MAX_RANGES: u32 = 1_000_000;
const MAX_PARTS: usize = 250;

const TABLE_ENTRY_BYTES: u64 = 12;

/// Version 4, and then a tile size.
pub(super) fn is_header(head: &[u8]) -> bool {
    matches!(head, [0, 0, 0, 4, 0, 0, 0..=8, 0 | 64 | 128, ..])
}

struct Range {
    first: TileId,
    last: TileId,
    table_offset: u64,
}

impl Range {
    fn rows(&self) -> u64 {
        u64::from(self.last.y() - self.first.y()) + 1
    }

    fn has(&self, id: TileId) -> bool {
        let Self { first, last, .. } = self;
        id.level() == first.level()
            && (first.x()..=last.x()).contains(&id.x())
            && (first.y()..=last.y()).contains(&id.y())
    }

    fn entry_offset(&self, id: TileId) -> u64 {
        let number =
            u64::from(id.x() - self.first.x()) * self.rows() + u64::from(id.y() - self.first.y());
        self.table_offset.saturating_add(number.saturating_mul(TABLE_ENTRY_BYTES))
    }

    fn tiles(&self) -> impl Iterator<Item = TileId> {
        let Self { first, last, .. } = *self;
        let column =
            move |x| (first.y()..=last.y()).filter_map(move |y| TileId::new(first.level(), x, y));
        (first.x()..=last.x()).flat_map(column)
    }
}

struct Gemf {
    /// Each with its length.
    parts: Mutex<Vec<(File, u64)>>,
    len_bytes: u64,
    /// The sources, this one first.
    names: Vec<String>,
    ranges: Vec<Range>,
    fingerprint: u32,
}

pub(super) fn open(
    mut file: File,
    facts: &Candidate,
    chosen: Option<&str>,
) -> Result<Box<dyn Container>, ArchiveError> {
    file.seek(io::SeekFrom::Start(8))?;
    let (names, ranges) = read_head(&mut Head(BufReader::new(&file)), chosen)?;
    let mut parts = vec![(file, facts.len_bytes)];
    for number in 1..MAX_PARTS {
        let mut path = facts.path.clone().into_os_string();
        path.push(format!("-{number}"));
        let Some(part) = std::fs::metadata(&path).ok().filter(|it| it.is_file()) else { break };
        parts.push((File::open(path)?, part.len()));
    }
    let len_bytes = parts.iter().map(|(_, len_bytes)| len_bytes).sum();
    Ok(Box::new(Gemf {
        parts: parts.into(),
        len_bytes,
        names,
        ranges,
        fingerprint: facts.fingerprint,
    }))
}

struct Head<'a>(BufReader<&'a File>);

impl Head<'_> {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), ArchiveError> {
        self.0.read_exact(bytes).map_err(|_| ArchiveError::damaged("it ends within its header"))
    }

    fn number(&mut self) -> Result<u32, ArchiveError> {
        let mut bytes = [0; 4];
        self.fill(&mut bytes).map(|()| u32::from_be_bytes(bytes))
    }

    fn count(&mut self, limit: u32, what: &str) -> Result<u32, ArchiveError> {
        let count = Some(self.number()?).filter(|&count| count <= limit);
        count.ok_or_else(|| ArchiveError::damaged(format_args!("it has over {limit} {what}")))
    }
}

fn read_head(
    head: &mut Head<'_>,
    chosen: Option<&str>,
) -> Result<(Vec<String>, Vec<Range>), ArchiveError> {
    let mut sources = Vec::new();
    for _ in 0..head.count(MAX_SOURCES, "sources")? {
        let (number, mut name) =
            (head.number()?, vec![0; head.count(MAX_NAME_BYTES, "bytes in a name")? as usize]);
        head.fill(&mut name)?;
        sources.push((number, String::from_utf8_lossy(&name).into_owned()));
    }
    let names = choose(sources.iter().map(|(_, name)| name.clone()).collect(), chosen)?;
    let mut ranges = Vec::new();
    for _ in 0..head.count(MAX_RANGES, "ranges")? {
        let mut numbers = [0; 8];
        numbers.iter_mut().try_for_each(|slot| head.number().map(|number| *slot = number))?;
        let [level, west, east, north, south, source, high, low] = numbers;
        let corner = |x, y| {
            TileId::new(level.try_into().ok()?, x, y).filter(|_| west <= east && north <= south)
        };
        if let Some((first, last)) = corner(west, north).zip(corner(east, south))
            && sources.iter().any(|(number, name)| *number == source && *name == names[0])
        {
            ranges.push(Range {
                first,
                last,
                table_offset: u64::from(high) << 32 | u64::from(low),
            });
        }
    }
    Ok((names, ranges))
}

impl Gemf {
    /// No tile is split between two parts.
    fn bytes(&self, offset: u64, len: u64) -> Result<Vec<u8>, ArchiveError> {
        let mut within = offset;
        for (file, part_len) in self.parts.lock().unwrap_or_else(PoisonError::into_inner).iter_mut()
        {
            if within < *part_len {
                let bytes = read_up_to(file, within, len)?;
                if bytes.len() as u64 == len {
                    return Ok(bytes);
                }
                break;
            }
            within -= *part_len;
        }
        Err(ArchiveError::cut(self.len_bytes, offset.saturating_add(len)))
    }

    fn image(&self, range: &Range, id: TileId) -> Result<Option<Vec<u8>>, ArchiveError> {
        let entry = self.bytes(range.entry_offset(id), TABLE_ENTRY_BYTES)?;
        let (offset, len) = (
            u64::from_be_bytes(entry.as_chunks().0[0]),
            u32::from_be_bytes(entry.as_chunks().0[2]),
        );
        (1..=SourceTile::MAX_BYTES)
            .contains(&(len as usize))
            .then(|| self.bytes(offset, len.into()))
            .transpose()
    }
}

impl Container for Gemf {
    fn format(&self) -> Format {
        Format::Gemf
    }

    fn tables(&self) -> Vec<String> {
        if self.names.len() > 1 { self.names.clone() } else { Vec::new() }
    }

    fn describe(&self) -> Result<Description, ArchiveError> {
        // A part that is missing shows at the last tile.
        self.ranges.last().map(|range| self.image(range, range.last)).transpose()?;
        let mut survey = Survey::default();
        self.ranges
            .iter()
            .flat_map(|range| [range.first, range.last])
            .for_each(|id| survey.add(id));
        survey.describe(&self.names[0], self.fingerprint)
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        let mut images =
            self.ranges.iter().filter(|range| range.has(id)).map(|range| self.image(range, id));
        Ok(images.find_map(Result::transpose).transpose()?.map(Bytes::from))
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<u64, ArchiveError> {
        let (mut limit, mut skipped) = (ScanLimit::of_file(self.len_bytes), 0);
        for (range, id) in
            self.ranges.iter().flat_map(|range| range.tiles().map(move |id| (range, id)))
        {
            let image = self.image(range, id)?;
            limit.take(image.as_ref().map_or(0, Vec::len))?;
            match image {
                Some(image) if visit(id, &image).is_break() => break,
                Some(_) => {}
                None => skipped += 1,
            }
        }
        Ok(skipped)
    }
}
