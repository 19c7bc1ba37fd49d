//! Looking at the layers of an open map, and switching them.

use pocketmap_engine::Presence;

use crate::driver::Shared;
use crate::region::{RegionError, on_map};
use crate::{Builder, Failure, Mode, SourceInfo};

/// The layers of a [`Map`](crate::Map), counted from its own source, which is 0. Any terrain is 1.
#[derive(Clone, Copy)]
pub struct Layers<'a> {
    pub(crate) builder: &'a Builder,
    pub(crate) shared: &'a Shared,
}

/// How one layer is doing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerStatus {
    /// A few words that tell it from the others.
    pub name: String,
    /// Whether it is drawn.
    pub is_shown: bool,
    /// What it has of the screen.
    pub state: LayerState,
    /// What its source says about itself, once that is known.
    pub info: Option<SourceInfo>,
}

/// What a layer has of the screen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayerState {
    /// All that is needed of it.
    Ready,
    /// Its source has nothing there.
    Absent,
    /// Some is yet to be downloaded.
    Waiting,
    /// Some is not stored, and may not be downloaded now.
    NotStored,
    /// Some cannot be had, for this reason.
    Failing(Failure),
}

impl Layers<'_> {
    /// Each layer, from the bottom up. A map with nothing over its source lists none.
    pub fn list(self) -> Vec<LayerStatus> {
        if self.builder.layers.is_empty() {
            return Vec::new();
        }
        let (engine, now_ms) = (&mut self.shared.lock().engine, self.shared.clock.now_ms());
        let describe = |(index, name): (usize, String)| {
            let (status, presence) = engine.layer(index).status(now_ms);
            let state = match (presence, status.trouble) {
                (Presence::Whole, _) => LayerState::Ready,
                (Presence::Absent, _) => LayerState::Absent,
                (_, None) if status.mode == Mode::Offline => LayerState::NotStored,
                (_, None) => LayerState::Waiting,
                (_, Some(failure)) => LayerState::Failing(failure),
            };
            let (is_shown, info) =
                (engine.layer(index).is_shown(), engine.layer(index).info().cloned());
            LayerStatus { name, is_shown, state, info }
        };
        names(self.builder).into_iter().enumerate().map(describe).collect()
    }

    /// Shows or hides one of those that are [listed](Self::list). A hidden one downloads nothing.
    pub fn show(self, index: usize, is_shown: bool) {
        if index <= self.builder.layers.len() {
            self.shared.update(|state, _| state.engine.layer(index).set_shown(is_shown));
        }
    }

    /// As [`Map::save_view`](crate::Map::save_view), but it also gives the names of the layers that are
    /// left out, for their terms or because they have not answered. One that is a file needs no saving.
    pub fn save_view(self, name: &str) -> Result<Vec<String>, RegionError> {
        on_map::save_view(self.shared, self.builder, name)
    }

    /// The attributions of all that are shown, each once.
    pub fn attribution(self) -> String {
        let (engine, mut all) = (&mut self.shared.lock().engine, String::new());
        for index in 0..=self.builder.layers.len() {
            if engine.layer(index).is_shown()
                && let Some(info) = engine.layer(index).info()
            {
                info.add_attribution_to(&mut all);
            }
        }
        all
    }

    /// The height above the sea of a place on the screen, from the terrain that is drawn there.
    /// [`Heights`](crate::Heights) gives that of any place, from the finest that there is.
    #[cfg(feature = "vector")]
    pub fn height_m(self, place: crate::LatLon) -> Option<f64> {
        let (engine, point) = (&mut self.shared.lock().engine, place.project());
        let (id, tile) = pocketmap_engine::Vectors(engine).elevation_at(point)?;
        Some(tile.get::<pocketmap_render::vector::Elevation>().height_m(id, point))
    }
}

/// A name for each layer. Its number tells one from a lower one of the same name.
fn names(builder: &Builder) -> Vec<String> {
    let mut names = Vec::new();
    for layer in builder.stack() {
        let name = if layer.is_terrain() { "terrain".into() } else { layer.source.short_name() };
        names.push(if names.contains(&name) { format!("{name} ({})", names.len()) } else { name });
    }
    names
}

impl std::fmt::Debug for Layers<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.list()).finish()
    }
}
