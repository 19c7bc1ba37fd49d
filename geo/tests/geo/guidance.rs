//! Keeping a rider's place on a route.

use std::path::Path;

use fastrand::Rng;
use pocketmap_geo::guidance::{Alert, Guide, Profile, Route};
use pocketmap_geo::{Features, LatLon};

const M_PER_DEGREE: f64 = 111_194.9;
const M_PER_S: f64 = 5.0;
const NOISE_M: f64 = 8.0;
const SEEDS: u64 = 20;

/// Metres east and north.
pub(crate) type Spot = (f64, f64);

pub(crate) fn place(spot: Spot) -> LatLon {
    moved(LatLon::new(0.5, 20.0), spot)
}

fn moved(from: LatLon, (east, north): Spot) -> LatLon {
    let lon = from.lon + east / M_PER_DEGREE / from.lat.to_radians().cos();
    LatLon::new(from.lat + north / M_PER_DEGREE, (lon + 180.0).rem_euclid(360.0) - 180.0)
}

pub(crate) fn route(corners: &[Spot]) -> Route {
    Route::new(corners.iter().copied().map(place)).unwrap()
}

/// A fix for each second of a ride, with the distance ridden.
pub(crate) fn fixes(way: &Route, m_per_s: f64) -> impl Iterator<Item = (LatLon, f64)> {
    let seconds = (way.length_m() / m_per_s).ceil() as u32;
    let ridden = (0..=seconds).map(move |second| way.length_m().min(f64::from(second) * m_per_s));
    ridden.map(|done_m| (way.place_at(done_m), done_m))
}

struct Rider {
    guide: Guide,
    rng: Rng,
    now_ms: u64,
    turns: usize,
    /// The alarms, of either kind.
    departures: usize,
}

impl Rider {
    fn new(guide: Guide, seed: u64) -> Self {
        Self { guide, rng: Rng::with_seed(seed), now_ms: 0, turns: 0, departures: 0 }
    }

    /// A second later, with normal noise on each axis. Gives the distance done.
    fn at(&mut self, place: LatLon) -> f64 {
        let radius_m = NOISE_M * (-2.0 * (1.0 - self.rng.f64()).ln()).sqrt();
        let (sin, cos) = (self.rng.f64() * std::f64::consts::TAU).sin_cos();
        self.now_ms += 1000;
        self.guide.advance(moved(place, (radius_m * sin, radius_m * cos)), None, self.now_ms);
        match self.guide.take_alert(M_PER_S) {
            Some(Alert::Turn(_)) => self.turns += 1,
            Some(_) => self.departures += 1,
            None => {}
        }
        self.guide.progress().done_m
    }

    fn ride(&mut self, corners: &[Spot]) -> f64 {
        fixes(&route(corners), M_PER_S).map(|(at, _)| self.at(at)).last().unwrap()
    }
}

fn riders(corners: &[Spot]) -> impl Iterator<Item = Rider> {
    (0..SEEDS).map(|seed| Rider::new(Guide::new(route(corners)), seed))
}

#[track_caller]
fn assert_near(done_m: f64, due_m: f64) {
    assert!((done_m - due_m).abs() <= 50.0, "{done_m:.0} m done, of {due_m:.0}");
}

const SQUARE: [Spot; 5] = [(0., 0.), (0., 500.), (500., 500.), (500., 0.), (0., 0.)];
const OUT_AND_BACK: [Spot; 3] = [(0., 0.), (0., 1500.), (0., 0.)];

