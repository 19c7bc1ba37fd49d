//! From options to a source, a store and a map.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use etcetera::BaseStrategy;
use pocketmap::search::zoom_for;
use pocketmap::{Builder, Layer, Map, Mode, Quality, Size, Source, region};
use pocketmap_cache::{Store, StoreOptions};

use crate::args::{MapArgs, SourceArgs, StoreArgs};
use crate::config;
use crate::night::DarkImages;
use crate::output::{Output, WrongUsage};
use crate::overlays;
use crate::search::Lookup;

/// The screen of a command that has no display to measure.
pub(crate) const DEFAULT_SIZE: Size = Size::new(320, 240);

impl SourceArgs {
    pub(crate) fn source(&self) -> Result<Source> {
        let text = self.source.as_deref().unwrap_or("demo");
        let source = match config::current().source(text) {
            Some(named) => named.open()?,
            None if text == "demo" => {
                bail!(WrongUsage("this build has no demo map; name a map with --source".into()))
            }
            None if text.contains(['.', '/', '\\']) || Path::new(text).exists() => {
                Source::open(text)?
            }
            None => {
                bail!("no source or file is called {text}; `pocketmap sources` lists the names")
            }
        };
        #[cfg(feature = "demo")]
        if self.link.is_some() {
            return Ok(source.served(self.link).map_err(|error| WrongUsage(error.to_string()))?);
        }
        Ok(source)
    }

    /// The source that some text names, with nothing else given.
    pub(crate) fn named(text: &str) -> Self {
        Self { source: Some(text.into()), ..Self::default() }
    }

    pub(crate) fn has_link(&self) -> bool {
        #[cfg(feature = "demo")]
        return self.link.is_some();
        #[cfg(not(feature = "demo"))]
        false
    }

    /// The demo's bytes cost nothing, unless a link is simulated.
    pub(crate) fn quality(&self) -> Quality {
        let is_free = matches!(self.source.as_deref(), None | Some("demo")) && !self.has_link();
        self.quality.unwrap_or(if is_free { Quality::Exact } else { Quality::default() })
    }
}

impl StoreArgs {
    pub(crate) fn dir(&self) -> Result<PathBuf> {
        if let Some(dir) = &self.cache {
            return Ok(dir.clone());
        }
        let platform = etcetera::base_strategy::choose_native_strategy();
        let platform = platform.context("name a directory for the store with --cache")?;
        Ok(platform.data_dir().join("pocketmap"))
    }

    /// Opens the store for some work that writes, and closes it however that ends.
    pub(crate) fn with<T>(
        &self,
        output: &Output,
        work: impl FnOnce(&mut Store) -> Result<T>,
    ) -> Result<T> {
        let mut store = self.open()?;
        let result = work(&mut store);
        if let Some(warning) = store.warning() {
            output.warn(&warning);
        }
        // All that was written is durable already. Closing only makes the next opening quicker.
        let now_s = store.now_s();
        let _ = store.close(now_s);
        result
    }

    pub(crate) fn open(&self) -> Result<Store> {
        let mut options = StoreOptions::default();
        options.limit = self.flash;
        options.evict = self.evict.unwrap_or_default();
        options.block_bytes = self.block.map(|bytes| bytes.try_into().unwrap_or(u32::MAX));
        Ok(Store::open_now(&self.dir()?, &options)?)
    }

    /// Text that names no source may name a region or an import.
    /// Of a saved stack it gives the terrain, if that is wanted, or else the lowest map.
    pub(crate) fn source_or_saved(&self, text: &str, is_terrain: bool) -> Result<Source> {
        SourceArgs::named(text).source().or_else(|error| {
            let (lowest, layers) = self.saved_stack(text, error)?;
            let terrain = layers.iter().find(|layer| is_terrain && layer.is_terrain());
            Ok(terrain.map_or(lowest, |layer| layer.source().clone()))
        })
    }

