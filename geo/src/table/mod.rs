//! Tables of positions in TSV and CSV, as spreadsheets save them.

mod columns;

use std::borrow::Cow;
use std::io::{self, Read};

use csv::{Reader, ReaderBuilder, StringRecord, Trim};
use pocketmap_tile::LatLon;

pub(crate) use self::columns::{Column, heading};
use crate::coordinates::{checked, parse_angle};
use crate::name::one_line;
use crate::{GeoError, parse_position};

/// How far down the header may be, under titles and comments.
const MAX_HEADER_LINE: usize = 50;
const MAX_HEADER_BYTES: usize = 64 << 10;

/// How much of a file is looked at for the header.
const MAX_HEAD_BYTES: u64 = 1 << 20;
/// Even an empty cell takes memory. It is this many because a stray quotation mark can join all
/// the rows of a table into one.
const MAX_ROW_CELLS: usize = 10_000_000;

/// Hands on each row of a table that has positions and some other columns, and says whether the last
/// has the end of a line. An error is a problem to tell the user.
pub(crate) fn read(
    text: &mut dyn Read,
    needed: &[Column],
    lines_before: usize,
    each: &mut dyn FnMut(&Row<'_>) -> Result<(), String>,
) -> Result<bool, GeoError> {
    let mut head = Vec::new();
    text.take(MAX_HEAD_BYTES).read_to_end(&mut head)?;
    // It may end within a character.
    let start = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let header = Header::find(start, needed).ok_or(GeoError::OtherFormat)?;
    let lines_before =
        lines_before + start[..header.start].replace("\r\n", "\n").matches(['\r', '\n']).count();
    let mut lines = LineFeeds { text: head[header.start..].chain(text), last: 0 };
    let text =
        CellLimit { text: lines.by_ref().chain(&b"\n"[..]), delimiter: header.delimiter, cells: 0 };
    let (mut rows, mut cells) = (reader(text, header.delimiter), StringRecord::new());
    while rows.read_record(&mut cells).map_err(io::Error::from)? {
        rows.get_mut().cells = 0;
        let own_lines = 1 + cells.as_slice().matches('\n').count();
        let line = (rows.position().line() as usize + lines_before).saturating_sub(own_lines);
        let mut hand_on = |cells: &StringRecord, line| {
            each(&Row { header: &header, cells, line })
                .map_err(|problem| GeoError::Invalid { line, problem })
        };
        match (own_lines > 1).then(|| header.swallowed_text(&cells)).flatten() {
            Some(text) => text
                .lines()
                .zip(line..)
                .try_for_each(|(row, line)| hand_on(&header.split(row), line))?,
            None => hand_on(&cells, line)?,
        }
    }
    Ok(matches!(lines.last, b'\r' | b'\n'))
}

/// Fails before the reader of rows holds too many cells.
struct CellLimit<R> {
    text: R,
    delimiter: u8,
    /// How many have been read since a row last ended.
    cells: usize,
}

impl<R: Read> Read for CellLimit<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        self.cells += buffer[..count].iter().filter(|&&byte| byte == self.delimiter).count();
        if self.cells > MAX_ROW_CELLS {
            return Err(io::Error::other(
                "a row has over 10 million cells; check its quotation marks",
            ));
        }
        Ok(count)
    }
}

