//! What a track of 500,000 points adds to a 320 × 240 frame, at its worst zoom.

use std::f64::consts::TAU;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pocketmap::{
    Archive, ArchiveError, Bytes, Error, LatLon, Map, Overlay, Picture, Size, Source, SourceInfo,
    TileId,
};

const POINTS: usize = 500_000;
const HOME: LatLon = LatLon::new(60.17, 24.9443);

/// Each view is timed this often and its best time counts, which leaves out other programs' work.
const TRIES: usize = 7;

/// A source with no tiles, whose frames take as long as any other's.
struct Blank(SourceInfo);

impl Archive for Blank {
    fn info(&self) -> &SourceInfo {
        &self.0
    }

    fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
        Ok(None)
    }
}

fn place(east_m: f64, north_m: f64) -> LatLon {
    LatLon::new(HOME.lat + north_m / 111_195.0, HOME.lon + east_m / 55_310.0)
}

/// Steps of 5 m, each turning by up to half of `turn` either way.
fn wander(turn: f64) -> Vec<LatLon> {
    let (mut random, mut course, mut x, mut y) = (fastrand::Rng::with_seed(1), 0.0_f64, 0.0, 0.0);
    let step = |_| {
        course += (random.f64() - 0.5) * turn;
        (x, y) = (x + 5.0 * course.sin(), y + 5.0 * course.cos());
        place(x, y)
    };
    (0..POINTS).map(step).collect()
}

/// A winding loop of about 10 km, ridden 250 times with a receiver that drifts by some metres.
fn laps() -> Vec<LatLon> {
    let (mut random, mut drift) = (fastrand::Rng::with_seed(2), [0.0; 2]);
    let step = |index: usize| {
        let angle = TAU * index as f64 / 2003.0;
        let radius = 1200.0 + 150.0 * (9.0 * angle).sin();
        drift = drift.map(|metres| 0.95 * metres + 2.0 * (random.f64() - 0.5));
        place(radius * angle.cos() + drift[0], radius * angle.sin() + drift[1])
    };
    (0..POINTS).map(step).collect()
}

fn frame_time(map: &mut Map, picture: &mut Picture) -> Result<Duration, Error> {
    (0..TRIES).try_fold(Duration::MAX, |best, _| {
        let start = Instant::now();
        map.draw(&mut picture.canvas())?;
        Ok(best.min(start.elapsed()))
    })
}

fn main() -> Result<(), Error> {
    let source = Source::archive("blank", Arc::new(Blank(SourceInfo::default())));
    let (mut map, mut picture) = (Map::builder(source).open()?, Picture::new(Size::new(320, 240))?);
    println!("| track | prepared in | added to the median view | to the worst | at zoom |");
    for (name, points) in [
        ("a tour of 2,500 km", wander(0.2)),
        ("250 laps, with a drifting receiver", laps()),
        ("a random walk", wander(TAU)),
    ] {
        let start = Instant::now();
        let line = Overlay::line([&points]);
        let (prepared, mut added) = (start.elapsed(), Vec::new());
        for zoom in (0..=96).map(|quarters| f64::from(quarters) / 4.0) {
            for &centre in points.iter().step_by(POINTS / 4) {
                map.go_to(centre, zoom);
                map.settle(&mut picture.canvas(), Duration::from_secs(60))?;
                let plain = frame_time(&mut map, &mut picture)?;
                let id = map.add_overlay(line.clone());
                added.push((frame_time(&mut map, &mut picture)?.saturating_sub(plain), zoom));
                map.remove_overlay(id);
            }
        }
        added.sort_by_key(|&(time, _)| time);
        let ((median, _), (worst, zoom)) = (added[added.len() / 2], added[added.len() - 1]);
        let [prepared, median, worst] = [prepared, median, worst].map(|it| it.as_secs_f64() * 1e3);
        println!("| {name} | {prepared:.0} ms | {median:.2} ms | {worst:.2} ms | {zoom} |");
    }
    Ok(())
}
