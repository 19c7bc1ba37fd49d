//! The built-in styles, and a user's own.

use std::fs;

use super::{VIEW, count_colours, helsinki, picture, with_helsinki};
use crate::support::{Image, repository};

#[test]
fn each_style_draws_its_golden_picture() {
    let sandbox = with_helsinki();
    sandbox.write("other.pmtiles", fs::read(helsinki("shortbread")).unwrap());
    for (style, source, zoom) in [
        ("day", "map", 16),
        ("night", "other", 16),
        ("outdoor", "other", 15),
        ("grey", "map", 17),
        ("mono", "other", 16),
    ] {
        let view = format!("--at 60.17,24.9443 --zoom {zoom} --size 256x192");
        let drawn = picture(&sandbox, &format!("--source {source}.pmtiles --style {style} {view}"));
        let golden = repository(&format!("tests/fixtures/vector/{style}.png"));
        if std::env::var_os("UPDATE_PICTURES").is_some() {
            fs::copy(sandbox.path("picture.png"), &golden).unwrap();
        }
        assert!(drawn == Image::from_png(&fs::read(golden).unwrap()), "{style}");
    }
}

#[test]
fn a_palette_gets_the_style_that_is_drawn_for_it() {
    let sandbox = with_helsinki();
    let with = |options: &str| picture(&sandbox, &format!("--source map.pmtiles {VIEW} {options}"));
    for (name, colours) in [("mono", 2), ("grey", 4)] {
        let styled = with(&format!("--style {name}"));
        assert_eq!(count_colours(&styled), colours);
        assert!(with(&format!("--palette {name}")) == styled, "{name} was dithered");
    }
    for options in ["--night", "--night --style outdoor"] {
        assert!(with(options) == with("--style night"), "{options}");
    }
}

#[test]
fn a_printed_style_can_be_changed_and_used() {
    let sandbox = with_helsinki();
    let with =
        |style: &str| picture(&sandbox, &format!("--source map.pmtiles {VIEW} --style {style}"));
    let printed = sandbox.run("style day").exits(0).stdout;
    sandbox.write("same.toml", format!("\u{feff}{}", printed.replace('\n', "\r\n")));
    assert!(with("same.toml") == with("day"));
    sandbox.write("own.toml", "base = 'day'\nbuilding.fill = '#123456'");
    assert!(with("own.toml").pixels.iter().filter(|&&it| it == [0x12, 0x34, 0x56]).count() > 5000);
}

#[test]
fn a_mistake_in_a_style_is_named_with_its_line() {
    let sandbox = with_helsinki();
    for (mistake, words) in [
        ("watr.fill = '#00f'", "line 3: watr: this is not a class"),
        ("water.fil = '#00f'", "line 3: fil: this is not a key"),
        ("water.fill = 'blue'", "line 3: fill: write a colour"),
        ("minor.width = { 16 = 900 }", "line 3: width: write a number"),
        ("minor.width = { 99 = 1 }", "line 3: width: a zoom"),
        ("minor.width = {}", "line 3: width: give a value"),
        ("minor = { from = 18, to = 3 }", "line 3: minor: its `to` is before"),
        ("water = { fill", "line 3"),
    ] {
        sandbox.write("own.toml", format!("base = 'day'\n\n{mistake}"));
        let run = sandbox.run("render -o out.png --source map.pmtiles --style own.toml");
        run.exits(1).says("own.toml").says(words);
    }
    sandbox.write("own.toml", "");
    sandbox.run("render -o out.png --style own.toml").exits(1).says("base =");
    let run = sandbox.run("render -o out.png --source map.pmtiles --style dya");
    run.exits(1).says("day, night, outdoor, grey, mono");
}
