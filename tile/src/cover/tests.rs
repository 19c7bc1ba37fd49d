use alloc::collections::BTreeSet;
use alloc::vec;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn places(lon_lats: &[(f64, f64)]) -> Vec<LatLon> {
    lon_lats.iter().map(|&(lon, lat)| LatLon::new(lat, lon)).collect()
}

fn ring(Bounds { west, south, east, north }: Bounds) -> Vec<LatLon> {
    places(&[(west, south), (east, south), (east, north), (west, north)])
}

fn bounds(text: &str) -> Bounds {
    text.parse().unwrap()
}

fn has(cover: &Cover, lon: f64, lat: f64) -> bool {
    cover.contains(TileId::containing(LatLon::new(lat, lon).project(), *cover.levels().end()))
}

#[test]
fn the_box_or_the_ring_of_a_tile_takes_no_neighbour() {
    let tile = TileId::new(12, 2150, 1440).unwrap();
    let expected: BTreeSet<_> = tile.descendants(1).chain([tile]).collect();
    let polygon = [ring(Bounds::of(tile))];
    for cover in [Cover::of_box(Bounds::of(tile), 12..=13), Cover::of_area([&polygon[..]], 12..=13)]
    {
        assert_eq!(cover.tiles().collect::<BTreeSet<_>>(), expected);
    }
}

#[test]
fn a_box_of_no_size_has_one_tile_a_level() {
    for point in ["0,0,0,0", "180,-90,180,-90", "24.9,60.1,24.9,60.1"] {
        assert_eq!(Cover::of_box(bounds(point), 0..=9).count(), 10, "{point}");
    }
}

#[test]
fn a_corridor_through_the_origin_stays_on_the_grid() {
    let route = places(&[(-0.01, 0.01), (0.01, -0.01)]);
    let cover = Cover::of_corridor([&route[..]], 500, 0..=3);
    assert_eq!((cover.count(), cover.tiles().collect::<BTreeSet<_>>().len()), (13, 13));
}

#[test]
fn a_corridor_skips_the_gap_between_its_lines() {
    let lines = [places(&[(10.0, 50.0), (10.1, 50.0)]), places(&[(11.5, 50.0), (11.6, 50.0)])];
    let cover = Cover::of_corridor(lines.iter().map(Vec::as_slice), 500, 14..=14);
    assert_eq!([10.05, 10.8, 11.55].map(|lon| has(&cover, lon, 50.0)), [true, false, true]);
}

#[test]
fn a_corridor_reaches_as_far_on_the_ground_at_any_latitude() {
    for lat in [0.0, 45.0, -70.0] {
        let line = places(&[(179.9, lat), (-179.9, lat)]);
        let cover = Cover::of_corridor([&line[..]], 1000, 20..=20);
        let north_by = |metres: f64| has(&cover, -179.95, lat + metres / 111_320.0);
        assert_eq!([-1100.0, -990.0, 990.0, 1100.0].map(north_by), [false, true, true, false]);
        assert!(!has(&cover, 0.0, lat));
    }
}

#[test]
fn a_hole_across_the_antimeridian_is_left_out() {
    let polygon = [ring(bounds("170,40,-170,60")), ring(bounds("-175,45,175,55"))];
    let cover = Cover::of_area([&polygon[..]], 9..=9);
    let found = [172.0, 179.0, -179.0, -172.0, 0.0].map(|lon| has(&cover, lon, 50.0));
    assert_eq!(found, [true, false, false, true, false]);
    let Bounds { west, east, .. } = cover.bounds();
    assert_eq!((west.round(), east.round()), (170.0, -170.0));
}

#[test]
fn overlapping_polygons_add_up_whichever_way_they_turn() {
    let mut polygons = [vec![ring(bounds("0,0,20,20"))], vec![ring(bounds("10,10,30,30"))]];
    polygons[1][0].reverse();
    assert!(has(&Cover::of_area(polygons.iter().map(Vec::as_slice), 8..=8), 15.0, 15.0));
}

