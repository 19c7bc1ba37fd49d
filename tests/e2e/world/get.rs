//! `pocketmap get`

use super::Home;

fn number(json: &serde_json::Value, key: &str) -> u64 {
    json[key].as_u64().unwrap_or_else(|| panic!("no {key} in {json}"))
}

#[test]
fn it_names_the_provider_and_the_exact_size_and_asks_once() {
    let home = Home::new();
    let size = home.json("get ride.gpx --dry-run");
    home.run("get ride.gpx").exits(2).says("from protomaps at 127.0.0.1:").says("add --yes");
    home.answering("get ride.gpx", "n\n").exits(1).says("nothing was saved");
    assert_eq!((home.providers.state().tile_bytes, home.area_names().len()), (0, 0));

    let run = home.answering("get ride.gpx --terrain --json", "y\n").exits(0);
    assert_eq!(run.stderr.matches("[y/N]").count(), 1);
    let saved = run.says("ride#terrain: ").says("from mapterhorn at").json();
    assert_eq!((&saved["complete"], &saved["coverage"]), (&true.into(), &1.0.into()));
    assert_eq!(number(&saved, "tile_bytes"), number(&size, "download_bytes"));
    assert_eq!(home.area_names(), ["ride", "ride#terrain"]);
    assert!(home.providers.protomaps.requests().iter().all(|it| !it.path().contains("20270101")));
    assert!(home.providers.mapterhorn.requests().iter().all(|it| it.path() == "/planet.pmtiles"));
    assert!(
        home.providers.mirror.requests().is_empty()
            && home.providers.openfreemap.requests().is_empty()
    );
}

#[test]
fn neighbours_come_together_and_little_else_does() {
    let home = Home::new();
    let saved = home.json("get 60.17,24.94 --radius 7km --yes");
    let (tiles, requests) =
        (number(&saved, "tiles"), home.providers.protomaps.requests().len() as u64);
    assert!(tiles > 500 && 5 * requests <= tiles, "{requests} requests for {tiles} tiles");
    assert!(10 * home.providers.state().tile_bytes <= 11 * number(&saved, "tile_bytes"));
    // The overview is one or two tiles of each level, and no margin.
    let coarse = home.json("get 60.17,24.94 --radius 7km --zoom 0-10 --dry-run");
    assert!(number(&coarse, "tiles") <= 14, "{coarse}");
}

#[test]
fn asked_again_it_brings_an_area_up_to_date() {
    let home = Home::new();
    let first_cafe = || home.json("search cafe")["results"][0]["name"].as_str().unwrap().to_owned();
    home.json("get ride.gpx --yes --terrain");
    let paid_bytes = home.providers.state().tile_bytes;
    for again in ["get ride.gpx", "get RIDE"] {
        home.run(again).exits(0).says("it is up to date").says("ride#terrain");
    }
    assert!(home.providers.state().tile_bytes == paid_bytes && first_cafe().ends_with("build2"));

    (home.providers.state().listed, home.providers.state().hosted) = (vec![3], vec![3]);
    home.answering("get ride", "y\n").exits(0).says("Download ");
    assert!(first_cafe().ends_with("build3"));
    home.json("get ride.gpx --yes --width 500m");
    home.run("get ride.gpx --yes --width 3km --name ride").exits(1).says("choose another name");
    assert_eq!(home.area_names(), ["ride", "ride#terrain", "ride-2"]);
}

#[test]
fn a_lost_link_costs_only_the_tile_under_way() {
    let home = Home::new();
    home.providers.state().breaks = 3;
    let saved = home.json("get 60.17,24.94 --radius 5km --yes");
    assert_eq!((&saved["complete"], home.providers.state().breaks), (&true.into(), 0));
    assert!(10 * home.providers.state().tile_bytes <= 12 * number(&saved, "tile_bytes"));
}

#[test]
fn one_that_is_cut_short_goes_on_from_another_build() {
    let home = Home::new();
    let cut =
        home.run("get ride.gpx --yes --budget 2500KB/day --json").exits(3).says("budget").json();
    assert!((1..number(&cut, "tiles")).contains(&number(&cut, "done")), "{cut}");
    // The feed is ahead of the builds, and behind them.
    (home.providers.state().listed, home.providers.state().hosted) = (vec![2, 9, 10], vec![9]);
    let rest = home.json("get ride.gpx --yes");
    assert_eq!(number(&rest, "tiles_downloaded"), number(&cut, "missing"));
    home.run("region verify ride").exits(0);
}

