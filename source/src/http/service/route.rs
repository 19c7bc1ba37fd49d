//! OSRM's answer to a request for a route.

use pocketmap_tile::LatLon;
use serde::Deserialize;

use super::instruction::{self, Step};

/// A way from one place to another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// Its length.
    pub distance_m: f64,
    /// How long the router expects it to take.
    pub duration_s: f64,
    /// Its line. There is at least one point.
    pub points: Vec<LatLon>,
    /// What to do on the way.
    pub steps: Vec<RouteStep>,
}

/// A turn or the like, and the stretch that follows it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RouteStep {
    /// One line of English, such as "Turn left onto Bulevardi".
    pub instruction: String,
    /// Where to do it.
    pub at: LatLon,
    /// How far it is to the next step.
    pub distance_m: f64,
    /// How long it takes to the next step.
    pub duration_s: f64,
}

#[derive(Deserialize)]
struct Answer {
    code: String,
    #[serde(default)]
    routes: Vec<Found>,
}

#[derive(Deserialize)]
struct Found {
    distance: f64,
    duration: f64,
    geometry: Line,
    legs: Vec<Leg>,
}

#[derive(Deserialize)]
struct Line {
    coordinates: Vec<Vec<f64>>,
}

#[derive(Deserialize)]
struct Leg {
    #[serde(default)]
    steps: Vec<Step>,
}

/// The route; or else why there is none, if the answer says. The server's own words are not used.
pub(super) fn read(body: &[u8]) -> Result<Route, Option<&'static str>> {
    let answer: Answer = serde_json::from_slice(body).map_err(|_| None)?;
    Err(Some(match (answer.code.as_str(), answer.routes.into_iter().next()) {
        ("Ok", Some(found)) => return route(&found).ok_or(None),
        ("Ok" | "NoRoute", _) => "knows no route between these places",
        ("NoSegment", _) => "knows no road near one of these places: is it on the router's map?",
        ("TooBig", _) => "takes no route this long, or with this many stops",
        _ => "did not take the request: check the address and the profile",
    }))
}

fn route(found: &Found) -> Option<Route> {
    let points: Vec<_> =
        found.geometry.coordinates.iter().map(|it| place(it)).collect::<Option<_>>()?;
    let steps = found.legs.iter().flat_map(|leg| &leg.steps).map(|step| {
        Some(RouteStep {
            instruction: instruction::of(step),
            at: place(&step.maneuver.location)?,
            distance_m: step.distance,
            duration_s: step.duration,
        })
    });
    let (distance_m, duration_s, steps) =
        (found.distance, found.duration, steps.collect::<Option<_>>()?);
    (!points.is_empty()).then_some(Route { distance_m, duration_s, points, steps })
}

fn place(position: &[f64]) -> Option<LatLon> {
    let &[lon, lat] = position.first_chunk()?;
    LatLon::new(lat, lon).checked().ok()
}
