//! Any text is refused or gives places on the Earth, as coordinates and as a table.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pocketmap::geo::Notation;
use pocketmap::search::{Places, Query, parse_position};

fuzz_target!(|text: &str| {
    if let Ok(Some(at)) = parse_position(text) {
        for shown in [Notation::Seconds, Notation::Utm, Notation::Mgrs].map(|it| it.show(at)) {
            assert!(parse_position(&shown).unwrap().unwrap().distance_m(at) < 2.5, "{shown}");
        }
    }
    let places = Places::read(text.as_bytes()).unwrap_or_default();
    assert!(places.search(&Query::new("a")).iter().all(|place| place.at.checked().is_ok()));
});
