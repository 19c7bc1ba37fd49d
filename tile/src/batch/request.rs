//! An order as the path of a request: each tile is a step from the one before.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::BatchError;
use crate::{Ask, Order, Quality, TileId, varint};

/// How the path of every batch starts.
pub const PATH_PREFIX: &str = "/b/";

/// The longest path: that of a full order in which no tile is near the one before.
pub const MAX_PATH_BYTES: usize = "/b/ffffffff/".len() + (Order::MAX_ASKS * 10).div_ceil(3) * 4;

/// Stands for the version of an asker that holds no metadata.
const NO_VERSION: &str = "-";

/// A step of at most this many columns and rows is one byte, a nibble for each.
const NEAR: i64 = 7;
/// Added to each nibble of a near step. It keeps the bytes under 16 free for escapes.
const NEAR_BIAS: i64 = NEAR + 1;
/// The escape for a longer step. Those below it start a segment, and are the codes of qualities.
const FAR: u8 = 4;

/// The path, from its leading `/`, that asks for an order of at most [`Order::MAX_ASKS`] tiles.
///
/// The validators of the asks are not sent: the order's version stands for them all.
pub fn request_path(order: &Order) -> String {
    let mut steps = Vec::with_capacity(order.asks.len() + 16);
    let mut last = None;
    for ask in &order.asks {
        put_step(&mut steps, last, ask);
        last = Some(ask);
    }
    let mut path = match order.version {
        Some(version) => format!("{PATH_PREFIX}{version:x}/"),
        None => format!("{PATH_PREFIX}{NO_VERSION}/"),
    };
    URL_SAFE_NO_PAD.encode_string(steps, &mut path);
    path
}

pub(super) fn put_step(out: &mut Vec<u8>, last: Option<&Ask>, ask: &Ask) {
    let id = ask.id;
    match last.filter(|last| last.quality == ask.quality && last.id.level() == id.level()) {
        None => {
            out.extend([ask.quality.code(), id.level()]);
            varint::put(out, id.x().into());
            varint::put(out, id.y().into());
        }
        Some(last) => {
            let dx = i64::from(id.x()) - i64::from(last.id.x());
            let dy = i64::from(id.y()) - i64::from(last.id.y());
            if dx.abs().max(dy.abs()) <= NEAR {
                out.push(((dx + NEAR_BIAS) << 4 | (dy + NEAR_BIAS)) as u8);
            } else {
                out.push(FAR);
                varint::put(out, varint::zigzag(dx));
                varint::put(out, varint::zigzag(dy));
            }
        }
    }
}

/// The inverse of [`request_path`]. The asks carry no validators.
pub fn parse_request(path: &str) -> Result<Order, BatchError> {
    if path.len() > MAX_PATH_BYTES {
        return Err(BatchError::TooManyTiles);
    }
    let parts = path.strip_prefix(PATH_PREFIX).and_then(|rest| rest.split_once('/'));
    let (version, steps) = parts.ok_or(BatchError::BadRequest)?;
    let version = match version {
        NO_VERSION => None,
        hex => Some(u32::from_str_radix(hex, 16).map_err(|_| BatchError::BadRequest)?),
    };
    let steps = URL_SAFE_NO_PAD.decode(steps).map_err(|_| BatchError::BadRequest)?;
    let mut steps = steps.as_slice();
    let mut asks = Vec::new();
    while !steps.is_empty() {
        if asks.len() == Order::MAX_ASKS {
            return Err(BatchError::TooManyTiles);
        }
        let (id, quality) = take_step(&mut steps, asks.last()).ok_or(BatchError::BadRequest)?;
        asks.push(Ask::new(id, quality));
    }
    Ok(Order { version, asks })
}

pub(super) fn take_step(steps: &mut &[u8], last: Option<&Ask>) -> Option<(TileId, Quality)> {
    let (dx, dy) = match *steps.split_off_first()? {
        code @ ..FAR => {
            let level = *steps.split_off_first()?;
            let (x, y) = (varint::take(steps)?, varint::take(steps)?);
            let id = TileId::new(level, x.try_into().ok()?, y.try_into().ok()?)?;
            return Some((id, Quality::from_code(code)?));
        }
        FAR => (varint::unzigzag(varint::take(steps)?), varint::unzigzag(varint::take(steps)?)),
        near if near >> 4 != 0 && near & 0xf != 0 => {
            (i64::from(near >> 4) - NEAR_BIAS, i64::from(near & 0xf) - NEAR_BIAS)
        }
        _ => return None,
    };
    let last = last?;
    let moved = |from: u32, by: i64| u32::try_from(i64::from(from) + by).ok();
    let id = TileId::new(last.id.level(), moved(last.id.x(), dx)?, moved(last.id.y(), dy)?)?;
    Some((id, last.quality))
}