#[test]
fn an_area_south_of_the_equator_gets_a_name_that_is_no_option() {
    let home = Home::new();
    let quote = home.json("get -33.86,151.2 --radius 1km --zoom 0-0 --dry-run");
    assert_eq!(quote["name"], "33.860S,151.200E");
}

#[test]
fn a_name_that_reads_as_a_position_still_means_its_area() {
    let home = Home::new();
    let first = home.json("get 60.2,25.0 --radius 1km --yes");
    let again = home.json(&format!("get {} --yes", first["name"].as_str().unwrap()));
    assert_eq!((&again["name"], &again["tiles"]), (&first["name"], &first["tiles"]));
}

#[test]
fn a_command_that_is_offered_can_be_copied_whatever_the_name() {
    let home = Home::new();
    home.run("get ride.gpx --name a&b --yes --budget 2500KB/day")
        .exits(3)
        .says("`pocketmap region resume 'a&b'`");
    home.run("region verify a&b").exits(3).says("`pocketmap region resume 'a&b'`");
}

#[test]
fn a_build_may_vanish_during_a_download() {
    let home = Home::new();
    home.providers.state().answers_until_new_build = Some(5);
    assert_eq!(home.json("get ride.gpx --yes")["complete"], true);
    assert!(home.providers.protomaps.requests().last().unwrap().path().contains("20270103"));
    home.run("region verify ride").exits(0);
}

#[test]
fn the_mirror_stands_in_for_a_feed_that_has_moved_and_replaces_nothing_newer() {
    let home = Home::new();
    home.json("get 60.1,24.7 --radius 1km --name new --yes");
    home.providers.state().has_feed = false;
    home.run("get ride.gpx --yes").exits(0).says("the mirror of protomaps");
    home.run("get new --yes").exits(1).says("only the mirror answers");
    home.run("get new --yes --terrain").exits(1).says("region update new");
    assert!(
        home.json("search cafe --near 60.1,24.7")["results"][0]["name"]
            .as_str()
            .unwrap()
            .ends_with("build2")
    );
}