    /// The lowest of the regions that a name stands for, and the layers over it. `error` says why the
    /// name is no source.
    fn saved_stack(&self, name: &str, error: anyhow::Error) -> Result<(Source, Vec<Layer>)> {
        let open = || {
            self.open_to_read()
                .map_err(|reason| anyhow!("{error:#}\nit may be a region, but {reason:#}"))
        };
        let parts: Vec<_> =
            region::parts(&open()?, name).iter().map(|it| it.name.clone()).collect();
        let mut layers = Vec::new();
        for part in &parts {
            let saved =
                region::open_saved(open()?, part).map(|archive| Source::archive(part, archive));
            layers.extend(
                saved.map(|it| region::as_layer(part, it.clone()).unwrap_or(Layer::new(it))),
            );
        }
        // Where the bottom source could not be saved, the lowest map that was takes its place.
        let base = layers.iter().position(|layer| !layer.is_terrain()).unwrap_or(0);
        if layers.is_empty() {
            return Err(error);
        }
        Ok((layers.remove(base).source().clone(), layers))
    }

    /// It changes nothing.
    pub(crate) fn open_to_read(&self) -> Result<Store> {
        let mut options = StoreOptions::default();
        options.read_only = true;
        Ok(Store::open_now(&self.dir()?, &options)?)
    }
}

impl MapArgs {
    /// The source, and the layers over it. The name of a saved stack stands for all of its layers.
    fn stack(&self) -> Result<(Source, Vec<Layer>)> {
        let (source, mut layers) = match (self.source.source(), &self.source.source) {
            (Err(error), Some(name)) => self.store.saved_stack(name, error)?,
            (source, _) => (source?, Vec::new()),
        };
        layers.extend(
            self.layers.open(|text, is_terrain| self.store.source_or_saved(text, is_terrain))?,
        );
        Ok((source, layers))
    }

    pub(crate) fn lookup(&self) -> Lookup {
        let Self { places, source, store, offline, .. } = self.clone();
        Lookup { places, source, store, offline }
    }

    pub(crate) fn builder(&self, default_size: Size) -> Result<Builder> {
        let mode = match (self.offline, self.metered) {
            (true, _) => Mode::Offline,
            (_, true) => Mode::Metered,
            _ => Mode::Online,
        };
        let (source, layers) = self.stack()?;
        let mut builder = (layers.into_iter().fold(Map::builder(source), Builder::layer))
            .size(self.size.unwrap_or(default_size))
            .quality(self.source.quality())
            .prefetch(self.prefetch.unwrap_or_default())
            .bearing(self.bearing.unwrap_or_default())
            .mode(mode)
            .share_history(self.history.share_history)
            .cache(self.store.dir()?)
            .evict(self.store.evict.unwrap_or_default())
            .write_through(self.write_through)
            .image_table(!self.no_image_table)
            .on_pressure(self.on_pressure.unwrap_or_default());
        let place = self.at.as_ref().map(|at| self.lookup().resolve(at, None)).transpose()?;
        if let Some(place) = &place {
            builder = builder.centre(place.at);
        }
        if let Some(zoom) = self.zoom.or(place.as_ref().and_then(zoom_for)) {
            builder = builder.zoom(zoom);
        }
        // A palette tells roads from land by their daylight colours, and darkens them itself.
        if self.night && self.palette.is_none() {
            builder = builder.processor(DarkImages);
        }
        #[cfg(feature = "vector")]
        let mut builder = {
            // What comes through a link is images, which the processor darkens.
            let is_night = self.night && !self.source.has_link();
            builder.style(self.style.open(self.palette, is_night)?)
        };
        if let Some((bytes, period)) = self.source.budget {
            builder = builder.budget(bytes, period);
        }
        if let Some(limit) = self.store.flash {
            builder = builder.flash(limit);
        }
        if let Some(bytes) = self.store.block {
            builder = builder.block_bytes(bytes.try_into().unwrap_or(u32::MAX));
        }
        if let Some(bytes) = self.heap {
            builder = builder.heap_bytes(bytes.try_into().unwrap_or(usize::MAX));
        }
        if !self.bare {
            builder = builder.overlays(overlays::waypoints(&self.store)?);
        }
        self.ride.set_up(builder, self, self.size.unwrap_or(default_size))
    }
}
