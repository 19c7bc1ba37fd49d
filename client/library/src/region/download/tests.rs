//! Downloads on a virtual clock, into a store on a simulated disk.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use pocketmap_cache::StoreOptions;
use pocketmap_cache::disk::Simulated;
use pocketmap_server::{Link, Simulation};
use pocketmap_tile::image::encode_png;
use pocketmap_tile::{
    Answer, Ask, Bounds, Failure, FailureKind, Freshness, Order, Progress, Rules, Traffic,
    Validator,
};

use pocketmap_cache::SourceKey;
use pocketmap_tile::SourceInfo;

use super::*;
use crate::region::{Export, Plan, Shape, verify};

/// An ordinary tile server, 100 ms away, that says what a test tells it to.
#[derive(Clone, Default)]
struct Mock {
    now_ms: Rc<Cell<u64>>,
    /// When each tile was asked for.
    asked: Rc<RefCell<Vec<(u64, TileId)>>>,
    due: BTreeMap<(u64, u64, u8), Progress>,
    reply: Option<Rc<Reply>>,
    interval_ms: u32,
}

/// From an ask, and how many came before it, to the answer.
type Reply = dyn Fn(&Ask, usize) -> Result<Answer, Failure>;

fn tile(id: TileId, image: &[u8], etag: &str) -> Result<Answer, Failure> {
    let freshness = Freshness { validator: Validator::ETag(etag.into()), ..Freshness::default() };
    let tile = SourceTile { image: Some(image.into()), ..SourceTile::absent(freshness) };
    Ok(Answer::Tile { id, tile, absent_ancestors: 0 })
}

fn good(ask: &Ask) -> Result<Answer, Failure> {
    tile(ask.id, &encode_png(&[[9, 9, 9, 255]], 1), "1")
}

impl Mock {
    fn new(reply: impl Fn(&Ask, usize) -> Result<Answer, Failure> + 'static) -> Self {
        Self { reply: Some(Rc::new(reply)), ..Self::default() }
    }

    fn downloader<'a>(&self, store: &'a mut Store) -> Downloader<'a> {
        Downloader::on(store, Box::new(self.clone()), "mock", DownloadOptions::default()).unwrap()
    }

    fn requests(&self) -> usize {
        self.asked.borrow().len()
    }
}

impl Wire for Mock {
    fn rules(&self) -> Rules {
        let mut rules = Rules::TILES;
        rules.interval_ms = self.interval_ms;
        rules
    }

    fn elapsed_ms(&self) -> u64 {
        self.now_ms.get()
    }

    fn send(&mut self, ticket: u64, order: Order) {
        let answer = match (&order.asks[..], &self.reply) {
            ([ask], Some(reply)) => reply(ask, self.requests()),
            _ => Ok(Answer::Info(SourceInfo::default(), Freshness::default())),
        };
        self.asked.borrow_mut().extend(order.asks.iter().map(|ask| (self.now_ms.get(), ask.id)));
        let traffic =
            Progress::Traffic(Traffic { requests: 1, bytes_down: 1000, ..Traffic::default() });
        let ended = Progress::Ended(answer.clone().map(drop));
        let progress = [traffic].into_iter().chain(answer.map(Progress::Answer)).chain([ended]);
        self.due.extend(
            (0..)
                .zip(progress)
                .map(|(place, progress)| ((self.now_ms.get() + 100, ticket, place), progress)),
        );
    }

    fn receive(&mut self, until_ms: u64) -> Option<(u64, Progress)> {
        let next = self.due.first_entry().filter(|next| next.key().0 <= until_ms);
        self.now_ms.set(self.now_ms.get().max(next.as_ref().map_or(until_ms, |next| next.key().0)));
        next.map(|next| (next.key().1, next.remove()))
    }

    fn hang_up(&mut self) {
        self.due.clear();
    }
}

fn open(disk: &Arc<Simulated>) -> Store {
    Store::open_on(disk.clone(), &StoreOptions::default(), 0).unwrap()
}

fn empty_store() -> Store {
    open(&Arc::default())
}

