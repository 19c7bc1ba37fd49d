//! HTTP: which route answers a request, and what every answer gets.

mod access;
mod batch;
mod body;
mod connection;
mod personal;
mod reply;
mod search;
mod xyz;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use hyper::body::Incoming;
use hyper::header::{
    ACCESS_CONTROL_ALLOW_ORIGIN, CACHE_CONTROL, CONTENT_SECURITY_POLICY, DATE, HeaderValue, ORIGIN,
    PRAGMA, VARY,
};
use hyper::http::request::Parts;
use hyper::{Method, Response, StatusCode};
use pocketmap_render::{EncodedTile, TileRequest};
use pocketmap_tile::Failure;
use pocketmap_tile::batch::{BUDGET_HEADER, PATH_PREFIX, UPSTREAM_HEADER};
use serde_json::json;

use self::body::{Body, Content};
pub(crate) use self::connection::{listen, serve};
use self::reply::{Refusal, Reply, tagged};
use crate::Options;
use crate::answer::Keep;
use crate::monitor::Monitor;
use crate::origin::{CacheUse, Origin};
use crate::workers::Workers;

const PREVIEW: &str = include_str!("preview.html");
/// The page needs nothing from anywhere else, and a browser holds it to that.
const PREVIEW_POLICY: &str = "default-src 'self'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src 'self' data:";

/// What all requests share.
pub(crate) struct Site<O> {
    pub(crate) origin: Arc<O>,
    pub(crate) monitor: Arc<Monitor>,
    /// Does the work on histories, which would otherwise hold up tiles.
    pub(crate) historian: Workers,
    pub(crate) options: Options,
    /// Searches queue apart from tiles, so that a crowd of them costs the map one core at most.
    pub(crate) searches: Workers,
}

impl<O: Origin> Site<O> {
    async fn respond(
        self: Arc<Self>,
        request: Parts,
        body: Incoming,
        peer: SocketAddr,
    ) -> Response<Body> {
        let came = self.options.log_requests.then(Instant::now);
        self.monitor.count.requests.add(1);
        let mut reply = self.route(&request, body).await.unwrap_or_else(Refusal::into_reply);

        // A batch goes without the headers that only browsers and their caches read.
        let path = request.uri.path();
        let is_batch = path.starts_with(PATH_PREFIX) && reply.status() == StatusCode::OK;
        let is_unavailable = reply.status() == StatusCode::SERVICE_UNAVAILABLE;
        let headers = reply.headers_mut();
        if let Some(renews_in_s) = self.origin.budget_renews_in_s() {
            headers.insert(BUDGET_HEADER, renews_in_s.into());
        }
        if path.starts_with(personal::PATH_PREFIX) {
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
        } else if is_unavailable && !O::IS_DEPENDABLE {
            headers.insert(UPSTREAM_HEADER, HeaderValue::from_static("1"));
        }
        if !is_batch || request.headers.contains_key(ORIGIN) {
            headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
            let now = httpdate::fmt_http_date(SystemTime::now());
            headers.extend(HeaderValue::try_from(now).map(|now| (DATE, now)));
            headers.extend(is_batch.then(|| (VARY, ORIGIN.into())));
        }

        // The query is left out of the log, since it may hold the token.
        let log = came.map(|came| {
            let (method, status) = (&request.method, reply.status().as_u16());
            (format!("{} {method} {} {status}", peer.ip(), path.escape_default()), came)
        });
        reply.map(|content| Body::new(content, self.monitor.clone(), log))
    }

