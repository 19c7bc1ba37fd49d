//! The routes on which our own server answers in JSON.

use pocketmap_tile::{Cover, Failure, FailureKind};
use reqwest::{StatusCode, Url};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::client::{Client, accept_gzip};
use super::{Report, address, failure};

/// The areas of a thousand long tracks.
const MAX_BYTES: usize = 16 << 20;

#[derive(Deserialize)]
struct SavedAreas {
    covers: Vec<Cover>,
}

/// A server that has no such route has no such areas.
pub(super) async fn saved_areas(server: &Url, client: &Client) -> Result<Vec<Cover>, Failure> {
    const ROUTE: &str = "saved.json";
    match get(server, client, ROUTE, "", &mut |_| {}).await? {
        Some(body) => Ok(parse::<SavedAreas>(server, ROUTE, &body)?.covers),
        None => Ok(Vec::new()),
    }
}

/// An answer as it came, for a relay to keep and pass on. It is checked to be JSON, so that a
/// network's sign-in page is not kept.
pub(super) async fn verbatim(
    server: &Url,
    client: &Client,
    route: &str,
    query: &str,
    report: Report<'_>,
) -> Result<Option<Vec<u8>>, Failure> {
    let body = get(server, client, route, query, report).await?;
    if let Some(body) = &body {
        parse::<IgnoredAny>(server, route, body)?;
    }
    Ok(body)
}

/// The body of an answer. There is none if the server lacks the route.
async fn get(
    server: &Url,
    client: &Client,
    route: &str,
    query: &str,
    report: Report<'_>,
) -> Result<Option<Vec<u8>>, Failure> {
    let mut url = server.clone();
    address::append(&mut url, &[route]);
    // The server's own query may hold its token.
    match server.query() {
        _ if query.is_empty() => {}
        None | Some("") => url.set_query(Some(query)),
        Some(own) => url.set_query(Some(&format!("{own}&{query}"))),
    }
    let mut reply = client.get(url, accept_gzip(), report).await?;
    let body = reply.body(MAX_BYTES, report).await?;
    match reply.status() {
        StatusCode::OK => Ok(Some(body)),
        StatusCode::NOT_FOUND => Ok(None),
        status => Err(failure::of_status(server, status, route)),
    }
}

fn parse<T: DeserializeOwned>(server: &Url, route: &str, body: &[u8]) -> Result<T, Failure> {
    serde_json::from_slice(body).map_err(|_| {
        let what = format!(
            "does not answer as a pocketmap-server when asked for {route}: sign in to the network, \
             or check the address"
        );
        failure::at(server, FailureKind::Garbled, what)
    })
}