#[test]
fn the_place_is_kept_at_every_fix_on_routes_that_meet_themselves() {
    let eight = [(0., 0.), (400., 400.), (400., 0.), (0., 400.), (0., 0.)];
    let laps = SQUARE.repeat(3);
    let hairpins: Vec<_> =
        (0..16).map(|it| (f64::from((it + 1) / 2 % 2) * 200.0, f64::from(it / 2) * 15.0)).collect();
    let lollipop = [&[(0., -600.)], &SQUARE[..], &[(0., -600.)]].concat();
    for corners in [&SQUARE[..], &eight, &OUT_AND_BACK, &laps, &hairpins, &lollipop] {
        let mut errors_m = Vec::new();
        for (mut rider, m_per_s) in riders(corners).zip([1.2, 5.0, 14.0].into_iter().cycle()) {
            let way = route(corners);
            errors_m.extend(fixes(&way, m_per_s).map(|(at, due_m)| (rider.at(at) - due_m).abs()));
            assert!(rider.departures == 0 && rider.guide.progress().has_arrived);
        }
        errors_m.sort_unstable_by(f64::total_cmp);
        // Near a turnaround, noisy fixes may for a moment fit the place as far on its other side.
        let [usual_m, worst_m] = [98, 100].map(|it| errors_m[(errors_m.len() - 1) * it / 100]);
        assert!(usual_m <= 50.0 && worst_m <= 120.0, "{usual_m} and {worst_m} on {corners:?}");
    }
}

#[test]
fn a_long_rest_moves_the_rider_to_no_other_lap_and_no_other_direction() {
    for corners in [&SQUARE.repeat(3)[..], &OUT_AND_BACK] {
        for mut rider in riders(corners) {
            rider.ride(&[(0., 0.), (0., 300.)]);
            (0..1800).for_each(|_| assert_near(rider.at(place((0., 300.))), 300.0));
        }
    }
}

#[test]
fn a_start_in_the_middle_is_found_in_either_direction() {
    for (to, due_m) in [(1200.0, 1200.0), (700.0, 2300.0)] {
        for mut rider in riders(&OUT_AND_BACK) {
            assert_near(rider.ride(&[(0., 900.), (0., to)]), due_m);
        }
    }
}

#[test]
fn turning_back_early_and_cutting_a_corner_lead_to_the_later_part() {
    for mut rider in riders(&OUT_AND_BACK) {
        assert_near(rider.ride(&[(0., 0.), (0., 800.), (0., 600.)]), 2400.0);
        assert_eq!(rider.departures, 0);
    }
    for mut rider in riders(&SQUARE.repeat(2)) {
        assert_near(rider.ride(&[(0., 0.), (0., 250.), (500., 250.), (500., 100.)]), 1400.0);
        assert_eq!((rider.departures, rider.guide.progress().way_back), (1, None));
    }
}

#[test]
fn the_first_fix_after_a_tunnel_has_the_place() {
    for mut rider in riders(&SQUARE.repeat(3)) {
        rider.ride(&[&SQUARE[..], &[(0., 200.)]].concat());
        rider.now_ms += 200_000;
        assert_near(rider.at(place((500., 300.))), 3200.0);
        assert_eq!(rider.departures, 0);
    }
}

#[test]
fn a_ride_is_resumed_where_it_was_unless_the_rider_is_far_from_there() {
    let long = [(0., 0.), (0., 9000.), (0., 0.)];
    for (north_m, due_m) in [(5800.0, 12_200.0), (100.0, 100.0)] {
        let mut rider = Rider::new(Guide::resume(route(&long), 12_000.0), 1);
        assert_near(rider.at(place((3000., 5000.))), 12_000.0);
        assert_near((0..6).map(|_| rider.at(place((0., north_m)))).last().unwrap(), due_m);
    }
}

#[test]
fn a_reversed_route_starts_at_its_end() {
    let corners = [(0., 0.), (0., 1000.), (300., 1000.)];
    let mut rider = Rider::new(Guide::new(route(&corners).reversed()), 1);
    assert_near(rider.ride(&[(300., 1000.), (0., 1000.), (0., 800.)]), 500.0);
}

#[test]
fn one_bad_fix_moves_nothing_even_where_it_lands_on_the_route() {
    for wild in [(500., 250.), (9000., 0.)] {
        for mut rider in riders(&SQUARE) {
            rider.ride(&[(0., 0.), (0., 200.)]);
            assert_near(rider.at(place(wild)), 200.0);
            assert_near(rider.ride(&[(0., 200.), (0., 300.)]), 300.0);
            assert_eq!(rider.guide.progress().times_off_route, 0);
        }
    }
}

