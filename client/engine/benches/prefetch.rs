//! The share of needed tiles that come late, for four ways to prefetch, on the real planner.
//!
//! A window of 4 × 4 tiles moves over an image of 8192 px with six levels: a window's width at a
//! time, or one level in or out. There is no flash, so the heap is the whole cache. All four
//! evict by LRU and meet the same moves. With a file name as its argument, it also plots every α
//! there as SVG.

#![expect(deprecated, reason = "these settings are there for this benchmark")]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/engine/rig.rs"]
mod rig;

use std::fmt::Write;

use pocketmap_cache::{Buffer, EncodedTiles, Evict};
use pocketmap_engine::{Model, Prefetch, Settings};
use pocketmap_tile::pixel::{PixelFormat, Size};
use pocketmap_tile::{Bounds, Freshness, Point, Progress, SourceTile, TileId, Traffic};
use rig::Rig;

const MOVES: u32 = 2_000;
const SEEDS: u64 = 5;
const LOOK_MS: u64 = 4_000;
const TILE_BYTES: usize = 1_000;
const SCREEN_TILES: usize = 16;

/// A window of this side lies on exactly 4 × 4 tiles wherever it is, as an aligned 256 px one does.
/// The pool then has only two buffers to spare, and adds next to nothing to the cache.
const WINDOW: Size = Size::new(193, 193);

/// The image is the tile of this level in the middle of the world: 256 px at its coarsest zoom.
const COARSEST: u8 = 5;
const FINEST: u8 = COARSEST + 5;

const ALPHAS: [f32; 8] = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
const PRINTED_ALPHAS: [f32; 2] = [0.6, 0.9];
const POLICIES: [&str; 4] = ["LRU", "equal odds", "one step", "ours"];

