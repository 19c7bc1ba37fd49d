//! Makes one encoded tile out of the tiles of several sources, as a client would blend them.

mod layer;

use alloc::vec;
use alloc::vec::Vec;

use pocketmap_tile::{Failure, Freshness, Rgba, SourceInfo, SourceTile, TILE_PX, TileId};

use self::layer::Layer;
use crate::blend::{self, Opacity};
use crate::encode::encode;
use crate::vector::Hills;
use crate::{
    Cartography, Content, EncodedTile, Memo, Revision, Role, Square, Supplied, TileRequest, grid,
};

/// Blends and encodes the tiles of a stack's layers.
pub struct Stack {
    /// From the bottom up. There is none for a source that has yet to describe itself.
    layers: Vec<Option<Layer>>,
    background: Rgba,
    source: SourceInfo,
    encoded: Memo<(TileRequest, Vec<Revision>), EncodedTile>,
}

/// A stack's tile.
#[derive(Debug)]
pub struct Blended {
    /// What the layers that could be read make.
    pub tile: EncodedTile,
    /// Why some layer that might show is left out, if one is.
    pub omission: Option<Failure>,
}

impl Stack {
    /// A stack that remembers at most about `memory_bytes`. The base comes first, and any terrain next.
    pub fn new(
        sources: &[(Role, Option<SourceInfo>)],
        cartography: &Cartography,
        memory_bytes: usize,
    ) -> Self {
        let layer_bytes = memory_bytes / 2 / sources.len().max(1);
        let layer = |(role, info): &(Role, Option<SourceInfo>)| {
            let fit = info.as_ref().filter(|info| role.objection(info).is_none());
            fit.map(|info| Layer::new(info, *role, &cartography.style, layer_bytes))
        };
        let is_vector = matches!(sources.first(), Some((_, Some(base))) if base.vector);
        Self {
            layers: sources.iter().map(layer).collect(),
            background: if is_vector {
                cartography.style.background()
            } else {
                pocketmap_tile::BACKGROUND
            },
            source: joined_info(sources, cartography),
            encoded: Memo::new(memory_bytes / 2),
        }
    }

    /// Its metadata, as that of a source of 64 px tiles.
    pub fn source(&self) -> &SourceInfo {
        &self.source
    }

    /// The source tiles of a layer that a tile is known to need, besides those that `has_image` can tell
    /// of. Once it can tell of these too, there may be more.
    pub fn lacks(
        &self,
        layer: usize,
        request: TileRequest,
        has_image: &dyn Fn(TileId) -> Option<bool>,
    ) -> Vec<TileId> {
        self.layers[layer]
            .as_ref()
            .map_or(Vec::new(), |layer| layer.lacks(square_of(request), has_image))
    }

    /// Whether nothing shows through a layer in a tile. This takes milliseconds.
    pub fn is_hidden_by(&self, layer: usize, request: TileRequest, supplied: Supplied<'_>) -> bool {
        let layer = self.layers[layer].as_ref().filter(|it| it.role == Role::Over(Opacity::FULL));
        let pixels =
            layer.and_then(|it| it.pixels(square_of(request), supplied, &Hills::default()).ok()?);
        pixels.is_some_and(|pixels| blend::is_opaque(&pixels))
    }

    /// The tile, made now unless it is remembered. `supplied` has each layer's tiles.
    pub fn render(
        &self,
        request: TileRequest,
        supplied: &[Supplied<'_>],
    ) -> Result<Blended, Failure> {
        let key = (request, supplied.iter().map(|it| it.revision).collect());
        if let Some(tile) = self.encoded.get(&key) {
            return Ok(Blended { tile, omission: None });
        }
        let mut omission = None;
        let has_level =
            grid::levels(&self.source, request.form.side_px()).contains(&request.id.level());
        let layers = if has_level {
            self.visible(square_of(request), supplied, &mut omission)
        } else {
            Vec::new()
        };
        let tile = if layers.is_empty() {
            omission.clone().map_or(Ok(SourceTile::absent(Freshness::default())), Err)?
        } else {
            let mut pixels = vec![self.background; request.form.side_px().pow(2) as usize];
            for (opacity, over) in layers.iter().rev() {
                blend::lay(&mut pixels, over, *opacity);
            }
            let (image, quality) = encode(request.form, None, || Ok(pixels))?;
            SourceTile { image: Some(image), quality, freshness: Freshness::default() }
        };
        let tile = EncodedTile { tile, absent_ancestors: 0 };
        if omission.is_none() {
            self.encoded.put(key, tile.clone(), tile.tile.image_bytes());
        }
        Ok(Blended { tile, omission })
    }

    /// The pixels of the layers from the top down, as far as the first that is opaque.
    fn visible(
        &self,
        square: Square,
        supplied: &[Supplied<'_>],
        omission: &mut Option<Failure>,
    ) -> Vec<(Opacity, Vec<Rgba>)> {
        let known = || {
            self.layers
                .iter()
                .zip(supplied)
                .filter_map(|(it, &supplied)| Some((it.as_ref()?, supplied)))
        };
        let terrain = known().find(|(layer, _)| layer.role == Role::Terrain);
        let hills =
            terrain.map_or(Ok(Hills::default()), |(layer, supplied)| layer.hills(square, supplied));
        let hills = hills.unwrap_or_else(|failure| {
            *omission = Some(failure);
            Hills::default()
        });
        let is_base_painted =
            matches!(self.layers.first(), Some(Some(base)) if base.content() == Content::Vectors);
        let mut visible = Vec::new();
        for (layer, supplied) in
            known().rev().filter(|(it, _)| it.role != Role::Terrain || !is_base_painted)
        {
            match layer.pixels(square, supplied, &hills) {
                Ok(Some(pixels)) => {
                    let hides = layer.role.opacity() == Opacity::FULL && blend::is_opaque(&pixels);
                    visible.push((layer.role.opacity(), pixels));
                    if hides {
                        break;
                    }
                }
                Ok(None) => {}
                Err(failure) => *omission = Some(failure),
            }
        }
        visible
    }
}

fn square_of(request: TileRequest) -> Square {
    Square::of_tile(request.id, request.form.side_px())
}

/// The base's, with room for every layer. It has a version only if they all do.
fn joined_info(sources: &[(Role, Option<SourceInfo>)], cartography: &Cartography) -> SourceInfo {
    let known = || sources.iter().filter_map(|(role, info)| Some((*role, info.as_ref()?)));
    let mut all = known().next().map_or_else(SourceInfo::default, |(_, first)| grid::info(first));
    all.tile_px = TILE_PX;
    let mut version = crc32fast::Hasher::new_with_initial(cartography.style.version());
    for (role, info) in known() {
        if let Role::Over(_) = role {
            let grid = grid::info(info);
            all.min_level = all.min_level.min(grid.min_level);
            all.max_level = all.max_level.max(grid.max_level);
            all.bounds = all.bounds.around(grid.bounds);
        }
        let mut attribution = all.attribution.clone();
        info.add_attribution_to(&mut attribution);
        attribution.truncate(attribution.floor_char_boundary(SourceInfo::MAX_TEXT_BYTES));
        all.attribution = attribution;
        all.browse_only |= info.browse_only;
        version.update(&info.version.to_le_bytes());
        version.update(&role.opacity().share().to_le_bytes());
        version.update(&[u8::from(role == Role::Terrain)]);
    }
    let has_version =
        sources.iter().all(|(_, info)| info.as_ref().is_some_and(|info| info.version != 0));
    all.version = if has_version { version.finalize().max(1) } else { 0 };
    all
}
