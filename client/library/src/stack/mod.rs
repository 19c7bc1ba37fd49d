//! Maps over maps, and terrain.

#[cfg(feature = "vector")]
mod heights;
mod layers;

use pocketmap_render::Role;
use pocketmap_render::blend::Opacity;

#[cfg(feature = "vector")]
pub use self::heights::Heights;
pub use self::layers::{LayerState, LayerStatus, Layers};
use crate::Source;

/// A source that is drawn over a map's own.
///
/// Where it has no tile, or a transparent one, what is under it shows. Where it is opaque, what is
/// under it is neither read nor downloaded.
///
/// ```
/// use pocketmap::{Layer, Map, Source};
///
/// # let streets = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
/// # let floods = streets;
/// let layer = Layer::new(Source::open(floods)?).opacity(0.5);
/// let map = Map::builder(Source::open(streets)?).layer(layer).open()?;
/// map.layers().show(1, false);
/// assert!(!map.layers().list()[1].is_shown);
/// # Ok::<(), pocketmap::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Layer {
    pub(crate) source: Source,
    pub(crate) role: Role,
}

impl Layer {
    /// A map of images or of vector tiles.
    pub fn new(source: Source) -> Self {
        Self { source, role: Role::Over(Opacity::FULL) }
    }

    /// Hillshade and contours from elevation tiles, in the Terrarium or the Terrain-RGB encoding. They
    /// lie on a vector map's ground, under its roads and labels; or else just over the map's own source.
    #[cfg(feature = "vector")]
    pub fn terrain(source: Source) -> Self {
        Self { source, role: Role::Terrain }
    }

    /// Sets how much it hides of what is under it, from 0 to 1. That of terrain is the style's to say.
    #[must_use]
    pub fn opacity(mut self, share: f32) -> Self {
        if let Role::Over(opacity) = &mut self.role {
            *opacity = Opacity::new(share);
        }
        self
    }

    /// Whether it is terrain.
    pub fn is_terrain(&self) -> bool {
        self.role == Role::Terrain
    }

    /// Where its tiles come from.
    pub fn source(&self) -> &Source {
        &self.source
    }
}
