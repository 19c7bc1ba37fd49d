//! Services that answer questions and not with tiles: a geocoder and a router.

mod instruction;
mod route;
mod turn;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use pocketmap_tile::{Failure, FailureKind, LatLon, Rules};
use reqwest::{StatusCode, Url};

pub use self::route::{Route, RouteStep};
use self::turn::Turn;
use super::address::{self, Address, Form};
use super::client::accept_gzip;
use super::{AddressError, Client, Keys, PrivateRuntime, RemoteSpec, failure};
use crate::places::Query;
use crate::places::nominatim::{self, Answer};

const MAX_SEARCH_BYTES: usize = 1 << 20;
/// A route across a continent takes a few megabytes.
const MAX_ROUTE_BYTES: usize = 16 << 20;

/// The profile of someone who has not chosen one.
const DEFAULT_PROFILE: &str = "driving";

/// For an answer that trickles in. One that falls silent is given up much sooner.
const MAX_WAIT: Duration = Duration::from_secs(600);

/// A Nominatim or OSRM service. Its calls block, so make them outside any async runtime.
pub struct Service {
    spec: RemoteSpec,
    home: Url,
}

impl Service {
    /// Checks an address. The keys, headers, proxy and certificates of a source apply here too.
    pub fn new(spec: &RemoteSpec) -> Result<Self, AddressError> {
        let home = address::url(&Keys::of_environment().fill_address(spec.address.trim()))?;
        Ok(Self { spec: spec.clone(), home })
    }

    /// The service at a source's own address, if that source is a pocketmap server.
    pub fn of_server(spec: &RemoteSpec) -> Option<Self> {
        let Address { form, home } = Address::parse(spec, &mut Keys::of_environment()).ok()?;
        matches!(form, Form::Server).then(|| Self { spec: spec.clone(), home })
    }

    /// Asks `/search` in Nominatim's way.
    ///
    /// With a `turn_file`, requests go one at a time and a second apart among all processes that
    /// name that file, as Nominatim's usage policy demands. Leave it out only for your own server.
    pub fn search(&self, query: &Query, turn_file: Option<&Path>) -> Result<Answer, Failure> {
        let path = self.home.path().trim_end_matches('/');
        let root = path.strip_suffix("/search").unwrap_or(path);
        let url = self.url(root, &["search"], &nominatim::to_query_string(query));
        let turn = turn_file.map(Turn::take);
        let reply = self.get(&url, MAX_SEARCH_BYTES);
        drop(turn);
        match reply? {
            (StatusCode::OK, body) => Answer::from_json(&body).ok_or_else(|| {
                let what = "did not answer in Nominatim's JSON: check the address";
                failure::at(&url, FailureKind::Garbled, what)
            }),
            (StatusCode::NOT_FOUND, _) => {
                let what = "has no search: check the address, or start it with --places";
                Err(failure::at(&url, FailureKind::Unsupported, what))
            }
            (status, _) => Err(failure::of_status(&url, status, "places")),
        }
    }

    /// Asks `/route/v1/PROFILE` in OSRM's way for the best route through some stops.
    ///
    /// The address may already end in `/route/v1/PROFILE`. That profile then stands in for `driving`.
    pub fn route(&self, profile: &str, stops: &[LatLon]) -> Result<Route, Failure> {
        let stops: Vec<_> = stops.iter().map(|at| format!("{:.6},{:.6}", at.lon, at.lat)).collect();
        let (root, own_profile) = split_router_path(self.home.path());
        let profile = match own_profile {
            Some(own) if profile == DEFAULT_PROFILE => own,
            _ => profile,
        };
        let endpoint = ["route", "v1", profile, &stops.join(";")];
        let url = self.url(root, &endpoint, "overview=full&geometries=geojson&steps=true");
        // That there is no route comes with status 400, and its reason in the body.
        let (status, body) = self.get(&url, MAX_ROUTE_BYTES)?;
        route::read(&body).map_err(|why| match why {
            Some(what) => failure::at(&url, FailureKind::Unsupported, what),
            None if status == StatusCode::OK => {
                let what = "did not answer with a route in OSRM's JSON: check the address";
                failure::at(&url, FailureKind::Garbled, what)
            }
            None => failure::of_status(&url, status, "a route"),
        })
    }

    /// The address of an endpoint under the path `root`. The user's own parameters are kept, but
    /// for those that `query` sets.
    fn url(&self, root: &str, endpoint: &[&str], query: &str) -> Url {
        let mut url = self.home.clone();
        url.set_path(root);
        address::append(&mut url, endpoint);
        let ours: Vec<_> = query.split('&').map(parameter_name).collect();
        let mut pairs: Vec<_> = self.home.query().unwrap_or_default().split('&').collect();
        pairs.retain(|pair| !pair.is_empty() && !ours.contains(&parameter_name(pair)));
        pairs.push(query);
        url.set_query(Some(&pairs.join("&")));
        url
    }

    fn get(&self, url: &Url, max_bytes: usize) -> Result<(StatusCode, Vec<u8>), Failure> {
        let unusable =
            |why: &dyn fmt::Display| Failure::new(FailureKind::Unsupported, why.to_string());
        let mut keys = Keys::of_environment();
        keys.fill_address(&self.spec.address);
        let client = Client::new(&self.spec, self.home.clone(), Rules::TILES, &mut keys);
        let client = client.map_err(|error| unusable(&error))?;
        keys.all_found()?;
        let runtime = PrivateRuntime::new().map_err(|error| unusable(&error))?;
        let exchange = async {
            let mut reply = client.get(url.clone(), accept_gzip(), &mut |_| {}).await?;
            Ok((reply.status(), reply.body(max_bytes, &mut |_| {}).await?))
        };
        let ended = runtime.block_on(async { tokio::time::timeout(MAX_WAIT, exchange).await });
        ended.map_err(|_| failure::at(url, FailureKind::Unreachable, failure::BROKE_OFF))?
    }
}

impl fmt::Debug for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Service").field(&self.spec.address_without_keys()).finish()
    }
}

/// What comes before `/route/v1` in a path, and the profile that comes after it.
fn split_router_path(path: &str) -> (&str, Option<&str>) {
    let path = path.trim_end_matches('/');
    match path.rsplit_once("/route/v1") {
        Some((root, rest)) if rest.is_empty() || rest.starts_with('/') => {
            (root, rest.split('/').find(|segment| !segment.is_empty()))
        }
        _ => (path, None),
    }
}

fn parameter_name(pair: &str) -> &str {
    pair.split_once('=').map_or(pair, |(name, _)| name)
}
