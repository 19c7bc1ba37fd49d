//! Sources that are reached over HTTP.
//!
//! A [`RemoteSpec`] says where a source is and what it allows. A [`Remote`] turns each [`Order`]
//! into requests in that source's dialect. It never retries: when to ask again is the caller's
//! policy.

mod address;
mod batches;
mod canary;
mod client;
mod document;
mod download;
mod failure;
mod freshness;
mod inflate;
mod json;
mod keys;
mod personal;
mod pool;
mod presets;
mod ranges;
mod runtime;
mod service;
mod spec;
mod template;
mod tile_size;
mod tilejson;
mod tiles;
mod tls;
mod traffic;

use std::fmt;

use pocketmap_tile::{
    Answer, Ask, Cover, Failure, FailureKind, Freshness, Order, Progress, Rules, Traffic, Validator,
};
use reqwest::Url;

pub use self::address::AddressError;
use self::address::{Address, Form};
use self::client::Client;
pub use self::document::Document;
pub use self::download::Download;
use self::keys::Keys;
pub use self::personal::Personal;
use self::ranges::Ranges;
pub use self::runtime::PrivateRuntime;
pub use self::service::{Route, RouteStep, Service};
pub use self::spec::{Policy, RemoteSpec};
use self::tiles::Tiles;

/// A store marks a confirmed absence with a lifetime of `u32::MAX`, which no server may forge.
const MAX_LIFETIME_S: u32 = u32::MAX - 1;

/// Where the progress of an order goes.
type Report<'a> = &'a mut (dyn FnMut(Progress) + Send);

/// A [`Report`] for a request that has no answers to give.
fn traffic_only(mut count: impl FnMut(Traffic) + Send) -> impl FnMut(Progress) + Send {
    move |progress| {
        if let Progress::Traffic(traffic) = progress {
            count(traffic);
        }
    }
}

/// A source on the network.
///
/// ```
/// use pocketmap_source::{Remote, RemoteSpec};
///
/// let remote = Remote::new(&RemoteSpec::new("https://tiles.example/{z}/{x}/{y}.png?key=secret"))?;
/// assert_eq!(remote.identity(), "https://tiles.example/{z}/{x}/{y}.png");
/// assert!(remote.bulk_refusal().is_none());
/// # Ok::<(), pocketmap_source::AddressError>(())
/// ```
pub struct Remote {
    identity: String,
    rules: Rules,
    /// A missing key is no reason to withhold the tiles that are stored, so it fails each fetch
    /// and not the construction.
    client: Result<Client, Failure>,
    dialect: Dialect,
}

/// How orders are put to a source.
enum Dialect {
    Batches(Url),
    Tiles(Box<Tiles>),
    Ranges(Box<Ranges>),
}

/// What a source's tiles are wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Viewing,
    Saving,
}

impl Remote {
    /// Checks a description. Nothing touches the network, a runtime or TLS until the first fetch.
    pub fn new(spec: &RemoteSpec) -> Result<Self, AddressError> {
        let mut spec = presets::enforce(spec);
        let may_view = spec.policy.viewing;
        spec.policy.bulk &= may_view && spec.bulk_address.is_none();
        let mut remote = Self::open(spec, Purpose::Viewing)?;
        if !may_view {
            let refusal = presets::viewing_refusal(&remote.identity);
            remote.client = Err(Failure::new(FailureKind::Unsupported, refusal));
        }
        Ok(remote)
    }

    /// The same, for saving regions. A provider may have another address and other terms for that.
    pub fn for_regions(spec: &RemoteSpec) -> Result<Self, AddressError> {
        let name = spec
            .name
            .clone()
            .or_else(|| spec.bulk_address.is_some().then(|| spec.address_without_keys()));
        let mut spec = presets::enforce(&spec.clone().for_regions());
        spec.name = name.or(spec.name);
        Self::open(spec, Purpose::Saving)
    }

    fn open(spec: RemoteSpec, purpose: Purpose) -> Result<Self, AddressError> {
        spec.check()?;
        let mut keys = Keys::of_environment();
        let Address { form, home } = Address::parse(&spec, &mut keys)?;
        let (dialect, usual) = match form {
            Form::Server => (Dialect::Batches(home.clone()), Rules::BATCHES),
            Form::Template(template) => {
                (Dialect::Tiles(Box::new(Tiles::of_template(template, &spec))), Rules::TILES)
            }
            Form::Pmtiles => {
                let ranges = Ranges::new(home.clone(), &spec, purpose, &mut keys)?;
                (Dialect::Ranges(Box::new(ranges)), Rules::RANGES)
            }
            Form::TileJson => {
                (Dialect::Tiles(Box::new(Tiles::of_document(home.clone(), &spec))), Rules::TILES)
            }
        };
        let rules = spec.policy.applied_to(usual);
        let client = Client::new(&spec, home, rules, &mut keys)?;
        Ok(Self {
            identity: spec.name.clone().unwrap_or_else(|| spec.address_without_keys()),
            rules,
            client: keys.all_found().map(|()| client),
            dialect,
        })
    }

