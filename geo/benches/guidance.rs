//! What a fix costs, on a short route and on one of a thousand times its points.

use std::hint::black_box;
use std::time::Instant;

use pocketmap_geo::LatLon;
use pocketmap_geo::guidance::{Guide, Route};

const FIXES: u32 = 900;
const ROUNDS: usize = 25;
const DEGREES_PER_M: f64 = 1.0 / 111_195.0;

/// A road that winds north, with points some metres apart.
fn winding(points: u32, step_m: f64) -> Route {
    let place = |point| {
        let north_m = f64::from(point) * step_m;
        LatLon::new(north_m * DEGREES_PER_M, (north_m / 90.0).sin() * 60.0 * DEGREES_PER_M)
    };
    Route::new((0..points).map(place)).unwrap()
}

/// Laps of 5 km, with points 10 m apart.
fn laps(points: u32) -> Route {
    let place = |point| {
        let (sin, cos) = (f64::from(point) / 500.0 * std::f64::consts::TAU).sin_cos();
        LatLon::new(sin * 796.0 * DEGREES_PER_M, cos * 796.0 * DEGREES_PER_M)
    };
    Route::new((0..points).map(place)).unwrap()
}

/// Rows of 10 km that are 30 m apart, with points 10 m apart. It has a corner every 50 m.
fn rows(points: u32) -> Route {
    let place = |point: u32| {
        let (row, step) = (point / 1000, point % 1000);
        let north_m = f64::from(if row % 2 == 0 { step } else { 999 - step }) * 10.0;
        let east_m = f64::from(row) * -30.0 + f64::from(step / 5 % 2) * 5.0;
        LatLon::new(north_m * DEGREES_PER_M, east_m * DEGREES_PER_M)
    };
    Route::new((0..points).map(place)).unwrap()
}

/// The best of some rides over 4.5 km in the middle of a route, so far to the east of it.
fn ns_per_fix(route: &Route, off_m: f64) -> f64 {
    let (start_m, mut rng) = ((route.length_m() - 4500.0) / 2.0, fastrand::Rng::with_seed(1));
    let mut noise = || (rng.f64() - 0.5) * 28.0 * DEGREES_PER_M;
    let fix = |second| {
        let at = route.place_at(start_m + f64::from(second) * 5.0);
        LatLon::new(at.lat + noise(), at.lon + noise() + off_m * DEGREES_PER_M)
    };
    let fixes: Vec<_> = (0..FIXES).map(fix).collect();
    let round = |_| {
        let mut guide = Guide::resume(route.clone(), start_m);
        let start = Instant::now();
        for (second, &fix) in (0..).zip(&fixes) {
            guide.advance(fix, None, second * 1000);
            black_box((guide.take_alert(5.0), guide.progress()));
        }
        start.elapsed().as_nanos() as f64 / f64::from(FIXES)
    };
    (0..ROUNDS).map(round).fold(f64::INFINITY, f64::min)
}

fn main() {
    println!("| a fix | 500 points | 500,000 | ratio |");
    for (name, short, long, off_m) in [
        ("on a road a thousand times as long", winding(500, 10.0), winding(500_000, 10.0), 0.0),
        ("on the same road, drawn more finely", winding(500, 10.0), winding(500_000, 0.01), 0.0),
        ("on a thousand laps", laps(500), laps(500_000), 0.0),
        ("300 m off the long road", winding(500, 10.0), winding(500_000, 10.0), 300.0),
        ("beside a field of 500 rows", rows(500), rows(500_000), 7700.0),
        ("2 km off the laps", laps(500), laps(500_000), 3600.0),
    ] {
        let [short, long] = [short, long].map(|route| ns_per_fix(&route, off_m) / 1000.0);
        println!("| {name} | {short:.1} µs | {long:.1} µs | {:.1}x |", long / short);
    }
}