#[test]
fn a_name_is_a_country_or_a_city_and_else_is_looked_up_after_asking() {
    let home = Home::new();
    let nominatim = format!("--geocoder {} --zoom 9-10", home.providers.nominatim.url(""));
    let bounds = |name: &str| {
        let list = home.json("region list");
        let region =
            list["regions"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap();
        [0, 1, 2, 3].map(|edge| (region["bounds"][edge].as_f64().unwrap() * 100.0).round() / 100.0)
    };
    home.json(&format!("get Finland --yes {}", nominatim.replace("9-10", "3-6")));
    let [west, south, east, north] = bounds("Finland");
    assert!(
        (19.0..21.0).contains(&west)
            && (59.0..60.0).contains(&south)
            && east > 31.5
            && north > 70.0
    );
    home.run(&format!("get helsinki --yes {nominatim}")).exits(0).says("Helsinki, Finland");
    home.run(&format!("get San Jose --yes {nominatim}"))
        .exits(2)
        .says("Costa Rica")
        .says("United States");

    home.run(&format!("get Twinford {nominatim}")).exits(2).says("Ask Nominatim, at 127.0.0.1:");
    home.answering(&format!("get Twinford {nominatim}"), "n\n").exits(1);
    assert!(home.providers.nominatim.requests().is_empty());
    home.answering(&format!("get Twinford {nominatim}"), "y\n2\ny\n")
        .exits(0)
        .says("1. Twinford, North");
    assert_eq!(bounds("Twinford"), [24.96, 60.13, 25.04, 60.17]);
    home.run(&format!("get Xyzzy --yes {nominatim}")).exits(2).says("no place is called Xyzzy");
    assert_eq!(home.providers.nominatim.requests().len(), 2);
}

#[test]
fn what_cannot_be_saved_is_refused_before_anyone_is_asked() {
    let home = Home::new();
    home.write("empty.gpx", "<gpx/>");
    home.run("get lost.gpx").exits(1).says("cannot read lost.gpx");
    home.run("get empty.gpx").exits(1).says("no track, area or point");
    home.run("get 95,10").exits(2).says("latitude");
    home.run("get --bbox -180,-80,180,80").exits(1).says("too big");
    home.run("get ride.gpx --source openfreemap").exits(1).says("forbids saving");
    home.run("render -o map.png --source protomaps").exits(3).says("not drawing a map straight");
    assert!(
        home.providers.protomaps.requests().is_empty()
            && home.providers.openfreemap.requests().is_empty()
    );
}

#[test]
fn each_address_of_a_source_can_be_checked() {
    let home = Home::new();
    let check = format!(
        "sources check world mapterhorn nominatim --json --geocoder {}",
        home.providers.nominatim.url("")
    );
    let outcomes = |status| {
        let checks = home.run(&check).exits(status).json()["checks"].clone();
        checks.as_array().unwrap().iter().map(|it| it["ok"] == true).collect::<Vec<_>>()
    };
    assert_eq!(outcomes(0), [true; 6]);
    assert_eq!(
        (home.providers.openfreemap.requests().len(), home.providers.mirror.requests().len()),
        (1, 1)
    );
    home.providers.state().has_feed = false;
    assert_eq!(outcomes(1), [true, false, true, true, true, true]);
}

#[test]
fn a_track_that_has_changed_is_a_second_area_and_it_says_so() {
    let home = Home::new();
    home.json("get --terrain ride.gpx --yes");
    home.write("ride.gpx", super::RIDE.replace("25.02", "25.2"));
    home.run("get ride.gpx --yes").exits(0).says("a second area, ride-2");
    assert_eq!(home.json("search kluuvi")["results"][0], serde_json::Value::Null);
}

#[test]
fn no_address_file_or_source_is_looked_up_as_part_of_a_place() {
    let home = Home::new();
    home.write("hills", "");
    let nominatim = format!("--geocoder {} --yes", home.providers.nominatim.url(""));
    let address = home.providers.mapterhorn.url("/planet?key=hush");
    for place in ["Twinford", "60.17,24.94", "ride.gpx"] {
        for source in [&address, "mapterhorn", "hills", "lost.pmtiles"] {
            let run = home.run(&format!("get {place} --terrain {source} {nominatim}"));
            assert!(!run.exits(2).says("--terrain=SOURCE").stderr.contains("hush"));
        }
    }
    home.run(&format!("get --terrain {address} {nominatim}")).exits(2);
    assert!(home.providers.nominatim.requests().is_empty());
}

#[test]
fn a_distance_needs_a_unit_and_a_length() {
    let home = Home::new();
    for distance in ["--radius 5", "--radius 0km", "--width 2"] {
        home.run(&format!("get ride.gpx {distance}")).exits(2).says("with its unit");
    }
}

#[test]
fn an_area_and_its_export_open_on_it() {
    let home = Home::new();
    home.json("get 60.2,25.0 --radius 1km --name bay --yes");
    home.json("export bay bay.pmtiles");
    home.json("import bay.pmtiles --cache device");
    for map in ["bay", "bay.pmtiles", "bay --cache device"] {
        let close = home.picture(&format!("{map} --zoom 14"));
        assert_eq!(home.picture(map), close, "{map}");
        assert_eq!(super::share_of_sea(&close), 0.0, "{map}");
    }
}

#[test]
fn an_area_is_listed_with_its_zooms_and_offered_for_a_name_that_is_nearly_its_own() {
    let home = Home::new();
    home.json("get ride.gpx --name Saturday --yes");
    assert!(home.run("region list").stdout.contains("zoom 12-16 of protomaps"));
    home.run("export saturday a.pmtiles").exits(1).says("did you mean Saturday?");
    home.run("region verify SATURDAY").exits(1).says("did you mean Saturday?");
    home.run("saturdy").exits(2).says("did you mean Saturday?");
    home.run("render -o a.png --source saturday").exits(1).says("the region Saturday?");
    assert_eq!(home.picture("ride.gpx"), home.picture("--source Saturday --overlay ride.gpx"));
    let one = home.run("get 60.2,25.0 --radius 1m --zoom 0 --dry-run").exits(0);
    assert!(one.stdout.contains(": 1 tile, "), "{one:?}");
}
