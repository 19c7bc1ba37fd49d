//! Regions, saved from a real server and drawn offline.

use std::process::{Command, Stdio};

use crate::support::{MapFile, Running, Sandbox, Server, eventually, noise};

/// Within the four tiles of zoom 8 that lie south-east of 0, 0.
const BOX: &str = "--bbox 0.1,-2.7,2.7,-0.1 --zoom 8-8 --no-overview";
const PLACE: (f64, f64) = (-1.4, 1.4);
const VIEW: &str = "--at -1.4,1.4 --zoom 8 --size 480x480 --bare -o view.png";

/// A row of sixteen by two tiles, served exactly. Gives the options that name it.
fn serve(sandbox: &Sandbox, options: &[&str]) -> (MapFile, Server, String) {
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(8, (128..=143, 128..=129), noise);
    let server = Server::start(&map.path, options);
    let source = format!("--source {} --quality exact", server.address);
    (map, server, source)
}

#[track_caller]
fn assert_draws(sandbox: &Sandbox, map: &MapFile, source: &str) {
    sandbox.run(&format!("render {VIEW} --offline {source}")).exits(0);
    assert_eq!(sandbox.image("view.png"), map.view(PLACE, 8, (480, 480)));
}

#[test]
fn a_region_draws_offline_after_browsing_through_three_times_the_limit() {
    let sandbox = Sandbox::new();
    let (map, server, source) = serve(&sandbox, &[]);
    let saved = sandbox.json(&format!("region add trip {BOX} {source} --flash 64tiles"));
    assert_eq!((&saved["tiles"], &saved["tiles_downloaded"]), (&64.into(), &64.into()));

    let steps = format!("size 256x480; goto -1.4,5 8; settle{}", "; pan 256 0; settle".repeat(11));
    let browsed = sandbox.replay(&steps, &format!("{source} --prefetch off"));
    assert!(browsed["tiles_downloaded"].as_u64().unwrap() >= 3 * 64);
    drop(server);
    assert_draws(&sandbox, &map, &source);
    assert_draws(&sandbox, &map, "--source trip");
    assert_eq!(sandbox.json("region verify trip")["complete"], true);
}

#[test]
fn overlapping_regions_share_their_tiles_until_the_last_is_removed() {
    let sandbox = Sandbox::new();
    let (map, _server, source) = serve(&sandbox, &[]);
    sandbox.json(&format!("region add trip {BOX} {source}"));
    let wider = "--bbox 0.1,-2.7,4.1,-0.1 --zoom 8 --no-overview";
    sandbox.run(&format!("region add trip {wider} {source}")).exits(1).says("already");
    assert_eq!(sandbox.json(&format!("region add wider {wider} {source}"))["tiles_downloaded"], 32);
    assert_eq!(sandbox.json("region remove wider")["removed_tiles"], 32);
    assert_draws(&sandbox, &map, &source);
    assert_eq!(sandbox.json("region remove trip")["removed_tiles"], 64);
    sandbox.run(&format!("render {VIEW} --offline {source}")).exits(3);
}

#[test]
fn a_dry_run_counts_the_world_and_saves_no_region() {
    let sandbox = Sandbox::new();
    let (_map, server, source) = serve(&sandbox, &[]);
    assert_eq!(sandbox.json(&format!("region add trip {BOX} {source} --dry-run"))["tiles"], 64);
    let world = format!(
        "region add all --bbox -180,-90,180,90 --zoom 0-18 --source {}/256/{{z}}/{{x}}/{{y}}.png",
        server.address
    );
    assert_eq!(sandbox.json(&format!("{world} --dry-run"))["tiles"], 91_625_968_981_u64);
    sandbox.run(&world).exits(1).says("too big");
    assert_eq!(sandbox.json("region list")["regions"], serde_json::json!([]));
}

