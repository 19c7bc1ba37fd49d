//! A map from the pack `MAP.PMT` on the card image `card.img`.
#![no_std]
#![no_main]

use cortex_m_rt::entry;
use pocketmap_embedded::Pack;
use pocketmap_firmware::board::Card;
use pocketmap_firmware::{HEAP, replay, run};
use semihosting::println;

/// The map's cells, a track, a route, and the largest tile.
const HEAP_BYTES: usize = 18 << 10;

#[entry]
fn main() -> ! {
    // SAFETY: this runs once, before anything is allocated.
    unsafe {
        embedded_alloc::init!(HEAP, HEAP_BYTES);
    }
    run(|| {
        let card = Card::open(c"card.img").ok_or("there is no card.img")?;
        let pack = Pack::new(card, "MAP.PMT").map_err(|_| "the pack's name is not a short one")?;
        let mut map = replay(pack, |_, _| false)?;
        println!(r#"{{"sectors":{}}}"#, map.tiles().card().sectors_read());
        Ok(())
    })
}
