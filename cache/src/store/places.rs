//! What the user marked: waypoints, near which tiles are worth more, and regions, which pin them.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::{Cover, LatLon, Quality};
use serde::{Deserialize, Serialize};

use super::{Store, StoreError};
use crate::flash::{Entry, SourceKey, TileKey};

pub(super) const MAX_NAME_CHARS: usize = 200;
pub(super) const MAX_PLACES: usize = 1000;

/// A place whose surroundings the user wants kept.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waypoint {
    /// What the user calls it.
    pub name: String,
    /// Where it is.
    pub at: LatLon,
}

impl Waypoint {
    /// A waypoint with a name and a place.
    pub fn new(name: impl Into<String>, at: LatLon) -> Self {
        Self { name: name.into(), at }
    }
}

/// An area whose tiles are pinned: they are never evicted, and come on top of the limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Region {
    /// What the user calls it.
    pub name: String,
    /// The identity of its source.
    pub source: String,
    /// Which source tiles it pins.
    pub cover: Cover,
    /// The least quality that its tiles should have.
    pub quality: Quality,
    /// Whether every tile was found to be durable, or known not to exist.
    pub complete: bool,
    /// How many tiles it had when it became complete.
    pub tiles: u64,
}

impl Region {
    /// A region that is not complete yet.
    pub fn new(name: &str, source: &str, cover: Cover, quality: Quality) -> Self {
        Self { name: name.into(), source: source.into(), cover, quality, complete: false, tiles: 0 }
    }
}

/// Says whether any of some regions pins a tile.
pub(super) fn pins<'a>(regions: impl IntoIterator<Item = &'a Region>) -> impl Fn(TileKey) -> bool {
    let keyed = |region: &'a Region| (SourceKey::of(&region.source), &region.cover);
    let covers: Vec<_> = regions.into_iter().map(keyed).collect();
    move |(source, id)| covers.iter().any(|(key, cover)| *key == source && cover.contains(id))
}

/// Where a thing of this name goes in a list: in the place of its namesake, or else at the end.
fn place_for<'a>(
    name: &str,
    mut names: impl ExactSizeIterator<Item = &'a String>,
) -> Result<core::ops::Range<usize>, StoreError> {
    if name.trim().is_empty()
        || name.chars().count() > MAX_NAME_CHARS
        || name.contains(char::is_control)
    {
        return Err(StoreError::Name);
    }
    let count = names.len();
    match names.position(|other| other == name) {
        Some(place) => Ok(place..place + 1),
        None if count < MAX_PLACES => Ok(count..count),
        None => Err(StoreError::TooManyPlaces),
    }
}

impl Store {
    /// The waypoints, oldest first.
    pub fn waypoints(&self) -> &[Waypoint] {
        &self.settings.waypoints
    }

    /// Adds a waypoint, in place of any of its name.
    pub fn add_waypoint(&mut self, waypoint: Waypoint) -> Result<(), StoreError> {
        let place = place_for(&waypoint.name, self.waypoints().iter().map(|other| &other.name))?;
        self.change_waypoints(|waypoints| drop(waypoints.splice(place, [waypoint])))
    }

    /// Removes a waypoint, and says whether there was one of that name.
    pub fn remove_waypoint(&mut self, name: &str) -> Result<bool, StoreError> {
        let found = self.waypoints().iter().any(|waypoint| waypoint.name == name);
        if found {
            self.change_waypoints(|waypoints| waypoints.retain(|waypoint| waypoint.name != name))?;
        }
        Ok(found)
    }

    fn change_waypoints(
        &mut self,
        change: impl FnOnce(&mut Vec<Waypoint>),
    ) -> Result<(), StoreError> {
        let saved = self.settings.transact(|settings| change(&mut settings.waypoints));
        self.apply_policy();
        saved.map_err(|fault| self.files.explain(fault))
    }

    /// The regions, oldest first.
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The region of a name.
    pub fn region(&self, name: &str) -> Option<&Region> {
        self.regions.iter().find(|region| region.name == name)
    }

    pub(super) fn has_region(&self, identity: &str) -> bool {
        self.regions.iter().any(|region| region.source == identity)
    }

    /// Adds a region, in place of any of its name. Its tiles are pinned from now on, whether they
    /// are stored already or are written later. Those that only the replaced one pinned are freed.
    pub fn put_region(&mut self, region: Region) -> Result<(), StoreError> {
        let place = place_for(&region.name, self.regions.iter().map(|other| &other.name))?;
        let differs = |old: &Region| old.source != region.source || old.cover != region.cover;
        let reshaped = self.region(&region.name).is_some_and(differs);
        self.source(&region.source)?;
        self.save_settings()?;
        let saved = self.regions.transact(|regions| drop(regions.splice(place, [region])));
        saved.map_err(|fault| self.files.explain(fault))?;
        if reshaped {
            self.purge(&pins(self.regions()), &is_in_pinned_block)?;
        }
        Ok(())
    }

    /// Removes a region and erases the tiles that no other needs. Returns how many those were, or
    /// `None` if there is no region of that name.
    pub fn remove_region(&mut self, name: &str) -> Result<Option<u64>, StoreError> {
        let Some(place) = self.regions.iter().position(|region| region.name == name) else {
            return Ok(None);
        };
        // The region goes last, so that after a power cut it is still there to be removed.
        self.regions.edit()[place].complete = false;
        match self.regions.save().map_err(|fault| self.files.explain(fault)) {
            // Removing a region is how a full disk is cured.
            Ok(()) | Err(StoreError::Full { .. }) => {}
            Err(error) => return Err(error),
        }
        let erased = {
            let others = pins(self.regions.iter().filter(|region| region.name != name));
            let covers = pins([&self.regions[place]]);
            self.purge(&others, &|key, entry| covers(key) || is_in_pinned_block(key, entry))?
        };
        let saved = self.regions.transact(|regions| drop(regions.remove(place)));
        saved.map(|()| Some(erased)).map_err(|fault| self.files.explain(fault))
    }
}

fn is_in_pinned_block(_: TileKey, entry: &Entry) -> bool {
    entry.block().is_some_and(|block| !block.is_temporary())
}
