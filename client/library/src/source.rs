//! Where a map's tiles come from.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use pocketmap_cache::SavedAreas;
use pocketmap_engine::Supply;
#[cfg(feature = "http")]
use pocketmap_render::Cartography;
use pocketmap_render::Role;
#[cfg(feature = "http")]
use pocketmap_source::{Remote, RemoteSpec};
use pocketmap_source::{open_archive, with_overview};

use crate::{Archive, Error, LatLon, TileId};

/// By how many zooms a coarse vector tile is enlarged before it looks empty.
const SPARSE_ZOOMS: u8 = 1;

/// From this level on, a vector tile has all the streets.
pub(crate) const FULL_VECTOR_LEVEL: u8 = 14;

/// A source of tiles. Making one does not touch the network.
#[derive(Clone)]
pub struct Source {
    identity: String,
    pub(crate) kind: Kind,
    /// What is drawn in place of its own tiles, wherever that has any.
    pub(crate) saved: Option<Arc<SavedAreas>>,
}

#[derive(Clone)]
pub(crate) enum Kind {
    InPlace(Arc<dyn Archive>),
    Slow(Arc<dyn Archive>),
    #[cfg(feature = "http")]
    Remote(Box<RemoteSpec>, pocketmap_tile::Rules),
    #[cfg(feature = "server")]
    Served(Arc<dyn Archive>, Option<crate::Link>),
}

impl Source {
    /// The source that some text names: a preset such as `osm`, the address of a pocketmap server,
    /// a URL template, the address of a TileJSON document, or the path of an archive.
    pub fn open(text: &str) -> Result<Self, Error> {
        #[cfg(feature = "http")]
        if RemoteSpec::is_remote(text) {
            return Self::remote(RemoteSpec::new(text));
        }
        let path = Path::new(text);
        // A bare word is more likely a mistyped preset than a missing file.
        if !text.contains(['.', '/', '\\', ':', '#']) && !path.exists() {
            return Err(Error::UnknownSource(text.into()));
        }
        let archive = open_archive(path)?;
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        Ok(Self::archive(&path.to_string_lossy(), archive))
    }

    /// A source on the network, described in full.
    #[cfg(feature = "http")]
    pub fn remote(spec: RemoteSpec) -> Result<Self, Error> {
        let remote = Remote::new(&spec)?;
        let kind = Kind::Remote(Box::new(spec), remote.rules());
        Ok(Self { identity: remote.identity().into(), kind, saved: None })
    }

    /// An archive, or any [`Archive`] of your own. It is read in place and never copied to flash.
    pub fn archive(name: &str, archive: Arc<dyn Archive>) -> Self {
        Self { identity: name.into(), kind: Kind::InPlace(archive), saved: None }
    }

    /// An [`Archive`] of your own that is slow to read, such as a renderer or a radio. Its tiles are
    /// cached in the heap and in flash under `name`, as downloads are.
    ///
    /// They stay good while its [version](crate::SourceInfo::version) is the same or, if that is
    /// zero, for a week. Up to four threads read it at once, an error is tried again after a pause,
    /// and closing waits for the reads that have begun.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use std::time::Duration;
    ///
    /// use pocketmap::{Archive, ArchiveError, Bytes, Loader, Source, SourceInfo, Tier, TileId};
    ///
    /// struct Sea(SourceInfo);
    ///
    /// impl Archive for Sea {
    ///     fn info(&self) -> &SourceInfo {
    ///         &self.0
    ///     }
    ///
    ///     fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
    ///         Ok(Some(pocketmap::encode_png(&vec![[0, 90, 200, 255]; 256 * 256], 256).into()))
    ///     }
    /// }
    ///
    /// let source = Source::cached("sea", Arc::new(Sea(SourceInfo::default())));
    /// let mut loader = Loader::builder(source).open_loader()?;
    /// loader.get(TileId::WORLD, Duration::from_secs(60))?;
    /// assert_eq!(loader.list(Tier::Heap)?, [TileId::WORLD]);
    /// # Ok::<(), pocketmap::Error>(())
    /// ```
    pub fn cached(name: &str, archive: Arc<dyn Archive>) -> Self {
        Self { identity: name.into(), kind: Kind::Slow(archive), saved: None }
    }

    /// An archive behind our own server, run in this process and reached over loopback, through a
    /// simulated link if one is given. Its tiles are downloaded and stored like any others.
    #[cfg(feature = "server")]
    pub fn served(self, link: Option<crate::Link>) -> Result<Self, Error> {
        match self.kind {
            Kind::InPlace(archive) | Kind::Slow(archive) | Kind::Served(archive, _) => {
                Ok(Self { kind: Kind::Served(archive, link), ..self })
            }
            Kind::Remote(..) => Err(Error::Unsupported(
                "a link can be simulated only for an archive; for a server, give it to the server"
                    .into(),
            )),
        }
    }

    /// What its tiles are filed under: its name, or else its address without keys.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    /// Whether it is an archive that is read where it lies.
    #[doc(hidden)]
    pub fn is_in_place(&self) -> bool {
        self.in_place().is_some()
    }

