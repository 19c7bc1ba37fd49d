//! Layers and terrain: their options, their keys and their signs.

use anyhow::{Context, Result};
use clap::Args;
use pocketmap::{Layer, LayerState, LayerStatus, Map, Source};
use pocketmap_render::LayerSpec;

/// What is drawn over the source.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Source")]
pub(crate) struct LayerArgs {
    /// A source to draw over the map; may be repeated
    #[arg(long, value_name = "S[,opacity=0.5]")]
    layer: Vec<LayerSpec>,
    /// A source of elevation tiles (Terrarium or Terrain-RGB), or an area saved with them, for hillshade and contours
    #[cfg(feature = "vector")]
    #[arg(long, value_name = "S")]
    terrain: Option<String>,
}

impl LayerArgs {
    /// The layers, from the bottom up. `open` gives the source that some text names, and is told
    /// whether that is to be terrain.
    pub(crate) fn open(&self, open: impl Fn(&str, bool) -> Result<Source>) -> Result<Vec<Layer>> {
        let mut layers = Vec::new();
        #[cfg(feature = "vector")]
        if let Some(text) = &self.terrain {
            layers.push(Layer::terrain(open(text, true).context("--terrain")?));
        }
        for LayerSpec { source, opacity } in &self.layer {
            layers
                .push(Layer::new(open(source, false).context("--layer")?).opacity(opacity.share()));
        }
        Ok(layers)
    }
}

/// Shows or hides a layer, and says what it did.
pub(crate) fn switch(map: &Map, index: usize) -> String {
    let Some(layer) = map.layers().list().into_iter().nth(index) else {
        return format!("there is no layer {index}");
    };
    map.layers().show(index, !layer.is_shown);
    format!("{} {}", layer.name, if layer.is_shown { "hidden" } else { "shown" })
}

/// Hides all layers over the source or, if all are hidden, shows them. Says what there is.
pub(crate) fn switch_all(map: &Map) -> String {
    let layers = map.layers().list();
    if layers.is_empty() {
        return "there are no layers; see --layer".into();
    }
    let shows = layers.iter().skip(1).all(|layer| !layer.is_shown);
    let lines = layers.iter().enumerate().skip(1).map(|(index, layer)| {
        map.layers().show(index, shows);
        format!("{index}: {} {}", layer.name, if shows { "shown" } else { "hidden" })
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// A line for each layer that is shown and does not have all that it should, and for a hidden source.
pub(crate) fn signs(stack: &[LayerStatus]) -> String {
    let lines = stack.iter().enumerate().filter_map(|(index, layer)| {
        let word = match layer.state {
            _ if index == 0 && !layer.is_shown => "hidden",
            // That of the world is only where an area was saved with it.
            LayerState::Absent
                if layer.name == "terrain" && stack[0].name == crate::world::ELSEWHERE =>
            {
                return None;
            }
            LayerState::Absent => "nothing here",
            LayerState::Waiting => "downloading",
            LayerState::NotStored => "not saved here",
            LayerState::Failing(_) => "failing",
            _ => return None,
        };
        Some(format!("{}: {word}", layer.name))
    });
    lines.collect::<Vec<_>>().join("\n")
}