fn hundred_tiles() -> Cover {
    let [first, last] = [0, 9].map(|at| Bounds::of(TileId::new(8, at, 100 + at).unwrap()));
    Cover::of_box(Bounds { east: last.east, south: last.south, ..first }, 8..=8)
}

fn go_on(_: &Tally) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn add(mock: &Mock, store: &mut Store) -> Outcome {
    mock.downloader(store).add("trip", hundred_tiles(), &mut go_on).unwrap()
}

fn is_complete(store: &Store) -> bool {
    store.region("trip").unwrap().complete
}

#[test]
fn a_box_across_the_antimeridian_costs_as_many_requests_as_its_estimate_says() {
    let (mock, mut store) = (Mock::new(|ask, _| good(ask)), empty_store());
    let mut plan = Plan::new(Shape::Box("175,-17,-175,-16".parse().unwrap()), 5..=5);
    plan.overview = false;
    let mut downloader = mock.downloader(&mut store);
    let estimate = downloader.estimate(&plan, None, &mut go_on).unwrap();
    downloader.add("trip", estimate.cover, &mut go_on).unwrap();
    let asked: Vec<_> = mock.asked.borrow().iter().map(|(_, id)| id.to_string()).collect();
    assert_eq!((estimate.tiles, asked), (2, vec!["5/0/17".into(), "5/31/17".into()]));
    assert!(is_complete(&store));
}

#[test]
fn the_whole_world_is_counted_and_refused_with_no_tile_asked_for() {
    let (mock, mut store) = (Mock::new(|ask, _| good(ask)), empty_store());
    let plan = Plan::new(Shape::Box(Bounds::WORLD), 0..=18);
    let refusal = mock.downloader(&mut store).estimate(&plan, Some("trip"), &mut go_on);
    assert!(matches!(refusal, Err(RegionError::TooBig { tiles: 91_625_968_981 })));
    assert_eq!((mock.requests(), store.regions().len()), (0, 0));
}

#[test]
fn after_a_power_cut_the_count_is_shown_at_once_and_only_the_rest_is_fetched() {
    let mock = Mock { interval_ms: 250, ..Mock::new(|ask, _| good(ask)) };
    let disk = Arc::<Simulated>::default();
    let mut cut = None;
    let mut cut_at_40 = |tally: &Tally| {
        if tally.done < 40 {
            return ControlFlow::Continue(());
        }
        cut = Some((Arc::new(disk.after_power_cut(1)), tally.done));
        ControlFlow::Break(())
    };
    let outcome = mock.downloader(&mut open(&disk)).add("trip", hundred_tiles(), &mut cut_at_40);
    assert!(matches!(outcome.unwrap().trouble, Some(RegionError::Interrupted)));

    let (disk, done) = cut.unwrap();
    let (mock, mut store, mut first) = (Mock::new(|ask, _| good(ask)), open(&disk), None);
    assert!(done < 100 && !is_complete(&store));
    let mut note_first = |tally: &Tally| go_on(first.get_or_insert(*tally));
    mock.downloader(&mut store).resume("trip", &mut note_first).unwrap();
    assert_eq!(first.map(|first| (first.done, first.tiles)), Some((done, 100)));
    assert_eq!(mock.requests() as u64, 100 - done);
    assert!(is_complete(&store));
}

/// Saves a region on a disk whose changes fail where `fails` says, by their number. Gives how it
/// ended, and how many tiles are sound after a power cut.
fn add_on_a_bad_card(fails: impl Fn(u32) -> bool + Send + Sync + 'static) -> (Outcome, bool, u64) {
    let disk = Arc::<Simulated>::default();
    let mut store = open(&disk);
    new_region(&mut store, Region::new("trip", "mock", hundred_tiles(), Quality::Good), None)
        .unwrap();
    let changes = AtomicU32::new(0);
    disk.before_each_change(move |_| match fails(changes.fetch_add(1, Ordering::Relaxed)) {
        true => Err(io::Error::other("bad card")),
        false => Ok(()),
    });
    let outcome = add(&Mock::new(|ask, _| good(ask)), &mut store);
    let sound = verify(&mut open(&Arc::new(disk.after_power_cut(2))), "trip", &mut go_on);
    (outcome, is_complete(&store), sound.unwrap().done)
}

