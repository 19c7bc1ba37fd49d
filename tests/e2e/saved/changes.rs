//! What is saved changes only when the user says so.

use std::process::Stdio;

use super::{Scene, not_found, tile};
use crate::support::mock::{Reply, png};
use crate::support::{MapFile, Running, Sandbox, Server, eventually, noise};

#[test]
fn viewing_changes_no_saved_tile_whatever_the_server_sends() {
    let replies: [fn(_, _) -> _; 5] = [
        |_, _| not_found(),
        |_, _| Reply::new("204 No Content", &[], b""),
        |id, _| tile(id, 2, 256),
        |id, _| tile(id, 2, 512),
        |id, _| tile(id, 2, 128),
    ];
    for reply in replies {
        let scene = Scene::with_trip();
        scene.serve(reply);
        let steps =
            "goto -11,11 6; settle; wait 300; goto 50,-100 6; settle; goto -11,11 5; settle";
        scene.sandbox.write("look.trace", steps.replace(';', "\n"));
        scene.sandbox.run(&scene.command("replay look.trace --size 640x480 --timeout 5s"));
        scene.assert_whole(1);
    }
}

#[test]
fn another_archive_at_our_servers_address_takes_nothing_away_without_a_yes() {
    let sandbox = Sandbox::new();
    let [first, second] = [(128, "first"), (10, "second")].map(|(west, name)| {
        let map = MapFile::create(sandbox.path(&format!("{name}.mbtiles")), "png");
        map.paint(8, (west..=west + 1, 128..=129), noise);
        map
    });
    // A named source keeps its tiles when its address changes, as these servers' ports do.
    let serve = |map: &MapFile| {
        let server = Server::start(&map.path, &["--max-age", "1"]);
        sandbox.write("c.toml", format!("[sources.home]\naddress = \"{}\"\n", server.address));
        server
    };
    let home = "--config c.toml --source home --quality exact";
    let render = "render -o a.png --at -1.4,1.4 --zoom 8 --size 480x480 --bare";
    let server = serve(&first);
    sandbox
        .json(&format!("region add trip --bbox 0.1,-2.7,2.7,-0.1 --zoom 8 --no-overview {home}"));
    drop(server);

    let _server = serve(&second);
    sandbox.replay("goto -1.4,1.4 8; settle; wait 2500; pan 1 0; settle", home);
    let refused = sandbox.run("region update trip --config c.toml").exits(3);
    refused.says("the map has changed, and 64 of the 64 saved tiles would go").says("--yes");
    for source in [home, "--source trip"] {
        sandbox.json(&format!("{render} --offline {source}"));
        assert_eq!(sandbox.image("a.png"), first.view((-1.4, 1.4), 8, (480, 480)));
    }
}

#[test]
fn an_update_that_would_lose_tiles_says_how_many_and_needs_a_yes() {
    let scene = Scene::with_trip();
    scene.serve(|id, _| match id {
        [_, 32, _] => not_found(),
        [_, 33, _] => Reply::ok(&png(256, [9, 9, 9, 255])),
        _ => tile(id, 2, 256),
    });
    let refused = scene.sandbox.run("region update trip --json").exits(3).says("8 of the 16");
    assert_eq!(refused.json()["would_lose"], serde_json::json!({"absent": 4, "placeholders": 4}));
    scene.assert_whole(1);
    let taken = scene.sandbox.json("region update trip --yes");
    assert_eq!((&taken["absent"], &taken["coverage"]), (&4.into(), &0.75.into()));
}

#[test]
fn an_update_that_breaks_off_leaves_the_old_map_and_the_next_brings_the_new() {
    let scene = Scene::with_trip();
    let failure = || Reply::new("500 Oops", &[], b"");
    scene.serve(move |id, count| if count < 8 { tile(id, 2, 256) } else { failure() });
    scene
        .sandbox
        .run("region update trip --timeout 1s")
        .exits(3)
        .says("all that was saved is kept");
    scene.assert_whole(1);
    scene.serve(|id, _| tile(id, 2, 256));
    scene.sandbox.json("region update trip");
    scene.assert_whole(2);
}

