//! A server in front of another of ours, as in a camp at the end of a satellite link.

use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::thread;

use pocketmap_cache::{Store, StoreOptions};
use pocketmap_server::{Options, Server};
use pocketmap_source::{Remote, RemoteSpec};
use pocketmap_tile::{Answer, Order, Quality, Validator};

use crate::support::{Outcome, Pattern, counter, decode, fetch, id, order, raw, wait_until};

fn relay(upstream: SocketAddr, cache: Option<&Path>) -> Server {
    let mut spec = RemoteSpec::new(&format!("http://{upstream}"));
    spec.name = Some("home".into());
    let store = cache.map(|folder| Store::open(folder, &StoreOptions::default(), 0).unwrap());
    Server::of_upstream(Remote::new(&spec).unwrap(), store, &Options::default()).unwrap()
}

/// An upstream in an outage: it hangs up on everyone.
fn dead_end() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || listener.incoming().for_each(drop));
    address
}

/// Sixteen tiles and an absent one.
fn screen(quality: Quality) -> Order {
    order(None, quality, id(4, 2, 2).descendants(2).chain([id(7, 0, 127)]))
}

/// What an outcome holds, apart from how long it lasts.
fn content(outcome: &Outcome) -> impl PartialEq + use<> {
    let tiles = outcome
        .tiles()
        .into_iter()
        .map(|(id, tile)| (id, tile.image.clone(), tile.quality, tile.freshness.validator.clone()));
    (outcome.info().cloned(), tiles.collect::<Vec<_>>(), outcome.ended.clone())
}

#[test]
fn six_handhelds_bring_each_tile_over_the_link_once_and_unchanged() {
    let home = Server::start(Pattern::usual(), Some("200KB/s,50ms".parse().unwrap())).unwrap();
    let camp = relay(home.address(), None);
    let outcomes = thread::scope(|scope| {
        let handheld = || scope.spawn(|| fetch(camp.address(), &screen(Quality::Good)));
        [(); 6].map(|()| handheld()).map(|handheld| handheld.join().unwrap())
    });
    assert_eq!(counter(home.address(), "tiles"), 17);
    assert_eq!(counter(camp.address(), "upstream_requests"), 2, "the metadata, and one batch");

    let direct = fetch(home.address(), &screen(Quality::Good));
    for outcome in &outcomes {
        assert!(content(outcome) == content(&direct));
        assert!(matches!(outcome.answers.last(), Some(Answer::Tile { absent_ancestors: 4, .. })));
    }
}

#[test]
fn a_relay_serves_other_clients_too() {
    let home = Server::start(Pattern::usual(), None).unwrap();
    let camp = relay(home.address(), None);
    let reply = raw::get(camp.address(), "/256/4/2/2.png");
    assert!(decode(&reply.body, 256) == Pattern::pixels(id(4, 2, 2), 256));
    assert_eq!(raw::get(camp.address(), "/tiles.json").json()["maxzoom"], 6);
}

#[test]
fn what_is_on_disk_is_served_after_a_restart_in_an_outage() {
    let folder = tempfile::tempdir().unwrap();
    let home = Server::start(Pattern::usual(), None).unwrap();
    let camp = relay(home.address(), Some(folder.path()));
    let before = fetch(camp.address(), &screen(Quality::Exact));
    drop((camp, home));

    let camp = relay(dead_end(), Some(folder.path()));
    assert!(content(&fetch(camp.address(), &screen(Quality::Exact))) == content(&before));

    let (held, unseen, absent_parent) = (id(6, 8, 8), id(6, 0, 0), id(6, 0, 63));
    let lesser = order(Some(Pattern::VERSION), Quality::Low, [unseen, held, absent_parent]);
    let outcome = fetch(camp.address(), &lesser);
    assert_eq!(outcome.answers[0], Answer::Unavailable(unseen));
    let [(_, better), (_, absent)] = outcome.tiles()[..] else { panic!("{outcome:?}") };
    assert_eq!((better.quality, &absent.image), (Quality::Exact, &None));
}

#[test]
fn a_relay_that_has_never_reached_its_upstream_says_so() {
    let reply = raw::get(relay(dead_end(), None).address(), "/b/-/");
    assert_eq!((reply.status, reply.header("cache-control")), (503, Some("no-store")));
}

#[test]
fn a_tile_of_an_older_map_is_fetched_again_or_else_not_passed_off_as_current() {
    let folder = tempfile::tempdir().unwrap();
    let home = Server::start(Pattern::usual(), None).unwrap();
    fetch(relay(home.address(), Some(folder.path())).address(), &screen(Quality::Exact));

    let mut changed = Pattern::new(256, 0..=6);
    changed.info.version = 2;
    let home = Server::start(Arc::new(changed), None).unwrap();
    let camp = relay(home.address(), Some(folder.path()));
    wait_until(|| fetch(camp.address(), &Order::default()).info().unwrap().version == 2);
    let validator = |camp: &Server, tile| {
        let outcome = fetch(camp.address(), &order(Some(2), Quality::Exact, [tile]));
        outcome.assert_pattern(1);
        outcome.tiles()[0].1.freshness.validator.clone()
    };
    assert_eq!(validator(&camp, id(6, 8, 8)), Validator::Version(2));
    assert_eq!(counter(home.address(), "tiles"), 1);
    drop(camp);
    assert_eq!(validator(&relay(dead_end(), Some(folder.path())), id(6, 9, 8)), Validator::None);
}
