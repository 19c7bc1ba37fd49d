//! Reading features from a file of any known format.

mod collector;
mod error;
mod fit;
pub(crate) mod geojson;
mod limits;
mod packed;
mod rows;
mod unfixed;
mod xml;

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use self::collector::Collector;
pub use self::error::GeoError;
pub use self::limits::{MAX_FILE_BYTES, MAX_POSITIONS, max_inflated_bytes};
use crate::features::Features;
use crate::utf8::{Utf8Reader, open_within};

/// Enough to know each binary format by.
const HEAD_BYTES: u64 = 12;

impl Features {
    /// Reads a file, as [`read`](Self::read) does.
    pub fn open(path: &Path) -> Result<Self, GeoError> {
        Self::read(open_within(path, MAX_FILE_BYTES)?)
    }

    /// Reads GPX, TCX, FIT, KML, KMZ, GeoJSON or a CSV of points, told apart by content and gzipped,
    /// zipped or plain. Text may be in UTF-8, UTF-16 or a legacy encoding such as Latin-1.
    ///
    /// A bad point is left out, and a file that ends early gives what it has: see
    /// [`warning`](Self::warning). Either is an error only where it leaves nothing.
    pub fn read(mut input: impl Read) -> Result<Self, GeoError> {
        read_any(&mut input)
    }
}

fn read_any(input: &mut dyn Read) -> Result<Features, GeoError> {
    let head = head_of(input)?;
    let input = &mut head.chain(input);
    let mut collector = Collector::default();
    match head[..] {
        [b'P', b'K', 3, 4, ..] => packed::read_zip(input, &mut collector)?,
        [0x1f, 0x8b, ..] => packed::read_gzip(input, &mut collector)?,
        _ => read_plain(input, &mut collector)?,
    }
    collector.finish()
}

fn head_of(input: &mut dyn Read) -> Result<Vec<u8>, GeoError> {
    let mut head = Vec::new();
    input.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

fn read_plain(input: &mut dyn Read, into: &mut Collector) -> Result<(), GeoError> {
    let head = head_of(input)?;
    let input: &mut dyn Read = &mut head.chain(input);
    into.line_number = None;
    if fit::is_header(&head) {
        fit::read(&mut BufReader::new(input.take(MAX_FILE_BYTES)), into)?;
    } else {
        read_text(&mut BufReader::new(Utf8Reader::new(input, MAX_FILE_BYTES)?), into)?;
    }
    into.end_line().map_err(|problem| into.error(&problem))
}

fn read_text(text: &mut dyn BufRead, collector: &mut Collector) -> Result<(), GeoError> {
    let mut blank_lines = 0;
    loop {
        match text.fill_buf()?.first() {
            Some(b'<') => return xml::read(text, blank_lines, collector),
            Some(b'{' | b'[') => return geojson::read_features(text, blank_lines, collector),
            Some(b'\n') => blank_lines += 1,
            Some(&byte) if byte.is_ascii_whitespace() || byte == geojson::RECORD_SEPARATOR => {}
            Some(_) => return rows::read(text, blank_lines, collector),
            None => return Err(GeoError::invalid(1, "the file is empty")),
        }
        text.consume(1);
    }
}
