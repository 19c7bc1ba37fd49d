//! A server in front of an ordinary tile server.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};
use std::thread;

use pocketmap_server::{Options, Server};
use pocketmap_source::{Remote, RemoteSpec};
use pocketmap_tile::{Answer, Quality, TileId, Validator, image};

use crate::support::{Pattern, counter, decode, fetch, id, order, raw, wait_until};

/// The status line and headers of a reply, and its body.
type Script = Box<dyn Fn(TileId, &str) -> (&'static str, Vec<u8>) + Send + Sync>;

/// A provider that follows a script, and takes a request on each connection.
struct Provider {
    address: SocketAddr,
    script: RwLock<Script>,
    heads: Mutex<Vec<String>>,
    under_way: AtomicUsize,
    most_under_way: AtomicUsize,
}

fn png(id: TileId, side_px: u32) -> Vec<u8> {
    image::encode_png(&Pattern::pixels(id, side_px), side_px)
}

impl Provider {
    fn start(script: Script) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let provider = Arc::new(Self {
            address: listener.local_addr().unwrap(),
            script: RwLock::new(script),
            heads: Mutex::default(),
            under_way: AtomicUsize::new(0),
            most_under_way: AtomicUsize::new(0),
        });
        let shared = provider.clone();
        thread::spawn(move || {
            for stream in listener.incoming() {
                let provider = shared.clone();
                thread::spawn(move || provider.answer(&stream.unwrap()));
            }
        });
        provider
    }

    fn usual() -> Arc<Self> {
        Self::start(Box::new(|id, _| ("200 OK\r\ncache-control: max-age=1000", png(id, 256))))
    }

    fn answer(&self, mut stream: &TcpStream) {
        let lines = BufReader::new(stream).lines().map(Result::unwrap);
        let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
        let numbers: Vec<u32> = head.split(['/', '.']).filter_map(|it| it.parse().ok()).collect();
        self.most_under_way.fetch_max(self.under_way.fetch_add(1, SeqCst) + 1, SeqCst);
        self.heads.lock().unwrap().push(head.clone());

        let tile = id(numbers[0] as u8, numbers[1], numbers[2]);
        let (start, body) = self.script.read().unwrap()(tile, &head);
        self.under_way.fetch_sub(1, SeqCst);
        let length = body.len();
        let head =
            format!("HTTP/1.1 {start}\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n");
        stream.write_all(&[head.as_bytes(), &body].concat()).unwrap();
    }

    fn requests(&self) -> usize {
        self.heads.lock().unwrap().len()
    }

    fn front(&self, change: impl FnOnce(&mut RemoteSpec)) -> Server {
        let mut spec = RemoteSpec::new(&format!("http://{}/{{z}}/{{x}}/{{y}}.png", self.address));
        change(&mut spec);
        Server::of_upstream(Remote::new(&spec).unwrap(), None, &Options::default()).unwrap()
    }
}

#[test]
fn one_fetch_gives_sixteen_tiles_that_last_no_longer_than_the_provider_says() {
    let provider = Provider::usual();
    let server = provider.front(|_| {});
    let outcome = fetch(server.address(), &order(None, Quality::Exact, id(9, 5, 5).descendants(2)));
    outcome.assert_pattern(16);
    for (_, tile) in outcome.tiles() {
        assert!((800..=1000).contains(&tile.freshness.lifetime_s), "{:?}", tile.freshness);
        assert_eq!(tile.freshness.validator, Validator::None);
    }
    assert!(raw::get(server.address(), "/256/9/5/5.png").body == png(id(9, 5, 5), 256));
    assert_eq!(provider.requests(), 1);
}

#[test]
fn clients_that_ask_together_share_one_fetch() {
    let provider = Provider::usual();
    let server = provider.front(|_| {});
    let stalled = provider.script.write().unwrap();
    thread::scope(|scope| {
        let (address, sixteen) = (server.address(), id(9, 5, 5).descendants(2));
        let ask = |id| scope.spawn(move || fetch(address, &order(None, Quality::Exact, [id])));
        let clients: Vec<_> = sixteen.take(6).map(ask).collect();
        let mut polls = 0;
        wait_until(|| {
            polls += 1;
            counter(address, "requests") == polls + 6
        });
        drop(stalled);
        clients.into_iter().for_each(|client| client.join().unwrap().assert_pattern(1));
    });
    assert_eq!(provider.requests(), 1);
}

