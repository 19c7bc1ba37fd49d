//! The dialect of ordinary tile servers: one request for each tile.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pocketmap_tile::image::{self, Encoding};
use pocketmap_tile::{
    Answer, Ask, Failure, FailureKind, Freshness, Order, Progress, Quality, SourceInfo, SourceTile,
    TileId, Validator, mvt,
};
use reqwest::header::{self, HeaderMap};
use reqwest::{StatusCode, Url};
use tokio::sync::Mutex;

use super::canary::{self, Canaries, Canary, MAX_BUCKET_PROBES, MAX_PROBES, Probe};
use super::client::{Client, Reply, accept_gzip};
use super::spec::{as_vector, with_tile_px};
use super::template::Template;
use super::tile_size::TileSize;
use super::{AddressError, RemoteSpec, Report, failure, freshness, spares_image, tilejson};

/// How long a bare 404 is believed from a source that is known to work.
const ABSENT_S: u32 = 24 * 3600;
/// The least that it is believed from one that is not.
const UNCONFIRMED_ABSENT_S: u32 = 30;

pub(super) struct Tiles {
    spec: RemoteSpec,
    origin: Origin,
    size: std::sync::Mutex<TileSize>,
    /// Whether a tile has shown it to be a source of vector tiles, which nothing else had said.
    has_shown_vector: AtomicBool,
    /// Empty until the source has shown that it has any tile. Until then a 404 may be an outage.
    canaries: Canaries,
    /// When the first 404 came that no canary confirmed.
    first_unconfirmed: OnceLock<Instant>,
}

enum Origin {
    Template(Arc<Layer>),
    /// A document's template may hold a key, so it is never stored, and each run that needs a tile
    /// fetches it again.
    Document(Url, Mutex<Option<Arc<Layer>>>),
}

/// Where the tiles are and what they are like.
struct Layer {
    template: Template,
    info: SourceInfo,
    freshness: Freshness,
}

impl Layer {
    fn new(template: Template, mut info: SourceInfo, lifetime_s: u32) -> Arc<Self> {
        info.min_level = info.min_level.max(template.min_level()).min(info.max_level);
        // With the description's fingerprint as its version, an asker who holds an older
        // description is noticed.
        info.version = crc32fast::hash(&serde_json::to_vec(&info).unwrap_or_default()).max(1);
        Arc::new(Self {
            template,
            info,
            freshness: Freshness { lifetime_s, ..Freshness::default() },
        })
    }

    /// The headers of a request for one tile.
    fn headers(&self, client: &Client, validator: &Validator, from_origin: bool) -> HeaderMap {
        let mut headers = client.cache_headers(from_origin && !self.info.browse_only);
        headers.extend(freshness::condition(validator));
        if self.info.vector {
            headers.extend(accept_gzip());
        }
        headers
    }
}

impl Tiles {
    pub(super) fn of_template(template: Template, spec: &RemoteSpec) -> Self {
        let usual = SourceInfo::default();
        let info = spec.describe(if template.is_vector() { as_vector(usual, None) } else { usual });
        Self::new(Origin::Template(Layer::new(template, info, Freshness::DEFAULT_LIFETIME_S)), spec)
    }

    pub(super) fn of_document(url: Url, spec: &RemoteSpec) -> Self {
        Self::new(Origin::Document(url, Mutex::default()), spec)
    }

    fn new(origin: Origin, spec: &RemoteSpec) -> Self {
        Self {
            spec: spec.clone(),
            origin,
            size: Default::default(),
            has_shown_vector: false.into(),
            canaries: Canaries::default(),
            first_unconfirmed: OnceLock::new(),
        }
    }

    pub(super) async fn fetch(
        &self,
        client: &Client,
        order: &Order,
        report: Report<'_>,
    ) -> Result<(), Failure> {
        if order.asks.is_empty() {
            self.forget_document().await;
        }
        let layer = self.layer(client, report).await?;
        if order.version != Some(layer.info.version) {
            let tile_px = self.size().describe(layer.info.tile_px);
            report(self.description(&layer, tile_px));
        } else if order.asks.is_empty() {
            report(Progress::Answer(Answer::InfoUnchanged(layer.freshness.clone())));
        }
        for ask in &order.asks {
            let answer = self.tile(client, &layer, ask, report).await;
            if answer.as_ref().is_err_and(|failure| failure.kind == FailureKind::Refused) {
                // The key in the document's template may have expired.
                self.forget_document().await;
            }
            report(Progress::Answer(answer?));
        }
        Ok(())
    }

