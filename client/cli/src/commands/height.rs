//! `pocketmap height`

use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Args;
use pocketmap::{Error, Heights, LatLon, LoadError, Mode};
use serde_json::json;

use crate::args::StoreArgs;
use crate::output::{Exit, Output};
use crate::units;

const USUAL_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Args, Debug)]
pub(super) struct Height {
    /// The place
    #[arg(value_name = "LAT,LON", allow_hyphen_values = true, value_parser = units::position)]
    place: LatLon,
    /// A source of elevation tiles (Terrarium or Terrain-RGB), or an area saved with them, for hillshade and contours
    #[arg(long, value_name = "S")]
    terrain: Option<String>,
    /// Download nothing
    #[arg(long)]
    offline: bool,
    /// Stop downloading at this much data, such as 5MB/day or 100MB/month
    #[arg(long, value_name = "SIZE/PERIOD", value_parser = pocketmap_source::parse_budget)]
    budget: Option<(u64, Duration)>,
    /// How long to wait for a download [default: 2m]
    #[arg(id = "height_timeout", long = "timeout", value_name = "TIME", value_parser = units::duration)]
    timeout: Option<Duration>,
    #[command(flatten)]
    store: StoreArgs,
}

impl Height {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let Some(text) = &self.terrain else {
            bail!(crate::output::WrongUsage(
                "give --terrain a source of elevation tiles, or the name of an area that was saved with \
                 `pocketmap get --terrain`".into()
            ))
        };
        let mut builder = Heights::builder(self.store.source_or_saved(text, true)?)
            .cache(self.store.dir()?)
            .mode(if self.offline { Mode::Offline } else { Mode::Online });
        if let Some((bytes, period)) = self.budget {
            builder = builder.budget(bytes, period);
        }
        let (mut heights, LatLon { lat, lon }) = (builder.open_heights()?, self.place);
        let height_m = match heights.at(self.place, self.timeout.unwrap_or(USUAL_TIMEOUT)) {
            Err(Error::Load(LoadError::Absent)) => {
                bail!("the terrain has nothing at {}; check that the place is LAT,LON", self.place)
            }
            height_m => (height_m.context("cannot tell the height")? * 10.0).round() / 10.0 + 0.0,
        };
        if let Err(error) = heights.close() {
            output.warn(&format!("the last tiles were not saved: {error}"));
        }
        output.result(
            &json!({ "lat": lat, "lon": lon, "height_m": height_m }),
            format_args!("{height_m} m"),
        );
        Ok(Exit::Done)
    }
}
