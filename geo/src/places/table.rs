//! Places from TSV and CSV, as spreadsheets save them.

use std::borrow::Cow;
use std::io::{self, Read};

use csv::{Reader, ReaderBuilder, StringRecord, Trim};

use super::columns::{Column, heading, place};
use super::{Limited, Place, PlacesError};
use crate::coordinates::{checked, parse_angle};
use crate::name::one_line;

/// How far down the header may be, under titles and comments.
const MAX_HEADER_LINE: usize = 50;
const MAX_HEADER_BYTES: usize = 64 << 10;

/// How much of a file is looked at for the header.
pub(super) const MAX_HEAD_BYTES: u64 = 1 << 20;

/// Reads a table that starts with `head` and goes on in `rest`.
pub(super) fn read(
    head: &[u8],
    rest: impl Read,
    places: &mut Limited<'_>,
) -> Result<(), PlacesError> {
    // It may end within a character.
    let start = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let header = Header::find(start).ok_or(PlacesError::OtherFormat)?;
    let lines_before = start[..header.start].replace("\r\n", "\n").matches(['\r', '\n']).count();
    let text = LineFeeds {
        text: head[header.start..].chain(rest).chain(&b"\n"[..]),
        follows_return: false,
    };
    let (mut rows, mut row) = (reader(text, header.delimiter), StringRecord::new());
    while rows.read_record(&mut row).map_err(io::Error::from)? {
        header.place_of(&row).and_then(|place| places.push(place)).map_err(|problem| {
            let own_lines = 1 + row.as_slice().matches('\n').count() as u64;
            let line = (rows.position().line() + lines_before as u64).saturating_sub(own_lines);
            PlacesError::Invalid { line, problem }
        })?;
    }
    Ok(())
}

/// Ends every line in one line feed, by which the reader of rows counts them.
struct LineFeeds<R> {
    text: R,
    follows_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.text.read(buffer)?, 0);
            for index in 0..count {
                let byte = buffer[index];
                if !std::mem::replace(&mut self.follows_return, byte == b'\r') || byte != b'\n' {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

fn reader<R: Read>(text: R, delimiter: u8) -> Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    // Between tabs, a quotation mark is as a rule part of the name.
    builder.quoting(delimiter != b'\t').from_reader(text)
}

struct Header {
    /// Its offset in the text.
    start: usize,
    delimiter: u8,
    cells: usize,
    /// Each column that the table has, and its place in a row.
    columns: Vec<(Column, usize)>,
    /// What stands above the latitudes.
    lat_heading: String,
}

impl Header {
    fn find(text: &str) -> Option<Self> {
        let mut start = 0;
        for line in text.split_inclusive(['\n', '\r']).take(2 * MAX_HEADER_LINE) {
            if line.len() <= MAX_HEADER_BYTES
                && let Some(header) = b"\t,;|".iter().find_map(|&it| Self::of(line, start, it))
            {
                return Some(header);
            }
            start += line.len();
        }
        None
    }

    fn of(line: &str, start: usize, delimiter: u8) -> Option<Self> {
        use Column::{Lat, Lon, Name};
        let cells = reader(line.as_bytes(), delimiter).into_records().next()?.ok()?;
        let headings: Vec<_> = cells.iter().map(heading).collect();
        let lat_heading = unquoted(&cells[Lat.among(&headings)?]).into();
        Name.among(&headings).and(Lon.among(&headings))?;
        let all = Column::ALL.into_iter();
        let columns = all.filter_map(|it| Some((it, it.among(&headings)?))).collect();
        Some(Self { start, delimiter, cells: cells.len(), columns, lat_heading })
    }

    /// A row with no coordinates at all (a note, a total, the header) is no place and no mistake.
    fn place_of(&self, row: &StringRecord) -> Result<Option<Place>, String> {
        let cell = |column| {
            let found = self.columns.iter().find(|it| it.0 == column);
            unquoted(found.and_then(|it| row.get(it.1)).unwrap_or_default())
        };
        let (lat, lon) = (cell(Column::Lat), cell(Column::Lon));
        if lat.is_empty() && lon.is_empty() || lat == self.lat_heading {
            return Ok(None);
        }
        let angle = |text: &str, what, sides| {
            parse_angle(text, sides).ok_or_else(|| {
                let text = one_line(text);
                format!(
                    "\"{text}\" is not a {what}; write degrees, and quote a name that has a comma"
                )
            })
        };
        let at =
            checked(angle(&lat, "latitude", ['N', 'S'])?, angle(&lon, "longitude", ['E', 'W'])?);
        // Decimal commas between commas would otherwise be read as other coordinates.
        if row.iter().skip(self.cells).any(|cell| !cell.is_empty()) {
            return Err("it has more cells than the header; quote those that hold a comma".into());
        }
        Ok(place(at.map_err(|error| error.to_string())?, cell))
    }
}

/// Takes off the quotation marks that a spreadsheet puts round a cell, where the reader has not.
fn unquoted(cell: &str) -> Cow<'_, str> {
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if !inner.replace("\"\"", "").contains('"') => {
            inner.replace("\"\"", "\"").into()
        }
        _ => cell.into(),
    }
}