#[test]
fn any_one_write_that_fails_costs_no_tile() {
    for failing in 0..40 {
        let (outcome, complete, sound) = add_on_a_bad_card(move |change| change == failing);
        assert_eq!((outcome.tally.done, sound), (100, 100), "{failing}");
        // The failure may fall on the last write of all, that of the word "complete".
        assert!(complete || outcome.trouble.is_some(), "{failing}");
    }
}

#[test]
fn a_disk_that_keeps_failing_leaves_the_region_incomplete_with_a_true_count() {
    let (Outcome { tally, trouble }, complete, sound) = add_on_a_bad_card(|change| change >= 10);
    assert!(matches!(trouble, Some(RegionError::Store(_))) && !complete);
    assert!(tally.missing() > 0 && sound >= tally.done);
}

#[test]
fn a_throttle_pauses_the_whole_source_and_is_shown() {
    let mut throttle = Failure::new(FailureKind::Throttled, "429");
    throttle.retry_after_s = 2;
    let mock =
        Mock::new(move |ask, before| if before == 20 { Err(throttle.clone()) } else { good(ask) });
    let (mut store, mut paused) = (empty_store(), None);
    let mut note_pause = |tally: &Tally| {
        paused = paused.or(tally.paused);
        go_on(tally)
    };
    mock.downloader(&mut store).add("trip", hundred_tiles(), &mut note_pause).unwrap();
    let asked = mock.asked.borrow();
    let pause = asked[20].0 + 101..asked[20].0 + 2100;
    assert!(!asked.iter().any(|(at_ms, _)| pause.contains(at_ms)));
    assert_eq!(
        (paused, asked.len(), is_complete(&store)),
        (Some(FailureKind::Throttled), 101, true)
    );
}

#[test]
fn orders_keep_the_interval_that_the_source_asks_for() {
    let mock = Mock { interval_ms: 250, ..Mock::new(|ask, _| good(ask)) };
    add(&mock, &mut empty_store());
    assert!(mock.asked.borrow().windows(2).all(|pair| pair[1].0 - pair[0].0 == 250));
}

#[test]
fn a_block_ends_it_at_once_and_an_outage_in_the_end() {
    for (kind, most_requests) in [(FailureKind::Refused, 14), (FailureKind::Unreachable, 40)] {
        let failure = Failure::new(kind, "no");
        let mock = Mock::new(
            move |ask, before| if before < 10 { good(ask) } else { Err(failure.clone()) },
        );
        let Outcome { tally, trouble } = add(&mock, &mut empty_store());
        assert!(matches!(trouble, Some(RegionError::Source(failure)) if failure.kind == kind));
        assert!(tally.done == 10 && mock.requests() <= most_requests, "{}", mock.requests());
    }
}

#[test]
fn a_tile_that_does_not_decode_is_never_stored_and_leaves_the_region_incomplete() {
    let bad = TileId::new(8, 3, 103).unwrap();
    let png = encode_png(&[[1, 2, 3, 255]; 64], 8);
    let mock =
        Mock::new(
            move |ask, _| {
                if ask.id == bad { tile(bad, &png[..png.len() - 20], "1") } else { good(ask) }
            },
        );
    let mut store = empty_store();
    let Outcome { tally, trouble } = add(&mock, &mut store);
    assert!(matches!(trouble, Some(RegionError::Unavailable { tiles: 1 })));
    assert_eq!((tally.missing(), mock.requests(), is_complete(&store)), (1, 102, false));
    assert_eq!(store.reader().read(SourceKey::of("mock"), bad), None);
}

#[test]
fn a_source_that_lacks_every_tile_gives_no_complete_region() {
    let absent = SourceTile::absent(Freshness::default());
    let mock = Mock::new(move |ask, _| {
        Ok(Answer::Tile { id: ask.id, tile: absent.clone(), absent_ancestors: 0 })
    });
    let mut store = empty_store();
    assert!(matches!(add(&mock, &mut store).trouble, Some(RegionError::Empty)));
    assert!(!is_complete(&store));
}

