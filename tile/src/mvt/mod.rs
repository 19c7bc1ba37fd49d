//! Vector tiles in the Mapbox Vector Tile format, versions 1 and 2, read in place.
//!
//! What the specification's test cases call fatal refuses the tile. What they call recoverable
//! costs only its feature, or its layer.

mod geometry;
mod layer;
mod merge;
mod schema;
mod wire;

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::vec::Vec;
use std::io::Read;

use flate2::bufread::{GzDecoder, ZlibDecoder};

pub use self::geometry::{Geometry, Kind};
pub use self::layer::{Feature, Layer, Value};
pub use self::merge::merge;
pub use self::schema::Schema;
use self::wire::Fields;
use crate::image::Encoding;

/// The side that vector tiles are made for: those of level z are drawn at zoom z + 1.
pub const SIDE_PX: u32 = 512;

/// The limits of a tile. Each is over five times the most that the planet's tiles have.
const MAX_UNPACKED_BYTES: usize = 16 << 20;
const MAX_LAYERS: usize = 256;
const MAX_FEATURES: usize = 500_000;
const MAX_POINTS: usize = 4_000_000;

const LAYER_FIELD: u64 = 3;
/// How a layer starts, and so a tile.
const LAYER_TAG: u8 = 0x1a;

/// Why bytes are not a vector tile that can be drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MvtError {
    /// They break the specification.
    #[error("the vector tile is cut short or damaged ({0})")]
    Damaged(&'static str),
    /// They pass a limit.
    #[error("the vector tile has over {0}; make the map again with less in each tile")]
    TooLarge(&'static str),
}

/// Whether bytes start as a vector tile does, compressed or not. The rest may still be damaged.
pub fn is_vector(bytes: &[u8]) -> bool {
    let Some(mut inflated) = inflater(bytes) else {
        return bytes.first() == Some(&LAYER_TAG) && Encoding::of(bytes).is_none();
    };
    // A tile of no layers is empty.
    let mut first = [LAYER_TAG];
    inflated.read(&mut first).is_ok() && first == [LAYER_TAG]
}

/// Whether bytes are gzipped.
pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

fn inflater(bytes: &[u8]) -> Option<Box<dyn Read + '_>> {
    match bytes {
        _ if is_gzip(bytes) => Some(Box::new(GzDecoder::new(bytes))),
        [0x78, ..] => Some(Box::new(ZlibDecoder::new(bytes))),
        _ => None,
    }
}

/// A tile as it is stored, with any gzip or zlib undone.
pub fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>, MvtError> {
    let Some(inflated) = inflater(bytes) else { return Ok(bytes.into()) };
    let mut unpacked = Vec::with_capacity(2 * bytes.len());
    let read = inflated.take(MAX_UNPACKED_BYTES as u64 + 1).read_to_end(&mut unpacked);
    match read {
        Ok(..=MAX_UNPACKED_BYTES) => Ok(unpacked.into()),
        Ok(_) => Err(MvtError::TooLarge("16 MiB once it is unpacked")),
        Err(_) => Err(MvtError::Damaged("it cannot be unpacked")),
    }
}

/// The layers of an [unpacked](unpack) tile. Of two with one name, the second is left out.
pub fn layers(tile: &[u8]) -> Result<Vec<Layer<'_>>, MvtError> {
    let mut layers: Vec<Layer<'_>> = Vec::new();
    let (mut fields, mut features) = (Fields::new(tile), 0);
    while let Some((number, field)) = fields.next()? {
        if number != LAYER_FIELD {
            continue;
        }
        let layer = Layer::parse(field.bytes()?)?;
        features += layer.feature_count();
        if layers.len() == MAX_LAYERS {
            return Err(MvtError::TooLarge("256 layers"));
        } else if features > MAX_FEATURES {
            return Err(MvtError::TooLarge("500,000 features"));
        } else if layers.iter().all(|earlier| earlier.name != layer.name) {
            layers.push(layer);
        }
    }
    Ok(layers)
}

/// Reads a stored tile to its end and keeps nothing, to learn whether it is sound.
pub fn check(bytes: &[u8]) -> Result<(), MvtError> {
    let (tile, mut geometry) = (unpack(bytes)?, Geometry::default());
    for layer in layers(&tile)? {
        let (keys, values) = layer.dictionary()?;
        for feature in layer.features() {
            let feature = feature?;
            feature.for_each_tag(&keys, &values, |_, _| {})?;
            geometry.read(&feature)?;
        }
    }
    Ok(())
}
