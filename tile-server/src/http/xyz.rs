//! The routes for everyone else's clients: XYZ grids of PNG, and the TileJSON that names one.

use bytes::Bytes;
use hyper::StatusCode;
use hyper::header::HOST;
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use pocketmap_render::{Form, TileRequest, grid};
use pocketmap_tile::{Bounds, TileId};
use serde_json::json;

use super::{Refusal, Reply, Site, access, cache_use, tagged};
use crate::answer::Keep;
use crate::origin::{CacheUse, Origin};
use crate::workers::Urgency;

/// Answers for `{z}/{x}/{y}.png`.
pub(super) async fn tile<O: Origin>(
    site: &Site<O>,
    request: &Parts,
    side_px: u32,
    name: &str,
) -> Result<Reply, Refusal> {
    let id = parse_id(name).ok_or_else(|| {
        Refusal::new(StatusCode::NOT_FOUND, "name a tile as Z/X/Y.png, with X and Y below 2^Z")
    })?;
    let want = TileRequest { id, form: Form::Png { side_px } };
    site.origin.edition().await?;
    let cache_use = cache_use(request);
    let mut plan = site.origin.prepare(&[want], Urgency::Screen, cache_use).await;
    let tile = site.serve(&mut plan, want).await?.tile;
    let lifetime_s = tile.freshness.lifetime_s;
    let keep = if tile.image.is_none() && cache_use == CacheUse::Bypass {
        // A cache in front must not put this in the place of an image either.
        Keep::Client { lifetime_s }
    } else {
        site.keep(lifetime_s)
    };
    match tile.image {
        Some(png) => Ok(tagged(request, "image/png", keep, Bytes::from_owner(png))),
        None => {
            Err(Refusal { keep, ..Refusal::new(StatusCode::NOT_FOUND, "the map has no such tile") })
        }
    }
}

fn parse_id(name: &str) -> Option<TileId> {
    let (level, rest) = name.strip_suffix(".png")?.split_once('/')?;
    let (x, y) = rest.split_once('/')?;
    TileId::new(level.parse().ok()?, x.parse().ok()?, y.parse().ok()?)
}

/// Answers with the TileJSON of the 256 px grid, which is what other clients presume.
pub(super) async fn tilejson<O: Origin>(site: &Site<O>, request: &Parts) -> Result<Reply, Refusal> {
    let host = request.headers.get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let host = host.ok_or_else(|| Refusal::new(StatusCode::BAD_REQUEST, "send a Host header"))?;
    let is_https = request.headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let scheme = if is_https { "https" } else { "http" };
    let prefix = request.headers.get("x-forwarded-prefix").and_then(|prefix| prefix.to_str().ok());
    let prefix =
        prefix.filter(|prefix| prefix.starts_with('/')).unwrap_or_default().trim_end_matches('/');
    // A client that can only put the token in an address needs it in the tiles' addresses too.
    let token = site.options.token.as_ref().and(access::token_in_query(request));
    let query = token.map(|token| format!("?token={token}")).unwrap_or_default();

    let edition = site.origin.edition().await?;
    let source = &*edition.source;
    let (minzoom, maxzoom) = grid::levels(source, 256).into_inner();
    // TileJSON cannot say that a box crosses the antimeridian.
    let Bounds { west, south, east, north } = source.bounds;
    let (west, east) = if west <= east { (west, east) } else { (-180.0, 180.0) };
    let document = json!({
        "tilejson": "3.0.0",
        "name": source.name,
        "attribution": escape_html(&source.attribution),
        "tiles": [format!("{scheme}://{host}{prefix}/256/{{z}}/{{x}}/{{y}}.png{query}")],
        "tileSize": 256,
        "minzoom": minzoom,
        "maxzoom": maxzoom,
        "flat": source.flat,
        "browse_only": source.browse_only,
        "bounds": [west, south, east, north],
        "center": [source.centre.lon, source.centre.lat, source.zoom.max(minzoom).min(maxzoom)],
    });
    // It repeats the request's host, so no cache may give it to another client.
    let keep = Keep::Client { lifetime_s: 0 };
    Ok(tagged(request, "application/json", keep, document.to_string().into()))
}

/// Web maps put a TileJSON's attribution into their page as HTML.
fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
