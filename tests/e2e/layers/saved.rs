//! Regions of stacks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::stacks::wash_tile;
use super::{VIEW, picture, with_maps};
use crate::support::mock::{Mock, Reply};
use crate::support::{Sandbox, Server};

const ADD: &str = "region add camp --bbox -0.06,-0.04,0.06,0.04 --zoom 12 --no-overview --yes";

fn names(sandbox: &Sandbox) -> Vec<String> {
    let regions = sandbox.json("region list")["regions"].as_array().unwrap().clone();
    regions.iter().map(|region| region["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_saved_stack_draws_offline_after_a_restart_by_its_options_or_its_name() {
    let (sandbox, mock) = (with_maps(), Mock::start(wash_tile));
    let server = Server::start(&sandbox.path("base.mbtiles"), &[]);
    let stack = format!(
        "--source {} --quality exact --terrain hill.mbtiles --layer {},opacity=0.5",
        server.address,
        mock.template()
    );
    let expected = picture(&sandbox, &format!("--cache other {stack} {VIEW}"));
    let report = sandbox.json(&format!("{ADD} {stack}"));
    assert_eq!(
        (&report["complete"], report["layers"].as_array().unwrap().len()),
        (&true.into(), 2)
    );
    assert_eq!(names(&sandbox), ["camp", "camp#terrain", "camp#layer1,opacity=0.5"]);
    assert_eq!(sandbox.json("region update camp")["complete"], true);
    drop((server, mock));

    sandbox.json("cache evict --older-than 0s");
    assert!(picture(&sandbox, &format!("--offline {stack} {VIEW}")) == expected);
    std::fs::remove_file(sandbox.path("hill.mbtiles")).unwrap();
    assert!(picture(&sandbox, &format!("--source camp {VIEW}")) == expected);
    assert_eq!(sandbox.json("region verify camp")["layers"][1]["complete"], true);
    sandbox.json("region remove camp");
    assert!(names(&sandbox).is_empty());
}

#[test]
fn a_layer_that_may_not_be_saved_is_named_and_the_others_are_saved() {
    let (sandbox, [forbidden, allowed]) =
        (with_maps(), [Mock::start(wash_tile), Mock::start(wash_tile)]);
    sandbox.write(
        "my.toml",
        format!("[sources.radar]\naddress = '{}'\nbulk = false", forbidden.template()),
    );
    let run = sandbox.run(&format!(
        "{ADD} --config my.toml --source radar --layer {} --json",
        allowed.template()
    ));
    assert_eq!(run.exits(0).says("radar is left out").json()["left_out"][0]["source"], "radar");
    assert!(forbidden.requests().is_empty());
    assert_eq!(names(&sandbox), ["camp#layer1"]);
    assert!(
        picture(&sandbox, &format!("--source camp {VIEW}"))
            == picture(&sandbox, &format!("--source wash.mbtiles {VIEW}"))
    );
}

#[test]
fn a_stack_with_a_failing_layer_is_incomplete_until_that_is_saved() {
    let is_well = Arc::new(AtomicBool::new(false));
    let health = is_well.clone();
    let mock = Mock::start(move |it| match health.load(Ordering::Relaxed) {
        true => wash_tile(it),
        false => Reply::new("500 Broken", &[], b""),
    });
    let sandbox = with_maps();
    let add = format!(
        "{ADD} --source base.mbtiles --layer {} --layer wash.mbtiles --timeout 1s --json",
        mock.template()
    );
    assert_eq!(sandbox.run(&add).exits(3).json()["complete"], false);
    assert!(names(&sandbox).contains(&"camp#layer2".into()));
    for command in ["verify camp", "resume camp --timeout 1s"] {
        sandbox.run(&format!("region {command}")).exits(3);
    }
    sandbox.run(&format!("render -o out.png --source camp {VIEW}")).exits(3);

    is_well.store(true, Ordering::Relaxed);
    assert_eq!(sandbox.run(&add).exits(0).json()["complete"], true);
    assert_eq!(names(&sandbox).len(), 3);
    sandbox.run("region verify camp").exits(0);
}

#[test]
fn a_stack_takes_in_no_other_region_and_no_second_layer_in_one_place() {
    let sandbox = with_maps();
    let stack = "--source base.mbtiles --layer wash.mbtiles";
    sandbox.json(&format!("{} --source base.mbtiles", ADD.replace("camp", "camp#1")));
    sandbox.json(&format!("{ADD} --source base.mbtiles"));
    sandbox.run(&format!("{} {stack}", ADD.replace("0.06,0.04 ", "0.3,0.04 "))).exits(1);
    assert_eq!(names(&sandbox), ["camp#1", "camp"]);

    sandbox.json(&format!("{ADD} {stack}"));
    sandbox.run(&format!("{ADD} {stack},opacity=0.7")).exits(1).says("camp#layer1");
    assert_eq!(names(&sandbox), ["camp#1", "camp", "camp#layer1"]);
    sandbox.json("region remove camp");
    assert_eq!(names(&sandbox), ["camp#1"]);
}

#[test]
fn the_name_of_a_saved_stack_gives_its_terrain_where_terrain_is_wanted() {
    let sandbox = with_maps();
    sandbox.json(&format!("{ADD} --source base.mbtiles --terrain hill.mbtiles"));
    let height = |terrain| sandbox.json(&format!("height 0.001,0.001 --terrain {terrain}"));
    assert_eq!(height("camp"), height("camp#terrain"));
    sandbox.run("export camp out.mbtiles").exits(0).says("camp#terrain");
}
