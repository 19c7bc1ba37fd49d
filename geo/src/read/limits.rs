//! What every reader holds a file to: its size, and positions that are on the Earth.

use pocketmap_tile::LatLon;

use crate::Properties;

/// The largest file that is read: a million points as a watch writes them.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most positions in a file. Each line, ring and name counts as some more.
pub const MAX_POSITIONS: usize = 5_000_000;

/// Once properties take this much memory, only those of style are kept; and at twice this, none.
const MAX_PROPERTY_BYTES: usize = 32 << 20;

/// What a file has used of [`MAX_POSITIONS`], which bounds the memory of the result.
#[derive(Default)]
pub(super) struct Allowance {
    used: usize,
    property_bytes: usize,
}

impl Allowance {
    /// What a list or a name costs before its contents.
    pub(super) const LIST_POSITIONS: usize = 4;

    pub(super) fn take(&mut self, positions: usize) -> Result<(), String> {
        self.used += positions;
        if self.used > MAX_POSITIONS {
            return Err(format!("it has over {MAX_POSITIONS} points; simplify or split it"));
        }
        Ok(())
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
        self.take(name.len().div_ceil(size_of::<LatLon>()))
    }
}

/// Drawing tools write longitudes past the antimeridian, and rounding puts others a hair past it.
pub(super) fn position(lat: f64, lon: f64) -> Option<LatLon> {
    const HAIR: f64 = 1e-6;
    let lon = if lon.abs() > 180.0 + HAIR { lon - 360.0 * lon.signum() } else { lon };
    (lat.abs() <= 90.0 + HAIR && lon.abs() <= 180.0 + HAIR)
        .then(|| LatLon::new(lat.clamp(-90.0, 90.0), lon.clamp(-180.0, 180.0)))
}