/// Ends every line in one line feed, by which the reader of rows counts them.
struct LineFeeds<R> {
    text: R,
    /// The last byte that was read.
    last: u8,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.text.read(buffer)?, 0);
            for index in 0..count {
                let byte = buffer[index];
                if std::mem::replace(&mut self.last, byte) != b'\r' || byte != b'\n' {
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
    titles: StringRecord,
    /// The places of the titles that are not empty.
    titled: Vec<usize>,
    /// Each column that the table has, and its place in a row.
    columns: Vec<(Column, usize)>,
}

impl Header {
    fn find(text: &str, needed: &[Column]) -> Option<Self> {
        let mut start = 0;
        for line in text.split_inclusive(['\n', '\r']).take(2 * MAX_HEADER_LINE) {
            let headers = b"\t,;|".iter().take_while(|_| line.len() <= MAX_HEADER_BYTES);
            let mut headers = headers.filter_map(|&delimiter| Self::of(line, start, delimiter));
            if let Some(header) =
                headers.find(|it| needed.iter().all(|&column| it.index(column).is_some()))
            {
                return Some(header);
            }
            start += line.len();
        }
        None
    }

    fn of(line: &str, start: usize, delimiter: u8) -> Option<Self> {
        let titles = reader(line.as_bytes(), delimiter).into_records().next()?.ok()?;
        let headings: Vec<_> = titles.iter().map(heading).collect();
        let all = Column::ALL.into_iter();
        let columns = all.filter_map(|it| Some((it, it.among(&headings)?))).collect();
        let titled = (0..titles.len()).filter(|&index| !titles[index].is_empty()).collect();
        let header = Self { start, delimiter, titles, titled, columns };
        // A title above the table may well be the one word "Coordinates", and GeoJSON has it too.
        let has_position = header.index(Column::Position).is_some()
            && header.titles.len() > 1
            && !line.contains('{');
        (header.has_degrees() || has_position).then_some(header)
    }

    /// The text of some cells, if it is of several rows that a stray quotation mark has joined.
    fn swallowed_text(&self, cells: &StringRecord) -> Option<String> {
        let text = cells.iter().collect::<Vec<_>>().join(&char::from(self.delimiter).to_string());
        let first =
            Row { header: self, cells: &self.split(text.lines().next()?), line: 0 }.position();
        let second =
            Row { header: self, cells: &self.split(text.lines().nth(1)?), line: 0 }.position();
        // A note in two lines leaves one of them with no position.
        matches!((first, second), (Ok(Some(_)) | Err(_), Ok(Some(_)))).then_some(text)
    }

    fn split(&self, line: &str) -> StringRecord {
        line.split(char::from(self.delimiter)).map(str::trim).collect()
    }

    fn index(&self, column: Column) -> Option<usize> {
        self.columns.iter().find(|it| it.0 == column).map(|it| it.1)
    }

    fn has_degrees(&self) -> bool {
        self.index(Column::Lat).and(self.index(Column::Lon)).is_some()
    }
}

pub(crate) struct Row<'a> {
    header: &'a Header,
    cells: &'a StringRecord,
    pub line: usize,
}

impl Row<'_> {
    pub(crate) fn has(&self, column: Column) -> bool {
        self.header.index(column).is_some()
    }

    /// It is empty for a column that the table lacks.
    pub(crate) fn cell(&self, column: Column) -> Cow<'_, str> {
        unquoted(
            self.header.index(column).and_then(|index| self.cells.get(index)).unwrap_or_default(),
        )
    }

    /// The title of each column but some, and its cell unless the row has ended. A header may be
    /// far longer than its rows, so take no more than are needed.
    pub(crate) fn others(
        &self,
        but: &'static [Column],
    ) -> impl Iterator<Item = (&str, Option<&str>)> {
        let is_other = |index| but.iter().all(|&column| self.header.index(column) != Some(index));
        let others = self.header.titled.iter().filter(move |&&index| is_other(index));
        others.map(|&index| (&self.header.titles[index], self.cells.get(index)))
    }

    /// How many decimals its last cell has, if that is a coordinate.
    pub(crate) fn last_decimals(&self) -> Option<usize> {
        let index = self.cells.len().checked_sub(1);
        [Column::Lat, Column::Lon]
            .into_iter()
            .find(|&column| self.header.index(column) == index)?;
        Some(self.cells[index?].split(['.', ',']).nth(1).map_or(0, str::len))
    }

    fn is_title(&self, column: Column) -> bool {
        self.header
            .index(column)
            .is_some_and(|index| self.cell(column) == unquoted(&self.header.titles[index]))
    }

    /// A row with no coordinates at all (a note, a total, the header) has none, and is no mistake.
    pub(crate) fn position(&self) -> Result<Option<LatLon>, String> {
        let at = if self.header.has_degrees() { self.degrees() } else { self.written() }?;
        // Decimal commas between commas would otherwise be read as other coordinates.
        if at.is_some()
            && self.cells.iter().skip(self.header.titles.len()).any(|cell| !cell.is_empty())
        {
            return Err("it has more cells than the header; quote those that hold a comma".into());
        }
        Ok(at)
    }

    fn degrees(&self) -> Result<Option<LatLon>, String> {
        let (lat, lon) = (self.cell(Column::Lat), self.cell(Column::Lon));
        if lat.is_empty() && lon.is_empty() || self.is_title(Column::Lat) {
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
        let on_side = |degrees: f64, column, negative: &str| {
            if self.cell(column).eq_ignore_ascii_case(negative) { -degrees.abs() } else { degrees }
        };
        let at = checked(
            on_side(angle(&lat, "latitude", ['N', 'S'])?, Column::NorthSouth, "S"),
            on_side(angle(&lon, "longitude", ['E', 'W'])?, Column::EastWest, "W"),
        );
        at.map(Some).map_err(|error| error.to_string())
    }

    fn written(&self) -> Result<Option<LatLon>, String> {
        let text = self.cell(Column::Position);
        if text.is_empty() || self.is_title(Column::Position) {
            return Ok(None);
        }
        let at = parse_position(&text).map_err(|error| error.to_string())?;
        at.map(Some).ok_or_else(|| {
            format!("\"{}\" is not a position; write degrees, UTM or MGRS", one_line(&text))
        })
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
