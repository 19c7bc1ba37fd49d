//! Overlays: their option, their signs, and what a tap on one shows.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use pocketmap::replay::{Player, Step};
use pocketmap::{Feed, FeedStatus, LatLon, Map, Overlay, RemoteSpec};
use pocketmap_cache::{Store, Waypoint};

use crate::args::StoreArgs;
use crate::tracks::ReadAhead;
use crate::units;

const USUAL_INTERVAL: Duration = Duration::from_secs(30);

/// How long a picture waits for an address, unless `--timeout` is given.
const FIRST_ANSWER_WAIT: Duration = Duration::from_secs(120);

const WAYPOINT_COLOUR: [u8; 3] = [0xa0, 0x48, 0x00];

/// An overlay as the user names it.
#[derive(Clone, Debug)]
pub(crate) enum OverlayArg {
    File(PathBuf, ReadAhead<Feed>),
    Address(String, Duration),
}

impl OverlayArg {
    pub(crate) fn parse(text: OsString) -> Result<Self, String> {
        let Some(address) = text.to_str().filter(|text| text.contains("://")) else {
            return Ok(Self::File(text.into(), ReadAhead::default()));
        };
        Ok(match address.rsplit_once(",every=") {
            Some((address, interval)) => Self::Address(address.into(), units::duration(interval)?),
            None => Self::Address(address.into(), USUAL_INTERVAL),
        })
    }

    pub(crate) fn open(&self) -> Result<Feed> {
        match self {
            Self::File(path, read_ahead) => read_ahead.take_or(path, Feed::file),
            Self::Address(address, interval) => {
                Feed::address(RemoteSpec::new(address), *interval).context("--overlay")
            }
        }
    }
}

/// A marker for each of the store's waypoints. A store that cannot be read is reported by the map.
pub(crate) fn waypoints(store: &StoreArgs) -> Result<impl Iterator<Item = Overlay>> {
    let (waypoints, _) = Store::peek(&store.dir()?).unwrap_or_default();
    Ok(waypoints.into_iter().map(marker))
}

/// A search finds it in the store.
fn marker(waypoint: Waypoint) -> Overlay {
    Overlay::marker(waypoint.at, &waypoint.name).colour(WAYPOINT_COLOUR).unsearchable()
}

/// Keeps a place as a waypoint and draws it. Gives the name that it got.
pub(crate) fn add_waypoint(store: &StoreArgs, map: &mut Map, at: LatLon) -> Result<String> {
    let waypoint = store.open()?.exclusively(|store| {
        let is_free = |name: &String| store.waypoints().iter().all(|it| it.name != *name);
        let name = (1..).map(|number| format!("mark-{number}")).find(is_free).unwrap_or_default();
        let waypoint = Waypoint::new(name, at);
        store.add_waypoint(waypoint.clone()).map(|()| waypoint)
    })?;
    map.add_overlay(marker(waypoint.clone()));
    Ok(waypoint.name)
}

/// The first address that has given nothing yet.
pub(crate) fn unanswered(map: &Map) -> Option<FeedStatus> {
    map.overlays().feeds().into_iter().find(|feed| feed.is_polled && feed.age.is_none())
}

/// Waits until each address has answered, well or badly.
pub(crate) fn await_answers(player: &mut Player<'_>, timeout: Option<Duration>) -> Result<()> {
    let start = Instant::now();
    while player.map().overlays().feeds().iter().any(|feed| feed.is_awaited)
        && !player.is_stopped()
        && start.elapsed() < timeout.unwrap_or(FIRST_ANSWER_WAIT)
    {
        player.play(&Step::Wait(20))?;
    }
    Ok(())
}

/// A line for each address, with the age of what it gave; and for each file that cannot be read again.
pub(crate) fn signs(map: &Map) -> String {
    let lines = map.overlays().feeds().into_iter().filter_map(|feed| {
        let state = match (feed.age, feed.trouble.is_some()) {
            (Some(age), false) => show_age(age),
            (Some(age), true) => format!("{}, failing", show_age(age)),
            (None, true) if feed.is_polled => "failing".into(),
            (None, true) => "not updated".into(),
            (None, false) if feed.is_polled => "no answer yet".into(),
            (None, false) => return None,
        };
        Some(format!("{}: {state}", feed.name))
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// In steps that seldom call for a frame.
fn show_age(age: Duration) -> String {
    match age.as_secs() {
        ..10 => "just now".into(),
        seconds @ ..60 => format!("{} s old", seconds / 10 * 10),
        seconds @ ..7200 => format!("{} min old", seconds / 60),
        seconds => format!("{} h old", seconds / 3600),
    }
}

/// What to show of a position that was tapped: the feature there, and the height of the ground.
pub(crate) fn card(map: &Map, (x, y): (f64, f64)) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(feature) = map.overlays().feature_at(x, y) {
        lines.extend(Some(feature.name.clone()).filter(|name| !name.is_empty()));
        lines.extend(feature.properties.facts().map(|(key, value)| format!("{key}: {value}")));
    }
    lines.extend(map.view().and_then(|view| height(map, view.to_place(x, y))));
    lines
}

#[cfg_attr(not(feature = "vector"), expect(unused_variables))]
fn height(map: &Map, place: LatLon) -> Option<String> {
    #[cfg(feature = "vector")]
    return map
        .layers()
        .height_m(place)
        .map(|metres| format!("ground at {} m", metres.round() + 0.0));
    #[cfg(not(feature = "vector"))]
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_is_rounded_down_to_its_unit() {
        let ages = [9, 59, 60, 7199, 90_000].map(|seconds| show_age(Duration::from_secs(seconds)));
        assert_eq!(ages, ["just now", "50 s old", "1 min old", "119 min old", "25 h old"]);
    }
}
