//! From options to a source, a store and a map.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use etcetera::BaseStrategy;
use pocketmap::search::{Place, zoom_for};
use pocketmap::{Builder, Layer, Map, Mode, Quality, Size, Source, region};
use pocketmap_cache::{Store, StoreOptions};
use pocketmap_source::open_archive;

use crate::args::{MapArgs, SourceArgs, StoreArgs};
use crate::config;
use crate::night::DarkImages;
use crate::output::{Output, WrongUsage, quoted};
use crate::overlays;
use crate::search::Lookup;
use crate::spelling;
use crate::world::{self, Reach};

/// Built-in names that users may already have given to a file or a region, which then keeps it.
const YIELDING_NAMES: [&str; 6] =
    [world::NAME, world::ELSEWHERE, world::PLANET, world::TERRAIN, "versatiles", "osm-vector"];

/// The screen of a command that has no display to measure.
pub(crate) const DEFAULT_SIZE: Size = Size::new(320, 240);

fn is_yielding(name: &str) -> bool {
    YIELDING_NAMES.contains(&name) && !config::current().has_own(name)
}

/// Whether a name would mean another map than a region that has it.
pub(crate) fn is_taken(name: &str) -> bool {
    !is_yielding(name) && (name.contains("://") || config::current().source(name).is_some())
}

impl SourceArgs {
    pub(crate) fn source(&self) -> Result<Source> {
        let text = self.source.as_deref().unwrap_or("demo");
        let is_own_file = || is_yielding(text) && open_archive(Path::new(text)).is_ok();
        let source = match config::current().source(text) {
            Some(_) if is_own_file() => Source::open(&format!("./{text}"))?,
            Some(named) => named.open()?,
            None if text == "demo" => {
                bail!(WrongUsage("this build has no demo map; name a map with --source".into()))
            }
            None if text.contains(['.', '/', '\\']) || Path::new(text).exists() => {
                Source::open(text)?
            }
            None if text == world::NAME => {
                bail!("world is only for looking at; save an area of it with `pocketmap get`")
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
        let usual = platform.data_dir().join("pocketmap");
        // On Windows that is in the roaming profile, which a domain copies at each sign-in. Only a
        // store that is there already stays there.
        if cfg!(windows) && !usual.join("pocketmap-lock").exists() {
            return Ok(platform.cache_dir().join("pocketmap"));
        }
        Ok(usual)
    }

    /// What another command needs after it to use the same store.
    pub(crate) fn as_flag(&self) -> String {
        let dir = self.cache.as_ref().map(|dir| quoted(&dir.to_string_lossy()));
        dir.map(|dir| format!(" --cache {dir}")).unwrap_or_default()
    }

    /// Opens the store for some work that writes, and closes it however that ends.
    pub(crate) fn with<T>(
        &self,
        output: &Output,
        work: impl FnOnce(&mut Store) -> Result<T>,
    ) -> Result<T> {
        let mut store = self.open()?;
        let result = work(&mut store);
        self.close(store, output);
        result
    }

    pub(crate) fn close(&self, store: Store, output: &Output) {
        if let Some(warning) = store.warning() {
            output.warn(&warning);
        }
        // All that was written is durable already. Closing only makes the next opening quicker.
        let now_s = store.now_s();
        let _ = store.close(now_s);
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
        self.unless_region(&SourceArgs::named(text)).or_else(|error| {
            let (lowest, layers) = self.saved_stack(text, error)?;
            let terrain = layers.iter().find(|layer| is_terrain && layer.is_terrain());
            Ok(terrain.map_or(lowest, |layer| layer.source().clone()))
        })
    }

    /// The source, unless its name is that of a region too and gives way.
    fn unless_region(&self, args: &SourceArgs) -> Result<Source> {
        match args.source.as_deref().filter(|name| is_yielding(name) && self.has_region(name)) {
            Some(name) => bail!("{name} is a region"),
            None => args.source(),
        }
    }

    fn has_region(&self, name: &str) -> bool {
        self.open_to_read().is_ok_and(|store| !region::parts(&store, name).is_empty())
    }

    /// Whether some text means the built-in `world`, and nothing of the user's own.
    pub(crate) fn means_world(&self, text: &str) -> bool {
        text == world::NAME
            && is_yielding(text)
            && open_archive(Path::new(text)).is_err()
            && !self.has_region(text)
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
            return Err(match spelling::nearest_region(&open()?, name) {
                Some(nearest) => anyhow!("{error:#}; did you mean the region {nearest}?"),
                None => error,
            });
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
    /// How far the built-in `world` reaches, if that is the map. To name it is to agree to all of it.
    pub(crate) fn world_reach(&self) -> Option<Reach> {
        let is_named = self.source.source.as_deref().is_some_and(|it| self.store.means_world(it));
        match self.world.or(is_named.then_some(Reach::Everywhere))? {
            _ if self.offline && !world::has_been_elsewhere(&self.store) => Some(Reach::Saved),
            reach => Some(reach),
        }
    }

    fn world_stack(&self, reach: Reach) -> Result<(Source, Vec<Layer>)> {
        ensure!(!self.source.has_link(), WrongUsage("--link is for the demo or an archive".into()));
        match world::open(&self.store, reach)? {
            Some(source) => Ok((source, world::terrain(&self.store)?.into_iter().collect())),
            None if self.world.is_some() => Ok((SourceArgs::default().source()?, Vec::new())),
            None => bail!("nothing of the world is saved; save an area with `pocketmap get`"),
        }
    }

    /// The source, and the layers over it. The name of a saved stack stands for all of its layers.
    pub(crate) fn stack(&self) -> Result<(Source, Vec<Layer>)> {
        let (source, mut layers) = match self.world_reach() {
            Some(reach) => self.world_stack(reach)?,
            None => match (self.store.unless_region(&self.source), &self.source.source) {
                (Err(error), Some(name)) => self.store.saved_stack(name, error)?,
                (source, _) => (source?, Vec::new()),
            },
        };
        layers.extend(
            self.layers.open(|text, is_terrain| self.store.source_or_saved(text, is_terrain))?,
        );
        Ok((source, layers))
    }

    pub(crate) fn lookup(&self, map: &Source) -> Lookup {
        let Self { places, source, store, offline, .. } = self.clone();
        Lookup { places, source, store, offline, map: Some(map.clone()) }
    }

    pub(crate) fn builder(&self, default_size: Size, output: &Output) -> Result<Builder> {
        let mode = match (self.offline, self.metered) {
            (true, _) => Mode::Offline,
            (_, true) => Mode::Metered,
            _ => Mode::Online,
        };
        let (source, layers) = self.stack()?;
        let mut builder = (layers.into_iter().fold(Map::builder(source.clone()), Builder::layer))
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
        let place =
            self.at.as_ref().map(|at| self.lookup(&source).resolve(at, None)).transpose()?;
        if let Some(place) = &place {
            builder = builder.centre(place.at);
        }
        let with_detail = |place: &Place| {
            zoom_for(place).map(|zoom| source.zoom_with_detail(place.at, zoom).unwrap_or(zoom))
        };
        if let Some(zoom) = self.zoom.or_else(|| place.as_ref().and_then(with_detail)) {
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
        self.position.set_up(builder, self, &source, self.size.unwrap_or(default_size), output)
    }
}
