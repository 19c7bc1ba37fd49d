//! Any file of features is refused or gives places on the Earth, and any such shape gives a cover.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pocketmap::geo::Features;
use pocketmap::region::{Plan, Shape};
use pocketmap_tile::SourceInfo;

fuzz_target!(|bytes: &[u8]| {
    let Ok(features) = Features::read(bytes) else { return };
    assert!(features.positions().all(|at| at.lat.abs() <= 90.0 && at.lon.abs() <= 180.0));
    for shape in [Shape::Areas(features.clone()), Shape::Corridor { features, reach_m: 50_000 }] {
        let cover = Plan::new(shape, 2..=3).cover(&SourceInfo::default());
        assert_eq!(cover.tiles().filter(|&id| cover.contains(id)).count() as u64, cover.count());
    }
});
