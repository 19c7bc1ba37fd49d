//! `pocketmap route`

use std::fs::File;
use std::io::{self, BufWriter, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use pocketmap::LatLon;
use pocketmap::search::show_distance;
use pocketmap_geo::places::Place;
use pocketmap_geo::{GPX_START, Line, NamedPoint, write_gpx};
use pocketmap_source::{RemoteSpec, Route, Service};
use serde_json::{Value, json};

use super::search::LookupArgs;
use crate::args::Where;
use crate::output::{Exit, Output, WrongUsage};

const USUAL_FILE: &str = "route.gpx";

/// A router moves a stop to a road. Further than this, it has likely left the router's map.
const FAR_M: f64 = 2_000.0;

#[derive(Args, Debug)]
pub(super) struct Directions {
    /// Where to start: coordinates, a waypoint or a place
    #[arg(allow_hyphen_values = true)]
    from: Where,
    /// Where to end
    #[arg(allow_hyphen_values = true)]
    to: Where,
    /// A place to pass on the way; may be repeated
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    via: Vec<Where>,
    /// The GPX file to write [default: route.gpx]
    #[arg(short, long, value_name = "FILE.gpx")]
    output: Option<PathBuf>,
    /// The address of an OSRM-compatible service
    #[arg(long, value_name = "URL")]
    router: Option<String>,
    /// The way of travel, for a router that has several [default: driving]
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    #[command(flatten)]
    lookup: LookupArgs,
}

impl Directions {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let hint = "name an OSRM service with --router URL, or as router in the configuration";
        let address = self.router.ok_or(WrongUsage(hint.into()))?;
        let router = Service::new(&RemoteSpec::new(&address))
            .map_err(|error| WrongUsage(format!("--router: {error}")))?;
        let lookup = self.lookup.into_lookup(output);
        ensure!(!lookup.offline, WrongUsage("a router cannot be asked while offline".into()));
        ensure!(
            self.output.is_some() || may_replace(Path::new(USUAL_FILE)),
            "{USUAL_FILE} is here and is another program's; name the file to write with -o"
        );

        let mut stops: Vec<Place> = Vec::new();
        for stop in [vec![self.from], self.via, vec![self.to]].concat() {
            stops.push(lookup.resolve(&stop, stops.last().map(|before| before.at))?);
        }
        let places: Vec<_> = stops.iter().map(|stop| stop.at).collect();
        let route = router.route(self.profile.as_deref().unwrap_or("driving"), &places);
        let route = route.map_err(|failure| anyhow!(failure.message))?;

        for stop in &stops {
            let gaps = route.points.iter().map(|&point| LatLon::distance_m(stop.at, point));
            if let Some(gap_m) = gaps.min_by(f64::total_cmp).filter(|&gap_m| gap_m > FAR_M) {
                let (gap, name) = (show_distance(gap_m), &stop.name);
                output.warn(&format!(
                    "the route is {gap} from {name}; the router knows no road there"
                ));
            }
        }

        let title = stops.iter().map(|stop| &*stop.name).collect::<Vec<_>>().join(" to ");
        let path = self.output.unwrap_or_else(|| USUAL_FILE.into());
        write_route(&path, &title, &stops, &route)
            .with_context(|| format!("cannot write {}", path.display()))?;
        output.result(&json(&stops, &route, &path), listing(&title, &route, &path));
        Ok(Exit::Done)
    }
}

/// Whether there is no such file, or it is a route that this command wrote.
fn may_replace(path: &Path) -> bool {
    let mut start = [0; GPX_START.len()];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    !path.exists() || read.is_ok() && start == GPX_START.as_bytes()
}

fn write_route(path: &Path, title: &str, stops: &[Place], route: &Route) -> io::Result<()> {
    let stops: Vec<_> = stops.iter().map(|stop| NamedPoint::new(&stop.name, stop.at)).collect();
    let line = Line::new(title, route.points.clone());
    write_gpx(BufWriter::new(File::create(path)?), &stops, &[line])
}

fn json(stops: &[Place], route: &Route, path: &Path) -> Value {
    let stops =
        stops.iter().map(|it| json!({ "name": it.name, "lat": it.at.lat, "lon": it.at.lon }));
    let steps = route.steps.iter().map(|step| {
        json!({
            "instruction": step.instruction,
            "lat": step.at.lat,
            "lon": step.at.lon,
            "distance_m": step.distance_m,
            "duration_s": step.duration_s,
        })
    });
    json!({
        "distance_m": route.distance_m,
        "duration_s": route.duration_s,
        "stops": Value::from_iter(stops),
        "steps": Value::from_iter(steps),
        "file": path.to_string_lossy(),
    })
}

fn listing(title: &str, route: &Route, path: &Path) -> String {
    let steps = route.steps.iter().map(|step| {
        let length =
            if step.distance_m > 0.0 { show_distance(step.distance_m) } else { String::new() };
        format!("{length:>9}  {}\n", step.instruction)
    });
    let time = match (route.duration_s / 60.0).ceil() as u64 {
        minutes @ ..60 => format!("{minutes} min"),
        minutes => format!("{} h {} min", minutes / 60, minutes % 60),
    };
    let (whole, steps) = (show_distance(route.distance_m), steps.collect::<String>());
    format!("{title}: {whole}, {time}\n{steps}The route is in {}.", path.display())
}
