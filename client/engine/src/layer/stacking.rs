//! What a layer is to the others of its stack: what it hides, what it has for a cell, and the terrain
//! that it gives or is painted with.

use hashbrown::HashMap;
use pocketmap_render::blend::Opacity;
use pocketmap_render::{Content, Role, Square};
use pocketmap_tile::{Quality, TileId};

use super::{Layer, Stale};
use crate::context::Context;
use crate::scene::{Cell, Resolved};
use crate::tiers::{Local, Relief, Stage};

/// What a layer does to the ones under it, in one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Veil {
    /// They may show. That goes for a tile that is yet to be downloaded too: none waits for that.
    Clear,
    /// That will be known once its tile has been read and decoded.
    Unknown,
    Opaque,
}

/// How much a layer has of what is on screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Presence {
    /// All that its source has there.
    #[default]
    Whole,
    /// Some of it is stored nowhere.
    Lacking,
    /// Its source has nothing there.
    Absent,
}

impl Layer {
    pub(crate) fn content(&self) -> Content {
        self.heap.tiers.pyramid.content()
    }

    /// Whether it wants any tiles for the screen.
    pub(crate) fn is_active(&self) -> bool {
        self.is_shown && self.source.has_known_grid()
    }

    pub(crate) fn can_hide(&self) -> bool {
        self.role == Role::Over(Opacity::FULL)
    }

    pub(crate) fn veil(&self, cell: TileId) -> Veil {
        let tiers = &self.heap.tiers;
        if !self.can_hide() || !self.is_active() {
            return Veil::Clear;
        }
        let Some(tile) = tiers.tile_to_show(cell) else { return Veil::Clear };
        let drawn = tiers.drawn_for(cell, tile);
        match tiers.local(tile) {
            Local::Missing => Veil::Clear,
            _ if self.has_local_work_for(cell) => Veil::Unknown,
            _ if tiers.is_decoded(drawn) && tiers.opaque.contains(&drawn) => Veil::Opaque,
            _ => Veil::Clear,
        }
    }

    /// Whether it is worth waiting to learn if it hides a cell that is not on screen yet. Else a
    /// transparent layer would keep those under it from fetching anything ahead.
    pub(crate) fn tends_to_hide(&self) -> bool {
        !self.heap.tiers.opaque.is_empty()
    }

    /// Whether a read, a decode or a paint will change what it has for a cell.
    pub(crate) fn has_local_work_for(&self, cell: TileId) -> bool {
        let tiers = &self.heap.tiers;
        if !self.is_active() || self.heap.out_of_memory || !tiers.has_pixels_of_its_own {
            return false;
        }
        let next = match tiers.pyramid.is_painted() {
            true => tiers.way_to_data(cell).last().map(|(tile, _)| tile),
            false => tiers.tile_to_show(cell),
        };
        next.is_some_and(|tile| match tiers.local(tile) {
            Local::Unknown => true,
            local => {
                let is_undone = local.has_image() && !tiers.is_decoded(tiers.drawn_for(cell, tile));
                is_undone && tiers.stage_of(tile) != Stage::Downloading
            }
        })
    }

    /// The best that it has for a cell.
    pub(crate) fn resolve(&self, cell: TileId, map: Context<'_>) -> Resolved {
        let tiers = &self.heap.tiers;
        let nothing = |is_final| Resolved {
            cell: Cell::waiting(0),
            is_final,
            lacks_detail: false,
            quality: Quality::Exact,
        };
        if !self.source.has_known_grid() {
            nothing(false)
        } else if !tiers.has_pixels_of_its_own {
            nothing(tiers.tile_to_show(cell).is_none_or(|tile| tiers.local(tile).has_image()))
        } else {
            Resolved::of(cell, tiers, self.source.min_quality(map.mode()))
        }
    }

    /// Whether its screen waits for a request that is going well.
    pub(crate) fn is_downloading_screen(&self) -> bool {
        self.presence == Presence::Lacking
            && self.downloads.is_active()
            && self.source.last_error.is_none()
    }

    /// Takes stock, after a change in any layer of its stack.
    pub(crate) fn review(&mut self, map: Context<'_>) {
        self.update_scene(map);
        let (tiers, planner) = (&self.heap.tiers, &self.planner);
        let mut cells = planner.scene.span.tiles();
        self.presence = if planner.is_unseen {
            Presence::Whole
        } else if !self.source.has_known_grid()
            || planner.plan.screen().any(|tile| tiers.local(tile) == Local::Missing)
        {
            Presence::Lacking
        } else if cells.all(|cell| tiers.tile_to_show(cell).is_none()) {
            Presence::Absent
        } else {
            Presence::Whole
        };
        // The link may be free for its prefetch now.
        self.downloads.reconsider();
        self.planner.has_changed = false;
    }

    /// Says whether terrain is a picture of its own. Else it is only painted into vector tiles.
    pub(crate) fn paint_terrain_alone(&mut self, is_alone: bool) {
        let tiers = &mut self.heap.tiers;
        if self.role == Role::Terrain
            && core::mem::replace(&mut tiers.has_pixels_of_its_own, is_alone) != is_alone
        {
            tiers.empty_pool();
            self.planner.invalidate(Stale::Both);
        }
    }

    /// This terrain's part in each block that a layer is to paint. A block that waits for a read or a
    /// decode has no entry.
    pub(crate) fn reliefs_for(&self, painted: &Self) -> HashMap<Square, Relief> {
        let mut reliefs = HashMap::new();
        for &cell in &painted.planner.plan.to_paint {
            let block = Square::block_of(cell);
            if !reliefs.contains_key(&block) {
                reliefs.extend(self.heap.tiers.gather_relief(cell).map(|relief| (block, relief)));
            }
        }
        reliefs
    }

    /// Takes those, or none if the map shows no terrain.
    pub(crate) fn set_reliefs(&mut self, reliefs: Option<HashMap<Square, Relief>>) {
        self.heap.tiers.reliefs = reliefs.filter(|_| self.heap.tiers.pyramid.is_painted());
        if self.heap.tiers.pyramid.is_painted() {
            self.planner.plan.paint_cursor = 0;
            self.planner.invalidate(Stale::Scene);
        }
    }
}
