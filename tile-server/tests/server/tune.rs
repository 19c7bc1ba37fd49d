//! The `tune` subcommand of the real binary.

use std::process::{Command, Output};

use crate::support::demo_path;

fn tune(options: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pocketmap-server"));
    command.arg("tune").arg(demo_path()).args(options).output().unwrap()
}

#[test]
fn it_prints_and_plots_a_curve_whose_least_lies_between_the_ends() {
    let folder = tempfile::tempdir().unwrap();
    let svg = folder.path().join("curve.svg");
    let output = tune(&["--screen", "160x128", "--svg", svg.to_str().unwrap()]);
    assert!(output.status.success());
    let table = String::from_utf8(output.stdout).unwrap();
    let rows: Vec<Vec<&str>> =
        table.lines().skip(3).map(|row| row.split_whitespace().collect()).collect();
    let column = |nth: usize| rows[..5].iter().map(move |row| row[nth].parse::<f64>().unwrap());

    assert!(column(0).eq([16.0, 32.0, 64.0, 128.0, 256.0]), "{table}");
    assert!(column(2).eq(column(0).map(|side| (159.0 + side) * (127.0 + side))), "{table}");
    assert!(column(3).zip(column(5)).all(|(png, exact)| exact < png), "{table}");
    assert!(column(5).zip(column(7)).all(|(exact, good)| good < exact), "{table}");
    assert!(["32", "64"].contains(&rows[5][1]), "{table}");
    assert_eq!(std::fs::read_to_string(svg).unwrap().matches("<circle").count(), 15);
}

#[test]
fn a_place_with_no_tiles_and_a_bad_screen_are_named() {
    for (options, status, words) in [
        (&["--at", "-33.9,18.4"], 1, "no tiles around -33.9000,18.4000 at zoom 16"),
        (&["--screen", "0x128"], 2, "write WIDTHxHEIGHT"),
    ] {
        let output = tune(options);
        assert_eq!(output.status.code(), Some(status));
        assert!(String::from_utf8(output.stderr).unwrap().contains(words));
    }
}
