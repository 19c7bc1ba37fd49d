//! The personal routes of our own server: sharing a history, and asking what to keep.

use pocketmap_tile::batch::{self, ID_HEADER, MAX_LIST_BYTES};
use pocketmap_tile::{Failure, FailureKind, Quality, TileId, Traffic};
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use reqwest::{Method, StatusCode};

use super::{Dialect, Remote, failure, traffic_only};

/// Something to ask of our own server that concerns one client. `id` is that client's secret.
#[derive(Clone, Copy)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Personal<'a> {
    /// Add `tiles` to the history.
    Share { id: u128, tiles: &'a [TileId] },
    /// Delete the history.
    Forget { id: u128 },
    /// List the likeliest tiles that fit in `bytes` at `quality`. With no id, the popular ones.
    Keep { id: Option<u128>, bytes: u64, quality: Quality },
}

impl Remote {
    /// Puts a personal request, on a tokio runtime, and gives the tiles that the answer lists.
    ///
    /// A source that keeps no histories fails as [`FailureKind::Unsupported`]. No redirect is
    /// followed, so an id goes to no other host.
    pub async fn ask(
        &self,
        request: Personal<'_>,
        count: impl FnMut(Traffic) + Send,
    ) -> Result<Vec<TileId>, Failure> {
        let Dialect::Batches(server) = &self.dialect else {
            let words = "only a pocketmap-server makes recommendations; give one as the source";
            return Err(Failure::new(FailureKind::Unsupported, words));
        };
        let client = self.client.as_ref().map_err(Failure::clone)?;
        let mut url = server.clone();
        let (method, name, id, body) = match request {
            Personal::Share { id, tiles } => {
                (Method::POST, "history", Some(id), batch::write_list(tiles))
            }
            Personal::Forget { id } => (Method::DELETE, "history", Some(id), Vec::new()),
            Personal::Keep { id, bytes, quality } => {
                url.query_pairs_mut()
                    .append_pair("bytes", &bytes.to_string())
                    .append_pair("quality", quality.name());
                (Method::GET, "keep", id, Vec::new())
            }
        };
        url.set_path(&format!("{}/me/{name}", server.path().trim_end_matches('/')));
        let id = id.and_then(|id| HeaderValue::try_from(format!("{id:032x}")).ok());
        let headers = HeaderMap::from_iter(id.map(|id| (HeaderName::from_static(ID_HEADER), id)));
        let report = &mut traffic_only(count);

        let mut reply = client.send(method.clone(), &url, headers, body, report).await?;
        if let Some(failure) = failure::of_head(server, reply.status(), reply.headers()) {
            return Err(failure);
        }
        match reply.status() {
            StatusCode::NO_CONTENT if method != Method::GET => Ok(Vec::new()),
            StatusCode::OK if method == Method::GET && !reply.is_web_page() => {
                let list = batch::read_list(&reply.body(MAX_LIST_BYTES, report).await?);
                list.map_err(|error| Failure::new(FailureKind::Garbled, error.to_string()))
            }
            StatusCode::NOT_FOUND if !reply.is_web_page() => {
                let what = "keeps no histories: its operator can start it with --history";
                Err(failure::at(server, FailureKind::Unsupported, what))
            }
            status => Err(failure::of_status(server, status, "a personal answer")),
        }
    }
}