#[test]
fn ctrl_c_loses_nothing_and_resume_fetches_the_rest() {
    let sandbox = Sandbox::new();
    let (map, _server, _) = serve(&sandbox, &[]);
    let source = "--source map.mbtiles --quality exact";
    let mut command =
        sandbox.command(&format!("region add trip {BOX} {source} --link 500B/s,10ms"));
    let mut slow = Running::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
    let done = || sandbox.json("region list")["regions"][0]["done"].as_u64().unwrap_or(0);
    eventually("the download has the store", || {
        sandbox.path(".local/share/pocketmap/pocketmap-regions").exists()
    });
    eventually("some tiles are stored", || done() > 0);
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", slow.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(slow.wait().unwrap().code(), Some(3));

    let before = done();
    sandbox.run("region verify trip").exits(3);
    sandbox.run("export trip out.mbtiles").exits(1).says("not complete");
    let resumed = sandbox.run("region resume trip --json").exits(0).says(&format!("{before}/64"));
    assert_eq!(resumed.json()["tiles_downloaded"], 64 - before);
    assert_draws(&sandbox, &map, &format!("{source} --link 2g"));
}

#[test]
fn verify_finds_a_hole_and_resume_mends_it() {
    let sandbox = Sandbox::new();
    let (map, _server, source) = serve(&sandbox, &[]);
    sandbox.json(&format!("region add trip {BOX} {source} --cache store"));
    let files =
        std::fs::read_dir(sandbox.path("store")).unwrap().map(|entry| entry.unwrap().path());
    let blocks = files.filter(|path| path.to_string_lossy().contains("pocketmap-block-"));
    let block = blocks.max_by_key(|path| path.metadata().unwrap().len()).unwrap();
    let mut bytes = std::fs::read(&block).unwrap();
    let middle = bytes.len() / 3;
    bytes[middle..middle + 600].fill(0x55);
    std::fs::write(block, bytes).unwrap();

    let missing =
        sandbox.run("region verify trip --cache store --json").exits(3).json()["missing"].clone();
    assert_eq!(sandbox.json("region resume trip --cache store")["tiles_downloaded"], missing);
    assert_draws(&sandbox, &map, &format!("{source} --cache store"));
}

