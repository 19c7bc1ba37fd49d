//! Replacing what is saved. The new tiles gather in a draft, under a source of their own, and no
//! saved tile changes until all of them are durable there.

use std::fmt;

use pocketmap_cache::{Region, SourceKey, Store, StoreError};
use pocketmap_tile::{Quality, SourceTile, TileId};

use super::placeholders::Placeholders;
use super::{BATCH_BYTES, BATCH_TILES, RegionError, everything};

/// What an update would take away from a region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// How many images the region has.
    pub images: u64,
    /// How many of them the source no longer has.
    pub absent: u64,
    /// For how many it now sends a placeholder: one picture in place of many, or a tiny one.
    pub placeholders: u64,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { images, absent, placeholders } = *self;
        let lost = absent + placeholders;
        write!(f, "the map has changed, and {lost} of the {images} saved tiles would go: ")?;
        match (absent, placeholders) {
            (_, 0) => write!(f, "the source no longer has them"),
            (0, _) => write!(f, "the source now sends a placeholder for them"),
            _ => write!(f, "the source lacks {absent}, and sends a placeholder for {placeholders}"),
        }
    }
}

/// The first identity of this kind and name that no tile is filed under.
pub(super) fn free_identity(store: &Store, prefix: &str, name: &str) -> String {
    let mut identity = format!("{prefix}{name}");
    for number in 2.. {
        if !store.is_source_taken(&identity) {
            break;
        }
        identity = format!("{prefix}{name}/{number}");
    }
    identity
}

pub(super) struct Draft {
    /// The name of the region that it is to replace, and a source of its own.
    pub(super) region: Region,
}

impl Draft {
    /// Starts a draft, in place of any that an earlier attempt has left.
    pub(super) fn begin(store: &mut Store, prefix: &str, name: &str) -> Result<Self, StoreError> {
        store.exclusively(|store| {
            // It is chosen first, so that a process that is still at the earlier one can tell.
            let identity = free_identity(store, prefix, name);
            store.discard_drafts(name)?;
            let region = Region::new(name, &identity, everything(), Quality::Grey);
            store.add_draft(region.clone())?;
            Ok(Self { region })
        })
    }

    pub(super) fn source(&self) -> SourceKey {
        SourceKey::of(&self.region.source)
    }

    /// Fails if another process has discarded the draft. Call it in the turn that relies on it.
    pub(super) fn check(&self, store: &Store) -> Result<(), RegionError> {
        if store.drafts(&self.region.name).any(|draft| *draft == self.region) {
            Ok(())
        } else {
            Err(RegionError::Superseded(self.region.name.clone()))
        }
    }

    pub(super) fn discard(self, store: &mut Store) -> Result<(), StoreError> {
        store.exclusively(|store| match self.check(store) {
            Ok(()) => store.discard_drafts(&self.region.name),
            Err(_) => Ok(()),
        })
    }

    /// Copies the tiles to the source of a region. A tile that another region needs gets no worse:
    /// it is not made absent, nor a placeholder, nor of a lower quality. Gives how many images changed.
    ///
    /// A power cut leaves each tile old or new, and the draft whole.
    pub(super) fn copy_to(
        &self,
        store: &mut Store,
        region: &Region,
        placeholders: &Placeholders,
    ) -> Result<u64, RegionError> {
        let (reader, source) = (store.reader(), SourceKey::of(&region.source));
        let mut changed_tiles = 0;
        let ids = self.ids(store)?;
        let mut ids = ids.iter().peekable();
        while ids.peek().is_some() {
            store.exclusively(|store| {
                self.check(store)?;
                let (mut batch, mut bytes) = (Vec::new(), 0);
                while bytes < BATCH_BYTES
                    && batch.len() < BATCH_TILES
                    && let Some(&id) = ids.next()
                {
                    let new = reader.read(self.source(), id);
                    let new = new.ok_or(RegionError::Unavailable { tiles: 1 })?;
                    let old = reader.read(source, id);
                    let is_worse = old.as_ref().is_some_and(|old| {
                        placeholders.is_loss(old, &new) || new.quality < old.quality
                    });
                    if !is_worse || !others_need(store, region, id, &new, placeholders) {
                        changed_tiles += u64::from(old.and_then(|old| old.image) != new.image);
                        bytes += new.image_bytes();
                        batch.push((id, new));
                    }
                }
                Ok::<_, RegionError>(store.write(source, &batch, store.clock_s())?)
            })?;
        }
        Ok(changed_tiles)
    }

    fn ids(&self, store: &Store) -> Result<Vec<TileId>, StoreError> {
        store.list_cover(self.source(), &self.region.cover).map(|tile| Ok(tile?.0)).collect()
    }

    /// What copying the draft would take away from a region that has this many images.
    pub(super) fn loss(
        &self,
        store: &Store,
        region: &Region,
        images: u64,
    ) -> Result<(Loss, Placeholders), StoreError> {
        let (reader, source) = (store.reader(), SourceKey::of(&region.source));
        let ids = self.ids(store)?;
        let changes = || {
            let change =
                |&id| Some((id, reader.read(source, id)?, reader.read(self.source(), id)?));
            ids.iter().filter_map(change).filter(|(_, old, new)| old.image != new.image)
        };
        let placeholders = Placeholders::find(changes().map(|(_, old, new)| (old, new)), images);
        let mut loss = Loss { images, ..Loss::default() };
        for (id, old, new) in changes() {
            if placeholders.is_loss(&old, &new)
                && !others_need(store, region, id, &new, &placeholders)
            {
                loss.absent += u64::from(new.image.is_none());
                loss.placeholders += u64::from(new.image.is_some());
            }
        }
        Ok((loss, placeholders))
    }
}

/// Whether another region pins a tile, and could not do with `new`.
fn others_need(
    store: &Store,
    region: &Region,
    id: TileId,
    new: &SourceTile,
    placeholders: &Placeholders,
) -> bool {
    let is_map = placeholders.is_map(new);
    store.regions().iter().any(|other| {
        let is_shared =
            other.name != region.name && other.source == region.source && other.cover.contains(id);
        is_shared && (!is_map || new.quality < other.quality)
    })
}
