//! `render`: the source's own pixels, whichever way they come.

use crate::support::{BACKGROUND, HELSINKI, MapFile, Sandbox, Server};

type View = ((f64, f64), u32, (u32, u32));

fn assert_renders(sandbox: &Sandbox, map: &MapFile, options: &str, views: &[View]) {
    for &((lat, lon), zoom, (width, height)) in views {
        let view = format!("--at {lat},{lon} --zoom {zoom} --size {width}x{height}");
        sandbox.json(&format!("render --bare --quality exact -o out.png {options} {view}"));
        assert_eq!(sandbox.image("out.png"), map.view((lat, lon), zoom, (width, height)), "{view}");
    }
}

fn assert_exact_every_way(map: &MapFile, views: &[View]) {
    let (sandbox, server) = (Sandbox::new(), Server::start(&map.path, &[]));
    let source = format!("--source {}", server.address);
    assert_renders(&sandbox, map, &source, views);
    drop(server);
    assert_renders(&sandbox, map, &format!("{source} --offline"), views);
    assert_renders(&sandbox, map, &format!("--source {}", map.path.display()), views);
}

#[test]
fn the_demo_is_exact_through_the_server_offline_and_in_place() {
    let views = [
        (HELSINKI, 16, (320, 240)),
        (HELSINKI, 19, (101, 67)),
        ((-33.9, -179.9), 9, (200, 100)),
        ((80.0, 0.0), 0, (600, 300)),
    ];
    assert_exact_every_way(&MapFile::demo(), &views);
}

#[test]
#[ignore = "needs ../shared/maps"]
fn from_shared_the_city_is_exact_through_the_server_offline_and_in_place() {
    let places = [(43.7384, 7.4246), (43.7311, 7.4197), (43.7512, 7.4401)];
    let views = places.iter().flat_map(|&at| (10..=18).map(move |zoom| (at, zoom, (333, 241))));
    assert_exact_every_way(&MapFile::shared("city"), &views.collect::<Vec<_>>());
}

#[test]
#[ignore = "needs ../shared/maps"]
fn from_shared_the_city_is_drawn_reduced_below_its_first_zoom() {
    let (sandbox, map) = (Sandbox::new(), MapFile::shared("city"));
    let view = "--at 43.7384,7.4246 --zoom 9 --size 333x241";
    sandbox.json(&format!("render --bare -o out.png --source {} {view}", map.path.display()));
    assert_ne!(sandbox.image("out.png"), map.view((43.7384, 7.4246), 9, (333, 241)));
}

#[test]
fn a_screen_takes_one_request_and_a_second_visit_none() {
    let (sandbox, render) = (Sandbox::new(), "render -o out.png --at 60.17,24.9443 --zoom 16");
    let (first, second) = (sandbox.json(render), sandbox.json(render));
    assert_eq!(
        (&first["requests"], &first["tiles_downloaded"]),
        (&1.into(), &first["tiles_needed"])
    );
    assert_eq!([&second["requests"], &second["tiles_late"]], [0, 0]);
}

#[test]
fn with_no_place_given_the_picture_is_of_the_sources_centre() {
    let sandbox = Sandbox::new();
    sandbox.json("render --bare -o out.png");
    assert_eq!(sandbox.image("out.png"), MapFile::demo().view(HELSINKI, 16, (320, 240)));
}

#[test]
fn the_credit_and_the_scale_are_drawn_unless_bare() {
    let sandbox = Sandbox::new();
    sandbox.json("render -o out.png");
    let (picture, map) = (sandbox.image("out.png"), MapFile::demo().view(HELSINKI, 16, (320, 240)));
    assert_eq!(picture.crop((0, 0), (320, 190)), map.crop((0, 0), (320, 190)));
    assert_ne!(picture.crop((200, 228), (120, 12)), map.crop((200, 228), (120, 12)));
    assert_ne!(picture.crop((0, 190), (40, 25)), map.crop((0, 190), (40, 25)));
}

#[test]
fn far_past_the_last_zoom_the_screen_says_that_there_is_no_detail() {
    let sandbox = Sandbox::new();
    for (zoom, has_notice) in [(20, false), (21, true)] {
        sandbox.json(&format!("render -o out.png --zoom {zoom}"));
        let top = MapFile::demo().view(HELSINKI, zoom, (320, 240)).crop((0, 0), (320, 20));
        assert_eq!(sandbox.image("out.png").crop((0, 0), (320, 20)) != top, has_notice);
    }
}

#[test]
fn what_is_missing_offline_is_drawn_from_a_stored_ancestor_or_children_and_is_incomplete() {
    let (sandbox, demo) = (Sandbox::new(), MapFile::demo());
    sandbox.json("render -o out.png --zoom 14");
    let incomplete = |zoom| {
        let run = sandbox.run(&format!("render --bare -o out.png --zoom {zoom} --offline --json"));
        assert_eq!(run.exits(3).says("offline").json()["complete"], false);
        sandbox.image("out.png")
    };
    let stored = demo.view(HELSINKI, 14, (320, 240));
    let (magnified, reduced) = (incomplete(16), incomplete(13));
    assert!(magnified.pixels.iter().all(|pixel| stored.pixels.contains(pixel)));
    assert!(magnified.pixels.chunks(2).filter(|pair| pair[0] != pair[1]).count() > 500);
    assert!(reduced.crop((110, 80), (100, 80)).pixels.iter().all(|it| stored.pixels.contains(it)));
    assert!(reduced.crop((110, 80), (100, 80)).pixels.iter().any(|&it| it[0] < 100));

    let pattern = incomplete(5);
    let dots = pattern.pixels.iter().filter(|&&pixel| pixel != BACKGROUND).count();
    assert_eq!(dots, 320 * 240 / 64);
}

#[test]
fn a_server_that_is_not_there_is_named_and_a_picture_is_still_written() {
    let sandbox = Sandbox::new();
    let address = Server::start(&MapFile::demo().path, &[]).address;
    sandbox
        .run(&format!("render -o out.png --source {address} --timeout 2s"))
        .exits(3)
        .says("127.0.0.1");
    assert_eq!(sandbox.image("out.png").width, 320);
}

#[test]
fn zooming_out_offline_draws_the_children_from_the_centre_to_the_edges() {
    let sandbox = Sandbox::new();
    let render = "render --at 60.17,24.9443 --bare -o a.png";
    sandbox.json(&format!("{render} --zoom 16 --size 800x600"));
    sandbox.run(&format!("{render} --zoom 15 --offline")).exits(3);
    let picture = sandbox.image("a.png");
    let is_map = |left: u32, top: u32| {
        let square = picture.crop((left, top), (32, 32)).pixels;
        square.iter().collect::<std::collections::HashSet<_>>().len() > 2
    };
    assert!(
        [(144, 104), (40, 104), (248, 104), (144, 8), (144, 200)]
            .iter()
            .all(|it| is_map(it.0, it.1))
    );
}