#[test]
fn an_area_and_a_corridor_come_from_files() {
    let sandbox = Sandbox::new();
    let (_map, _server, source) = serve(&sandbox, &[]);
    let ring = |low: f64, high: f64| {
        format!("[[{low},-{low}],[{high},-{low}],[{high},-{high}],[{low},-{high}]]")
    };
    sandbox.write(
        "area.json",
        format!(r#"{{"type":"Polygon","coordinates":[{},{}]}}"#, ring(0.1, 2.7), ring(0.3, 2.5)),
    );
    let point = |lon: f64| format!(r#"<trkseg><trkpt lat="-0.5" lon="{lon}"/></trkseg>"#);
    sandbox.write("ride.gpx", format!("<gpx><trk>{}{}</trk></gpx>", point(0.5), point(9.0)));
    let add =
        |shape: &str| format!("region add trip {shape} --zoom 8 --no-overview --dry-run {source}");
    assert_eq!(sandbox.json(&add("--area area.json"))["tiles"], 64 - 36);
    assert_eq!(sandbox.json(&add("--along ride.gpx --width 500m"))["tiles"], 2);
    sandbox.run(&add("--area ride.gpx")).exits(1).says("use --along");
}

#[test]
fn a_pack_carries_a_region_to_another_device_which_downloads_nothing() {
    let sandbox = Sandbox::new();
    let (map, _server, source) = serve(&sandbox, &[]);
    map.paint(8, (128..=128, 131..=131), noise);
    let with_a_gap = "--bbox 0.1,-5.5,2.7,-0.1 --zoom 8";
    sandbox.json(&format!("region add trip {with_a_gap} {source}"));
    sandbox.json("export trip trip.pack --compact");

    sandbox.json("import trip.pack --cache other");
    assert_eq!(sandbox.json("region list --cache other"), sandbox.json("region list"));
    assert_eq!(sandbox.json("region resume trip --cache other")["requests"], 0);
    assert_eq!(sandbox.json("region update trip --cache other")["tiles_downloaded"], 0);
    assert_draws(&sandbox, &map, &format!("{source} --cache other"));
    assert_draws(&sandbox, &map, "--source trip.pack");

    assert_eq!(
        sandbox.json("export trip trip.mbtiles")["tiles"],
        sandbox.json("info trip.mbtiles")["tiles"]
    );
    assert_eq!(sandbox.json("info trip.mbtiles")["tile_px"], "256x256");
    assert_draws(&sandbox, &map, "--source trip.mbtiles");
}

#[test]
fn verify_misses_no_loss_when_the_catalog_has_gone_too() {
    let sandbox = Sandbox::new();
    let (_map, _server, source) = serve(&sandbox, &[]);
    sandbox.json(&format!("region add trip {BOX} {source} --cache s"));
    for path in std::fs::read_dir(sandbox.path("s")).unwrap().map(|entry| entry.unwrap().path()) {
        let (name, mut bytes) = (path.to_string_lossy(), std::fs::read(&path).unwrap());
        if name.contains("catalog") {
            std::fs::remove_file(&path).unwrap();
        } else if name.contains("block") {
            bytes[100..200].fill(0);
            std::fs::write(&path, bytes).unwrap();
        }
    }
    let found = sandbox.run("cache verify --cache s --json").exits(1).json();
    assert_eq!(found["broken_regions"][0], "trip");
}

#[test]
fn a_providers_terms_reach_the_clients_of_a_server_that_fronts_it() {
    let sandbox = Sandbox::new();
    let (_map, provider, _) = serve(&sandbox, &[]);
    let template = format!("{}/256/{{z}}/{{x}}/{{y}}.png", provider.address);
    let front = Server::start(template.as_ref(), &["--browse-only"]);
    for path in ["", "/tiles.json"] {
        let add = format!("region add trip {BOX} --source {}{path}", front.address);
        sandbox.run(&add).exits(1).says("allow");
    }

    let front = Server::start(template.as_ref(), &[]);
    sandbox.json(&format!("region add trip {BOX} --source {}", front.address));
    assert_eq!(sandbox.json("region update trip")["requests"], 1);
}

#[test]
#[ignore = "needs ../shared/maps"]
fn from_shared_a_small_change_to_a_city_is_a_small_update() {
    let sandbox = Sandbox::new();
    let path = sandbox.path("city.mbtiles");
    std::fs::write(&path, std::fs::read(MapFile::shared("city").path).unwrap()).unwrap();
    let server = Server::start(&path, &[]);
    let address = server.address.clone();
    let area = "--bbox 7.40,43.72,7.44,43.755 --zoom 14-17 --yes";
    let added = sandbox.json(&format!("region add city {area} --source {address}"));
    drop(server);

    // Four tiles of the centre get the images of four at the next zoom out.
    let change = "UPDATE map SET tile_id = (SELECT tile_id FROM map AS other WHERE zoom_level = 16
                      AND (tile_column, tile_row) = (map.tile_column - 34119, map.tile_row - 41639))
                  WHERE (zoom_level, tile_column / 2, tile_row / 2) = (17, 34119, 41639)";
    assert_eq!(rusqlite::Connection::open(&path).unwrap().execute(change, ()), Ok(4));
    let _server = Server::start_at(&address, &path, &[]);
    let update = sandbox.json("region update city");

    let [tiles, region_bytes] = ["tiles", "tile_bytes"].map(|it| added[it].as_f64().unwrap());
    let [changed, down, up] =
        ["tiles_downloaded", "bytes_down", "bytes_up"].map(|it| update[it].as_f64().unwrap());
    let percent = 100.0 * (down + up) / region_bytes;
    println!("\n| tiles in the region | changed | bytes down | up | share of the region's bytes |");
    println!("| {tiles} | {changed} | {down} | {up} | {percent:.1}% |");
    assert!((1.0..=64.0).contains(&changed) && percent <= 10.0);
}
