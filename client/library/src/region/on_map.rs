//! Saving the area on screen while the map is in use.

use pocketmap_engine::Supply;
use pocketmap_tile::MAX_ZOOM;

use super::completeness::{Depth, assess, record};
use super::{Plan, Region, RegionError, Shape, Store, new_region, part_names, parts};
use crate::driver::Shared;
use crate::{Builder, Error, Layer, MAX_REQUESTS, Source, SourceInfo, lock};

/// How many zooms deeper than the view are saved, as far as the map can take requests for them.
const DEEPER_ZOOMS: u8 = 2;

const NO_ANSWER: &str = "wait until the source has answered";

/// Fails unless a map may download a source's tiles to keep them.
pub(crate) fn check_keepable(
    shared: &Shared,
    source: &Source,
    info: Option<&SourceInfo>,
) -> Result<(), Error> {
    let refusal = match source.supply() {
        Supply::Remote(_) if shared.flash.is_none() => {
            "the map has no store to keep tiles in; give it a cache"
        }
        Supply::Remote(rules) if rules.bulk && !info.is_some_and(|info| info.browse_only) => {
            return Ok(());
        }
        Supply::Remote(_) => "this source allows looking only; use one that allows downloads",
        _ => "an archive is read in place, so its tiles are on disk already",
    };
    Err(Error::Unsupported(refusal.into()))
}

/// Adds a region of what is on screen for each layer that allows it, and requests their tiles. Gives
/// the names of the layers on the network that are left out.
pub(crate) fn save_view(
    shared: &Shared,
    builder: &Builder,
    name: &str,
) -> Result<Vec<String>, RegionError> {
    let unsupported = |why: &str| Error::Unsupported(why.into());
    let names = [name.to_owned()].into_iter().chain(part_names(name, &builder.layers));
    let (mut savable, mut left_out, mut refusal) = (Vec::new(), Vec::new(), None);
    for (index, (layer, name)) in builder.stack().zip(names).enumerate() {
        let info = shared.lock().engine.layer(index).info().cloned();
        let checked = check_keepable(shared, &layer.source, info.as_ref());
        match checked.and_then(|()| info.ok_or_else(|| unsupported(NO_ANSWER))) {
            Ok(info) => savable.push((index, layer, name, info)),
            Err(error) if layer.source.in_place().is_some() => refusal = refusal.or(Some(error)),
            Err(error) => {
                left_out.push(layer.source.short_name());
                refusal = Some(error);
            }
        }
    }
    if let (Some(refusal), true) = (refusal, savable.is_empty()) {
        return Err(refusal.into());
    }
    let (view, keeping) = {
        let engine = &shared.lock().engine;
        (engine.view().ok_or_else(|| unsupported(NO_ANSWER))?, engine.open_requests())
    };
    let zoom = view.zoom() as u8;
    let mut choices = (zoom..=MAX_ZOOM.min(zoom + DEEPER_ZOOMS)).rev().map(|finest| {
        let plan = Plan::new(Shape::Box(view.bounds()), zoom..=finest);
        let cover = |(_, layer, _, info): &(_, Layer, _, _)| plan.for_layer(layer).cover(info);
        savable.iter().map(cover).collect::<Vec<_>>()
    });
    let room = MAX_REQUESTS.saturating_sub(keeping) as u64;
    let covers =
        choices.find(|covers| covers.iter().map(|cover| cover.count()).sum::<u64>() <= room);
    let covers =
        covers.ok_or_else(|| unsupported("too much is being saved; wait for that to end"))?;
    let has_any = covers.iter().any(|cover| cover.count() > 0);
    for ((index, layer, name, info), cover) in savable.iter().zip(covers) {
        let tiles: Vec<_> = cover.tiles().collect();
        if tiles.is_empty() && has_any {
            continue;
        }
        let region = Region::new(name, layer.source.identity(), cover, builder.settings.quality);
        with_store(shared, |store| new_region(store, region, Some(info)))?;
        shared
            .update(|it, _| it.engine.layer(*index).regions().request(&tiles))
            .map_err(Error::from)?;
    }
    Ok(left_out)
}

/// Calls a region, and those of its layers, complete if they now are. Says whether all are.
pub(crate) fn finish_region(shared: &Shared, name: &str) -> Result<bool, RegionError> {
    with_store(shared, |store| {
        let regions: Vec<_> = parts(store, name).into_iter().cloned().collect();
        if regions.is_empty() {
            return Err(RegionError::Unknown(name.into()));
        }
        regions.iter().try_fold(true, |are_complete, region| {
            let tally = assess(store, region, Depth::Records)?;
            record(store, region, &tally).map(|()| are_complete && tally.complete)
        })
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
