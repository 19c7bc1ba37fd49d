//! Maps over maps, in the command and on the server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{VIEW, count, difference, picture, png_of, wash, with_maps, write_map};
use crate::support::mock::{Mock, Reply, Request, png};
use crate::support::{Sandbox, Server, eventually, repository};
use crate::vector::mvt_writer::{layer, through};

const STACK: &str = "--source base.mbtiles --terrain hill.mbtiles --layer wash.mbtiles,opacity=0.5";

pub(super) fn wash_tile(request: &Request) -> Reply {
    let numbers: Vec<i64> =
        request.path().split(['/', '.']).filter_map(|it| it.parse().ok()).collect();
    Reply::ok(&png_of(numbers[1], numbers[2], wash))
}

fn serve(sandbox: &Sandbox, source: &str, options: &[(&str, &str)]) -> Server {
    let named = |text: &str| if text.contains("://") { text.into() } else { sandbox.path(text) };
    let options: Vec<_> = options
        .iter()
        .flat_map(|&(flag, text)| [flag.into(), named(text).display().to_string()])
        .collect();
    Server::start(&named(source), &options.iter().map(String::as_str).collect::<Vec<_>>())
}

#[test]
fn the_server_sends_a_stack_as_the_client_would_draw_it() {
    let (sandbox, mock) = (with_maps(), Mock::start(wash_tile));
    for layer in ["wash.mbtiles".into(), mock.template()] {
        let server = serve(
            &sandbox,
            "base.mbtiles",
            &[("--terrain", "hill.mbtiles"), ("--layer", &format!("{layer},opacity=0.5"))],
        );
        let own = picture(&sandbox, &format!("{STACK} {VIEW}"));
        for path in [" --quality exact", "/256/{z}/{x}/{y}.png"] {
            assert!(
                picture(&sandbox, &format!("--source {}{path} {VIEW}", server.address)) == own,
                "{layer}{path}"
            );
        }
    }
}

#[test]
fn an_upstream_under_an_opaque_layer_is_asked_for_none_of_those_tiles() {
    let (sandbox, mock) = (with_maps(), Mock::start(|_| Reply::ok(&png(256, [0, 0, 200, 255]))));
    let expected = picture(&sandbox, &format!("--source base.mbtiles {VIEW}"));
    assert!(
        picture(&sandbox, &format!("--source {} --layer base.mbtiles {VIEW}", mock.template()))
            == expected
    );
    assert!(mock.requests().is_empty());
    let server = serve(&sandbox, &mock.template(), &[("--layer", "base.mbtiles")]);
    assert!(
        picture(&sandbox, &format!("--source {} --quality exact {VIEW}", server.address))
            == expected
    );
    assert!(mock.requests().iter().all(|request| !request.path().starts_with("/12/")));
}

#[test]
fn a_failing_layer_costs_only_itself_and_is_named() {
    let (sandbox, mock) =
        (with_maps(), Mock::start(|_| Reply::new("403 Forbidden", &["x-blocked: yes"], b"")));
    let address = mock.template().replace("/{z}", "/rain/{z}");
    let run = sandbox.run(&format!(
        "render -o out.png --bare --source base.mbtiles --layer {address}?key=SECRET {VIEW}"
    ));
    assert!(!run.exits(3).says("rain: ").stderr.contains("SECRET"));
    assert!(
        sandbox.image("out.png") == picture(&sandbox, &format!("--source base.mbtiles {VIEW}"))
    );
}

#[test]
fn a_served_tile_that_lacks_a_layer_is_shown_and_not_saved() {
    let is_well = Arc::new(AtomicBool::new(false));
    let health = is_well.clone();
    let mock = Mock::start(move |it| {
        if health.load(Ordering::Relaxed) {
            wash_tile(it)
        } else {
            Reply::new("503 Down", &[], b"")
        }
    });
    let sandbox = with_maps();
    let server = serve(&sandbox, "base.mbtiles", &[("--layer", &mock.template())]);
    let source = format!("--source {} --quality exact", server.address);
    sandbox.run(&format!("render -o out.png --bare --timeout 2s {source} {VIEW}")).exits(3);
    assert!(
        sandbox.image("out.png") == picture(&sandbox, &format!("--source base.mbtiles {VIEW}"))
    );
    let add = format!(
        "region add here --bbox -0.01,-0.01,0.01,0.01 --zoom 12 --no-overview --timeout 1s {source}"
    );
    assert_ne!(sandbox.run(&add).status, Some(0));

    is_well.store(true, Ordering::Relaxed);
    let whole = picture(&sandbox, &format!("--source base.mbtiles --layer wash.mbtiles {VIEW}"));
    eventually("the layer is back", || {
        sandbox.run(&format!("render -o out.png --bare --timeout 2s {source} {VIEW}"));
        sandbox.image("out.png") == whole
    });
}

