//! Compressed files: KMZ, and the zipped and gzipped tracks of Garmin's and Strava's exports.

use std::io::{self, ErrorKind, Read};

use flate2::read::{DeflateDecoder, GzDecoder};
use rawzip::{CompressionMethod, ZipArchive};

use super::collector::Collector;
use super::error::GeoError;
use super::limits::{MAX_FILE_BYTES, max_inflated_bytes};
use super::read_plain;

const BOMB: &str = "it unpacks to over 200 times its size or 512 MiB, as no track does";

const ENDINGS: [&[u8]; 4] = [b".kml", b".gpx", b".fit", b".tcx"];
const MAX_FILES: usize = 10_000;

pub(super) fn read_gzip(input: &mut dyn Read, into: &mut Collector) -> Result<(), GeoError> {
    let packed = whole(input)?;
    let left_bytes = &mut max_inflated_bytes(packed.len() as u64);
    read_plain(&mut Inflated { decoder: &mut GzDecoder::new(&packed[..]), left_bytes }, into)
}

/// It reads every track in it, since the main file of a KMZ may only link to the others.
pub(super) fn read_zip(input: &mut dyn Read, into: &mut Collector) -> Result<(), GeoError> {
    let packed = whole(input)?;
    let refusal = |why: &str| GeoError::Unreadable(why.into());
    let damaged = |_| refusal("the zip file is damaged or cut short; copy it again");
    let zip = ZipArchive::from_slice(&packed[..]).map_err(damaged)?;
    let (mut entries, mut count) = (zip.entries(), 0);
    let left_bytes = &mut max_inflated_bytes(packed.len() as u64).min(MAX_FILE_BYTES);
    while let Some(entry) = entries.next_entry().map_err(damaged)? {
        let path = entry.file_path().as_bytes().to_ascii_lowercase();
        if path.starts_with(b"__macosx/") || !ENDINGS.iter().any(|ending| path.ends_with(ending)) {
            continue;
        }
        count += 1;
        let mut data = zip.get_entry(entry.wayfinder()).map_err(damaged)?.data();
        let decoder: &mut dyn Read = match entry.compression_method() {
            _ if count > MAX_FILES => {
                return Err(refusal("it has over 10,000 tracks; unpack it, and give one"));
            }
            CompressionMethod::STORE => &mut data,
            CompressionMethod::DEFLATE => &mut DeflateDecoder::new(data),
            _ => {
                return Err(refusal(
                    "it is zipped in a rare way; unpack it, and give the file inside",
                ));
            }
        };
        read_plain(&mut Inflated { decoder, left_bytes }, into)?;
    }
    if count == 0 { Err(GeoError::OtherFormat) } else { Ok(()) }
}

fn whole(input: &mut dyn Read) -> Result<Vec<u8>, GeoError> {
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

struct Inflated<'a> {
    decoder: &'a mut dyn Read,
    left_bytes: &'a mut u64,
}

impl Read for Inflated<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.decoder.read(buffer) {
            // What is inside then ends early, and gives what it has.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => 0,
            read => read?,
        };
        *self.left_bytes =
            self.left_bytes.checked_sub(count as u64).ok_or_else(|| io::Error::other(BOMB))?;
        Ok(count)
    }
}
