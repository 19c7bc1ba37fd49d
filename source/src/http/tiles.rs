//! The dialect of ordinary tile servers: one request for each tile.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use pocketmap_tile::image::{self, Encoding};
use pocketmap_tile::{
    Answer, Ask, Failure, FailureKind, Freshness, Order, Progress, Quality, SourceInfo, SourceTile,
    Validator,
};
use reqwest::{StatusCode, Url, header};
use tokio::sync::Mutex;

use super::client::{Client, Reply};
use super::spec::with_tile_px;
use super::template::Template;
use super::{AddressError, RemoteSpec, Report, failure, freshness, tilejson};

/// How long a bare 404 is believed from a source that is known to work.
const ABSENT_S: u32 = 24 * 3600;
/// The least that it is believed from one that is not.
const DOUBTED_ABSENT_S: u32 = 30;

pub(super) struct Tiles {
    spec: RemoteSpec,
    origin: Origin,
    /// The side of the largest image so far, or zero. Sources send small images for empty tiles,
    /// so the largest tells the true size.
    largest_px: AtomicU32,
    /// Whether the source has shown that it has any tile. Until then a 404 may be an outage.
    is_proven: AtomicBool,
    first_doubt: OnceLock<Instant>,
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

    fn answer(&self, tile_px: u32) -> Progress {
        Progress::Answer(Answer::Info(
            with_tile_px(self.info.clone(), tile_px),
            self.freshness.clone(),
        ))
    }
}

impl Tiles {
    pub(super) fn of_template(template: Template, spec: &RemoteSpec) -> Self {
        let info = spec.describe(SourceInfo::default());
        Self::new(Origin::Template(Layer::new(template, info, Freshness::DEFAULT_LIFETIME_S)), spec)
    }

    pub(super) fn of_document(url: Url, spec: &RemoteSpec) -> Self {
        Self::new(Origin::Document(url, Mutex::default()), spec)
    }

    fn new(origin: Origin, spec: &RemoteSpec) -> Self {
        Self {
            spec: spec.clone(),
            origin,
            largest_px: AtomicU32::new(0),
            is_proven: AtomicBool::new(false),
            first_doubt: OnceLock::new(),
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
            let largest_px = self.largest_px.load(Relaxed);
            report(layer.answer(if largest_px == 0 { layer.info.tile_px } else { largest_px }));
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
        let mut reply = client.get(url.clone(), None, report).await?;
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
        let condition = freshness::condition(&ask.validator);
        let is_conditional = condition.is_some();
        let mut reply = client.get(url.clone(), condition, report).await?;
        let mut freshness = freshness::of(reply.headers(), Freshness::DEFAULT_LIFETIME_S);
        let is_proven = self.is_proven.load(Relaxed);
        let is_empty =
            reply.headers().get(header::CONTENT_LENGTH).is_some_and(|length| length == "0");
        let answer = match reply.status().as_u16() {
            200 | 203 if is_empty && !reply.is_web_page() => self.not_found(ask, &reply),
            200 | 203 => {
                let image = reply.body(SourceTile::MAX_BYTES, report).await?;
                self.learn_size(side_px(&url, &reply, &image)?, layer, report);
                self.is_proven.store(true, Relaxed);
                let tile =
                    SourceTile { image: Some(image.into()), quality: Quality::Exact, freshness };
                return Ok(Answer::Tile { id: ask.id, tile, absent_ancestors: 0 });
            }
            304 if is_conditional => {
                self.is_proven.store(true, Relaxed);
                if freshness.validator == Validator::None {
                    freshness.validator = ask.validator.clone();
                }
                Answer::Unchanged(ask.id, freshness)
            }
            204 => absent(ask, freshness.lifetime_s),
            404 | 410 => self.not_found(ask, &reply),
            // WMTS servers say this of a tile outside their coverage.
            400 if is_proven && !ask.holds_image => self.not_found(ask, &reply),
            _ => return Err(failure::of_status(&url, reply.status(), "a tile")),
        };
        reply.discard(report).await;
        Ok(answer)
    }

    /// A server that is broken or half deployed says "not found" of everything. Until it has shown
    /// a tile, its word renews no tile that is held, and lasts only as long as the doubt has.
    fn not_found(&self, ask: &Ask, reply: &Reply<'_>) -> Answer {
        let default_s = if self.is_proven.load(Relaxed) {
            ABSENT_S
        } else if ask.holds_image {
            return Answer::Unavailable(ask.id);
        } else {
            let doubted_s = self.first_doubt.get_or_init(Instant::now).elapsed().as_secs();
            doubted_s.clamp(DOUBTED_ABSENT_S.into(), ABSENT_S.into()) as u32
        };
        absent(ask, freshness::of(reply.headers(), default_s).lifetime_s)
    }

    fn learn_size(&self, side_px: u32, layer: &Layer, report: Report<'_>) {
        if self.spec.tile_px.is_some() || !matches!(side_px, 64 | 128 | 256 | 512) {
            return;
        }
        // Thumb code for a Pi Zero has no `fetch_max`.
        let largest_px = self.largest_px.update(Relaxed, Relaxed, |px| px.max(side_px));
        let is_news =
            if largest_px == 0 { side_px != layer.info.tile_px } else { side_px > largest_px };
        if is_news {
            report(layer.answer(side_px));
        }
    }
}

fn absent(ask: &Ask, lifetime_s: u32) -> Answer {
    let tile = SourceTile::absent(Freshness { lifetime_s, ..Freshness::default() });
    Answer::Tile { id: ask.id, tile, absent_ancestors: 0 }
}

fn unsupported(problem: AddressError) -> Failure {
    Failure::new(FailureKind::Unsupported, problem.to_string())
}

/// The side of the image in a body, which is known by its bytes and not by what it is called.
fn side_px(url: &Url, reply: &Reply<'_>, body: &[u8]) -> Result<u32, Failure> {
    const VECTOR_TYPES: [&str; 2] =
        ["application/vnd.mapbox-vector-tile", "application/x-protobuf"];
    let garbled = |what: &str| failure::at(url, FailureKind::Garbled, what);
    match Encoding::of(body) {
        Some(Encoding::Png | Encoding::Jpeg | Encoding::WebP) => image::side_px(body)
            .map_err(|problem| garbled(&format!("sent an image that cannot be used: {problem}"))),
        _ if reply.is_web_page() => Err(failure::web_page(url)),
        _ if VECTOR_TYPES.iter().any(|vector| reply.is_of_type(vector)) => {
            Err(unsupported(AddressError::Vector))
        }
        _ => {
            Err(garbled("sent something that is not a PNG, JPEG or WebP image: check the address"))
        }
    }
}