    /// The nearest zoom to `zoom` at which it has a map of a place: not blank, and not in giant
    /// pixels. There is none where it has no map at all. It may read some tiles, and takes a source
    /// on the network at its word.
    pub fn zoom_with_detail(&self, place: LatLon, zoom: f64) -> Option<f64> {
        let archive = match &self.kind {
            Kind::InPlace(archive) => archive,
            #[cfg(feature = "server")]
            Kind::Served(archive, _) => archive,
            _ => return Some(zoom),
        };
        let info = Some(archive.info()).filter(|info| info.is_valid())?;
        let wanted = info.level_of(zoom.ceil() as u8).clamp(info.min_level, info.max_level);
        let has = |level: &u8| {
            matches!(archive.read(TileId::containing(place.project(), *level)), Ok(Some(_)))
        };
        let level = (info.min_level..=wanted).rev().find(has)?;
        let coarsest =
            self.drawn_as(Role::Base).map_or(info.min_level, |drawn| drawn.info().min_level);
        let zoom = if coarsest > 0 { zoom.max(info.zoom_of(coarsest).into()) } else { zoom };
        let closest = match info.vector {
            true if level == wanted || level >= FULL_VECTOR_LEVEL => return Some(zoom),
            true => info.zoom_of(level) + SPARSE_ZOOMS,
            false => info.zoom_of(level),
        };
        Some(zoom.min(closest.into()))
    }

    /// A few words that tell it from the other layers of a map.
    pub(crate) fn short_name(&self) -> String {
        short_name(&self.identity)
    }

    /// Whether its tiles come over HTTP.
    pub(crate) fn is_connected(&self) -> bool {
        self.in_place().or(self.slow()).is_none()
    }

    pub(crate) fn supply(&self) -> Supply {
        match &self.kind {
            Kind::InPlace(_) => Supply::InPlace,
            Kind::Slow(_) => Supply::Remote(pocketmap_tile::Rules::TILES),
            #[cfg(feature = "http")]
            Kind::Remote(_, rules) => Supply::Remote(*rules),
            #[cfg(feature = "server")]
            Kind::Served(..) => Supply::Remote(pocketmap_tile::Rules::BATCHES),
        }
    }

    pub(crate) fn in_place(&self) -> Option<&Arc<dyn Archive>> {
        match &self.kind {
            Kind::InPlace(archive) => Some(archive),
            _ => None,
        }
    }

    /// An archive that is read in place, as it is drawn. Heights cannot be reduced as colours are.
    pub(crate) fn drawn_as(&self, role: Role) -> Option<Arc<dyn Archive>> {
        let archive = Arc::clone(self.in_place()?);
        Some(if role == Role::Terrain { archive } else { with_overview(archive) })
    }

    pub(crate) fn slow(&self) -> Option<&Arc<dyn Archive>> {
        match &self.kind {
            Kind::Slow(archive) => Some(archive),
            _ => None,
        }
    }
}

/// Of a path, the file's name with no extension. Of an address, the last part before any placeholder.
pub(crate) fn short_name(identity: &str) -> String {
    const MAX_CHARS: usize = 24;
    let place =
        identity.split(['?', '{']).next().unwrap_or_default().trim_end_matches(['/', '\\', '.']);
    let (before, last) = place.rsplit_once(['/', '\\']).unwrap_or(("", place));
    let is_host = before.ends_with(":/");
    let stem = last.split('.').next().filter(|stem| !stem.is_empty() && !is_host).unwrap_or(last);
    let name = pocketmap_geo::one_line(if stem.is_empty() { identity } else { stem });
    name.chars().take(MAX_CHARS).collect()
}

/// The way to a source's tiles over HTTP.
#[cfg(feature = "http")]
pub(crate) struct Connection {
    pub remote: Remote,
    #[cfg(feature = "server")]
    _server: Option<pocketmap_server::Server>,
}

#[cfg(feature = "http")]
impl Connection {
    fn to(remote: Remote) -> Self {
        Self {
            remote,
            #[cfg(feature = "server")]
            _server: None,
        }
    }
}

#[cfg(feature = "http")]
impl Source {
    /// Starts the source's server, where that runs in this process.
    pub(crate) fn connect(&self) -> Result<Connection, Error> {
        self.connect_drawing(&Cartography::default())
    }

    /// The same, for saving regions.
    pub(crate) fn connect_for_regions(&self) -> Result<Connection, Error> {
        match &self.kind {
            Kind::Remote(spec, _) => Ok(Connection::to(Remote::for_regions(spec)?)),
            _ => self.connect(),
        }
    }

    /// The same, with the way in which such a server draws vector tiles.
    #[cfg_attr(not(feature = "server"), expect(unused_variables))]
    pub(crate) fn connect_drawing(&self, cartography: &Cartography) -> Result<Connection, Error> {
        match &self.kind {
            Kind::InPlace(_) | Kind::Slow(_) => {
                Err(Error::Unsupported("an archive is read in this process".into()))
            }
            Kind::Remote(spec, _) => Ok(Connection::to(Remote::new(spec)?)),
            #[cfg(feature = "server")]
            Kind::Served(archive, link) => {
                let mut options = server_options(cartography);
                options.link = *link;
                let server = pocketmap_server::Server::start_with(archive.clone(), options);
                let server = server.map_err(Error::Threads)?;
                let remote =
                    Remote::new(&RemoteSpec::new(&format!("http://{}", server.address())))?;
                Ok(Connection { remote, _server: Some(server) })
            }
        }
    }
}

/// The options of a server in this process.
#[cfg(feature = "server")]
#[cfg_attr(not(feature = "vector"), expect(unused_variables, unused_mut))]
pub(crate) fn server_options(cartography: &Cartography) -> pocketmap_server::Options {
    let mut options = pocketmap_server::Options::default();
    #[cfg(feature = "vector")]
    options.style.clone_from(&cartography.style);
    options
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.identity).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_name_is_the_part_that_tells_sources_apart() {
        for (identity, name) in [
            ("osm", "osm"),
            ("/maps/floods.2026.mbtiles", "floods"),
            ("https://tiles.example/v1/rain/{z}/{x}/{y}.png?style=a/b", "rain"),
            ("http://10.0.0.2:8080/", "10.0.0.2:8080"),
            ("https://camp.example/team.geojson", "team"),
        ] {
            assert_eq!(short_name(identity), name);
        }
    }
}
