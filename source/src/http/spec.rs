//! The description of a source on the network.

use std::fmt;
use std::path::PathBuf;

use pocketmap_tile::{Bounds, LatLon, MAX_LEVEL, Rules, SourceInfo};

use super::{AddressError, address, keys, presets};
use crate::text::plain_text;

/// Where a source is, how to be let in, and what it allows.
///
/// In the address, the headers, the token and the proxy, `${NAME}` stands for an environment
/// variable. The fields from `credit` to `zoom` describe a template, or overrule a TileJSON
/// document; our own server describes itself.
#[derive(Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct RemoteSpec {
    /// A URL template, or the address of a pocketmap server, a TileJSON document or a PMTiles file.
    pub address: String,
    /// A feed that lists the PMTiles files in the folder at `address`, as Protomaps' does. The
    /// latest is read.
    pub builds: Option<String>,
    /// A copy of a PMTiles file, for when the file itself cannot be had.
    pub mirror: Option<String>,
    /// A PMTiles file of the same tiles, which regions are saved from.
    pub bulk_address: Option<String>,
    /// What its tiles are filed under, so that they outlive any change of address.
    pub name: Option<String>,
    /// Names and values of extra request headers. They go only to the address's own host.
    pub headers: Vec<(String, String)>,
    /// A bearer token. It goes only to the address's own host.
    pub token: Option<String>,
    /// The application's name and version. Set it in any application of your own: providers tell
    /// their users apart by it. By default it names pocketmap, and our own server is sent none.
    pub user_agent: Option<String>,
    /// An HTTP proxy to use in place of the environment's. Loopback is never proxied.
    pub proxy: Option<String>,
    /// A PEM file of certificates to trust beside the bundled ones and the system's.
    pub ca_file: Option<PathBuf>,
    /// For how long nothing may arrive before a request is given up. By default, long enough for
    /// every connection to receive a whole TLS record at 3,000 bytes a second.
    #[doc(alias = "timeout")]
    pub patience_s: Option<u32>,
    /// What `{s}` stands for. The default is `a`.
    pub subdomain: Option<String>,
    /// The attribution to show with the map.
    #[doc(alias = "attribution")]
    pub credit: Option<String>,
    /// The side of a tile: 64, 128, 256 or 512. By default it is learnt from the images.
    pub tile_px: Option<u32>,
    /// The least `{z}` that has tiles.
    pub min_level: Option<u8>,
    /// The greatest `{z}` that has tiles.
    pub max_level: Option<u8>,
    /// The box outside which there are no tiles.
    pub bounds: Option<Bounds>,
    /// Where a view starts.
    pub centre: Option<LatLon>,
    /// The zoom at which a view starts.
    pub zoom: Option<u8>,
    /// What the provider allows.
    pub policy: Policy,
}

impl RemoteSpec {
    /// A source at an address, or the [preset](Self::presets) of that name.
    pub fn new(address: &str) -> Self {
        let address = address.trim();
        presets::named(address)
            .unwrap_or_else(|| Self { address: address.into(), ..Self::default() })
    }

    /// The sources that are built in. None is contacted unless it is asked for.
    pub fn presets() -> impl Iterator<Item = Self> {
        presets::all()
    }

    /// Whether what a user typed is meant as an address or a preset, and so not as a file.
    pub fn is_remote(text: &str) -> bool {
        text.contains("://") || presets::named(text.trim()).is_some()
    }

    /// The address as it may be shown or stored: with no user, password or key in its query.
    pub fn address_without_keys(&self) -> String {
        keys::strip(&address::tidy(&self.address))
    }

    /// The host of its address, with any port: who is contacted.
    pub fn host(&self) -> String {
        let address = address::tidy(&self.address).replace("{s}.", "");
        address::url(&address).map(|url| address::host(&url)).unwrap_or_default()
    }

    /// The same source as regions are saved from it.
    #[must_use]
    pub fn for_regions(mut self) -> Self {
        if let Some(address) = self.bulk_address.take() {
            // The file says for itself how deep it goes.
            (self.address, self.max_level) = (address, None);
        }
        self
    }

