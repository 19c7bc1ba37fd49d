//! `pocketmap cache` and `pocketmap waypoint`.

use serde_json::json;

use crate::support::Sandbox;

const LINK: &str = "--link 1MB/s,10ms --prefetch off";

/// A store of one screen at zoom 15, seen two days before one at zoom 16.
fn two_screens() -> Sandbox {
    let sandbox = Sandbox::new();
    let steps = "goto 60.17,24.9443 15; settle; wait 172800000; zoom +1; settle; restart";
    sandbox.replay(steps, &format!("{LINK} --cache store --budget 5MB/month"));
    sandbox
}

fn listed(sandbox: &Sandbox, options: &str) -> usize {
    sandbox.json(&format!("cache list --cache store {options}"))["tiles"].as_array().unwrap().len()
}

#[test]
fn stats_and_list_agree_and_show_what_is_left_of_the_budget() {
    let sandbox = two_screens();
    let (stats, list) =
        (sandbox.json("cache stats --cache store"), sandbox.json("cache list --cache store"));
    let sizes: Vec<_> = list["tiles"]
        .as_array()
        .unwrap()
        .iter()
        .map(|tile| tile["bytes"].as_u64().unwrap())
        .collect();
    assert_eq!(
        (&stats["tiles"], &stats["tile_bytes"]),
        (&json!(sizes.len()), &json!(sizes.iter().sum::<u64>()))
    );
    assert_eq!(sandbox.run("cache list --cache store").stdout.lines().count(), sizes.len());
    let spent_bytes = 5_000_000 - stats["budget"]["left_bytes"].as_u64().unwrap();
    assert!((sizes.iter().sum()..100_000).contains(&spent_bytes), "{stats}");
    assert!(sandbox.run("cache stats --cache store").stdout.contains("left of 5.0 MB"));
}

#[test]
fn evict_erases_what_list_shows_for_the_same_conditions() {
    for conditions in ["--zoom 16", "--older-than 1d", "--source demo --bbox -10,60,24.944,61"] {
        let sandbox = two_screens();
        let (all, chosen) = (listed(&sandbox, ""), listed(&sandbox, conditions));
        assert!((15..all - 15).contains(&chosen), "{conditions}: {chosen} of {all}");
        let result = sandbox.json(&format!("cache evict --cache store {conditions}"));
        assert_eq!(result["erased_tiles"], chosen);
        assert_eq!((listed(&sandbox, ""), listed(&sandbox, conditions)), (all - chosen, 0));
    }
}

#[test]
fn evict_with_no_condition_or_an_unknown_source_erases_nothing() {
    let sandbox = two_screens();
    sandbox.run("cache evict --cache store").exits(2).says("cache clear");
    let run =
        sandbox.run("cache evict --cache store --source http://127.0.0.1:9/{z}/{x}/{y}?key=secret");
    assert!(!run.exits(1).says("it has demo").stderr.contains("secret"));
    assert!(listed(&sandbox, "") > 40);
}

#[test]
fn clear_touches_only_our_files_and_keeps_what_the_user_made_unless_told() {
    let sandbox = two_screens();
    sandbox.write("store/notes.txt", "mine");
    sandbox.json("waypoint add home 60.17,24.94 --cache store");
    sandbox.json("cache clear --cache store");
    let stats = sandbox.json("cache stats --cache store");
    assert_eq!((&stats["tiles"], &stats["sources"]), (&json!(0), &json!([])));
    assert_eq!(stats["budget"]["limit_bytes"], 5_000_000);
    assert_eq!(sandbox.json("waypoint list --cache store")["waypoints"][0]["name"], "home");
    sandbox.json("cache clear --all --cache store");
    assert_eq!(sandbox.json("waypoint list --cache store"), json!({ "waypoints": [] }));
    assert_eq!(std::fs::read(sandbox.path("store/notes.txt")).unwrap(), b"mine");
}

#[test]
fn waypoints_are_added_moved_and_removed() {
    let sandbox = Sandbox::new();
    sandbox.json("waypoint add Köln 1,2");
    sandbox.json("waypoint add Sydney -33.86,151.21");
    sandbox.json("waypoint add Köln --at 50.94,6.96");
    sandbox.run("waypoint add Mars 100,0").exits(2).says("latitude");
    sandbox.json("waypoint remove Sydney");
    sandbox.run("waypoint remove Sydney").exits(1).says("no waypoint Sydney");
    let expected = json!({ "waypoints": [{ "name": "Köln", "lat": 50.94, "lon": 6.96 }] });
    assert_eq!(sandbox.json("waypoint list"), expected);
}

#[test]
fn clearing_removes_what_a_killed_download_left() {
    let sandbox = Sandbox::new();
    let folder = sandbox.path("store/.pocketmap-download-abc");
    std::fs::create_dir_all(&folder).unwrap();
    sandbox.write("store/.pocketmap-download-abc/pocketmap-lock", "\n");
    sandbox.json("cache clear --cache store");
    assert!(!folder.exists());
}