/// A store with an import of `old.mbtiles`, and a much larger `new.mbtiles` beside it.
fn with_import() -> (Sandbox, MapFile, MapFile) {
    let sandbox = Sandbox::new();
    let old = MapFile::create(sandbox.path("old.mbtiles"), "png");
    old.paint(8, (128..=129, 128..=129), noise);
    let new = MapFile::create(sandbox.path("new.mbtiles"), "png");
    new.paint(8, (128..=143, 128..=135), |zoom, x, y| noise(zoom, y, x));
    sandbox.json("import old.mbtiles --name alps");
    (sandbox, old, new)
}

const REPLACE: &str = "import new.mbtiles --name alps --force";

#[track_caller]
fn assert_import_is(sandbox: &Sandbox, map: &MapFile) {
    assert_eq!(sandbox.json("region verify alps")["complete"], true);
    sandbox.json("render -o a.png --at -1.4,1.4 --zoom 8 --size 480x480 --bare --source alps");
    assert_eq!(sandbox.image("a.png"), map.view((-1.4, 1.4), 8, (480, 480)));
}

#[test]
fn a_forced_import_of_a_damaged_file_leaves_the_old_one() {
    let (sandbox, old, new) = with_import();
    // The tiles that are written last lie at the end of the file.
    new.paint(8, (128..=129, 128..=129), |zoom, x, y| noise(zoom, x / 2, y));
    let whole = std::fs::read(&new.path).unwrap();
    let mut damaged = whole.clone();
    damaged[whole.len() - 4096..].fill(0);
    sandbox.write("new.mbtiles", damaged);
    sandbox.run(REPLACE).exits(1);
    assert_import_is(&sandbox, &old);
    sandbox.write("new.mbtiles", whole);
    sandbox.json(REPLACE);
    assert_import_is(&sandbox, &new);
}

#[cfg(unix)]
#[test]
fn a_forced_import_that_cannot_be_written_leaves_the_old_one() {
    let (sandbox, old, _new) = with_import();
    let import = sandbox.command(REPLACE);
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 64; exec \"$@\"", "sh"]);
    limited.arg(import.get_program()).args(import.get_args());
    let output = limited.current_dir(sandbox.path("")).env_clear().env("HOME", sandbox.path(""));
    assert_eq!(output.output().unwrap().status.code(), Some(1));
    assert_import_is(&sandbox, &old);
}

#[cfg(unix)]
#[test]
fn an_import_that_never_ended_is_listed_with_no_total_and_with_advice() {
    let (sandbox, ..) = with_import();
    let import = sandbox.command(&format!("{REPLACE} --cache full"));
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 64; exec \"$@\"", "sh"]);
    limited.arg(import.get_program()).args(import.get_args());
    let output = limited.current_dir(sandbox.path("")).env_clear().env("HOME", sandbox.path(""));
    assert_eq!(output.output().unwrap().status.code(), Some(1));
    let listed = sandbox.run("region list --cache full").stdout;
    assert!(listed.contains("so far") && listed.contains("import its file again"), "{listed}");
}

#[test]
fn a_forced_import_that_is_killed_leaves_the_old_one() {
    let (sandbox, old, new) = with_import();
    let regions = || std::fs::read(sandbox.path(".local/share/pocketmap/pocketmap-regions")).ok();
    let before = regions();
    // Recoding makes it last.
    let mut command = sandbox.command(&format!("{REPLACE} --quality good"));
    let import = Running::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
    eventually("the import has begun", || regions() != before);
    drop(import);
    assert_import_is(&sandbox, &old);
    sandbox.json(REPLACE);
    assert_import_is(&sandbox, &new);
}