#[test]
fn an_update_downloads_only_what_changed() {
    let mut store = empty_store();
    add(&Mock::new(|ask, _| good(ask)), &mut store);
    let mock = Mock::new(|ask, _| match (&ask.validator, ask.id.x()) {
        (Validator::ETag(_), 1..) => Ok(Answer::Unchanged(ask.id, Freshness::default())),
        _ => tile(ask.id, &encode_png(&[[7, 7, 7, 255]], 1), "2"),
    });
    let mut downloader = mock.downloader(&mut store);
    let outcome = downloader.update("trip", &mut go_on).unwrap();
    assert_eq!((outcome.tally.done, downloader.transfer().tiles), (100, 10));
}

#[test]
fn a_spent_budget_stops_it_and_is_remembered() {
    let (mock, mut store) = (Mock::new(|ask, _| good(ask)), empty_store());
    let options = DownloadOptions {
        budget: Some((30_000, Duration::from_secs(86_400))),
        ..DownloadOptions::default()
    };
    for _ in 0..2 {
        let mut downloader =
            Downloader::on(&mut store, Box::new(mock.clone()), "mock", options.clone()).unwrap();
        let outcome = downloader.add("trip", hundred_tiles(), &mut go_on).unwrap();
        assert!(matches!(outcome.trouble, Some(RegionError::BudgetSpent)));
        assert!((29..=33).contains(&mock.requests()), "{}", mock.requests());
    }
}

#[test]
fn a_source_whose_policy_forbids_it_is_neither_saved_nor_exported() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut spec = crate::RemoteSpec::new(&format!(
        "http://{}/{{z}}/{{x}}/{{y}}.png",
        listener.local_addr().unwrap()
    ));
    spec.policy.bulk = false;
    let (source, mut store) = (Source::remote(spec).unwrap(), empty_store());
    assert!(matches!(Export::of_source(&store, &source), Err(RegionError::Forbidden(_))));
    let refusal = Downloader::new(&mut store, &source, DownloadOptions::default());
    assert!(matches!(refusal, Err(RegionError::Forbidden(_))));
}

/// Our own server at the end of a simulated link.
struct Simulator {
    simulation: Simulation,
    now_us: u64,
}

impl Wire for Simulator {
    fn rules(&self) -> Rules {
        Rules::BATCHES
    }

    fn elapsed_ms(&self) -> u64 {
        self.now_us / 1000
    }

    fn send(&mut self, ticket: u64, order: Order) {
        self.simulation.send(self.now_us, ticket, &order);
    }

    fn receive(&mut self, until_ms: u64) -> Option<(u64, Progress)> {
        let next_us = self.simulation.next_event_us().unwrap_or(u64::MAX);
        self.now_us = self.now_us.max(next_us.min(until_ms * 1000));
        self.simulation.poll(self.now_us)
    }

    fn hang_up(&mut self) {
        self.simulation.disconnect();
    }
}

