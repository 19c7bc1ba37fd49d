//! The search that comes with a map.

use std::fmt::Write;

use pocketmap_tile::{LatLon, TileId};
use serde_json::Value;

use super::mvt_writer::{layer, through};
use super::planet::archive;
use crate::support::{Sandbox, repository};

fn results(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    sandbox.json(&format!("search {arguments}"))["results"].as_array().unwrap().clone()
}

fn write_archive(sandbox: &Sandbox, tiles: &[(TileId, Vec<u8>)]) {
    sandbox.write("map.pmtiles", archive(tiles.into(), true));
}

fn index_files(sandbox: &Sandbox) -> Vec<std::path::PathBuf> {
    let files = std::fs::read_dir(sandbox.path(".local/share/pocketmap"))
        .unwrap()
        .map(|it| it.unwrap().path());
    files.filter(|path| path.to_string_lossy().contains("pocketmap-places")).collect()
}

/// Two villages 5 km apart on the equator, each with a Main Street, and a street across two tiles.
fn two_villages() -> Sandbox {
    let (sandbox, id) = (Sandbox::new(), |x: u32| TileId::new(14, 8192 + x, 8191).unwrap());
    let street = |name, points: &[[i64; 2]]| {
        layer("transportation_name", &[(2, &[("name", name), ("class", "minor")], through(points))])
    };
    let village = |tags: &[(&str, &str)]| {
        layer("place", &[(1, &[tags, &[("class", "village")]].concat(), through(&[[2000, 2000]]))])
    };
    let tap = |x| layer("poi", &[(1, &[("class", "drinking_water")], through(&[[x, 900]]))]);
    let two_streets = layer(
        "transportation_name",
        &[
            (2, &[("name", "Main Street")], through(&[[100, 1800], [1000, 1800]])),
            (2, &[("name", "Main Street")], through(&[[1100, 1800], [1900, 1800]])),
            (2, &[("name", "Mill Lane")], through(&[[3000, 2500], [4200, 2500]])),
        ],
    );
    let bar = layer("poi", &[(1, &[("class", "bar"), ("name", "Water")], through(&[[9, 9]]))]);
    write_archive(
        &sandbox,
        &[
            (
                id(0),
                [
                    village(&[("name", "Westby"), ("name:ja", "西町"), ("name:el", "Δυτικό")]),
                    two_streets,
                    tap(500),
                ]
                .concat(),
            ),
            (id(1), [street("Mill Lane", &[[-100, 2500], [600, 2500]]), bar].concat()),
            (
                id(2),
                [
                    village(&[("name", "Eastby")]),
                    street("Main Street", &[[1500, 1800], [2500, 1800]]),
                    tap(3000),
                ]
                .concat(),
            ),
        ],
    );
    sandbox
}

#[test]
fn each_street_is_one_result_with_its_town_and_its_distance() {
    let sandbox = two_villages();
    sandbox.json("import map.pmtiles");
    assert_eq!(results(&sandbox, "mill lane --source map").len(), 1);
    let found = results(&sandbox, "main st --source map --near 0.01,0.06");
    assert_eq!(found.iter().map(|it| &it["town"]).collect::<Vec<_>>(), ["Eastby", "Westby"]);
    assert!((500..1500).contains(&(found[0]["distance_m"].as_f64().unwrap() as u32)), "{found:?}");
    assert_eq!(results(&sandbox, "main street westby --source map").len(), 1);
    assert!(
        sandbox
            .run("search main --source map --near 0,0")
            .stdout
            .contains("Main Street, Westby  (1.")
    );
}

#[test]
fn a_name_is_found_in_every_language_and_a_need_finds_the_nearest() {
    let sandbox = two_villages();
    let first = |text: &str| results(&sandbox, &format!("{text} --source map.pmtiles"))[0].clone();
    assert_eq!(
        [&first("δυτικο")["name"], &first("町")["name"], &first("westb")["name"]],
        ["Δυτικό", "西町", "Westby"]
    );
    for (near, town) in [("0.02,0.023", "Westby"), ("0,0.07", "Eastby")] {
        let tap = first(&format!("water --near {near}"));
        assert_eq!([&tap["name"], &tap["town"]], ["Drinking water", town]);
    }
}

#[test]
fn the_demo_lends_other_maps_only_its_countries_and_cities() {
    let sandbox = two_villages();
    assert!(
        !results(&sandbox, "kluuvi").is_empty()
            && results(&sandbox, "kluuvi --source map.pmtiles").is_empty()
    );
    assert_eq!(results(&sandbox, "berlin --source map.pmtiles")[0]["kind"], "capital");
}

