//! What every reader holds a file to: its size, and positions that are on the Earth.

use pocketmap_tile::LatLon;

use crate::Properties;

/// The largest file that is read: a million points as a watch writes them.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most positions in a file.
pub const MAX_POSITIONS: usize = 5_000_000;

/// The most segments, rings and waypoints in a file, and the most bytes in all of their names.
const MAX_PARTS: usize = 2_000_000;
const MAX_NAME_BYTES: usize = 64 << 20;

/// Once properties take this much memory, only those of style are kept; and at twice this, none.
const MAX_PROPERTY_BYTES: usize = 32 << 20;

/// The most that a compressed file of some size may hold. XML shrinks by 30 times, and a bomb by 1,000.
#[doc(hidden)]
pub fn max_inflated_bytes(packed_bytes: u64) -> u64 {
    packed_bytes.saturating_mul(200).saturating_add(16 << 20)
}

/// What a file has used of the limits that bound the memory of the result.
#[derive(Default)]
pub(super) struct Allowance {
    positions: usize,
    parts: usize,
    name_bytes: usize,
    property_bytes: usize,
}

fn take(used: &mut usize, more: usize, limit: usize, what: &str) -> Result<(), String> {
    *used += more;
    if *used > limit {
        Err(format!("it has over {limit} {what}; simplify or split it"))
    } else {
        Ok(())
    }
}

impl Allowance {
    pub(super) fn take_position(&mut self) -> Result<(), String> {
        take(&mut self.positions, 1, MAX_POSITIONS, "points")
    }

    pub(super) fn take_part(&mut self) -> Result<(), String> {
        take(&mut self.parts, 1, MAX_PARTS, "lines, rings and waypoints")
    }

    /// As much of a feature's properties as there is still room for.
    pub(super) fn take_properties(&mut self, properties: &Properties) -> Properties {
        let kept = match self.property_bytes / MAX_PROPERTY_BYTES {
            0 => properties.clone(),
            1 => properties.style_alone(),
            _ => Properties::default(),
        };
        self.property_bytes += kept.bytes();
        kept
    }

    pub(super) fn take_name(&mut self, name: &str) -> Result<(), String> {
        take(&mut self.name_bytes, name.len(), MAX_NAME_BYTES, "bytes of names")
    }
}

/// Drawing tools write longitudes past the antimeridian, and rounding puts others a hair past it.
pub(super) fn position(lat: f64, lon: f64) -> Option<LatLon> {
    const HAIR: f64 = 1e-6;
    let lon = if lon.abs() > 180.0 + HAIR { lon - 360.0 * lon.signum() } else { lon };
    (lat.abs() <= 90.0 + HAIR && lon.abs() <= 180.0 + HAIR)
        .then(|| LatLon::new(lat.clamp(-90.0, 90.0), lon.clamp(-180.0, 180.0)))
}
