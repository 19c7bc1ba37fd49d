//! One file on the network, asked for again and again.

use std::fmt;

use pocketmap_tile::{Failure, Rules, Traffic, Validator};
use reqwest::{StatusCode, Url};

use super::client::accept_gzip;
use super::{AddressError, Client, Keys, RemoteSpec, address, failure, freshness, traffic_only};

const MAX_BYTES: usize = 16 << 20;

/// A file at an address. The keys, headers, proxy and certificates of a source apply here too.
pub struct Document {
    pub(super) url: Url,
    pub(super) client: Result<Client, Failure>,
}

impl Document {
    /// Checks an address. Nothing touches the network until the first fetch.
    pub fn new(spec: &RemoteSpec) -> Result<Self, AddressError> {
        let mut keys = Keys::of_environment();
        let url = address::url(&keys.fill_address(spec.address.trim()))?;
        let client = Client::new(spec, url.clone(), Rules::TILES, &mut keys)?;
        Ok(Self { url, client: keys.all_found().map(|()| client) })
    }

    /// Its bytes, up to 16 MiB, and what to ask with next time; or `None` if it is still as `held` says.
    pub async fn fetch(
        &self,
        held: &Validator,
        count: impl FnMut(Traffic) + Send,
    ) -> Result<Option<(Vec<u8>, Validator)>, Failure> {
        let report = &mut traffic_only(count);
        let mut headers = accept_gzip();
        headers.extend(freshness::condition(held));
        let client = self.client.as_ref().map_err(Failure::clone)?;
        let mut reply = client.get(self.url.clone(), headers, report).await?;
        let status = reply.status();
        if status == StatusCode::OK {
            let validator = freshness::of(reply.headers(), 0).validator;
            return Ok(Some((reply.body(MAX_BYTES, report).await?, validator)));
        }
        reply.discard(report).await;
        match status {
            StatusCode::NOT_MODIFIED if *held != Validator::None => Ok(None),
            _ => Err(failure::of_status(&self.url, status, "a file")),
        }
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document").finish_non_exhaustive()
    }
}
