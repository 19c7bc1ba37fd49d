//! Which map a display shows, when the whole world is offered in its place, and what is remembered of that.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use pocketmap::region::Region;
use pocketmap::search::{Place, zoom_for};
use pocketmap::{LatLon, Map, Mode, RemoteSpec, Size, TileId};

use crate::args::MapArgs;
use crate::remembered::Remembered;
use crate::search::is_demo;
use crate::world::{self, Reach};

/// A map that has this zoom at a place has its streets.
const DETAIL_ZOOM: u8 = 15;

/// How often the store is looked at for new areas, while there are frames.
const AREAS_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone, PartialEq)]
enum Kind {
    Demo,
    World(Reach),
    /// With the text that opens it again, unless that holds a key.
    Other(Option<String>),
}

pub(super) struct Shown {
    kind: Kind,
    /// What the round of sources starts with.
    first: Kind,
    remembered: Remembered,
    has_user: bool,
    may_offer: bool,
    /// Whether the map was left to us to choose.
    is_unasked: bool,
    /// The tile that the centre was last in, and whether the map has streets there.
    last_spot: Option<(TileId, bool)>,
    /// The last result of a search, which this map may have shown only from afar.
    found: Option<Place>,
    /// The complete areas of the world, as they were at some time.
    areas: Option<(Vec<Region>, Instant)>,
}

impl Shown {
    pub(super) fn new(args: &MapArgs, map: &Map, remembered: Option<Remembered>) -> Self {
        let kind = match (args.world_reach(), &args.source.source) {
            _ if is_demo(map.source()) => Kind::Demo,
            (Some(reach), _) => Kind::World(reach),
            (None, text) => Kind::Other(text.as_deref().and_then(lasting)),
        };
        let mut shown = Self {
            first: kind.clone(),
            kind,
            may_offer: cfg!(feature = "vector")
                && remembered.is_some()
                && !args.bare
                && !args.is_riding()
                && !args.offline
                && !args.source.has_link(),
            has_user: remembered.is_some(),
            remembered: remembered.unwrap_or_default(),
            is_unasked: args.source.source.is_none(),
            last_spot: None,
            found: None,
            areas: None,
        };
        if shown.kind == Kind::World(Reach::Everywhere) {
            shown.agree_to(world::ELSEWHERE, args);
        }
        shown
    }

    /// How far the world reaches, if that is what is shown.
    pub(super) fn world(&self) -> Option<Reach> {
        if let Kind::World(reach) = self.kind { Some(reach) } else { None }
    }

    /// Whether another process has saved or removed an area of the world that is shown.
    pub(super) fn has_other_areas(&mut self, args: &MapArgs) -> bool {
        if self.world().is_none()
            || self.areas.as_ref().is_some_and(|(_, then)| then.elapsed() < AREAS_INTERVAL)
        {
            return false;
        }
        let Some(areas) = world::areas(&args.store) else { return false };
        let has_changed = self.areas.as_ref().is_some_and(|(before, _)| *before != areas);
        self.areas = Some((areas, Instant::now()));
        has_changed
    }

    pub(super) fn can_offer(&self) -> bool {
        self.may_offer && matches!(self.kind, Kind::Demo | Kind::World(Reach::Saved))
    }

    /// Someone with a map of their own is asked only where that ends.
    pub(super) fn starts_with_offer(&self) -> bool {
        self.can_offer()
            && self.kind == Kind::Demo
            && self.is_unasked
            && !self.remembered.has_declined
    }

    /// Whether the view has come to rest off the map's streets, from a place on them or for a search.
    pub(super) fn has_just_left_detail(&mut self, map: &Map) -> bool {
        let Some(view) = map.view().filter(|_| self.can_offer() && map.mode() != Mode::Offline)
        else {
            return false;
        };
        let tile = TileId::containing(view.centre().project(), DETAIL_ZOOM + 2);
        if self.last_spot.is_some_and(|(last, _)| last == tile) {
            return false;
        }
        let has_streets = map.source().zoom_with_detail(view.centre(), DETAIL_ZOOM.into())
            == Some(DETAIL_ZOOM.into());
        let had_streets = self.last_spot.replace((tile, has_streets)).is_none_or(|(_, had)| had);
        had_streets && !has_streets
    }

    pub(super) fn note_found(&mut self, place: Place) {
        (self.found, self.last_spot) = (Some(place), None);
    }

    /// Where the last search would have gone on a better map, if the view is still there.
    pub(super) fn take_found(&mut self, map: &Map) -> Option<(LatLon, f64)> {
        let (place, view) = (self.found.take()?, map.view()?);
        let is_there = view.centre().distance_m(place.at) < 10.0 * view.metres_per_px();
        Some(place.at).filter(|_| is_there).zip(zoom_for(&place))
    }

    pub(super) fn decline(&mut self) {
        self.remembered.has_declined = true;
    }

    /// The host of a preset, unless the user has agreed to that.
    pub(super) fn host_to_agree_to(&self, preset: &str) -> Option<String> {
        world::host_of(preset).filter(|host| !self.remembered.agreed_hosts.contains(host))
    }

    pub(super) fn agree_to(&mut self, preset: &str, args: &MapArgs) {
        if let Some(host) = self.host_to_agree_to(preset) {
            self.remembered.agreed_hosts.push(host);
            // It is tried again at the end, which reports a failure.
            let _ = self.remember(args, None);
        }
    }

    pub(super) fn show_world(&mut self, map: &mut Map, args: &MapArgs, reach: Reach) -> Result<()> {
        if let Some(source) = world::open(&args.store, reach)? {
            map.set_source(source)?;
            (self.kind, self.first, self.areas) = (Kind::World(reach), Kind::World(reach), None);
        }
        Ok(())
    }

    pub(super) fn note_switch(&mut self, map: &Map, is_at_first: bool) {
        self.kind = match map.source() {
            _ if is_at_first => self.first.clone(),
            source if is_demo(source) => Kind::Demo,
            source => Kind::Other(Some(source.identity().into())),
        };
    }

    pub(super) fn remember(&self, args: &MapArgs, window: Option<Size>) -> Result<()> {
        if !self.has_user {
            return Ok(());
        }
        let own = &self.remembered;
        Ok(Remembered::change(&args.store.dir()?, |it| {
            // A simulated link is a trial, and no choice of a map.
            if !args.source.has_link() {
                it.is_world = self.world().is_some();
                it.source = if let Kind::Other(text) = &self.kind { text.clone() } else { None };
            }
            #[cfg(feature = "vector")]
            if let Some(style) = &args.style.style {
                it.style = lasting(style);
            }
            it.size = window.map(|size| (size.width, size.height)).or(it.size);
            it.has_declined |= own.has_declined;
            it.agreed_hosts.extend(own.agreed_hosts.iter().cloned());
            it.agreed_hosts.sort_unstable();
            it.agreed_hosts.dedup();
        })?)
    }
}

/// What names the same source or style from any directory. There is none of an address with a key.
fn lasting(text: &str) -> Option<String> {
    if text.contains("://") {
        return Some(RemoteSpec::new(text).address_without_keys()).filter(|bare| bare == text);
    }
    let is_path = !RemoteSpec::is_remote(text)
        && (text.contains(['.', '/', '\\']) || Path::new(text).is_dir());
    let path = Path::new(text).canonicalize().ok().filter(|_| is_path);
    Some(path.map_or(text.into(), |path| path.to_string_lossy().into()))
}
