//! A folder of archives is one map.

use std::fs;

use super::{VIEW, count, picture, write_map};
use crate::support::{MapFile, Sandbox};
use crate::vector::mvt_writer::{layer, through};

/// A border that runs through the middle of the view's western tiles.
const BORDER_PX: i64 = (128 << 12) - 100;

fn with_folder() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("maps")).unwrap();
    sandbox.write("maps/._west.mbtiles", "what a Mac leaves on a card");
    sandbox.write("maps/notes.txt", "");
    sandbox
}

#[test]
fn neighbouring_images_join_within_a_tile_and_each_keeps_its_depth() {
    let sandbox = with_folder();
    write_map(&sandbox, "maps/west.mbtiles", 12, |x, _| {
        [200, 0, 0, if x < BORDER_PX { 255 } else { 0 }]
    });
    write_map(&sandbox, "maps/East.MBTILES", 12, |x, _| {
        [0, 0, 200, if x < BORDER_PX { 0 } else { 255 }]
    });
    write_map(&sandbox, "maps/wide.mbtiles", 9, |_, _| [0, 200, 0, 255]);
    let joined = picture(&sandbox, &format!("--source maps {VIEW}"));
    assert_eq!([count(&joined, [200, 0, 0]), count(&joined, [0, 0, 200])], [50 * 200, 250 * 200]);
    assert_eq!(
        count(&picture(&sandbox, "--source maps --at 0.3,0.3 --zoom 12 --size 64x64"), [0, 200, 0]),
        64 * 64
    );
    assert_eq!(sandbox.json("export maps all.pmtiles")["tiles"], 8);
    assert!(picture(&sandbox, &format!("--source all.pmtiles {VIEW}")) == joined);
}

#[test]
fn the_vector_tiles_of_a_border_have_the_features_of_both_sides_once() {
    let sandbox = with_folder();
    let road = |kind: &'static [(&str, &str)], y| (2, kind, through(&[[0, y], [4096, y]]));
    let town = |name| (1, name, through(&[[2048, 1500]]));
    let shared = layer("place_labels", &[town(&[("kind", "city"), ("name", "Border")][..])]);
    let west = [layer("streets", &[road(&[("kind", "motorway")], 1900)]), shared.clone()].concat();
    let east = [
        layer("streets", &[road(&[("surface", "good"), ("kind", "primary")], 2200)]),
        shared.clone(),
    ]
    .concat();
    let both = [
        layer(
            "streets",
            &[road(&[("kind", "motorway")], 1900), road(&[("kind", "primary")], 2200)],
        ),
        shared,
    ]
    .concat();
    for (name, tile) in [("maps/west", west), ("maps/east", east), ("both", both)] {
        MapFile::create(sandbox.path(&format!("{name}.mbtiles")), "pbf").insert(0, 0, 0, &tile);
    }
    sandbox.write(
        "s.toml",
        "motorway.line = '#f00'\nprimary.line = '#00f'\ncity.text = '#000'\nsmooth = false",
    );
    let [joined, both] = ["maps", "both.mbtiles"]
        .map(|it| picture(&sandbox, &format!("--source {it} --style s.toml --at 0,0 --zoom 1")));
    assert!(
        joined == both
            && [[255, 0, 0], [0, 0, 255], [0; 3]].iter().all(|&colour| count(&joined, colour) > 30)
    );

    write_map(&sandbox, "maps/images.mbtiles", 12, |_, _| [0; 4]);
    sandbox
        .run("render -o out.png --source maps")
        .exits(1)
        .says("images.mbtiles")
        .says("as a layer");
}
