//! Few colours.

use std::collections::BTreeSet;

use crate::support::Sandbox;

#[test]
fn a_picture_has_only_the_colours_of_its_palette() {
    let sandbox = Sandbox::new();
    let colours = |options: &str| {
        sandbox.json(&format!("render -o out.png --zoom 15 --palette {options}"));
        BTreeSet::from_iter(sandbox.image("out.png").pixels)
    };
    assert_eq!(colours("mono"), [[0; 3], [255; 3]].into());
    assert_eq!(colours("grey --night"), [[0; 3], [85; 3], [170; 3], [255; 3]].into());
    let eight = colours("rgb111");
    assert!(eight.len() > 4 && eight.iter().flatten().all(|channel| [0, 255].contains(channel)));
}

#[test]
fn the_dither_moves_with_the_map() {
    let sandbox = Sandbox::new();
    let steps = "settle;snapshot before.png;pan 7 -5;settle;snapshot after.png";
    sandbox.replay(steps, "--palette mono --bare");
    let (before, after) = (sandbox.image("before.png"), sandbox.image("after.png"));
    assert_eq!(before.crop((7, 0), (300, 200)), after.crop((0, 5), (300, 200)));
}

#[test]
fn a_route_stays_solid_in_black_and_white() {
    let sandbox = Sandbox::new();
    let line = r#"{"type":"LineString","coordinates":[[24.9,60.17],[25.0,60.17]]}"#;
    sandbox.write("route.json", line);
    sandbox.json("render -o out.png --palette mono --bare --overlay route.json --at 60.17,24.9443");
    let picture = sandbox.image("out.png");
    assert!((0..picture.width).all(|x| picture.at(x, 120) == [0; 3]));
}