#[test]
fn an_index_is_made_once_goes_with_its_region_and_is_made_again_if_damaged() {
    let sandbox = two_villages();
    sandbox.json("import map.pmtiles");
    let [index] = &index_files(&sandbox)[..] else { panic!("importing makes one index") };
    let (whole, modified) =
        (std::fs::read(index).unwrap(), || index.metadata().unwrap().modified().unwrap());
    let made = modified();
    assert!(results(&sandbox, "eastby")[0]["kind"] == "village" && modified() == made);

    std::fs::write(index, &whole[..whole.len() - 9]).unwrap();
    assert!(
        results(&sandbox, "eastby")[0]["kind"] == "village"
            && std::fs::read(index).unwrap() == whole
    );
    let newer = [&whole[..8], &[2], &whole[9..]].concat();
    std::fs::write(index, &newer).unwrap();
    sandbox.run("search eastby").exits(0).says("newer pocketmap");
    assert_eq!(std::fs::read(index).unwrap(), newer);

    sandbox.json("region remove map");
    assert!(index_files(&sandbox).is_empty() && results(&sandbox, "eastby").is_empty());
    results(&sandbox, "eastby --source map.pmtiles");
    assert_eq!(index_files(&sandbox).len(), 1);
    sandbox.json("cache clear");
    assert!(index_files(&sandbox).is_empty());
}

#[test]
fn a_large_table_is_indexed_on_disk_and_again_when_it_changes() {
    let (sandbox, mut table) = (Sandbox::new(), String::from("name,lat,lon\n"));
    for row in 0..70_000 {
        writeln!(table, "Well {row},{},{}", row % 80, row / 1000).unwrap();
    }
    sandbox.write("wells.csv", &table);
    assert_eq!(results(&sandbox, "well --near 79,69 --places wells.csv")[0]["lon"], 69.0);
    assert_eq!(index_files(&sandbox).len(), 1);
    sandbox.write("wells.csv", table + "Oasis,1,2");
    assert_eq!(results(&sandbox, "oasis --places wells.csv")[0]["lon"], 2.0);
}

#[test]
fn a_place_is_shown_at_a_zoom_that_the_map_has_there() {
    let sandbox = Sandbox::new();
    sandbox.json("render --bare -o out.png --at Berlin");
    let chosen = sandbox.image("out.png");
    let run = sandbox.run("render --bare -o out.png --at Berlin --zoom 11").says("no detail");
    assert!(run.status == Some(0) && chosen != sandbox.image("out.png"));
    assert!(!sandbox.run("render -o out.png --at Berlin").stderr.contains("no detail"));
}

#[test]
#[ignore = "needs ../shared"]
fn from_shared_every_named_place_is_found_offline() {
    let text = std::fs::read_to_string(repository("../shared/vector/EXPECTED.tsv")).unwrap();
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split('\t').collect()).collect();
    let named: Vec<_> = rows.iter().filter(|row| row[1] == "named").collect();
    let mut missed = Vec::new();
    for rows in named.chunk_by(|a, b| a[0] == b[0]) {
        let (sandbox, file) =
            (Sandbox::new(), repository(&format!("../shared/vector/{}", rows[0][0])));
        if rows[0][0].starts_with("tiles/") {
            let stem = file.file_name().unwrap().to_str().unwrap().split('.').next().unwrap();
            let numbers: Vec<u32> = stem.rsplit('-').map_while(|it| it.parse().ok()).collect();
            // One tile does not say where it is from, and has its names in its own units.
            let [y, x, level] = numbers.try_into().unwrap_or([0, 0, 14]);
            let id = TileId::new(level as u8, x, y).unwrap();
            write_archive(&sandbox, &[(id, std::fs::read(&file).unwrap())]);
            sandbox.json("import map.pmtiles");
        } else {
            sandbox.json(&format!("import {} --name map", file.display()));
        }
        for row in rows {
            let [name, place, ..] = row[2].split('|').collect::<Vec<_>>()[..] else {
                panic!("{row:?}")
            };
            let place = place.parse::<LatLon>().ok();
            let mut command = sandbox.command("search --offline --json --source map");
            command.args(place.map(|at| format!("--near={at}"))).arg("--").arg(name);
            let found: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
            let is_it = |it: &Value| {
                it["name"] == name && (place.is_none() || it["distance_m"].as_f64() < Some(3_000.0))
            };
            if !found["results"].as_array().unwrap().iter().take(3).any(is_it) {
                missed.push((row, found["results"][0].clone()));
            }
        }
    }
    assert!(named.len() >= 160 && missed.is_empty(), "{missed:#?}");
}