    fn is_vector(&self, layer: &Layer) -> bool {
        layer.info.vector || self.has_shown_vector.load(Ordering::Relaxed)
    }

    /// The metadata, with what the tiles have shown of themselves.
    fn description(&self, layer: &Layer, tile_px: u32) -> Progress {
        let info = match layer.info.clone() {
            info if info.vector => info,
            info if self.is_vector(layer) => as_vector(info, self.spec.max_level),
            info => with_tile_px(info, tile_px),
        };
        Progress::Answer(Answer::Info(info, layer.freshness.clone()))
    }

    /// Fails for a body that is no tile of this source. A first one may show what those are like.
    fn examine(
        &self,
        layer: &Layer,
        id: TileId,
        reply: &Reply<'_>,
        body: &[u8],
        report: Report<'_>,
    ) -> Result<(), Failure> {
        let is_first = self.canaries.get().is_none();
        if !self.is_vector(layer) && is_first && mvt::is_vector(body) && mvt::check(body).is_ok() {
            self.has_shown_vector.store(true, Ordering::Relaxed);
            report(self.description(layer, mvt::SIDE_PX));
        }
        let garbled = |what: &str| failure::at(reply.url(), FailureKind::Garbled, what);
        let side_px = match (Encoding::of(body), self.is_vector(layer)) {
            (_, true) if mvt::is_vector(body) => return Ok(()),
            (Some(Encoding::Png | Encoding::Jpeg | Encoding::WebP), false) => image::side_px(body)
                .map_err(|problem| {
                    garbled(&format!("sent an image that cannot be used: {problem}"))
                })?,
            _ if reply.is_web_page() => return Err(failure::web_page(reply.url())),
            (_, true) => {
                return Err(garbled(
                    "sent something that is not an MVT vector tile: check the address",
                ));
            }
            (_, false) => {
                return Err(garbled(
                    "sent something that is not a PNG, JPEG or WebP image or a vector tile: check the address",
                ));
            }
        };
        if self.spec.tile_px.is_none() && self.size().learn(layer.info.tile_px, id, side_px, body) {
            report(self.description(layer, side_px));
        }
        Ok(())
    }

    async fn forget_document(&self) {
        if let Origin::Document(_, held) = &self.origin {
            *held.lock().await = None;
        }
    }

    async fn layer(&self, client: &Client, report: Report<'_>) -> Result<Arc<Layer>, Failure> {
        let (url, held) = match &self.origin {
            Origin::Template(layer) => return Ok(Arc::clone(layer)),
            Origin::Document(url, held) => (url, held),
        };
        // Held across the request, so that orders that start together share it.
        let mut held = held.lock().await;
        if let Some(layer) = &*held {
            return Ok(Arc::clone(layer));
        }
        let mut reply = client.get(url.clone(), accept_gzip(), report).await?;
        if reply.status() != StatusCode::OK {
            return Err(failure::of_status(url, reply.status(), "its TileJSON document"));
        }
        let body = reply.body(tilejson::MAX_BYTES, report).await?;
        if body.trim_ascii_start().starts_with(b"<") {
            return Err(failure::web_page(url));
        }
        let (template, info) = tilejson::parse(&body, reply.url(), &self.spec)?;
        let lifetime_s = freshness::of(reply.headers(), Freshness::DEFAULT_LIFETIME_S).lifetime_s;
        Ok(Arc::clone(held.insert(Layer::new(template, self.spec.describe(info), lifetime_s))))
    }

