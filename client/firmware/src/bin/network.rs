//! A map from a `pocketmap-server` on the UART, cached in the flash image `flash.img`.
#![no_std]
#![no_main]

use cortex_m_rt::entry;
use pocketmap_embedded::{Cache, Download, Map};
use pocketmap_firmware::board::{Flash, Uart};
use pocketmap_firmware::http::Request;
use pocketmap_firmware::{HEAP, replay, run};

/// The map's cells, a track, the cache's list, and the largest tile as it arrives and is stored.
const HEAP_BYTES: usize = 40 << 10;
const CACHED_TILES: usize = 384;

#[entry]
fn main() -> ! {
    // SAFETY: this runs once, before anything is allocated.
    unsafe {
        embedded_alloc::init!(HEAP, HEAP_BYTES);
    }
    run(|| {
        let flash = Flash::open(c"flash.img").ok_or("there is no flash.img")?;
        let cache = Cache::mount(flash, "map", CACHED_TILES);
        let cache = cache.map_err(|_| "flash.img is under 128 KiB, or of a later format")?;
        let (mut uart, mut request) = (Uart::start(), None);
        replay(cache, |map, now_ms| download(map, &mut uart, &mut request, now_ms)).map(drop)
    })
}

/// Serves the map's orders, a step at a time. A UART cannot hang up, so none is ever cancelled.
fn download(
    map: &mut Map<Cache<Flash>>,
    uart: &mut Uart,
    under_way: &mut Option<(u64, Request)>,
    now_ms: u64,
) -> bool {
    if let Some((ticket, request)) = under_way {
        if request.poll(uart, now_ms, |news| map.download_progress(*ticket, news, now_ms)) {
            *under_way = None;
        }
    } else if let Download::Start(ticket, order) = map.next_download(now_ms) {
        *under_way = Some((ticket, Request::send(uart, &order, now_ms)));
    } else {
        return false;
    }
    true
}
