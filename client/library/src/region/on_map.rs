//! Saving the area on screen while the map is in use.

use pocketmap_tile::{Bounds, MAX_ZOOM};

use super::completeness::{Depth, assess, record};
use super::{Plan, Region, RegionError, Shape, Store, named, new_region};
use crate::driver::Shared;
use crate::{Error, MAX_REQUESTS, Quality, View, lock};

/// How many zooms deeper than the view are saved, as far as the map can take requests for them.
const DEEPER_ZOOMS: u8 = 2;

/// Adds a region of what is on screen, and requests its tiles.
pub(crate) fn save_view(
    shared: &Shared,
    name: &str,
    source: &str,
    quality: Quality,
) -> Result<(), RegionError> {
    let unsupported = |why: &str| RegionError::from(Error::Unsupported(why.into()));
    let (view, info, keeping) = {
        let engine = &shared.lock().engine;
        (engine.view(), engine.info().cloned(), engine.open_requests())
    };
    let (view, info) =
        view.zip(info).ok_or_else(|| unsupported("wait until the source has answered"))?;
    let zoom = view.zoom() as u8;
    let mut covers = (zoom..=MAX_ZOOM.min(zoom + DEEPER_ZOOMS))
        .rev()
        .map(|finest| Plan::new(Shape::Box(bounds_of(&view)), zoom..=finest).cover(&info));
    let room = MAX_REQUESTS.saturating_sub(keeping) as u64;
    let cover = covers.find(|cover| cover.count() <= room);
    let cover =
        cover.ok_or_else(|| unsupported("too much is being saved; wait for that to end"))?;
    let tiles: Vec<_> = cover.tiles().collect();
    let region = Region::new(name, source, cover, quality);
    with_store(shared, |store| new_region(store, region, Some(&info)))?;
    Ok(shared.update(|state, _| state.engine.regions().request(&tiles)).map_err(Error::from)?)
}

/// Calls a region complete if it now is, and says whether it does.
pub(crate) fn finish_region(shared: &Shared, name: &str) -> Result<bool, RegionError> {
    with_store(shared, |store| {
        let region = named(store, name)?;
        let tally = assess(store, &region, Depth::Records)?;
        record(store, &region, &tally).map(|()| tally.complete)
    })
}

/// The regions in the map's store, of any source.
pub(crate) fn regions(shared: &Shared) -> Vec<Region> {
    with_store(shared, |store| Ok(store.regions().to_vec())).unwrap_or_default()
}

fn with_store<T>(
    shared: &Shared,
    work: impl FnOnce(&mut Store) -> Result<T, RegionError>,
) -> Result<T, RegionError> {
    let no_store = || Error::Unsupported("the map has no store; give it a cache".into());
    let mut flash = lock(shared.flash.as_ref().ok_or_else(no_store)?);
    let store = flash.store()?;
    store.refresh()?;
    let result = work(store);
    shared.take_in_store(&mut flash);
    result
}

/// A box around the screen, whichever way that is turned.
fn bounds_of(view: &View) -> Bounds {
    let (width, height) = (f64::from(view.size().width), f64::from(view.size().height));
    let corners = [(0.0, 0.0), (width, 0.0), (0.0, height), (width, height)]
        .map(|(x, y)| view.to_place(x, y));
    let lats = corners.map(|corner| corner.lat);
    let (south, north) =
        (lats.into_iter().fold(90.0, f64::min), lats.into_iter().fold(-90.0, f64::max));
    // The longitudes of the corners cannot tell a screen that is wider than half of the world.
    let (sin, cos) = view.bearing().to_radians().sin_cos();
    let half_degrees = (width * cos.abs() + height * sin.abs()) / view.world_px() * 180.0;
    let middle = view.to_place(width / 2.0, height / 2.0).lon;
    let wrapped = |lon: f64| (lon + 180.0).rem_euclid(360.0) - 180.0;
    match half_degrees {
        180.0.. => Bounds { south, north, ..Bounds::WORLD },
        _ => Bounds {
            west: wrapped(middle - half_degrees),
            south,
            east: wrapped(middle + half_degrees),
            north,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{LatLon, Size};

    #[test]
    fn the_box_of_a_screen_may_cross_the_antimeridian_or_hold_the_world() {
        let edges = |zoom| {
            let bounds = bounds_of(&View::new(LatLon::new(0.0, 180.0), zoom, Size::new(512, 256)));
            (bounds.west.round(), bounds.east.round())
        };
        assert_eq!([edges(3.0), edges(0.0)], [(135.0, -135.0), (-180.0, 180.0)]);
    }
}