    async fn tile(
        &self,
        client: &Client,
        layer: &Layer,
        ask: &Ask,
        report: Report<'_>,
    ) -> Result<Answer, Failure> {
        let url = layer.template.url(ask.id).map_err(unsupported)?;
        let headers = layer.headers(client, &ask.validator, ask.from_origin);
        let mut reply = client.follow(url.clone(), headers, report).await?;
        let is_conditional = freshness::condition(&ask.validator).is_some();
        let status = reply.status();
        let mut freshness = freshness::of(reply.headers(), Freshness::DEFAULT_LIFETIME_S);
        match status.as_u16() {
            400 | 403 | 404 | 410 => {
                let interval = Duration::from_millis(self.spec.policy.interval_ms.into());
                let mut probe = TileProbe { client, layer, interval, report };
                if self.means_absent(ask, &url, &mut reply, &mut probe).await? {
                    Ok(self.not_found(ask, &reply))
                } else if status == StatusCode::FORBIDDEN {
                    Err(failure::refused(reply.url(), status))
                } else if reply.is_page_of_another_host(&url) {
                    Err(failure::web_page(&url))
                } else {
                    Err(failure::of_status(&url, status, "a tile"))
                }
            }
            _ if reply.is_page_of_another_host(&url) => Err(failure::web_page(&url)),
            200 | 203 => {
                if self.is_vector(layer) {
                    reply.leave_compressed();
                }
                let image = reply.body(SourceTile::MAX_BYTES, report).await?;
                if image.is_empty() && !reply.is_web_page() {
                    return Ok(self.not_found(ask, &reply));
                }
                self.examine(layer, ask.id, &reply, &image, report)?;
                self.canaries.offer(as_canary(ask.id, &freshness.validator, &reply, image.len()));
                let tile =
                    SourceTile { image: Some(image.into()), quality: Quality::Exact, freshness };
                Ok(Answer::Tile { id: ask.id, tile, absent_ancestors: 0 })
            }
            304 if is_conditional => {
                // What a 304 does not state stays as it was stored (RFC 9111, 4.3.4).
                let stored_s = ask.lifetime_s.unwrap_or(Freshness::DEFAULT_LIFETIME_S);
                freshness = freshness::of(reply.headers(), stored_s);
                if freshness.validator == Validator::None {
                    freshness.validator = ask.validator.clone();
                }
                self.canaries.offer(as_canary(ask.id, &freshness.validator, &reply, 0));
                reply.discard(report).await;
                Ok(Answer::Unchanged(ask.id, freshness))
            }
            204 => {
                reply.discard(report).await;
                Ok(absent(ask, freshness.lifetime_s))
            }
            _ => Err(failure::of_status(&url, status, "a tile")),
        }
    }

    /// Whether a 400, 403, 404 or 410 says that the source lacks the tile at `url`.
    async fn means_absent(
        &self,
        ask: &Ask,
        url: &Url,
        reply: &mut Reply<'_>,
        probe: &mut TileProbe<'_>,
    ) -> Result<bool, Failure> {
        let body = reply.error_body(probe.report).await;
        let canary = self.canaries.get();
        let is_tile_host =
            canary.as_ref().is_some_and(|canary| reply.url().host_str() == Some(&canary.host));
        // A portal cannot redirect a request that was made over HTTPS.
        let may_be_portal =
            reply.is_page_of_another_host(url) && url.scheme() != "https" && !is_tile_host;
        let max_probes = match reply.status() {
            StatusCode::FORBIDDEN => self.max_probes_after_403(url, reply, &body),
            // A site that has moved keeps the tile's name, and a portal has a page of its own.
            _ if may_be_portal && canary.is_none() => {
                return Ok(file_name(url) == file_name(reply.url()));
            }
            _ if may_be_portal => 0,
            // WMTS servers say this of a tile outside their coverage.
            StatusCode::BAD_REQUEST if spares_image(ask) => return Ok(false),
            StatusCode::BAD_REQUEST if canary.is_none() && !contains(&body, "TileOutOfRange") => {
                MAX_PROBES
            }
            _ => return Ok(true),
        };
        let candidates = canary::candidates(ask.id, &probe.layer.info, max_probes);
        self.canaries.check(&candidates, probe).await
    }