#[test]
fn the_layers_share_one_budget() {
    let (sandbox, mocks) = (with_maps(), [Mock::start(wash_tile), Mock::start(wash_tile)]);
    let [lower, upper] = [0, 1].map(|it| mocks[it].template());
    let view = "--at 0,0 --zoom 12 --size 1500x1500";
    let run = sandbox.run(&format!(
        "render -o out.png --json --source {lower} --layer {upper} --budget 40KB/day {view}"
    ));
    run.exits(3).says("budget is spent");
    let asked = mocks.each_ref().map(|mock| mock.requests().len());
    assert!(asked[0] > 0 && asked[1] > 0 && asked[0] + asked[1] < 60, "{asked:?}");
    sandbox.run(&format!("render -o out.png --source base.mbtiles --layer {upper} --budget 40KB/day --at 9,9 --zoom 12")).exits(3);
    assert_eq!(mocks[1].requests().len(), asked[1]);
}

#[test]
fn a_vector_layer_is_a_whole_map_if_its_schema_is_known_and_else_plain_shapes() {
    let sandbox = with_maps();
    sandbox.write(
        "city.pmtiles",
        std::fs::read(repository("tests/fixtures/vector/helsinki.shortbread.pmtiles")).unwrap(),
    );
    let view = "--at 60.17,24.9443 --zoom 16";
    assert!(
        picture(&sandbox, &format!("--layer city.pmtiles {view}"))
            == picture(&sandbox, &format!("--source city.pmtiles {view}"))
    );

    // Its coarse tiles reach far past the city.
    let far = "--at 60.17,24.9443 --zoom 6 --size 300x200";
    let (over, base) =
        (picture(&sandbox, &format!("--layer city.pmtiles {far}")), picture(&sandbox, far));
    assert_eq!(difference(&over.crop((0, 0), (140, 200)), &base.crop((0, 0), (140, 200))), 0);

    let pipes = layer("pipes", &[(2, &[], through(&[[0, 2048], [4096, 2048]]))]);
    crate::support::MapFile::create(sandbox.path("pipes.mbtiles"), "pbf").insert(0, 0, 0, &pipes);
    sandbox.write("red.toml", "other_line = { line = '#f00', width = 4 }");
    let over = picture(
        &sandbox,
        &format!("--source base.mbtiles --layer pipes.mbtiles --style red.toml {VIEW}"),
    );
    let base = picture(&sandbox, &format!("--source base.mbtiles {VIEW}"));
    assert_eq!(count(&over, [255, 0, 0]), 4 * 300);
    assert_eq!(difference(&over.crop((0, 0), (300, 98)), &base.crop((0, 0), (300, 98))), 0);
}

#[test]
fn a_mistake_in_a_layer_is_named() {
    let sandbox = with_maps();
    write_map(&sandbox, "paper.mbtiles", 11, |_, _| [242, 239, 233, 255]);
    let render = |options: &str| {
        sandbox.run(&format!("render -o out.png --source base.mbtiles {VIEW} {options}"))
    };
    render("--layer wash.mbtiles,opacity=2").exits(2).says("opacity from 0 to 1");
    render("--layer wsh.mbtiles").exits(1).says("--layer").says("wsh.mbtiles");
    render("--terrain paper.mbtiles").exits(3).says("terrain: ").says("not heights");
    // With no --timeout, this would wait for minutes if it were taken for a passing fault.
    let mock = Mock::start(|_| Reply::new("200 OK", &[], &super::png_of(0, 0, |_, _| [242; 4])));
    render(&format!("--terrain {}", mock.template())).exits(3).says("not heights");
    render("--terrain http://127.0.0.1:1").exits(1).says("/256/{z}/{x}/{y}.png");
}

#[test]
fn layers_can_be_settings_with_paths_beside_the_file() {
    let sandbox = with_maps();
    std::fs::create_dir(sandbox.path("etc")).unwrap();
    sandbox.write(
        "etc/my.toml",
        "terrain = '../hill.mbtiles'\nlayer = ['../wash.mbtiles,opacity=0.5']",
    );
    assert!(
        picture(&sandbox, &format!("--config etc/my.toml --source base.mbtiles {VIEW}"))
            == picture(&sandbox, &format!("{STACK} {VIEW}"))
    );
}
