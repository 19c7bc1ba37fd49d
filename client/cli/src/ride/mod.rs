//! A ride: its options, and setting it up.

mod hooks;
mod last;
mod route_file;

use std::fs;
use std::path::{Path, PathBuf, is_separator};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum, ValueHint};
use pocketmap::geo::Features;
use pocketmap::ride::{Field, Ride, RideOptions};
use pocketmap::{Builder, Map, Units};

use self::hooks::Hooks;
pub(crate) use self::last::{Choice, LastRide};
pub(crate) use self::route_file::{RouteFile, files_in};
use crate::args::MapArgs;
use crate::output::{Output, WrongUsage};
use crate::tracks::ReadAhead;

/// How long a picture waits for the heights of its route, unless `--timeout` is given.
const HEIGHTS_WAIT: Duration = Duration::from_secs(120);

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Riding")]
pub(crate) struct RideArgs {
    /// Be guided along the track or route of a file
    #[arg(id = "ride_route", long = "route", value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub route: Option<PathBuf>,
    /// Ride the route from its end to its start
    #[arg(id = "ride_reverse", long = "reverse")]
    pub reverse: bool,
    /// A folder of routes, to choose from with Tab and Enter
    #[arg(long, value_name = "DIR", value_hint = ValueHint::AnyPath)]
    pub routes: Option<PathBuf>,
    /// Record the ride into a file, or into a file for each day in a folder. An earlier recording is continued
    #[arg(long, value_name = "FILE|DIR/", value_hint = ValueHint::AnyPath)]
    pub record_gpx: Option<PathBuf>,
    /// Up to six fields for the dashboard [default: speed,left,arrival; with no route, speed,done,time]
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',', ignore_case = true)]
    fields: Vec<FieldName>,
    /// The units of the dashboard and the scale bar [default: metric]
    #[arg(long, value_enum, ignore_case = true)]
    units: Option<UnitsName>,
    /// A shell command to run ahead of each turn. It is given $POCKETMAP_TURN, $POCKETMAP_STREET and $POCKETMAP_DISTANCE_M
    #[arg(long, value_name = "COMMAND")]
    on_turn: Option<String>,
    /// A shell command to run on leaving the route, or riding it the wrong way. It is given $POCKETMAP_DISTANCE_M
    #[arg(long, value_name = "COMMAND")]
    on_off_route: Option<String>,
    /// How much of the route was done when the last run ended.
    #[arg(skip)]
    pub done_m: f64,
    /// The route's file, if it was read to choose the map.
    #[arg(skip)]
    pub read_ahead: ReadAhead<Features>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum FieldName {
    Speed,
    Done,
    Left,
    Arrival,
    Time,
    Climb,
}

impl From<FieldName> for Field {
    fn from(name: FieldName) -> Self {
        match name {
            FieldName::Speed => Self::Speed,
            FieldName::Done => Self::Done,
            FieldName::Left => Self::Left,
            FieldName::Arrival => Self::Arrival,
            FieldName::Time => Self::Time,
            FieldName::Climb => Self::Climb,
        }
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum UnitsName {
    Metric,
    Imperial,
}

impl MapArgs {
    /// Whether there is a position, and more is asked for than to mark it.
    pub(crate) fn is_riding(&self) -> bool {
        let RideArgs { route, routes, record_gpx, fields, .. } = &self.ride;
        let has_file = [route, routes, record_gpx].iter().any(|path| path.is_some());
        self.position.has_receiver() && (has_file || !fields.is_empty())
    }
}

impl RideArgs {
    pub(crate) fn open_route(&self, output: &Output) -> Result<Option<RouteFile>> {
        if let Some(Err(error)) = self.routes.as_deref().map(files_in) {
            output.warn(&format!("--routes: {error:#}"));
        }
        let Some(path) = &self.route else {
            let wants_route = self.reverse || self.on_turn.is_some() || self.on_off_route.is_some();
            if wants_route && self.routes.is_none() {
                output.warn("--reverse, --on-turn and --on-off-route do nothing without --route");
            }
            return Ok(None);
        };
        let features = self.read_ahead.take_or(path, Features::open)?;
        let file = RouteFile::new(path, features, self.reverse, self.done_m)?;
        if let Some(warning) = &file.warning {
            output.warn(&format!("{}: {warning}", path.display()));
        }
        Ok(Some(file))
    }

    pub(crate) fn set_up(
        &self,
        builder: Builder,
        args: &MapArgs,
        route: Option<RouteFile>,
    ) -> Result<Builder> {
        ensure!(
            self.record_gpx.is_none() || args.is_riding(),
            WrongUsage("--record-gpx has nothing to record; name a receiver with --gps".into())
        );
        ensure!(
            self.fields.len() <= RideOptions::MAX_FIELDS,
            WrongUsage(format!(
                "there is room for {} fields; give --fields fewer",
                RideOptions::MAX_FIELDS
            ))
        );
        let builder = builder.units(match self.units {
            None | Some(UnitsName::Metric) => Units::Metric,
            Some(UnitsName::Imperial) => Units::Imperial,
        });
        if route.is_none() && !args.is_riding() {
            return Ok(builder);
        }

        let mut options = RideOptions::default();
        options.has_dashboard = args.is_riding() && !args.bare;
        options.zooms_with_speed = args.zoom.is_none();
        if !self.fields.is_empty() {
            options.fields = Some(self.fields.iter().copied().map(Field::from).collect());
        }
        let ride = Ride::new(options);
        if let Some(route) = route {
            route.follow_on(&ride);
        }
        if self.on_turn.is_some() || self.on_off_route.is_some() {
            let hooks = Hooks::start(self.on_turn.clone(), self.on_off_route.clone())?;
            ride.on_alert(move |alert| hooks.run(alert));
        }
        if let Some(path) = &self.record_gpx {
            start_recording(&ride, path)?;
        }
        Ok(builder.ride(ride))
    }
}

/// A path that ends in a slash is a folder, and is made if it is not there.
pub(crate) fn start_recording(ride: &Ride, path: &Path) -> Result<()> {
    if path.to_string_lossy().ends_with(is_separator) {
        fs::create_dir_all(path)
            .with_context(|| format!("cannot make the folder {}", path.display()))?;
    }
    Ok(ride.start_recording(path)?)
}

/// Waits until a route that has no heights of its own has those of the terrain.
pub(crate) fn await_heights(map: &Map, timeout: Option<Duration>) {
    let start = Instant::now();
    while map.ride().is_some_and(Ride::awaits_heights)
        && start.elapsed() < timeout.unwrap_or(HEIGHTS_WAIT)
    {
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A word on the state of a recording.
pub(crate) fn sign(map: &Map) -> &'static str {
    match map.ride() {
        Some(ride) if ride.recording_trouble().is_some() => "cannot record",
        Some(ride) if ride.is_recording() => "recording",
        _ => "",
    }
}
