//! A map that saves its view, or shares what it has seen.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use pocketmap_cache::disk::Simulated;
use pocketmap_cache::{Store, StoreOptions};
use pocketmap_server::{Histories, Options, Server};

use super::world::{Area, Behaviour, Extract, Provider, ZOOM};
use crate::fault_tests::on_disk;
use crate::region::{DownloadOptions, Downloader, Plan, Shape};
use crate::{Map, Mode, Picture, Prefetch, Size, Source};

const SCREEN: Size = Size::new(128, 128);
const PATIENCE: Duration = Duration::from_secs(90);

/// A map of the shore of the sea.
fn open(provider: &Provider, disk: &Arc<Simulated>) -> Map {
    let centre = Area { columns: 79..81, rows: 74..76 }.centre().unproject();
    let map = Map::builder(Source::open(&provider.mock.template()).unwrap());
    let map = map.size(SCREEN).centre(centre).zoom(ZOOM.into()).prefetch(Prefetch::Off);
    let mut map = on_disk(map, disk).open().unwrap();
    map.settle(&mut Picture::new(SCREEN).unwrap().canvas(), PATIENCE).unwrap();
    map
}

fn draw_until(map: &mut Map, is_done: impl Fn(&Map) -> bool) {
    let (mut picture, start) = (Picture::new(SCREEN).unwrap(), std::time::Instant::now());
    while !is_done(map) {
        assert!(start.elapsed() < PATIENCE, "{} are left: {:?}", map.keeping(), map.status());
        map.wait(Duration::from_millis(50));
        map.draw(&mut picture.canvas()).unwrap();
    }
}

#[test]
fn a_view_is_not_saved_while_its_server_denies_everything_and_is_once_it_stops() {
    let provider = Provider::start();
    let mut map = open(&provider, &Arc::default());
    let working = provider.behaviour();
    provider.behave(Behaviour { spell: 0..usize::MAX, status: "404 Not Found", ..working });
    map.save_view("shore").unwrap();
    draw_until(&mut map, |map| map.keeping() == 0 || map.status().trouble.is_some());
    assert!(!map.finish_region("shore").unwrap());

    provider.behave(working);
    map.save_view("shore").unwrap();
    draw_until(&mut map, |map| map.keeping() == 0);
    assert!(map.finish_region("shore").unwrap());
}

#[test]
fn a_view_of_a_server_with_no_tile_at_all_ends_incomplete() {
    let provider = Provider::start();
    let behaviour = provider.behaviour();
    provider.behave(Behaviour { spell: 0..usize::MAX, status: "404 Not Found", ..behaviour });
    let mut map = open(&provider, &Arc::default());
    map.save_view("shore").unwrap();
    draw_until(&mut map, |map| map.keeping() == 0);
    assert!(!map.finish_region("shore").unwrap());
}

fn store(disk: &Arc<Simulated>) -> Store {
    Store::open_on(disk.clone(), &StoreOptions::default(), 0).unwrap()
}

#[test]
fn a_map_stops_saving_a_region_that_another_process_has_removed() {
    let (provider, disk) = (Provider::start(), Arc::default());
    let mut map = open(&provider, &disk);
    map.set_mode(Mode::Offline);
    map.save_view("shore").unwrap();
    assert!(map.keeping() > 0);
    store(&disk).remove_region("shore").unwrap().unwrap();
    draw_until(&mut map, |map| map.keeping() == 0);
}

#[test]
fn of_two_regions_that_are_begun_together_the_second_takes_the_tile_size_of_the_first() {
    let (provider, disk) = (Provider::start(), Arc::default());
    let source = Source::open(&provider.mock.template()).unwrap();
    let mut stores = [store(&disk), store(&disk)];
    let downloaders = stores
        .each_mut()
        .map(|store| Downloader::new(store, &source, DownloadOptions::default()).unwrap());
    let plan = Plan::new(Shape::Box(Area { columns: 64..68, rows: 64..68 }.bounds()), ZOOM..=ZOOM);
    let go_on = &mut |_: &_| ControlFlow::Continue(());
    for (mut downloader, (name, side_px)) in downloaders.into_iter().zip([("a", 512), ("b", 256)]) {
        provider.behave(Behaviour { side_px, ..provider.behaviour() });
        let cover = downloader.estimate(&plan, Some(name), go_on).unwrap().cover;
        assert!(downloader.add(name, cover, go_on).unwrap().tally.complete);
    }
    let sizes = ["a", "b"].map(|name| store(&disk).region_info(name).unwrap().tile_px);
    assert_eq!(sizes, [512, 512]);
}

#[test]
fn a_map_that_is_dropped_in_an_async_task_sends_its_history() {
    let dir = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    options.listen = ([127, 0, 0, 1], 0).into();
    options.histories = Some(Arc::new(Histories::open(&dir.path().join("h"), 1 << 20, 9).unwrap()));
    let area = Area { columns: 64..68, rows: 64..68 };
    let server = Server::of_archive(Extract::of(&area, 0), &options).unwrap();
    let source = Source::open(&format!("http://{}", server.address())).unwrap();
    let map = Map::builder(source.clone()).size(SCREEN).centre(area.centre().unproject());
    let mut map = map.zoom(ZOOM.into()).cache(dir.path()).share_history(true).open().unwrap();
    map.settle(&mut Picture::new(SCREEN).unwrap().canvas(), PATIENCE).unwrap();

    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(runtime.spawn(async move { drop(map) })).unwrap();
    let store = Store::open(dir.path(), &StoreOptions::default(), 0).unwrap();
    assert_eq!(store.history(source.identity()).unwrap().unsent, []);
}
