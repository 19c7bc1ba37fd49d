//! Compressed files: KMZ, and the gzipped tracks that Strava's and others' exports hold.

use std::io::{self, ErrorKind, Read};

use flate2::read::{DeflateDecoder, MultiGzDecoder};
use rawzip::{CompressionMethod, ZipArchive};

use super::error::GeoError;
use super::limits::{MAX_FILE_BYTES, max_inflated_bytes};
use super::read_plain;
use crate::features::Features;

const BOMB: &str = "it unpacks to over 200 times its size, as no track does";

pub(super) fn read_gzip(input: &mut dyn Read) -> Result<Features, GeoError> {
    let packed = whole(input)?;
    read_inflated(&mut MultiGzDecoder::new(&packed[..]), packed.len())
}

/// Its first KML file is the main one, and of those at the top if there are any.
pub(super) fn read_kmz(input: &mut dyn Read) -> Result<Features, GeoError> {
    let packed = whole(input)?;
    let damaged =
        |_| GeoError::Unreadable("the zip file is damaged or cut short; copy it again".into());
    let zip = ZipArchive::from_slice(&packed[..]).map_err(damaged)?;
    let (mut entries, mut main) = (zip.entries(), None::<(usize, _, _)>);
    while let Some(entry) = entries.next_entry().map_err(damaged)? {
        let path = entry.file_path().as_bytes().to_ascii_lowercase();
        let depth = path.iter().filter(|&&byte| byte == b'/').count();
        if path.ends_with(b".kml") && main.is_none_or(|(least, ..)| depth < least) {
            main = Some((depth, entry.wayfinder(), entry.compression_method()));
        }
    }
    let (_, place, method) = main.ok_or(GeoError::OtherFormat)?;
    let mut data = zip.get_entry(place).map_err(damaged)?.data();
    match method {
        CompressionMethod::STORE => read_plain(&mut data),
        CompressionMethod::DEFLATE => read_inflated(&mut DeflateDecoder::new(data), data.len()),
        _ => Err(GeoError::Unreadable(
            "it is zipped in a rare way; unpack it, and give the KML file".into(),
        )),
    }
}

fn whole(input: &mut dyn Read) -> Result<Vec<u8>, GeoError> {
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_inflated(decoder: &mut dyn Read, packed_bytes: usize) -> Result<Features, GeoError> {
    read_plain(&mut Inflated { decoder, left_bytes: max_inflated_bytes(packed_bytes as u64) })
}

struct Inflated<'a> {
    decoder: &'a mut dyn Read,
    left_bytes: u64,
}

impl Read for Inflated<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.decoder.read(buffer) {
            // What is inside then ends early, and gives what it has.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => 0,
            read => read?,
        };
        self.left_bytes =
            self.left_bytes.checked_sub(count as u64).ok_or_else(|| io::Error::other(BOMB))?;
        Ok(count)
    }
}
