//! How tiles are to look: the processor and, for vector tiles, the style and whether labels are in them.

use std::sync::Arc;

use pocketmap_engine::{Engine, Vectors};
use pocketmap_render::Cartography;

use crate::{Builder, Processor, Rgba, TILE_AREA, Unprocessed, vector};

pub(crate) struct Look {
    processor: Arc<dyn Processor>,
    cartography: Cartography,
    background: Rgba,
    /// While it is, the view counts as turned even as it passes north.
    pub is_heading_up: bool,
    pub has_unknown_schema: bool,
    /// What the engine was last told, unless something has changed since.
    applied: Option<Applied>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Applied {
    Images,
    Vectors { is_turned: bool },
}

/// A processor under a version that stands for more than itself.
struct Versioned<'a>(&'a dyn Processor, u32);

impl Processor for Versioned<'_> {
    fn version(&self) -> u32 {
        self.1
    }

    fn process(&self, pixels: &mut [Rgba; TILE_AREA]) {
        self.0.process(pixels);
    }
}

impl Look {
    pub(super) fn new(builder: &Builder) -> Self {
        Self {
            processor: builder.processor.clone(),
            cartography: builder.cartography.clone(),
            background: builder.settings.background,
            is_heading_up: false,
            has_unknown_schema: false,
            applied: None,
        }
    }

    /// Takes the processor and the style that a builder now has.
    pub(crate) fn change(&mut self, builder: &Builder) {
        let Self { is_heading_up, has_unknown_schema, .. } = *self;
        *self = Self { is_heading_up, has_unknown_schema, ..Self::new(builder) };
    }

    /// What the source's tiles go through.
    pub(crate) fn processor(&self) -> Arc<dyn Processor> {
        match self.applied {
            Some(Applied::Vectors { .. }) if self.processor.is_for_images_only() => {
                Arc::new(Unprocessed)
            }
            _ => self.processor.clone(),
        }
    }

    pub(crate) fn cartography(&self) -> &Cartography {
        &self.cartography
    }

    /// Whether labels are left out of the tiles.
    #[cfg(feature = "vector")]
    pub(crate) fn is_turned(&self) -> bool {
        self.applied == Some(Applied::Vectors { is_turned: true })
    }

    /// Brings an engine up to date, if the look, the kind of its source or its bearing calls for that.
    pub(super) fn apply(&mut self, engine: &mut Engine) {
        let is_turned =
            self.is_heading_up || engine.view().is_some_and(|view| view.bearing() != 0.0);
        let is_vector = engine.info().is_some_and(|info| info.vector);
        let due = if is_vector { Applied::Vectors { is_turned } } else { Applied::Images };
        if self.applied.replace(due) == Some(due) {
            return;
        }
        let processor = self.processor();
        let mut version = processor.version();
        if is_vector {
            version ^=
                vector::apply_style(&self.cartography, engine).wrapping_add(is_turned.into());
        } else {
            Vectors(engine).set_style(0, self.background);
        }
        engine.set_processor(&Versioned(&*processor, version));
    }
}
