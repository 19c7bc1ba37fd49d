//! What holds for every command.

use crate::support::Sandbox;

#[test]
fn with_no_display_the_demo_takes_a_tour_and_says_why() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("").exits(0).says("no display").says("pocketmap.png");
    assert!(run.stdout.contains("picture   complete"), "{run:?}");
    assert_eq!(sandbox.image("pocketmap.png").width, 800);
}

#[test]
fn the_first_help_fits_a_screen_and_leads_to_the_rest() {
    let help = Sandbox::new().run("--help").exits(0).stdout;
    assert!(help.lines().count() <= 40 && help.contains("pocketmap view -h"), "{help}");
    assert!(Sandbox::new().run("view -h").exits(0).stdout.contains("--source"));
}

#[test]
fn wrong_usage_exits_2_and_names_the_cure() {
    let sandbox = Sandbox::new();
    for (options, cure) in [
        ("--at 24.9,260", "longitude"),
        ("--size 320", "WxH"),
        ("--zoom 30", "0 to 24"),
        ("--quality best", "exact, good"),
        ("--budget 5MB", "5MB/day"),
        ("--flash lots", "1000tiles"),
        ("--link 5g", "2g"),
        ("--heap 100KiB", "give it at least"),
        ("--source http://127.0.0.1:9 --link 2g", "only for an archive"),
    ] {
        let run = sandbox.run(&format!("render -o out.png {options} --json")).exits(2).says(cure);
        assert!(run.json()["error"].as_str().unwrap().contains(cure), "{run:?}");
    }
}

#[test]
fn a_failure_exits_1_and_names_its_file() {
    let sandbox = Sandbox::new();
    sandbox.run("render -o out.png --source none.mbtiles").exits(1).says("none.mbtiles");
    sandbox.run("render -o no/such/dir.png").exits(1).says("no/such/dir.png");
    sandbox.run("replay none.trace").exits(1).says("none.trace");
}

#[test]
fn a_negative_coordinate_needs_no_equals_sign() {
    assert_eq!(
        Sandbox::new().json("render -o out.png --at -33.9,-70.6 --zoom 3")["complete"],
        true
    );
}

#[test]
fn the_heap_that_a_refusal_names_is_enough_to_pan_every_way() {
    let sandbox = Sandbox::new();
    let refusal = sandbox.run("render -o out.png --heap 400KiB").exits(2).stderr;
    let enough = refusal.split_whitespace().last().unwrap();
    let pans = "pan 200 0; settle; pan 0 200; settle; pan -200 0; settle; pan 0 -200; settle";
    let steps = format!("goto 60.17,24.9443 16; settle; snapshot a.png; {pans}; snapshot b.png");
    let report = sandbox.replay(&steps, &format!("--heap {enough} --bare"));
    assert_eq!(sandbox.image("a.png"), sandbox.image("b.png"));
    let limit_bytes = enough.trim_end_matches("KiB").parse::<u64>().unwrap() * 1024;
    assert!(report["heap_peak_bytes"].as_u64().unwrap() <= limit_bytes);
}
