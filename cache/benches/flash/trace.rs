//! The tiles that a trace of `tools/make-trace` puts on the screen.

use std::process::Command;

use pocketmap_tile::{LatLon, Point, TILE_PX, TileId};

pub(crate) enum Step {
    /// The tiles of a settled screen that were not on the one before.
    Show(Vec<TileId>),
    Wait {
        seconds: u32,
    },
    Restart,
}

pub(crate) fn text(kind: &str, seed: u32) -> String {
    let tool = concat!(env!("CARGO_MANIFEST_DIR"), "/../tools/make-trace");
    let output = Command::new(tool).args([kind, &seed.to_string()]).output().expect("python3 runs");
    String::from_utf8(output.stdout).unwrap()
}

fn screen(centre: Point, zoom: u8) -> Vec<TileId> {
    let span = |unit: f64, size_px: i64| {
        let first = (unit * f64::from(256u32 << zoom) + 0.5).floor() as i64 - size_px / 2;
        first / i64::from(TILE_PX)..=(first + size_px - 1) / i64::from(TILE_PX)
    };
    let row = |y| span(centre.x, 320).filter_map(move |x| TileId::wrapping(zoom + 2, x, y));
    span(centre.y, 240).flat_map(row).collect()
}

pub(crate) fn steps(text: &str) -> Vec<Step> {
    let (mut centre, mut zoom, mut shown) = (Point { x: 0.0, y: 0.0 }, 0u8, Vec::new());
    let mut steps = Vec::new();
    for line in text.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["goto", place, level] => {
                (centre, zoom) =
                    (place.parse::<LatLon>().unwrap().project(), level.parse().unwrap());
            }
            ["pan", east, south] => {
                centre.x += east.parse::<f64>().unwrap() / f64::from(256u32 << zoom);
                centre.y += south.parse::<f64>().unwrap() / f64::from(256u32 << zoom);
            }
            ["zoom", change] => zoom = zoom.saturating_add_signed(change.parse().unwrap()),
            ["settle"] => {
                let now = screen(centre, zoom);
                steps.push(Step::Show(
                    now.iter().copied().filter(|id| !shown.contains(id)).collect(),
                ));
                shown = now;
            }
            ["wait", ms] => steps.push(Step::Wait { seconds: ms.parse::<u32>().unwrap() / 1000 }),
            ["restart"] => {
                shown.clear();
                steps.push(Step::Restart);
            }
            _ => {}
        }
    }
    steps
}

/// Every tile that comes on screen, in order.
pub(crate) fn requests(steps: &[Step]) -> Vec<TileId> {
    let shown =
        steps.iter().filter_map(|step| if let Step::Show(ids) = step { Some(ids) } else { None });
    shown.flatten().copied().collect()
}