    /// How hard to look for a first canary: the likelier a refusal, the less.
    fn max_probes_after_403(&self, url: &Url, reply: &Reply<'_>, body: &[u8]) -> usize {
        let headers = reply.headers();
        let is_from_s3 = headers.contains_key("x-amz-request-id")
            || headers.get(header::SERVER).is_some_and(|server| server == "AmazonS3");
        // S3 has other codes for a key that is wrong or has expired.
        let is_as_for_missing_file =
            contains(body, "<Code>AccessDenied</Code>") || is_from_s3 && !contains(body, "<Code>");
        let has_key = url.query().is_some()
            || !url.username().is_empty()
            || self.spec.token.is_some()
            || !self.spec.headers.is_empty();
        // An image is a notice that is meant to be seen on the map.
        let is_notice = image::side_px(body).is_ok();
        if is_as_for_missing_file && !has_key {
            MAX_BUCKET_PROBES
        } else if is_notice || !self.spec.policy.bulk {
            0
        } else {
            MAX_PROBES
        }
    }

    /// A server that is broken or half deployed says "not found" of everything. Until it has shown
    /// a tile, that renews no tile that is held, and is believed only for as long as it has gone on.
    fn not_found(&self, ask: &Ask, reply: &Reply<'_>) -> Answer {
        let default_s = if self.canaries.get().is_some() {
            ABSENT_S
        } else if spares_image(ask) {
            return Answer::Unavailable(ask.id);
        } else {
            let unconfirmed_s =
                self.first_unconfirmed.get_or_init(Instant::now).elapsed().as_secs();
            unconfirmed_s.clamp(UNCONFIRMED_ABSENT_S.into(), ABSENT_S.into()) as u32
        };
        absent(ask, freshness::of(reply.headers(), default_s).lifetime_s)
    }

    fn size(&self) -> MutexGuard<'_, TileSize> {
        self.size.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Requests canaries, on the connection of the request that needs one and at the provider's rate.
struct TileProbe<'a> {
    client: &'a Client,
    layer: &'a Layer,
    interval: Duration,
    report: Report<'a>,
}

impl Probe for TileProbe<'_> {
    async fn load(&mut self, id: TileId, validator: &Validator) -> Result<Option<Canary>, Failure> {
        if !self.interval.is_zero() {
            tokio::time::sleep(self.interval).await;
        }
        let url = self.layer.template.url(id).map_err(unsupported)?;
        // A cache on the way would go on giving the canary after the key has expired.
        let headers = self.layer.headers(self.client, validator, true);
        let mut reply = self.client.follow(url, headers, self.report).await?;
        if matches!(reply.status().as_u16(), 200 | 203) {
            let body = reply.body(SourceTile::MAX_BYTES, self.report).await?;
            let validator = freshness::of(reply.headers(), 0).validator;
            let is_tile = image::side_px(&body).is_ok() || mvt::is_vector(&body);
            return Ok(is_tile.then(|| as_canary(id, &validator, &reply, body.len())));
        }
        let is_unchanged =
            reply.status() == StatusCode::NOT_MODIFIED && *validator != Validator::None;
        let canary = is_unchanged.then(|| as_canary(id, validator, &reply, 0));
        reply.discard(self.report).await;
        Ok(canary)
    }
}

fn as_canary(id: TileId, validator: &Validator, reply: &Reply<'_>, cost_bytes: usize) -> Canary {
    let host = reply.url().host_str().unwrap_or_default().to_owned();
    Canary { id, validator: validator.clone(), host, cost_bytes }
}

fn file_name(url: &Url) -> Option<&str> {
    url.path().rsplit('/').next()
}

fn contains(body: &[u8], text: &str) -> bool {
    body.windows(text.len()).any(|window| window == text.as_bytes())
}

fn absent(ask: &Ask, lifetime_s: u32) -> Answer {
    let tile = SourceTile::absent(Freshness { lifetime_s, ..Freshness::default() });
    Answer::Tile { id: ask.id, tile, absent_ancestors: 0 }
}

fn unsupported(problem: AddressError) -> Failure {
    Failure::new(FailureKind::Unsupported, problem.to_string())
}
