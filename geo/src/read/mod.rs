//! Reading features from a file of any known format.

mod error;
pub(crate) mod geojson;
mod gpx;
mod gpx_style;
mod limits;

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub use self::error::GeoError;
pub use self::limits::{MAX_FILE_BYTES, MAX_POSITIONS};
use crate::features::Features;
use crate::utf8::{Utf8Reader, open_within};

impl Features {
    /// Reads a file, as [`read`](Self::read) does.
    pub fn open(path: &Path) -> Result<Self, GeoError> {
        Self::read(open_within(path, MAX_FILE_BYTES)?)
    }

    /// Reads GPX or GeoJSON, told apart by content, in UTF-8, UTF-16 or a legacy encoding such as
    /// Latin-1. The text is streamed: only the result is held.
    pub fn read(mut input: impl Read) -> Result<Self, GeoError> {
        read_features(&mut input)
    }
}

fn read_features(input: &mut dyn Read) -> Result<Features, GeoError> {
    let mut text = BufReader::new(Utf8Reader::new(input, MAX_FILE_BYTES)?);
    let mut blank_lines = 0;
    loop {
        match text.fill_buf()?.first() {
            Some(b'<') => return gpx::read(text, blank_lines),
            Some(b'{' | b'[') => return geojson::read_features(text, blank_lines),
            Some(b'\n') => blank_lines += 1,
            Some(byte) if byte.is_ascii_whitespace() => {}
            Some(_) => return Err(GeoError::OtherFormat),
            None => return Err(GeoError::invalid(1, "the file is empty")),
        }
        text.consume(1);
    }
}