/// Estimates and saves a box of a map over 2G. Gives the estimate's bytes and time as parts of the
/// true ones, and for what part of the whole time the link was busy.
fn over_2g(map: &str, bounds: &str, zooms: std::ops::RangeInclusive<u8>) -> [f64; 3] {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(map);
    let simulation = Simulation::new(pocketmap_source::open_archive(&path).unwrap(), Link::TWO_G);
    let (wire, mut store) = (Box::new(Simulator { simulation, now_us: 0 }), empty_store());
    let mut downloader =
        Downloader::on(&mut store, wire, "map", DownloadOptions::default()).unwrap();
    let plan = Plan::new(Shape::Box(bounds.parse().unwrap()), zooms);
    let estimate = downloader.estimate(&plan, None, &mut go_on).unwrap();
    let estimated_ms = downloader.link.wire.elapsed_ms();
    let outcome = downloader.add("trip", estimate.cover, &mut go_on).unwrap();
    let (ended_ms, transfer) = (downloader.link.wire.elapsed_ms(), downloader.transfer());
    assert!(
        outcome.trouble.is_none() && transfer.tiles == outcome.tally.done - outcome.tally.absent
    );

    downloader.update("trip", &mut go_on).unwrap();
    assert_eq!(downloader.transfer().requests, transfer.requests + 1, "nothing has changed");
    let link_bytes = ended_ms as f64 / 1000.0 * Link::TWO_G.bytes_per_s() as f64;
    let figures = [
        estimate.bytes as f64 / outcome.tally.tile_bytes as f64,
        estimate.time.unwrap().as_millis() as f64 / (ended_ms - estimated_ms) as f64,
        (transfer.bytes_down + transfer.bytes_up) as f64 / link_bytes,
    ];
    let (tiles, took_s, [bytes, time, busy]) = (estimate.tiles, ended_ms / 1000, figures);
    println!("\n| a region's tiles | time on 2g | estimate / true: bytes | time | link busy |");
    println!("| {tiles} | {took_s} s | {bytes:.2} | {time:.2} | {:.1}% |", 100.0 * busy);
    figures
}

fn meets_its_figures([bytes, time, busy]: [f64; 3]) -> bool {
    (bytes - 1.0).abs() <= 0.25 && (time - 1.0).abs() <= 0.25 && busy >= 0.9
}

#[test]
#[cfg(feature = "sqlite")]
fn a_region_keeps_2g_busy_and_costs_what_was_estimated() {
    assert!(meets_its_figures(over_2g(
        "../cli/demo.mbtiles",
        "24.935,60.164,24.953,60.179",
        14..=16
    )));
}

#[test]
#[ignore = "needs ../shared/maps"]
fn from_shared_regions_of_larger_maps_keep_2g_busy_and_cost_what_was_estimated() {
    let figures = [
        over_2g("../../../shared/maps/city.mbtiles", "7.351,43.712,7.489,43.768", 10..=16),
        over_2g("../../../shared/maps/city.mbtiles", "7.41,43.725,7.44,43.75", 15..=17),
        over_2g("../../../shared/maps/region.mbtiles", "9.471,47.047,9.637,47.272", 8..=15),
        over_2g("../../../shared/maps/region.mbtiles", "9.49,47.10,9.55,47.18", 12..=16),
    ];
    assert!(figures.into_iter().all(meets_its_figures));
}

fn not_found(ask: &Ask) -> Result<Answer, Failure> {
    let tile = SourceTile::absent(Freshness { lifetime_s: 86_400, ..Freshness::default() });
    Ok(Answer::Tile { id: ask.id, tile, absent_ancestors: 0 })
}

#[test]
fn a_spell_of_not_found_leaves_no_hole_in_a_region_that_is_called_complete() {
    for spell in [0..30, 40..130, 95..120] {
        let in_spell = move |nth| spell.contains(&nth);
        let mock =
            Mock::new(move |ask, nth| if in_spell(nth) { not_found(ask) } else { good(ask) });
        let mut store = empty_store();
        let Outcome { tally, trouble } = add(&mock, &mut store);
        assert!(trouble.is_none() && tally.absent == 0 && is_complete(&store), "{tally:?}");
    }

    let mock = Mock::new(|ask, nth| if nth < 40 { good(ask) } else { not_found(ask) });
    let mut store = empty_store();
    let Outcome { tally, trouble } = add(&mock, &mut store);
    assert!(trouble.is_some() && !is_complete(&store));
    assert_eq!((tally.done, tally.absent), (40, 0));
}

#[test]
fn true_absences_of_a_source_that_has_shown_few_tiles_are_asked_about_twice_more() {
    let mock = Mock::new(|ask, _| if ask.id.x() < 2 { good(ask) } else { not_found(ask) });
    let mut store = empty_store();
    assert_eq!(add(&mock, &mut store).tally.absent, 80);
    assert!(is_complete(&store) && mock.requests() <= 100 + 2 * 80 + 6, "{}", mock.requests());
}