#[test]
fn the_providers_policy_is_kept_and_passed_on() {
    let provider = Provider::usual();
    let server =
        provider.front(|spec| (spec.policy.connections, spec.policy.bulk) = (Some(2), false));
    let scattered = order(None, Quality::Exact, (0..10).map(|n| id(11, n * 4, 0)));
    let stalled = provider.script.write().unwrap();
    let outcome = thread::scope(|scope| {
        let client = scope.spawn(|| fetch(server.address(), &scattered));
        wait_until(|| provider.requests() >= 2);
        drop(stalled);
        client.join().unwrap()
    });
    outcome.assert_pattern(10);
    assert!(outcome.info().unwrap().browse_only);
    assert_eq!(provider.most_under_way.load(SeqCst), 2);
    assert!(
        provider.heads.lock().unwrap().iter().all(|head| head.contains("user-agent: pocketmap/"))
    );
}

#[test]
fn tiles_whose_asker_has_left_are_not_fetched() {
    let provider = Provider::usual();
    let server = provider.front(|spec| spec.policy.connections = Some(1));
    let scattered = order(None, Quality::Exact, (0..10).map(|n| id(11, n * 4, 0)));
    let stalled = provider.script.write().unwrap();
    let mut connection = raw::Connection::open(server.address());
    connection.send(&format!("GET {}", pocketmap_tile::batch::request_path(&scattered)), &[]);
    wait_until(|| provider.requests() == 1);
    drop(connection);
    wait_until(|| counter(server.address(), "connections") == 1);
    drop(stalled);

    assert_eq!(raw::get(server.address(), "/256/3/3/3.png").status, 200);
    assert_eq!(provider.requests(), 2);
}

#[test]
fn a_throttle_stops_all_requests_for_as_long_as_it_says() {
    let provider = Provider::start(Box::new(|_, _| ("429 Slow\r\nretry-after: 600", Vec::new())));
    let server = provider.front(|_| {});
    assert_eq!(raw::get(server.address(), "/256/3/0/0.png").status, 503);
    let reply = raw::get(server.address(), "/256/3/1/0.png");
    assert!(reply.header("retry-after").unwrap().parse::<u32>().unwrap() > 500);

    let outcome = fetch(server.address(), &order(Some(0), Quality::Good, [id(9, 1, 1)]));
    assert_eq!(outcome.answers, [Answer::Unavailable(id(9, 1, 1))]);
    assert_eq!(provider.requests(), 1);
}

#[test]
fn a_stale_tile_is_revalidated_and_outlasts_what_is_not_a_tile() {
    const BRIEF: &str = "200 OK\r\ncache-control: max-age=0\r\netag: \"a\"";
    let provider =
        Provider::start(Box::new(|id, head| match head.contains("if-none-match: \"a\"") {
            true => ("304 Same\r\ncache-control: max-age=0", Vec::new()),
            false => (BRIEF, png(id, 256)),
        }));
    let server = provider.front(|_| {});
    let pixels = || decode(&raw::get(server.address(), "/64/5/4/4.png").body, 64);
    let first = Pattern::pixels(id(5, 4, 4), 64);
    assert!(pixels() == first && pixels() == first);
    assert!(provider.heads.lock().unwrap()[1].contains("if-none-match"));

    *provider.script.write().unwrap() = Box::new(|id, _| (BRIEF, png(id, 256)[..900].to_vec()));
    assert!(pixels() == first);
    *provider.script.write().unwrap() = Box::new(|_, _| (BRIEF, b"<html>Log in".to_vec()));
    assert!(pixels() == first);

    *provider.script.write().unwrap() = Box::new(|_, _| (BRIEF, png(TileId::WORLD, 256)));
    assert!(pixels() == Pattern::pixels(TileId::WORLD, 64), "a changed tile is cut anew");
}

#[test]
fn the_first_tile_of_an_unexpected_size_is_already_cut_exactly() {
    let provider = Provider::start(Box::new(|id, _| ("200 OK", png(id, 512))));
    let server = provider.front(|_| {});
    fetch(server.address(), &order(None, Quality::Exact, [id(9, 21, 40)])).assert_pattern(1);
    assert_eq!(
        fetch(server.address(), &order(Some(0), Quality::Good, [])).info().unwrap().max_level,
        22
    );
}