#[test]
fn a_ring_around_the_world_has_every_tile() {
    let polygon = [ring(bounds("-180,-90,180,90"))];
    assert_eq!(Cover::of_area([&polygon[..]], 12..=12).count(), 1 << 24);
}

#[test]
fn the_overview_has_a_map_for_a_detour_of_five_km() {
    let route = places(&[(24.9, 60.1), (24.91, 60.1)]);
    let cover = Cover::of_corridor([&route[..]], 200, 15..=16).with_overview(0, 1);
    let detour = LatLon::new(60.1 + 5000.0 / 111_320.0, 24.9).project();
    assert!((0..=12).all(|level| cover.contains(TileId::containing(detour, level))));
    assert!(!cover.contains(TileId::containing(detour, 15)));
}

#[test]
fn a_long_track_is_simplified_and_loses_no_tile() {
    let wander = |step: f64| LatLon::new(47.0 + (step / 900.0).sin() / 50.0, 9.0 + step / 1e5);
    let track: Vec<_> = (0..100_000).map(|step| wander(step.into())).collect();
    let cover = Cover::of_corridor([&track[..]], 0, 17..=17);
    assert!(track.iter().step_by(7).all(|at| has(&cover, at.lon, at.lat)));
    assert!(serde_json::to_string(&cover).unwrap().len() < 40_000);
}

#[test]
fn the_stored_form_does_not_change() {
    let line = places(&[(0.0, 0.0), (90.0, 0.0)]);
    let cover = Cover::of_corridor([&line[..]], 500, 3..=4).with_overview(1, 2);
    let stored = concat!(
        r#"{"shape":{"Outline":{"paths":[[[134217728,134217728],[201326592,134217728]]],"#,
        r#""filled":false,"reach_m":500,"slack_units":0}},"min_level":3,"max_level":4,"#,
        r#""overview_level":1,"margin_tiles":2,"#,
        r#""within":{"north_west":[0,0],"south_east":[268435456,268435456]}}"#
    );
    assert_eq!(serde_json::to_string(&cover).unwrap(), stored);
    assert_eq!(serde_json::from_str::<Cover>(stored).unwrap(), cover);
}

fn any_place() -> impl Strategy<Value = LatLon> {
    let round = (-2..=2, -4..=4).prop_map(|(lat, lon)| (f64::from(lat * 45), f64::from(lon * 45)));
    prop_oneof![(-90.0..90.0, -180.0..180.0), round].prop_map(|(lat, lon)| LatLon::new(lat, lon))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..Default::default() })]

    #[test]
    fn counting_listing_and_asking_agree(
        path in prop::collection::vec(any_place(), 2..7),
        kind in 0..3,
        reach_m in prop_oneof![Just(0), 0..900_000u32],
        clipped: bool,
    ) {
        let (a, b) = (path[0], path[1]);
        let (south, north) = (a.lat.min(b.lat), a.lat.max(b.lat));
        let cover = match kind {
            0 => Cover::of_box(Bounds { west: a.lon, south, east: b.lon, north }, 3..=5),
            1 => Cover::of_area([&[path.clone()][..]], 3..=5),
            _ => Cover::of_corridor([&path[..]], reach_m, 3..=5),
        };
        let within = if clipped { bounds("100,-50,-60,70") } else { Bounds::WORLD };
        let cover = cover.with_overview(1, 1).within(within);
        let all = (0..=6).flat_map(|level| TileId::WORLD.descendants(level));
        let asked: BTreeSet<_> = all.filter(|&tile| cover.contains(tile)).collect();
        prop_assert_eq!(cover.count(), asked.len() as u64);
        prop_assert_eq!(cover.tiles().count(), asked.len());
        let sample: BTreeSet<_> = cover.sample(40).into_iter().collect();
        prop_assert!(sample.len() == asked.len().min(40) && sample.is_subset(&asked));
        prop_assert_eq!(cover.tiles().collect::<BTreeSet<_>>(), asked);
    }
}