#[test]
fn leaving_is_told_within_ten_seconds_or_three_fixes_with_the_way_back() {
    for (gap_ms, fixes_needed) in [(100, 51), (1000, 6), (30_000, 3)] {
        let mut guide = Guide::new(route(&SQUARE));
        guide.advance(place((0., 200.)), None, 0);
        let is_off = |fix: &u64| {
            guide.advance(place((-1000., 300.)), None, fix * gap_ms);
            guide.progress().way_back.is_some()
        };
        assert_eq!((1..100).find(is_off), Some(fixes_needed));
        let progress = guide.progress();
        assert!(progress.way_back.unwrap().to.distance_m(place((0., 300.))) < 1.0);
        assert_eq!((progress.done_m.round(), progress.times_off_route), (200.0, 1));
    }
}

#[test]
fn a_rider_who_has_arrived_may_ride_on() {
    for mut rider in riders(&SQUARE[..3]) {
        assert_near(rider.ride(&[(0., 0.), (0., 500.), (900., 500.)]), 1000.0);
        assert_eq!(rider.departures, 0);
    }
}

#[test]
fn a_rider_who_coasts_past_the_finish_of_a_loop_has_arrived_until_another_lap() {
    for mut rider in riders(&SQUARE) {
        rider.ride(&SQUARE);
        assert_near(rider.ride(&[(0., 0.), (0., 90.), (-300., 90.), (0., 90.)]), 2000.0);
        assert_near(rider.ride(&[(0., 90.), (0., 450.)]), 450.0);
        assert_eq!(rider.departures, 0);
    }
}

#[test]
fn to_touch_the_finish_is_not_to_arrive() {
    let late_start = [(60., 0.), (0., 0.), (-400., 0.)];
    let back_for_a_bottle = [(0., 0.), (0., 150.), (0., 0.), (-400., 0.)];
    for (corners, way) in [(&SQUARE[..], &late_start[..]), (&OUT_AND_BACK, &back_for_a_bottle)] {
        for mut rider in riders(corners) {
            rider.ride(way);
            assert!(rider.guide.progress().way_back.is_some());
        }
    }
}

#[test]
fn the_wrong_way_raises_one_alarm_and_no_turn_until_the_rider_turns_round() {
    for mut rider in riders(&SQUARE) {
        rider.ride(&[(300., 0.), (500., 0.), (500., 500.), (200., 500.)]);
        assert!(rider.guide.progress().is_wrong_way && (rider.departures, rider.turns) == (1, 0));
        rider.ride(&[(200., 500.), (500., 500.), (500., 400.)]);
        assert!(!rider.guide.progress().is_wrong_way && (rider.departures, rider.turns) == (1, 1));
    }
}

#[test]
fn a_route_may_cross_the_antimeridian_and_hold_places_that_are_none() {
    let places = [(-17.0, 179.99), (f64::NAN, 0.0), (-17.0, -179.99)];
    let route = Route::new(places.map(|(lat, lon)| LatLon::new(lat, lon))).unwrap();
    let mut rider = Rider::new(Guide::new(route.clone()), 1);
    fixes(&route, M_PER_S).for_each(|(at, due_m)| assert_near(rider.at(at), due_m));
    assert_near(rider.at(LatLon::new(f64::NAN, 0.0)), 2127.0);
    assert!(Route::new([place((0., 0.)); 3]).is_none() && Route::new([]).is_none());
}

#[test]
fn the_length_is_the_files_even_where_it_wanders_at_a_stop() {
    let wandering = (0..200).map(|step| (f64::from(step % 2) * 3.0, 500.0));
    let corners: Vec<_> = [(0., 0.)].into_iter().chain(wandering).chain([(0., 1000.)]).collect();
    for mut rider in riders(&corners) {
        assert_near(rider.ride(&[(0., 0.), (0., 400.)]), 400.0);
        assert_near(rider.ride(&[(0., 400.), (0., 700.)]), 1297.0);
        assert_eq!(rider.guide.progress().next_turn, None);
    }
}

