//! What a client holds of the tiles that it asks for.

use alloc::string::String;
use alloc::vec::Vec;
use core::num::NonZeroU32;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::Order;

/// The header that has, for each tile of a request, the CRC-32 of the client's image or else zero.
/// A server that does not know it sends every tile.
pub const HELD_HEADER: &str = "pocketmap-held";

/// With more, the head of a request could be longer than a server takes.
const MAX_TILES: usize = Order::MAX_ASKS / 2;

/// The value of that header, if an order has use for it.
pub fn write_held(order: &Order) -> Option<String> {
    let has_any = order.asks.iter().any(|ask| ask.checksum.is_some());
    let bytes = order.asks.iter().flat_map(|ask| ask.checksum.map_or(0, u32::from).to_le_bytes());
    (has_any && order.asks.len() <= MAX_TILES)
        .then(|| URL_SAFE_NO_PAD.encode(bytes.collect::<Vec<_>>()))
}

/// Gives the asks of an order their checksums. A value that is not of that order is ignored.
pub fn read_held(value: &[u8], order: &mut Order) {
    let bytes = URL_SAFE_NO_PAD.decode(value).unwrap_or_default();
    if bytes.len() == 4 * order.asks.len() {
        for (ask, &checksum) in order.asks.iter_mut().zip(bytes.as_chunks().0) {
            ask.checksum = NonZeroU32::new(u32::from_le_bytes(checksum));
        }
    }
}
