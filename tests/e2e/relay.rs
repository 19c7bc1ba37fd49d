//! A relay on a paid link, between a server at home and handhelds.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;

use crate::support::{MapFile, Sandbox, Server, eventually, noise};

/// Ten by ten tiles of 256 px.
const REGION: &str = "--bbox 0.01,-3.5,3.5,-0.01 --zoom 10 --no-overview";
const VIEW: &str = "render --bare -o view.png --zoom 10 --prefetch off";

fn map_in(sandbox: &Sandbox) -> MapFile {
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(10, (512..=521, 512..=521), noise);
    map
}

fn relay_of(address: &str, store: &Sandbox, more: &[&str]) -> Server {
    let cache = store.path("relay");
    Server::start(Path::new(address), &[&["--cache", cache.to_str().unwrap()], more].concat())
}

fn count(server: &Server, counter: &str) -> u64 {
    let (mut stream, mut reply) =
        (TcpStream::connect(&server.address["http://".len()..]).unwrap(), String::new());
    stream.write_all(b"GET /health HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut reply).unwrap();
    let health: serde_json::Value =
        serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap();
    health[counter].as_u64().unwrap()
}

#[test]
fn an_update_brings_only_the_tiles_that_differ_over_either_link() {
    let (camp, direct, behind) = (Sandbox::new(), Sandbox::new(), Sandbox::new());
    let map = map_in(&camp);
    let home = Server::start(&map.path, &[]);
    let relay = relay_of(&home.address, &camp, &[]);
    let add = |handheld: &Sandbox, server: &Server| {
        handheld.json(&format!("region add r {REGION} --quality exact --source {}", server.address))
    };
    let region_bytes = add(&direct, &home)["tile_bytes"].as_u64().unwrap();
    add(&behind, &relay);

    let (home_address, relay_address) = (home.address.clone(), relay.address.clone());
    drop(home);
    relay.stop();
    map.paint(10, (515..=515, 515..=515), |_, x, y| noise(3, x, y));
    let _home = Server::start_at(&home_address, &map.path, &[]);
    let cache = camp.path("relay");
    let relay = Server::start_at(
        &relay_address,
        Path::new(&home_address),
        &["--cache", cache.to_str().unwrap()],
    );
    for handheld in [direct, behind] {
        let update = handheld.json("region update r");
        let bytes = update["bytes_down"].as_u64().unwrap() + update["bytes_up"].as_u64().unwrap();
        assert!(
            update["tiles_downloaded"] == 16 && 10 * bytes <= region_bytes,
            "{region_bytes}: {update}"
        );
        assert_eq!(handheld.json("region update r")["requests"], 1);
        handheld.json(&format!("{VIEW} --at -1.2,1.2 --source r"));
        assert!(handheld.image("view.png") == map.view((-1.2, 1.2), 10, (320, 240)));
    }
    assert!(10 * count(&relay, "upstream_bytes") <= region_bytes);
}

#[test]
fn an_update_through_a_relay_brings_all_of_the_new_map_or_changes_nothing_and_says_why() {
    let (camp, handheld) = (Sandbox::new(), Sandbox::new());
    let map = map_in(&camp);
    let home = Server::start(&map.path, &[]);
    let relay = relay_of(&home.address, &camp, &[]);
    let (home_address, relay_address) = (home.address.clone(), relay.address.clone());
    let restart = |relay: Server, budget: &str| {
        relay.stop();
        let cache = camp.path("relay");
        let options = ["--cache", cache.to_str().unwrap(), "--budget", budget];
        Server::start_at(&relay_address, Path::new(&home_address), &options)
    };
    let repaint = |seed| {
        map.paint(10, (512..=513, 512..=513), |_, x, y| noise(seed, x, y));
        Server::start_at(&home_address, &map.path, &[])
    };
    let saved = || {
        handheld.json(&format!("{VIEW} --at -0.35,0.35 --source r"));
        handheld.image("view.png")
    };
    let region = "--bbox 0.01,-0.7,0.7,-0.01 --zoom 10 --no-overview --quality exact";
    handheld.json(&format!("region add r {region} --source {relay_address}"));
    assert_eq!(handheld.json("region update r")["tiles_changed"], 0);

    // The relay has only just heard of the old version.
    drop(home);
    let home = repaint(3);
    assert_eq!(handheld.json("region update r")["tiles_changed"], 64);
    let old = saved();

    drop(home);
    let no_answer = "gets no answer from its upstream";
    handheld.run("region update r --timeout 1s").exits(3).says(no_answer).says("waiting to try");
    handheld.run(&format!("search well --source {relay_address}")).exits(1).says(no_answer);

    let _home = repaint(4);
    let relay = restart(relay, "10KB/day");
    handheld.run("region update r").exits(3).says("has spent its data budget");
    assert!(saved() == old);
    let _relay = restart(relay, "10MB/day");
    assert_eq!(handheld.json("region update r")["tiles_changed"], 64);
    assert!(saved() == map.view((-0.35, 0.35), 10, (320, 240)));
}

#[test]
fn a_relay_stops_at_its_budget_says_so_and_still_gives_what_it_holds() {
    let camp = Sandbox::new();
    let home = Server::start(&map_in(&camp).path, &[]);
    let relay = relay_of(&home.address, &camp, &["--budget", "60KB/day"]);
    let view = |relay: &Server, at: &str| {
        Sandbox::new().run(&format!("{VIEW} --at {at} --source {}", relay.address))
    };
    view(&relay, "-1,1").exits(0);
    let add = format!("region add r {REGION} --source {}", relay.address);
    assert_ne!(Sandbox::new().run(&add).says("has spent its data budget").status, Some(0));
    let spent = count(&relay, "upstream_bytes");
    assert!((40_000..80_000).contains(&spent), "{spent}");

    relay.stop();
    let relay = relay_of(&home.address, &camp, &["--budget", "60KB/day"]);
    view(&relay, "-1,1").exits(0);
    view(&relay, "-3,3").exits(3).says("has spent its data budget: for up to 24 h");
    Sandbox::new()
        .run(&format!("search well --source {}", relay.address))
        .exits(1)
        .says("its data budget");
    assert_eq!(count(&relay, "upstream_requests"), 0);
}

#[test]
fn a_pack_fills_a_relay_whose_upstream_is_down() {
    let (office, camp) = (Sandbox::new(), Sandbox::new());
    let home = Server::start(&map_in(&office).path, &[]);
    let (address, pack) = (home.address.clone(), office.path("r.pack"));
    office.json(&format!("region add r --bbox 0.5,-1.5,1.5,-0.5 --zoom 10 --source {address}"));
    office.json("export r r.pack --compact");
    office.json(&format!("{VIEW} --at -1,1 --source r"));
    drop(home);
    camp.json(&format!("import {} --cache relay", pack.display()));

    let relay = relay_of(&address, &camp, &[]);
    camp.json(&format!("{VIEW} --at -1,1 --source {}", relay.address));
    assert!(camp.image("view.png") == office.image("view.png"));
    let home = Server::start_at(&address, &office.path("map.mbtiles"), &[]);
    Sandbox::new().json(&format!("{VIEW} --at -0.9,0.9 --source {}", relay.address));
    assert_eq!(count(&home, "tiles"), 0);
}

#[test]
fn a_relay_passes_a_search_on_once() {
    let camp = Sandbox::new();
    camp.write("places.csv", "name,lat,lon\nOld Well,-1,1\n");
    let home = Server::start(
        &map_in(&camp).path,
        &["--places", camp.path("places.csv").to_str().unwrap()],
    );
    let relay = relay_of(&home.address, &camp, &[]);
    let search = |text: &str| {
        Sandbox::new().json(&format!("search {text} --source {}", relay.address))["results"][0]["name"].clone()
    };
    assert_eq!([search("well"), search("WELL")], ["Old Well", "Old Well"]);
    eventually("it has been counted", || count(&relay, "upstream_requests") == 1);
    drop(home);
    assert_eq!(search("well"), "Old Well");
}