#[test]
fn the_climb_that_is_left_leaves_out_noise_and_follows_a_reversal() {
    let height_m = |step: i32| {
        100.0 + f64::from(if step < 60 { step } else { 90 - step / 2 }) + f64::from(step % 2) * 2.0
    };
    let point = |step| {
        let LatLon { lat, lon } = place((0.0, f64::from(step) * 10.0));
        format!(r#"<trkpt lat="{lat}" lon="{lon}"><ele>{}</ele></trkpt>"#, height_m(step))
    };
    let gpx = format!("<gpx><trk>{}</trk></gpx>", (0..=100).map(point).collect::<String>());
    let route = Route::of_features(&Features::read(gpx.as_bytes()).unwrap()).unwrap();
    let is_about = |metres: f64, due_m: f64| (metres - due_m).abs() <= 4.0;
    let profile = route.profile().unwrap();
    assert!(
        is_about(profile.climb_left_m(0.0), 60.0) && is_about(profile.climb_left_m(400.0), 20.0)
    );
    assert!(is_about(profile.height_m(800.0), 150.0) && profile.climb_left_m(700.0) == 0.0);
    let route = route.reversed();
    let profile = route.profile().unwrap();
    assert!(is_about(profile.climb_left_m(0.0), 20.0) && is_about(profile.height_m(0.0), 140.0));
    assert!(Profile::new(100.0, [(0.0, 0.0), (100.0, 0.0)]).is_none());
}

/// The place and the distance ridden at each second of a recorded track.
fn seconds_of(features: &Features) -> Vec<(LatLon, f64)> {
    let segment = &features.lines[0].segments[0];
    let (mut seconds, mut done_m) = (Vec::new(), 0.0);
    for (ends, times) in segment.points.windows(2).zip(segment.times_ms.windows(2)) {
        let (count, leg_m) =
            ((times[1].unwrap() - times[0].unwrap()) / 1000, ends[0].distance_m(ends[1]));
        seconds.extend((0..count).map(|second| {
            let between = |from: f64, to: f64| from + (to - from) * second as f64 / count as f64;
            let at =
                LatLon::new(between(ends[0].lat, ends[1].lat), between(ends[0].lon, ends[1].lon));
            (at, between(done_m, done_m + leg_m))
        }));
        done_m += leg_m;
    }
    seconds
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_real_rides_are_followed_through_noise_and_each_detour_is_caught() {
    for name in ["garmin-ride-40km", "garmin-connect-activity", "maemo-mapper"] {
        let path = format!("{}/../../shared/public/gpx/{name}.gpx", env!("CARGO_MANIFEST_DIR"));
        let features = Features::open(Path::new(&path)).unwrap();
        let (route, seconds) = (Route::of_features(&features).unwrap(), seconds_of(&features));
        let mut worst_m = 0.0_f64;
        for seed in 0..SEEDS {
            let mut rider = Rider::new(Guide::new(route.clone()), seed);
            for &(at, due_m) in &seconds {
                worst_m = worst_m.max((rider.at(at) - due_m).abs());
            }
            assert_eq!(rider.departures, 0, "{name}");

            // Out and back at some point, to a place that is 150 m from all of the track.
            let is_clear =
                |at: &LatLon| seconds.iter().all(|(other, _)| other.distance_m(*at) > 140.0);
            let sides = [(150., 0.), (-150., 0.), (0., 150.), (0., -150.)];
            let detour_at = |second: usize| {
                Some((
                    second,
                    sides.map(|it| moved(seconds[second].0, it)).into_iter().find(is_clear)?,
                ))
            };
            let first = seconds.len() * (seed as usize + 1) / (SEEDS as usize + 4);
            let (second, far) = (first..seconds.len()).find_map(detour_at).unwrap();
            let detour = Route::new([seconds[second].0, far, seconds[second].0]).unwrap();
            let (before, after) = seconds.split_at(second);
            let ride =
                before.iter().copied().chain(fixes(&detour, M_PER_S)).chain(after.iter().copied());
            let mut rider = Rider::new(Guide::new(route.clone()), seed);
            let done_m = ride.map(|(at, _)| rider.at(at)).last().unwrap();
            assert_eq!(rider.departures, 1, "{name} at {second} s");
            assert!(route.length_m() - done_m < route.length_m() / 100.0);
        }
        println!("\n| ride | length | error at the worst fix |");
        println!("| `{name}` | {:.1} km | {worst_m:.0} m |", route.length_m() / 1000.0);
        assert!(worst_m <= (route.length_m() / 100.0).max(50.0));
    }
}
