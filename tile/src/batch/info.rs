//! The metadata at the start of an answer.

use alloc::string::String;
use alloc::vec::Vec;

use crate::{Bounds, LatLon, SourceInfo, TILE_PX, varint};

/// The most that a reader accepts. Today's fields need little over half; later ones may follow.
pub(super) const MAX_BYTES: usize = 2048;

/// The flag for a map of the whole world, whose bounds are left out.
const WHOLE_WORLD: u8 = 1;
/// The flag for [`SourceInfo::browse_only`].
const BROWSE_ONLY: u8 = 2;
/// The flag for [`SourceInfo::flat`].
const FLAT: u8 = 4;

/// Angles travel as whole numbers of this fraction of a degree: about a centimetre.
const UNITS_PER_DEGREE: f64 = 1e7;

pub(super) fn to_bytes(info: &SourceInfo) -> Vec<u8> {
    let whole_world = info.bounds == Bounds::WORLD;
    let Bounds { west, south, east, north } = info.bounds;
    let angles = [info.centre.lat, info.centre.lon, west, south, east, north];

    let mut out = Vec::from(info.version.to_le_bytes());
    let flags = (u8::from(whole_world) * WHOLE_WORLD)
        | (u8::from(info.browse_only) * BROWSE_ONLY)
        | (u8::from(info.flat) * FLAT);
    out.extend([flags, info.min_level, info.max_level, info.zoom]);
    for degrees in &angles[..if whole_world { 2 } else { angles.len() }] {
        out.extend((libm::round(degrees * UNITS_PER_DEGREE) as i32).to_le_bytes());
    }
    for text in [&info.name, &info.attribution] {
        let text = &text[..text.floor_char_boundary(SourceInfo::MAX_TEXT_BYTES)];
        varint::put(&mut out, text.len() as u64);
        out.extend(text.as_bytes());
    }
    out
}

/// Unknown flags and trailing bytes are skipped: that is where later fields go.
pub(super) fn from_bytes(mut bytes: &[u8]) -> Option<SourceInfo> {
    let bytes = &mut bytes;
    let version = u32::from_le_bytes(take_array(bytes)?);
    let [flags, min_level, max_level, zoom] = take_array(bytes)?;
    let mut angle = || Some(f64::from(i32::from_le_bytes(take_array(bytes)?)) / UNITS_PER_DEGREE);
    let centre = LatLon::new(angle()?, angle()?);
    let bounds = match flags & WHOLE_WORLD {
        0 => Bounds { west: angle()?, south: angle()?, east: angle()?, north: angle()? },
        _ => Bounds::WORLD,
    };
    let info = SourceInfo {
        name: take_text(bytes)?,
        attribution: take_text(bytes)?,
        tile_px: TILE_PX,
        min_level,
        max_level,
        bounds,
        centre,
        zoom,
        version,
        browse_only: flags & BROWSE_ONLY != 0,
        flat: flags & FLAT != 0,
        vector: false,
    };
    info.is_valid().then_some(info)
}

fn take_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

/// Control characters are dropped, since the text is shown in terminals.
fn take_text(bytes: &mut &[u8]) -> Option<String> {
    let length = usize::try_from(varint::take(bytes)?).ok()?;
    let text = str::from_utf8(bytes.split_off(..length)?).ok()?;
    Some(text.chars().filter(|&character| !crate::is_unprintable(character)).collect())
}