    async fn route(self: &Arc<Self>, request: &Parts, body: Incoming) -> Result<Reply, Refusal> {
        let is_personal = request.uri.path().starts_with(personal::PATH_PREFIX);
        match request.method {
            // hyper sends the head alone for HEAD.
            Method::GET | Method::HEAD => {}
            Method::POST | Method::DELETE if is_personal => {}
            Method::OPTIONS => return Ok(access::preflight()),
            _ => return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "use GET or HEAD")),
        }
        let is_allowed = access::is_allowed(request, self.options.token.as_ref());
        let path = request.uri.path();
        match path.trim_start_matches('/').split_once('/').unwrap_or((path, "")) {
            ("/", _) => Ok(preview(request)),
            ("/health", _) => Ok(self.health(is_allowed)),
            _ if !is_allowed => Err(Refusal::new(
                StatusCode::UNAUTHORIZED,
                "this map needs a token: send `Authorization: Bearer TOKEN`, or add ?token=TOKEN",
            )),
            _ if path.starts_with(PATH_PREFIX) => batch::reply(self, request).await,
            _ if is_personal => personal::reply(self, request, body).await,
            ("64", name) => xyz::tile(self, request, 64, name).await,
            ("256", name) => xyz::tile(self, request, 256, name).await,
            ("/search" | "search", "") => search::reply(self, request).await,
            #[cfg(feature = "upstream")]
            ("/saved.json", _) => self.saved_areas(request).await,
            ("/tiles.json", _) => xyz::tilejson(self, request).await,
            _ => Err(Refusal::new(
                StatusCode::NOT_FOUND,
                "try /, /tiles.json, /256/{z}/{x}/{y}.png, /64/{z}/{x}/{y}.png, /search?q=TEXT or /health",
            )),
        }
    }

    /// A load balancer needs no token to learn that the server is up.
    fn health(&self, with_counters: bool) -> Reply {
        let report = if with_counters { self.monitor.report() } else { json!({ "status": "ok" }) };
        reply::whole("application/json", Keep::Nobody, report.to_string().into())
    }

    /// Where clients may save regions, though the upstream allows looking only.
    #[cfg(feature = "upstream")]
    async fn saved_areas(&self, request: &Parts) -> Result<Reply, Refusal> {
        const LIFETIME_S: u32 = 60;
        let of = |covers: Vec<_>| json!({ "covers": covers }).to_string().into();
        let json = match &self.options.saved {
            Some(saved) => of(saved.covers()),
            None => self
                .origin
                .pass_on("saved.json", "", LIFETIME_S)
                .await?
                .unwrap_or_else(|| of(Vec::new())),
        };
        Ok(tagged(request, "application/json", self.keep(0), json))
    }

    /// Gives a prepared tile, and keeps the count and the log.
    async fn serve(&self, plan: &mut O::Plan, want: TileRequest) -> Result<EncodedTile, Failure> {
        let served = self.origin.serve(plan, want).await;
        match &served {
            Ok(_) => self.monitor.count.tiles.add(1),
            Err(failure) => {
                self.monitor.count.tiles_unavailable.add(1);
                // An upstream's failure is logged where it happens, once and not for each tile.
                if O::IS_DEPENDABLE {
                    self.monitor.log(failure);
                }
            }
        }
        served
    }

    /// What is behind a token must not be handed out by a cache in between.
    fn keep(&self, lifetime_s: u32) -> Keep {
        match self.options.token {
            Some(_) => Keep::Client { lifetime_s },
            None => Keep::Anyone { lifetime_s },
        }
    }
}

/// pocketmap confirms a "not found" with `Cache-Control: no-cache` alone. A browser's reload adds
/// `Pragma`, as the Fetch standard has it, and is better served an old tile than none.
fn cache_use(request: &Parts) -> CacheUse {
    let lists = request.headers.get_all(CACHE_CONTROL).into_iter();
    let mut directives = lists.flat_map(|list| list.to_str().unwrap_or_default().split(','));
    let is_batch = request.uri.path().starts_with(PATH_PREFIX);
    if !directives.any(|directive| directive.trim().eq_ignore_ascii_case("no-cache")) {
        CacheUse::Normal
    } else if request.headers.contains_key(PRAGMA) && !is_batch {
        CacheUse::Reload
    } else {
        CacheUse::Bypass
    }
}

fn preview(request: &Parts) -> Reply {
    let keep = Keep::Anyone { lifetime_s: 0 };
    let mut reply = tagged(request, "text/html; charset=utf-8", keep, PREVIEW.into());
    reply.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(PREVIEW_POLICY));
    reply
}