    /// What this source's tiles are filed under: its name, or else its address without keys.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    /// What the source can do and what it allows.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    /// What every fetch will fail with, because the environment lacks a key or the provider's terms
    /// forbid it.
    pub fn missing_key(&self) -> Option<&Failure> {
        self.client.as_ref().err()
    }

    /// Why regions of this source may not be saved or exported, and what to use instead; or `None`
    /// where they may.
    pub fn bulk_refusal(&self) -> Option<String> {
        (!self.rules.bulk).then(|| presets::bulk_refusal(&self.identity))
    }

    /// The host of the mirror, if the last answers came from there.
    pub fn mirror_in_use(&self) -> Option<String> {
        match &self.dialect {
            Dialect::Ranges(file) => file.mirror_in_use(),
            _ => None,
        }
    }

    /// Where a pocketmap server that allows looking only lets regions be saved all the same.
    #[doc(hidden)]
    pub async fn saved_areas(&self) -> Result<Vec<Cover>, Failure> {
        match (&self.client, &self.dialect) {
            (Ok(client), Dialect::Batches(server)) => json::saved_areas(server, client).await,
            _ => Ok(Vec::new()),
        }
    }

    /// What a pocketmap server answers on a route such as `search`, to a query such as `q=oslo`.
    /// There is none from any other source, or from one that lacks the route.
    #[doc(hidden)]
    pub async fn json(
        &self,
        route: &str,
        query: &str,
        report: Report<'_>,
    ) -> Result<Option<Vec<u8>>, Failure> {
        match (&self.client, &self.dialect) {
            (Ok(client), Dialect::Batches(server)) => {
                json::verbatim(server, client, route, query, report).await
            }
            _ => Ok(None),
        }
    }

    /// Carries out an order, on a tokio runtime with I/O and time enabled.
    ///
    /// The last report is always [`Progress::Ended`]. Dropping the future cancels the order. A
    /// transfer is given up only when it has fallen silent, however slow it is.
    pub async fn fetch(&self, order: &Order, report: impl FnMut(Progress) + Send) {
        self.fetch_from(order, false, report).await
    }

    /// The same, but with `origin` no relay may answer by itself, even for the metadata alone.
    #[doc(hidden)]
    pub async fn fetch_from(
        &self,
        order: &Order,
        origin: bool,
        mut report: impl FnMut(Progress) + Send,
    ) {
        let mut report = |progress| report(sparing_images(order, capping_lifetime(progress)));
        let outcome = match (&self.client, &self.dialect) {
            (Err(failure), _) => Err(failure.clone()),
            (Ok(client), Dialect::Batches(server)) => {
                batches::fetch(server, client, order, origin, &mut report).await
            }
            (Ok(client), Dialect::Ranges(file)) => file.fetch(client, order, &mut report).await,
            (Ok(client), Dialect::Tiles(tiles)) => tiles.fetch(client, order, &mut report).await,
        };
        report(Progress::Ended(outcome));
    }
}

fn capping_lifetime(mut progress: Progress) -> Progress {
    let freshness = match &mut progress {
        Progress::Answer(Answer::Tile { tile, .. }) => &mut tile.freshness,
        Progress::Answer(Answer::Unchanged(_, freshness)) => freshness,
        _ => return progress,
    };
    freshness.lifetime_s = freshness.lifetime_s.min(MAX_LIFETIME_S);
    progress
}

/// Whether a "not found" must leave the requester's image standing. One who asks the origin itself
/// wants to hear it.
fn spares_image(ask: &Ask) -> bool {
    ask.holds_image && !ask.from_origin
}

/// Servers say "not found" when they are broken, too. So only a map that has a version can take
/// back a tile that it gave: any other "not found" renews the image that is held.
fn sparing_images(order: &Order, progress: Progress) -> Progress {
    let Progress::Answer(Answer::Tile { id, tile, absent_ancestors }) = progress else {
        return progress;
    };
    let is_unconfirmed =
        tile.image.is_none() && !matches!(tile.freshness.validator, Validator::Version(_));
    let holder = order.asks.iter().find(|ask| is_unconfirmed && ask.id == id && spares_image(ask));
    Progress::Answer(match holder.map(|ask| ask.validator.clone()) {
        Some(validator) => Answer::Unchanged(id, Freshness { validator, ..tile.freshness }),
        None => Answer::Tile { id, tile, absent_ancestors },
    })
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote")
            .field("identity", &self.identity)
            .field("rules", &self.rules)
            .finish_non_exhaustive()
    }
}
