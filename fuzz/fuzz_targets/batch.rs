//! Any answer reads the same however it is cut up, and any request that parses can be written again.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pocketmap_tile::batch::{self, BatchError, Reader};
use pocketmap_tile::{Answer, Ask, Order, Quality, TileId, Validator};

fn read(order: &Order, bytes: &[u8], piece_bytes: usize) -> (Vec<Answer>, Result<(), BatchError>) {
    let mut reader = Reader::new(order);
    let mut answers = Vec::new();
    let mut pieces = bytes.chunks(piece_bytes);
    let pushed = pieces.try_for_each(|piece| reader.push(piece, |answer| answers.push(answer)));
    (answers, pushed.and_then(|()| reader.finish()))
}

fuzz_target!(|bytes: &[u8]| {
    let path = format!("{}{}", batch::PATH_PREFIX, String::from_utf8_lossy(bytes));
    if let Ok(order) = batch::parse_request(&path) {
        assert_eq!(batch::parse_request(&batch::request_path(&order)), Ok(order));
    }

    let [shape, piece_bytes, body @ ..] = bytes else { return };
    let version = (shape & 0x80 != 0).then_some(7);
    let ask = |x| {
        let mut ask = Ask::new(TileId::new(4, x, 0).unwrap(), Quality::Good);
        ask.validator = version.filter(|_| x % 2 == 0).map_or(Validator::None, Validator::Version);
        ask
    };
    let order = Order { version, asks: (0..u32::from(shape % 16)).map(ask).collect() };
    assert_eq!(read(&order, body, usize::from(*piece_bytes) + 1), read(&order, body, usize::MAX));
});