    pub(super) fn check(&self) -> Result<(), AddressError> {
        let levels = self.min_level.unwrap_or(0)..=self.max_level.unwrap_or(MAX_LEVEL);
        let connections = self.policy.connections.unwrap_or(1);
        let problem = if !matches!(self.tile_px, None | Some(64 | 128 | 256 | 512)) {
            "the tile size must be 64, 128, 256 or 512"
        } else if levels.is_empty() {
            "the least zoom must not be above the greatest"
        } else if !(1..=Policy::MAX_CONNECTIONS).contains(&connections) {
            "connections must be from 1 to 16"
        } else if self.patience_s == Some(0) {
            "the timeout (patience-s) must be at least a second"
        } else if self
            .name
            .as_deref()
            .is_some_and(|name| name.is_empty() || plain_text(name) != name)
        {
            "a source's name must be one short line of plain text"
        } else if !self.describe(SourceInfo::default()).is_valid() {
            "the bounds and the centre must be finite numbers"
        } else {
            return Ok(());
        };
        Err(AddressError::Setting(problem))
    }

    /// What a source says of itself, with what the user says of it on top.
    pub(super) fn describe(&self, mut info: SourceInfo) -> SourceInfo {
        if info.name.is_empty() {
            info.name = self.name.clone().unwrap_or_default();
        }
        if let Some(attribution) = &self.credit {
            info.attribution = plain_text(attribution);
        }
        if let Some(bounds) = self.bounds {
            info.bounds = bounds;
            info.centre = bounds.centre();
        }
        info.centre = self.centre.unwrap_or(info.centre);
        info.min_level = self.min_level.unwrap_or(info.min_level);
        info.max_level = self.max_level.unwrap_or(info.max_level.max(info.min_level));
        info.zoom = self.zoom.unwrap_or(info.zoom.max(self.min_level.unwrap_or(0)));
        let tile_px = if info.vector { info.tile_px } else { self.tile_px.unwrap_or(info.tile_px) };
        with_tile_px(info, tile_px)
    }
}

/// The same source with vector tiles. Unless it is known to, none goes past the usual last level.
pub(super) fn as_vector(mut info: SourceInfo, max_level: Option<u8>) -> SourceInfo {
    const USUAL_MAX_LEVEL: u8 = 14;
    info.vector = true;
    info.max_level = max_level.unwrap_or(USUAL_MAX_LEVEL.max(info.min_level));
    with_tile_px(info, pocketmap_tile::mvt::SIDE_PX)
}

/// The same source with tiles of another size, and no deeper than such tiles can go.
pub(super) fn with_tile_px(mut info: SourceInfo, tile_px: u32) -> SourceInfo {
    info.tile_px = tile_px;
    info.max_level = info.max_level.min(MAX_LEVEL - info.cut_levels());
    info.min_level = info.min_level.min(info.max_level);
    info
}

impl fmt::Debug for RemoteSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RemoteSpec")
            .field("address", &self.address_without_keys())
            .field("name", &self.name)
            .field("policy", &self.policy)
            .finish_non_exhaustive()
    }
}

/// What a provider's terms allow. The default allows everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    /// The most requests under way at once. By default two to our own server and four to others.
    pub connections: Option<u8>,
    /// The least time between the starts of two requests.
    pub interval_ms: u32,
    /// Whether tiles may be fetched beyond a small margin around the screen.
    pub prefetch: bool,
    /// Whether regions may be saved and exported.
    pub bulk: bool,
    /// Whether even that margin may be fetched.
    pub margin: bool,
    /// Whether a map may be drawn straight from it, and not only from regions that were saved.
    pub viewing: bool,
}

impl Policy {
    /// The most connections that may be asked for.
    pub const MAX_CONNECTIONS: u8 = 16;

    pub(super) const OPEN: Self = Self {
        connections: None,
        interval_ms: 0,
        prefetch: true,
        bulk: true,
        margin: true,
        viewing: true,
    };

    pub(super) fn applied_to(self, mut rules: Rules) -> Rules {
        rules.connections = self.connections.unwrap_or(rules.connections);
        rules.interval_ms = self.interval_ms;
        rules.prefetch = self.prefetch;
        rules.bulk = self.bulk;
        rules.margin = self.margin;
        rules
    }

    /// What both policies allow.
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            connections: self.connections.into_iter().chain(other.connections).min(),
            interval_ms: self.interval_ms.max(other.interval_ms),
            prefetch: self.prefetch && other.prefetch,
            bulk: self.bulk && other.bulk,
            margin: self.margin && other.margin,
            viewing: self.viewing && other.viewing,
        }
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self::OPEN
    }
}
