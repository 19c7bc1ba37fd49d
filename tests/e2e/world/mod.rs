//! Any place on Earth: `get`, the source `world` and its search, against mocks of the providers.

mod budget;
mod first_minutes;
mod get;
mod planet;
mod providers;
mod search;
mod viewing;

use std::io::Write;
use std::process::Stdio;
use std::sync::{Arc, LazyLock};

use pocketmap_tile::Bounds;

use self::planet::Planet;
use self::providers::Providers;
use crate::support::{Image, Run, Sandbox, mock, repository};
use crate::vector::mvt_writer;

const HELSINKI: Bounds = Bounds { west: 24.6, south: 60.05, east: 25.3, north: 60.3 };

/// Through the middle of Helsinki, which the planet has for real, and on over made-up land.
const RIDE: &str = r#"<gpx><wpt lat="60.171" lon="24.95"><name>Lunch stop</name></wpt><trk><name>Saturday</name><trkseg>
    <trkpt lat="60.168" lon="24.935"/><trkpt lat="60.171" lon="24.95"/><trkpt lat="60.20" lon="25.02"/>
    </trkseg></trk></gpx>"#;

/// The day style's.
const SEA: [u8; 3] = [0xaa, 0xd3, 0xdf];

/// A home whose configuration leads to the mocks, with `ride.gpx` in it.
pub(crate) struct Home {
    sandbox: Sandbox,
    providers: Providers,
}

impl std::ops::Deref for Home {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl Home {
    /// Its planet has made-up tiles down to level 15, as Protomaps' has real ones.
    fn new() -> Self {
        static PLANET: LazyLock<Arc<Planet>> =
            LazyLock::new(|| Planet::around(HELSINKI, 15, None).into());
        Self::on(&PLANET)
    }

    pub(crate) fn with_real_streets() -> Self {
        let streets = repository("tests/fixtures/vector/helsinki.openmaptiles.pmtiles");
        Self::on(&Planet::around(HELSINKI, 14, Some(&streets)).into())
    }

    fn on(planet: &Arc<Planet>) -> Self {
        let (sandbox, providers) = (Sandbox::new(), Providers::start(planet.clone(), HELSINKI));
        std::fs::create_dir_all(sandbox.path(".config/pocketmap")).unwrap();
        sandbox.write(".config/pocketmap/config.toml", providers.configuration());
        sandbox.write("ride.gpx", RIDE);
        Self { sandbox, providers }
    }

    /// Runs a command, and types some answers.
    fn answering(&self, arguments: &str, answers: &str) -> Run {
        let mut command = self.command(arguments);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(answers.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    fn area_names(&self) -> Vec<String> {
        let list = self.json("region list");
        list["regions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["name"].as_str().unwrap().into())
            .collect()
    }

    fn picture(&self, options: &str) -> Image {
        self.json(&format!("render --bare --timeout 30s -o picture.png {options}"));
        self.image("picture.png")
    }
}

fn share_of_sea(picture: &Image) -> f64 {
    picture.pixels.iter().filter(|&&pixel| pixel == SEA).count() as f64
        / picture.pixels.len() as f64
}
