//! The source `world`, on a client and on a server.

use std::path::Path;

use super::{Home, share_of_sea};
use crate::support::{Sandbox, Server};

const ON_THE_RIDE: &str = "--at 60.171,24.95 --zoom 17";
const FAR_AWAY: &str = "--at 10,10 --zoom 17";

fn tile_requests(home: &Home) -> Vec<String> {
    let paths = home.providers.openfreemap.requests().into_iter().map(|it| it.path().to_owned());
    paths.filter(|path| path.ends_with(".pbf")).collect()
}

#[test]
fn what_is_saved_goes_before_openfreemap_and_needs_no_network() {
    let home = Home::new();
    home.run("render -o map.png --source world --offline").exits(1).says("pocketmap get");
    home.json("get ride.gpx --yes");
    let offline = home.picture(&format!("--source world {ON_THE_RIDE} --offline"));
    assert!(share_of_sea(&offline) == 0.0 && home.providers.openfreemap.requests().is_empty());
    assert_eq!(home.picture(&format!("--source world {ON_THE_RIDE}")), offline);
    assert!(tile_requests(&home).is_empty());

    assert_eq!(share_of_sea(&home.picture(&format!("--source world {FAR_AWAY}"))), 1.0);
    assert!(tile_requests(&home).iter().all(|path| path.contains("/14/")));
    assert_eq!(home.picture(&format!("--source world {ON_THE_RIDE} --offline")), offline);
    // An empty answer is a missing tile, and no fault.
    home.picture("--source world --at 10,170 --zoom 6");
}

#[test]
fn a_new_weekly_path_orphans_no_tile() {
    let home = Home::new();
    home.picture(&format!("--source world {FAR_AWAY}"));
    let first_week = tile_requests(&home).len();
    home.providers.state().week = 2;
    home.picture("--source world --at 20,20 --zoom 17");
    home.picture(&format!("--source world {FAR_AWAY}"));
    home.picture(&format!("--source world {FAR_AWAY} --offline"));
    let later = tile_requests(&home).split_off(first_week);
    assert!(
        !later.is_empty() && later.iter().all(|path| path.contains("week2/14/910")),
        "{later:?}"
    );
}

#[test]
fn a_track_is_drawn_over_what_is_saved_and_nobody_is_contacted() {
    let home = Home::with_real_streets();
    home.json("get ride.gpx --yes --terrain");
    let asked =
        home.providers.protomaps.requests().len() + home.providers.mapterhorn.requests().len();
    // With no display, it leaves a picture.
    home.run("ride.gpx --bare --size 400x300").exits(0);
    let shown = home.image("pocketmap.png");
    let same_map = "--source world --offline --overlay ride.gpx --size 400x300";
    assert_eq!(shown, home.picture(same_map));
    assert_ne!(
        shown,
        home.picture(&same_map.replace("world", "ride").replace("--offline", "--style outdoor"))
    );
    assert!(home.providers.openfreemap.requests().is_empty());
    assert_eq!(
        home.providers.protomaps.requests().len() + home.providers.mapterhorn.requests().len(),
        asked
    );
}

#[test]
fn a_word_on_the_command_line_is_a_map_or_else_a_mistake() {
    let home = Home::new();
    home.json("get ride.gpx --yes");
    home.run("ride --size 64x64").exits(0);
    home.run("regoin list").exits(2).says("did you mean region?");
    home.run("Narnia").exits(2).says("pocketmap get");
    home.run("lost.gpx").exits(1).says("lost.gpx");
    home.write("broken.gpx", "<gpx><wpt lat='x' lon='1'/></gpx>");
    home.run("broken.gpx").exits(1).says("line 1");
}

#[test]
fn whatever_the_user_has_called_world_keeps_that_name() {
    let map = crate::support::repository("tests/fixtures/vector/helsinki.shortbread.pmtiles");
    let setups: [&dyn Fn(&Home); 3] = [
        &|home| _ = home.json(&format!("import {} --name world", map.display())),
        &|home| home.write("world", std::fs::read(&map).unwrap()),
        &|home| {
            let own = format!("[sources.world]\naddress = '{}'", map.display());
            home.write(".config/pocketmap/config.toml", home.providers.configuration() + &own);
        },
    ];
    for set_up in setups {
        let home = Home::new();
        set_up(&home);
        assert_eq!(
            home.picture("--source world"),
            home.picture(&format!("--source {}", map.display()))
        );
        assert!(home.providers.openfreemap.requests().is_empty());
    }
}

#[test]
fn a_server_of_the_world_lets_clients_save_only_what_it_has_saved() {
    let (home, handheld) = (Home::new(), Sandbox::new());
    home.json("get ride.gpx --yes --cache camp");
    handheld.write("ride.gpx", super::RIDE);
    let (store, outside) = (home.path("camp"), home.providers.openfreemap.url("/planet#tilejson"));
    let options = ["--cache", store.to_str().unwrap(), "--outside", &outside, "--browse-only"];
    let server = Server::start(Path::new("world"), &options);
    let source = format!("--source {}", server.address);
    let picture = |view: &str| {
        handheld.json(&format!("render --bare -o map.png --quality exact {source} {view}"));
        handheld.image("map.png")
    };
    assert_eq!((share_of_sea(&picture(ON_THE_RIDE)), tile_requests(&home).len()), (0.0, 0));
    assert_eq!(share_of_sea(&picture(FAR_AWAY)), 1.0);
    let found = handheld.json(&format!("search cafe --near 60.17,24.95 {source}"));
    assert!(found["results"][0]["name"].as_str().unwrap().starts_with("Cafe "));

    let looked_at = tile_requests(&home).len();
    assert_eq!(
        handheld.json(&format!("get 60.171,24.95 --radius 300m --yes {source}"))["complete"],
        true
    );
    let relay = Server::start(Path::new(&server.address), &[]);
    handheld.json(&format!("get ride.gpx --zoom 10-12 --yes --source {}", relay.address));
    handheld
        .run(&format!("get 60.1,24.7 --radius 300m --yes {source}"))
        .exits(1)
        .says("only within the areas");
    assert_eq!(tile_requests(&home).len(), looked_at);
}
