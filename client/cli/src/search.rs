//! From options to the library's search for places.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use etcetera::BaseStrategy;
use indicatif::ProgressBar;
use pocketmap::search::{Finder, Geocoder, Place, Places, archive_places, position, saved_places};
use pocketmap::{LatLon, RemoteSpec, Source};
use pocketmap_cache::Store;

use crate::args::{PlaceArgs, SourceArgs, StoreArgs, Where};
use crate::output::{Output, WrongUsage};
use crate::{config, signal, world};

/// It is asked only after a yes. <https://operations.osmfoundation.org/policies/nominatim/>
pub(crate) const NOMINATIM: &str = "https://nominatim.openstreetmap.org";

/// A smaller table is read faster than an index of it could be written.
const MIN_INDEXED_BYTES: u64 = 1 << 20;

/// What a search needs, none of it opened yet.
#[derive(Clone, Debug)]
pub(crate) struct Lookup {
    pub places: PlaceArgs,
    pub source: SourceArgs,
    pub store: StoreArgs,
    pub offline: bool,
    /// The map that is searched. With none, all that is saved is, or else the demo.
    pub map: Option<Source>,
}

impl Lookup {
    /// It finds all but the [places of the map](Self::map_places).
    pub(crate) fn open(&self) -> Result<Finder> {
        let geocoder = if self.offline { None } else { self.geocoder()? };
        let places = match &self.places.places {
            Some(path) => (self.table(path))
                .with_context(|| format!("cannot read the places in {}", path.display()))?,
            None if geocoder.is_none() => built_in_places(self.is_of_demo())?,
            None => Places::default(),
        };
        Ok(Finder::new(places, geocoder).with_store(&self.store.dir()?)?)
    }

    fn is_of_demo(&self) -> bool {
        let has_saved = || Store::peek_vector_regions(&self.store.dir().ok()?).ok()?.pop();
        self.map.as_ref().map_or_else(|| has_saved().is_none(), is_demo)
    }

    fn table(&self, path: &Path) -> Result<Places> {
        Ok(match path.metadata()?.len() {
            ..MIN_INDEXED_BYTES => Places::open(path)?,
            _ => Places::open_indexed(path, &Store::file_index_path(&self.store.dir()?, path))?,
        })
    }

    /// It may have to index them first, which takes a while for a large map.
    pub(crate) fn map_places(&self) -> Result<Places> {
        let dir = self.store.dir()?;
        let Some(map) = self.map.as_ref().filter(|map| map.identity() != world::ELSEWHERE) else {
            return Ok(saved_places(&dir, |_| true)?);
        };
        let is_region = || {
            Ok::<_, anyhow::Error>(
                Store::peek_vector_regions(&dir)?.iter().any(|it| it.name == map.identity()),
            )
        };
        Ok(match map.is_in_place() {
            _ if is_demo(map) => Places::default(),
            true if is_region()? => saved_places(&dir, |region| region.name == map.identity())?,
            true => archive_places(&dir, map)?,
            false => saved_places(&dir, |_| true)?,
        })
    }

    /// Adds those to a finder, while a terminal is shown what takes the time.
    pub(crate) fn add_map_places(&self, finder: &mut Finder) -> Result<()> {
        let _spinner = Spinner::new();
        finder.add(self.map_places()?);
        Ok(())
    }

    /// The one place that is meant. Coordinates need nothing opened.
    pub(crate) fn resolve(&self, place: &Where, near: Option<LatLon>) -> Result<Place> {
        let text = match place {
            Where::Position(at) => return Ok(position(*at)),
            Where::Name(text) => text,
        };
        let mut finder = self.open()?;
        let unindexed = self.add_map_places(&mut finder).err();
        let found = finder.resolve(text, near);
        let found =
            found.map_err(|failure| anyhow!("cannot look up {text}: {}", failure.message))?;
        found.ok_or_else(|| {
            let hint = "write numbers such as 60.17,24.94, or name more places with --places or --geocoder";
            let hint = unindexed.map_or(hint.into(), |error| format!("{error:#}"));
            WrongUsage(format!("no place is called {text}; {hint}")).into()
        })
    }

    /// A Nominatim service. Its rate limit holds for the user, whichever store a run has.
    pub(crate) fn nominatim(&self, address: &str) -> Result<Geocoder> {
        let platform = etcetera::base_strategy::choose_native_strategy();
        let dir = platform.map(|it| it.cache_dir().join("pocketmap")).or(self.store.dir())?;
        let geocoder = Geocoder::nominatim(&RemoteSpec::new(address), dir.join("geocoder"));
        Ok(geocoder.map_err(|error| WrongUsage(format!("--geocoder: {error}")))?)
    }

    fn geocoder(&self) -> Result<Option<Geocoder>> {
        if let Some(address) = &self.places.geocoder {
            return self.nominatim(address).map(Some);
        }
        let Some(text) = &self.source.source else { return Ok(None) };
        Ok(match config::current().source(text).map(|named| named.location) {
            Some(config::Location::Remote(spec)) => Geocoder::of_server(&spec),
            Some(_) => None,
            None => Geocoder::of_server(&RemoteSpec::new(text)),
        })
    }
}

pub(crate) fn is_demo(source: &Source) -> bool {
    source.identity() == "demo"
}

/// The world's countries and cities, and with `has_helsinki` the demo's streets and shops.
fn built_in_places(has_helsinki: bool) -> Result<Places> {
    #[cfg(feature = "demo")]
    const TABLE: &str = include_str!("../demo-places.tsv");
    #[cfg(not(feature = "demo"))]
    const TABLE: &str = "name\tkind\tlat\tlon";
    let is_wanted = |row: &&str| {
        has_helsinki
            || matches!(row.split('\t').nth(1), Some("kind" | "country" | "capital" | "city"))
    };
    Ok(Places::read(TABLE.split_inclusive('\n').filter(is_wanted).collect::<String>().as_bytes())?)
}

/// Says on a terminal that places are being indexed, until it is dropped.
struct Spinner(ProgressBar);

impl Spinner {
    fn new() -> Self {
        let bar = ProgressBar::new_spinner().with_message("indexing the map's places, once");
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self(bar)
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Indexes what has just been saved or imported under some name, so that the first search is quick.
/// If that fails, or the user has stopped the command, it is left to that search.
pub(crate) fn index(store: &StoreArgs, name: &str, output: &Output) {
    if signal::is_stopped() {
        return;
    }
    let spinner = Spinner::new();
    let indexed = store.dir().and_then(|dir| Ok(saved_places(&dir, |it| it.name == name)?));
    drop(spinner);
    if let Err(error) = indexed {
        output.warn(&format!("{error:#}"));
    }
}
