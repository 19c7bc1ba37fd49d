//! Faults in drawing a map that users of other clients have met.

use crate::support::{BACKGROUND, Image, MapFile, Sandbox, Server, noise};

#[test]
fn row_zero_of_an_mbtiles_file_is_in_the_south() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.insert(1, 0, 0, &Image::from_fn(256, 256, |_, _| [200, 0, 0]).to_png());
    let server = Server::start(&map.path, &[]);
    let south_west = |x, y| if x < 256 && y >= 256 { [200, 0, 0] } else { BACKGROUND };
    for source in ["map.mbtiles", &server.address] {
        sandbox.json(&format!(
            "render --bare -o out.png --source {source} --at 0,0 --zoom 1 --size 512x512"
        ));
        assert_eq!(sandbox.image("out.png"), Image::from_fn(512, 512, south_west));
    }
}

#[test]
fn a_file_with_only_a_name_and_a_format_opens_on_its_tiles() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(3, (5..=5, 2..=2), noise);
    map.paint(4, (10..=11, 4..=5), noise);
    sandbox.json("render --bare -o out.png --source map.mbtiles --size 100x100");
    assert!(!sandbox.image("out.png").pixels.contains(&BACKGROUND));
}

#[test]
fn past_the_last_zoom_the_last_level_is_magnified_and_nothing_is_requested() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(7, (63..=64, 63..=64), noise);
    let steps = "goto 0,0 7; settle; mark; zoom +1; settle; zoom +2; settle; pan 90 50; settle; snapshot out.png";
    let options = "--source map.mbtiles --link 2g --quality exact --bare --prefetch off";
    assert_eq!(sandbox.replay(steps, options)["requests"], 0);
    assert_eq!(sandbox.image("out.png"), map.view_moved((0.0, 0.0), 10, (320, 240), (90, 50)));
}

#[test]
fn a_damaged_vector_archive_is_refused_at_once() {
    let sandbox = Sandbox::new();
    MapFile::create(sandbox.path("map.mbtiles"), "pbf").insert(
        0,
        0,
        0,
        &[0x1f, 0x8b, 8, 0, 0, 0, 0, 0],
    );
    sandbox.run("render -o out.png --source map.mbtiles").exits(1).says("damaged");
}

#[test]
fn no_seam_shows_at_any_zoom() {
    let sandbox = Sandbox::new();
    let map = MapFile::create(sandbox.path("map.mbtiles"), "png");
    map.paint(10, (510..=513, 510..=513), |_, _, _| [0, 0, 255]);
    map.paint(11, (1022..=1025, 1022..=1025), |_, _, _| [0, 0, 255]);
    let steps = (0..=20).map(|step| format!("pan 3 -1; settle; snapshot {step}.png; zoom +0.05;"));
    let steps = format!("goto 0,0 10; {} settle", steps.collect::<String>());
    sandbox.replay(&steps, "--source map.mbtiles --bare --size 321x199");
    for step in 0..=20 {
        assert_eq!(
            sandbox.image(&format!("{step}.png")),
            Image::from_fn(321, 199, |_, _| [0, 0, 255])
        );
    }
}
