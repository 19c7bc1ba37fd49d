//! The configuration file, and sources by name.

#[cfg(target_os = "linux")]
use std::fs;
use std::time::Duration;

use crate::support::mock::{Mock, Reply, png};
use crate::support::{MapFile, Running, Sandbox, Xvfb, eventually};

fn size_of(sandbox: &Sandbox, arguments: &str) -> (u32, u32) {
    sandbox.json(&format!("render -o a.png {arguments}"));
    let picture = sandbox.image("a.png");
    (picture.width, picture.height)
}

#[test]
#[cfg(target_os = "linux")]
fn the_file_in_the_usual_place_is_read_and_a_flag_beats_it() {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path(".config/pocketmap")).unwrap();
    sandbox
        .write(".config/pocketmap/config.toml", "size = '70x50'\ncache = 'store'\noffline = true");
    sandbox.run("render -o a.png").exits(3).says("offline");
    assert_eq!(size_of(&sandbox, "--offline=false"), (70, 50));
    assert_eq!(size_of(&sandbox, "--metered --zoom 3 --size 30x20"), (30, 20));
    assert!(sandbox.path(".config/pocketmap/store").is_dir());
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let sandbox = Sandbox::new();
    let text =
        "\u{feff}# mine\r\n\r\nSize = '70x50'\r\nwrite_through = true\r\nat = [60.17, 24.94]\r\n";
    for bytes in [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
        sandbox.write("c.toml", bytes);
        assert_eq!(size_of(&sandbox, "--config=c.toml"), (70, 50));
    }
}

#[test]
fn a_mistake_is_named_with_its_line_and_quotes_no_key() {
    let sandbox = Sandbox::new();
    for (text, message) in [
        ("\nqualty = 'low'", "line 2: qualty: this is not a setting; did you mean quality?"),
        ("zoom = 3\nquality = 'best'", "line 2: quality: "),
        ("rotate = 45", "line 1: rotate: choose one of 0, 90, 180, 270"),
        ("night = 'maybe'", "line 1: night: "),
        (
            "[sources.a]\n\nadress = 'hush'",
            "line 3: adress: this is not a key of a source; did you mean address?",
        ),
        ("[sources.a]\ntoken = 'hush'", "line 1: a: it needs an address"),
        ("[sources.a]\naddress = 'https://a.invalid/{z}?key=hush'", "line 1: a: a template needs"),
        ("[sources.a]\nheaders = 'Key: hush'", "line 2: headers: this must be a table"),
        ("[sources.a]\ntoken = \"hush", "line 2: "),
    ] {
        sandbox.write("c.toml", text);
        let run = sandbox.run("sources --config c.toml").exits(2).says(message);
        assert!(!run.stderr.contains("hush"), "{run:?}");
    }
    sandbox.run("sources --config c.toml --help").exits(0);
    sandbox.run("sources --config none.toml").exits(1).says("none.toml");
}

#[test]
fn named_sources_are_listed_without_their_keys_and_can_be_drawn() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start(|_| Reply::ok(&png(256, [0, 0, 200, 255]))));
    let (template, demo) = (mock.template(), MapFile::demo().path);
    let text = format!(
        "[sources.topo]\naddress = '{template}?key=hush'\nheaders.X-Home = '${{HOME}}'\nmax-zoom = 1\n\
         [sources.city]\naddress = {demo:?}"
    );
    sandbox.write("c.toml", text);
    let listed = sandbox.json("sources --config c.toml");
    let names: Vec<_> =
        listed["sources"].as_array().unwrap().iter().map(|it| &it["name"]).collect();
    assert_eq!(names[..4], ["topo", "city", "demo", "osm"]);
    assert_eq!(listed["sources"][0]["address"], template);
    assert!(mock.requests().is_empty());

    sandbox.json("render -o a.png --config c.toml --source city");
    sandbox.json("render -o a.png --config c.toml --source topo --at 40,40 --zoom 5");
    let request = &mock.requests()[0];
    assert_eq!(request.path(), "/1/1/0.png?key=hush");
    assert_eq!(request.header("x-home").map(Into::into), Some(sandbox.path("")));
    sandbox.run("render -o a.png --config c.toml --source tpoo").exits(1).says("pocketmap sources");
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn a_key_switches_source_and_late_tiles_of_the_old_one_never_show() {
    let slow_red =
        Reply { pause: Duration::from_secs(2), ..Reply::ok(&png(256, [200, 0, 0, 255])) };
    let red = Mock::start(move |_| slow_red.clone());
    let blue = Mock::start(|_| Reply::ok(&png(256, [0, 0, 200, 255])));
    let (sandbox, xvfb) = (Sandbox::new(), Xvfb::start(128, 128));
    let (red_address, blue_address) = (red.template(), blue.template());
    let text = format!(
        "source = 'red'\nsize = '128x128'\nbare = true\nprefetch = 'off'\nat = '0,0'\nzoom = 3\n\
         sources.red.address = '{red_address}'\nsources.blue.address = '{blue_address}'"
    );
    sandbox.write("c.toml", text);
    let mut window =
        Running::start(sandbox.command("--config c.toml").env("DISPLAY", &xvfb.display));
    let shows = |colour| xvfb.screen().pixels.iter().all(|&pixel| pixel == colour);
    eventually("red is asked", || !red.requests().is_empty() && xvfb.screen().at(9, 9) != [0; 3]);
    xvfb.xdotool("mousemove 9 9 key s");
    eventually("blue shows", || shows([0, 0, 200]));
    xvfb.xdotool("sleep 2");
    assert!(shows([0, 0, 200]));
    xvfb.xdotool("key S");
    eventually("red shows", || shows([200, 0, 0]));
    xvfb.xdotool("key q");
    assert!(window.wait().unwrap().success());

    for (name, colour) in [("blue", [0, 0, 200]), ("red", [200, 0, 0])] {
        sandbox.json(&format!("render -o a.png --config c.toml --offline --source {name}"));
        assert!(sandbox.image("a.png").pixels.iter().all(|&pixel| pixel == colour));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_list_in_the_file_is_read_from_beside_it_and_a_flag_replaces_it() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("etc")).unwrap();
    let route = crate::support::repository("fixtures/helsinki.gpx");
    fs::copy(route, sandbox.path("etc/a.gpx")).unwrap();
    sandbox.write("etc/b.toml", "overlay = ['a.gpx', 'b.gpx']\ngps = 'a.gpx'");
    sandbox.run("render -o a.png --config etc/b.toml").exits(1).says("etc/b.gpx");
    sandbox.json("render -o a.png --config etc/b.toml --overlay etc/a.gpx");
}