/// A name, the screens that the cache holds, and those that the link carries in a move.
type Limit = (&'static str, usize, Option<usize>);
const LIMITS: [Limit; 3] =
    [("cache 4", 4, None), ("link 1", 2_000, Some(1)), ("cache 8, link 1", 8, Some(1))];

fn image() -> TileId {
    TileId::new(COARSEST, 16, 15).expect("it is on the grid")
}

fn open(policy: usize, alpha: f32, cache_screens: usize) -> Rig {
    let mut settings = Settings::default();
    settings.formats = vec![PixelFormat::Mono];
    settings.margin = false;
    settings.evict = Evict::Lru;
    (settings.prefetch, settings.model) = match policy {
        0 => (Prefetch::Off, Model::Learned),
        1 => (Prefetch::Eager, Model::OneStep(1.0 / 6.0)),
        2 => (Prefetch::Eager, Model::OneStep(alpha)),
        _ => (Prefetch::Eager, Model::Learned),
    };
    let pool_bytes = (SCREEN_TILES + 4) * Buffer::cost(PixelFormat::Mono.tile_bytes());
    let encoded_bytes = cache_screens * SCREEN_TILES * (TILE_BYTES + EncodedTiles::OVERHEAD_BYTES);
    settings.heap_bytes = Some(pool_bytes + encoded_bytes);
    settings.pool_tiles = Some(0);
    let mut rig = Rig::new(settings, WINDOW);
    let mut info = rig::world();
    (info.bounds, info.min_level, info.max_level) = (Bounds::of(image()), COARSEST + 2, FINEST + 2);
    rig.engine.set_info(info, Freshness { lifetime_s: u32::MAX, ..Freshness::default() });
    rig.engine.forgo_flash(None);
    rig.paints = false;
    rig
}

/// Answers requests until the link has carried `tiles`, at `tile_ms` each.
fn serve(rig: &mut Rig, mut tiles: usize, tile_ms: u64) {
    while tiles > 0
        && let Some((ticket, order)) = rig.order()
    {
        let traffic = |rig: &mut Rig, bytes_down| {
            let traffic = Progress::Traffic(Traffic { bytes_down, ..Traffic::default() });
            rig.engine.download_progress(ticket, traffic, rig.now_ms);
        };
        traffic(rig, 1);
        for id in order.asks.into_iter().map(|ask| ask.id) {
            if !id.lineage().any(|tile| tile == image()) {
                let forever = Freshness { lifetime_s: u32::MAX, ..Freshness::default() };
                rig.deliver(ticket, id, SourceTile::absent(forever));
            } else {
                tiles = tiles.saturating_sub(1);
                rig.now_ms += tile_ms;
                traffic(rig, TILE_BYTES as u32);
                rig.deliver(ticket, id, rig::tile(id, TILE_BYTES));
            }
        }
        rig.end(ticket);
    }
}

fn late_share(
    policy: usize,
    alpha: f32,
    (_, cache_screens, link_screens): Limit,
    seed: u64,
) -> f64 {
    const ACTIONS: [(f64, f64, i8); 6] =
        [(1., 0., 0), (-1., 0., 0), (0., 1., 0), (0., -1., 0), (0., 0., 1), (0., 0., -1)];
    let (mut rig, mut random) =
        (open(policy, alpha, cache_screens), fastrand::Rng::with_seed(seed));
    let link_tiles = link_screens.map_or(usize::MAX, |screens| screens * SCREEN_TILES);
    let tile_ms = LOOK_MS / link_tiles as u64;
    let (mut centre, mut zoom, mut last, mut moves) = (image().centre(), FINEST, 0, 0);
    while moves < MOVES {
        let action = if random.f32() < alpha { last } else { (last + random.usize(1..6)) % 6 };
        let (dx, dy, dz) = ACTIONS[action];
        let window = 0.5f64.powi(zoom.into());
        let next = Point { x: centre.x + dx * window, y: centre.y + dy * window };
        let next_zoom = zoom.saturating_add_signed(dz);
        if TileId::containing(next, COARSEST) != image()
            || !(COARSEST..=FINEST).contains(&next_zoom)
        {
            continue;
        }
        (centre, zoom, last, moves) = (next, next_zoom, action, moves + 1);
        rig.engine.go_to(Some(centre.unproject()), Some(zoom.into()));
        rig.draw();
        // The user waits for the screen, and the link's allowance is for the look that follows.
        serve(&mut rig, usize::MAX, 0);
        let looked_ms = rig.now_ms + LOOK_MS;
        rig.now_ms += 100;
        serve(&mut rig, link_tiles, tile_ms);
        rig.now_ms = rig.now_ms.max(looked_ms);
    }
    let counters = rig.engine.counters();
    counters.tiles_late as f64 / counters.tiles_needed as f64
}

fn plot(table: &[[[f64; 4]; 8]]) -> Result<String, std::fmt::Error> {
    const COLOURS: [&str; 4] = ["#888", "#c80", "#06c", "#c03"];
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='680' height='260' font-family='sans-serif' \
         font-size='12'>\n<rect width='680' height='260' fill='#fff'/>\n",
    );
    for (panel, (rows, (name, ..))) in table.iter().zip(LIMITS).enumerate() {
        writeln!(svg, "<g transform='translate({},30)'>", 40 + panel * 210)?;
        writeln!(
            svg,
            "<path d='M0 0V180H175' fill='none' stroke='#000'/><text y='-10'>{name}</text>"
        )?;
        writeln!(svg, "<text x='-14' y='8'>1</text><text x='-14' y='180'>0</text>")?;
        writeln!(
            svg,
            "<text y='196'>0.2</text><text x='82' y='196'>α</text><text x='158' y='196'>0.9</text>"
        )?;
        for (policy, colour) in COLOURS.iter().enumerate() {
            let point = |(step, row): (usize, &[f64; 4])| {
                format!("{},{:.1} ", step * 25, 180.0 * (1.0 - row[policy]))
            };
            let points: String = rows.iter().enumerate().map(point).collect();
            writeln!(
                svg,
                "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='2'/>"
            )?;
        }
        writeln!(svg, "</g>")?;
    }
    writeln!(svg, "<text x='40' y='250'>Share of needed tiles that come late:</text>")?;
    for (index, (name, colour)) in POLICIES.iter().zip(COLOURS).enumerate() {
        writeln!(svg, "<text x='{}' y='250' fill='{colour}'>— {name}</text>", 270 + index * 100)?;
    }
    Ok(svg + "</svg>\n")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| limit | α | {} | ours less one step, by seed |", POLICIES.join(" | "));
    let table = LIMITS.map(|limit| {
        ALPHAS.map(|alpha| {
            let run = |seed| [0, 1, 2, 3].map(|policy| late_share(policy, alpha, limit, seed));
            let runs: Vec<_> = (1..=SEEDS).map(run).collect();
            let mean =
                |policy: usize| runs.iter().map(|run| run[policy]).sum::<f64>() / SEEDS as f64;
            let means = [0, 1, 2, 3].map(mean);
            let margins = runs.iter().map(|run| run[3] - run[2]);
            let min = margins.clone().fold(f64::MAX, f64::min);
            let max = margins.fold(f64::MIN, f64::max);
            let cells = means.map(|mean| format!("{mean:.3}")).join(" | ");
            if PRINTED_ALPHAS.contains(&alpha) {
                println!("| {} | {alpha} | {cells} | {min:+.3} to {max:+.3} |", limit.0);
            }
            means
        })
    });
    if let Some(file) = std::env::args().skip(1).find(|argument| argument.ends_with(".svg")) {
        std::fs::write(file, plot(&table)?)?;
    }
    Ok(())
}
