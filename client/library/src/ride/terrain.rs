//! The heights of a route whose file has none, from the terrain of its map.

use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use pocketmap_geo::guidance::Profile;

use super::Ride;
use super::snapshot::DrawnRoute;
use crate::{Builder, Error, LoadError, Mode};

/// A pixel is then 20 to 40 m, and a day's ride needs a few dozen tiles.
const ZOOM: u8 = 12;

/// There is a sample this often, unless that would be more than the most.
const STEP_M: f64 = 50.0;
const MAX_STEPS: u32 = 2000;

/// With fewer of the samples than this, the climb would be wrong, and there is no profile.
const MIN_KNOWN_SHARE: f64 = 0.9;

const TILE_WAIT: Duration = Duration::from_secs(60);

/// What opens a map's terrain by itself, with the same store and budget.
pub(super) struct Terrain(Builder);

impl Terrain {
    pub(super) fn of(map: &Builder) -> Option<Self> {
        let layer = map.layers.iter().find(|layer| layer.is_terrain())?;
        let mut builder = Builder::new(layer.source().clone()).image_table(false).decode_threads(1);
        builder.cache.clone_from(&map.cache);
        (builder.store, builder.budget) = (map.store.clone(), map.budget);
        Some(Self(builder))
    }

    /// Sets the route's profile from a thread, which ends early if the route is dropped.
    pub(super) fn start_measuring(
        &self,
        route: &Arc<DrawnRoute>,
        mode: Mode,
        ride: &Ride,
    ) -> io::Result<()> {
        // A metered link is only for what is on the screen.
        let builder = self.0.clone().mode(if mode == Mode::Online { mode } else { Mode::Offline });
        let (route, ride) = (Arc::downgrade(route), Arc::downgrade(&ride.0));
        let thread = std::thread::Builder::new().name("profile".into());
        let measure_and_tell = move || {
            let profile = measure(builder, &route);
            route.upgrade()?.profile.get_or_init(|| profile);
            Ride(ride.upgrade()?).change(|_| ());
            Some(())
        };
        thread.spawn(measure_and_tell).map(drop)
    }
}

fn measure(builder: Builder, route: &Weak<DrawnRoute>) -> Option<Profile> {
    let (mut terrain, length_m) = (builder.open_heights().ok()?, route.upgrade()?.route.length_m());
    let (steps, mut heights) = (((length_m / STEP_M) as u32).clamp(1, MAX_STEPS), Vec::new());
    for done_m in (0..=steps).map(|step| length_m * f64::from(step) / f64::from(steps)) {
        let place = route.upgrade()?.route.place_at(done_m);
        match terrain.at_zoom(place, ZOOM, TILE_WAIT) {
            Ok(height_m) => heights.push((done_m, height_m)),
            Err(Error::Load(LoadError::Absent | LoadError::Offline)) => {}
            Err(_) => break,
        }
    }
    let is_known = heights.len() as f64 >= MIN_KNOWN_SHARE * f64::from(steps);
    Profile::new(length_m, heights).filter(|_| is_known)
}
