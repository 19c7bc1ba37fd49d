//! How tiles are to look: the processor and, for painted tiles, the style and whether labels are in them.

use std::sync::Arc;

use pocketmap_engine::{Engine, LayerLook};
use pocketmap_render::{Cartography, Content};

use crate::{Builder, Processor, Rgba, TILE_AREA, Unprocessed, vector};

pub(crate) struct Look {
    processor: Arc<dyn Processor>,
    cartography: Cartography,
    background: Rgba,
    /// The same, as the processor leaves it.
    processed_background: Rgba,
    layers: usize,
    /// While it is, the view counts as turned even as it passes north.
    pub is_heading_up: bool,
    pub has_unknown_schema: bool,
    /// What the engine was last told, unless something has changed since.
    applied: Option<Applied>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Applied {
    /// A bit for each layer whose tiles are painted.
    painted: u32,
    /// Whether those are painted for a turned view.
    is_turned: bool,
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
        let background = builder.settings.background;
        let mut processed = [background; TILE_AREA];
        if builder.processor.is_for_images_only() {
            builder.processor.process(&mut processed);
        }
        Self {
            processor: builder.processor.clone(),
            cartography: builder.cartography.clone(),
            background,
            processed_background: processed[0],
            layers: 1 + builder.layers.len(),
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

    fn is_painted(&self, layer: usize) -> bool {
        self.applied.unwrap_or_default().painted >> layer & 1 == 1
    }

    fn processor_if(&self, applies: bool) -> Arc<dyn Processor> {
        if applies { self.processor.clone() } else { Arc::new(Unprocessed) }
    }

    /// What a layer's tiles go through. In a stack, most processors have their turn after blending.
    pub(crate) fn processor(&self, layer: usize) -> Arc<dyn Processor> {
        let is_for_images = self.processor.is_for_images_only();
        self.processor_if(if is_for_images { !self.is_painted(layer) } else { self.layers == 1 })
    }

    /// What the backdrops, and the blended tiles of a stack, go through.
    pub(crate) fn screen_processor(&self) -> Arc<dyn Processor> {
        match self.layers {
            1 => self.processor(0),
            _ => self.processor_if(!self.processor.is_for_images_only()),
        }
    }

    pub(crate) fn cartography(&self) -> &Cartography {
        &self.cartography
    }

    /// Whether labels are left out of the tiles.
    #[cfg(feature = "vector")]
    pub(crate) fn is_turned(&self) -> bool {
        self.applied.unwrap_or_default().is_turned
    }

    /// Brings an engine up to date, if the look, the kinds of its sources or its bearing call for that.
    pub(super) fn apply(&mut self, engine: &mut Engine) {
        let bit = |layer| u32::from(engine.layer(layer).content() != Content::Images) << layer;
        let painted = (0..self.layers).map(bit).sum();
        let is_turned =
            self.is_heading_up || engine.view().is_some_and(|view| view.bearing() != 0.0);
        let due = Applied { painted, is_turned: is_turned && painted != 0 };
        if self.applied.replace(due) == Some(due) {
            return;
        }
        let screen_processor = self.screen_processor();
        let mut version = if self.layers == 1 { 0 } else { screen_processor.version() };
        for layer in 0..self.layers {
            let background =
                if self.layers == 1 { self.background } else { self.processed_background };
            let mut look =
                LayerLook { processing: self.processor(layer).version(), style: 0, background };
            if self.is_painted(layer) {
                vector::apply_style(&self.cartography, &mut look);
                look.processing ^= look.style.wrapping_add(due.is_turned.into());
            }
            engine.layer(layer).set_look(look);
            version = version.rotate_left(3) ^ look.processing;
        }
        engine.set_screen_processor(&Versioned(&*screen_processor, version));
    }
}
