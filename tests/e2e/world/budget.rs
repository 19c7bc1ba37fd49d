//! `pocketmap get` within a data budget.

use super::Home;

const GET: &str = "get 60.17,24.94 --radius 7km --yes --json";

#[test]
fn a_file_is_asked_for_no_more_than_the_budget_has_room_for() {
    let size = Home::new().json("get 60.17,24.94 --radius 7km --dry-run");
    let budget = size["download_bytes"].as_u64().unwrap() / 3;
    let home = Home::new();
    let cut = home.run(&format!("{GET} --budget {budget}B/day")).exits(3).says("budget").json();
    let asked_bytes = home.providers.state().tile_bytes;
    assert!(cut["done"] != 0 && 10 * asked_bytes <= 11 * budget, "{asked_bytes} of {budget}");
    home.run(&format!("{GET} --budget 1GB/day")).exits(0);
}
