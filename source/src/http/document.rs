//! One file on the network, asked for again and again.

use std::fmt;
use std::io::{Seek, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use pocketmap_tile::{Failure, FailureKind, Progress, Rules, Traffic, Validator};
use reqwest::header::{
    CONTENT_LENGTH, CONTENT_RANGE, ETAG, HeaderMap, HeaderValue, IF_RANGE, LAST_MODIFIED, RANGE,
};
use reqwest::{StatusCode, Url};
use tempfile::NamedTempFile;

use super::client::accept_gzip;
use super::{AddressError, Client, Keys, RemoteSpec, address, failure, freshness};

const MAX_BYTES: usize = 16 << 20;

/// A download is given up once so many attempts in a row have brought it no further.
const MAX_IDLE_ATTEMPTS: u32 = 3;
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Is told the bytes that have come, and how many there are if the server says.
type Watch<'a> = &'a mut (dyn FnMut(u64, Option<u64>) -> ControlFlow<Failure> + Send);

struct Download {
    file: NamedTempFile,
    bytes: u64,
    /// What tells this edition of the file from another, if it can be asked for in parts.
    edition: Option<HeaderValue>,
}

/// A file at an address. The keys, headers, proxy and certificates of a source apply here too.
pub struct Document {
    url: Url,
    client: Result<Client, Failure>,
}

impl Document {
    /// Checks an address. Nothing touches the network until the first fetch.
    pub fn new(spec: &RemoteSpec) -> Result<Self, AddressError> {
        let mut keys = Keys::new(|name| std::env::var(name).ok());
        let url = address::url(&keys.fill_address(spec.address.trim()))?;
        let client = Client::new(spec, url.clone(), Rules::TILES, &mut keys)?;
        Ok(Self { url, client: keys.all_found().map(|()| client) })
    }

    /// Its bytes, up to 16 MiB, and what to ask with next time; or `None` if it is still as `held` says.
    pub async fn fetch(
        &self,
        held: &Validator,
        mut count: impl FnMut(Traffic) + Send,
    ) -> Result<Option<(Vec<u8>, Validator)>, Failure> {
        let report = &mut |progress| {
            if let Progress::Traffic(traffic) = progress {
                count(traffic);
            }
        };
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

    /// Saves it in a folder, until the result is dropped. After a lost link it goes on where it was.
    pub async fn download(&self, dir: &Path, watch: Watch<'_>) -> Result<NamedTempFile, Failure> {
        let file =
            tempfile::Builder::new().prefix(".download-").tempfile_in(dir).map_err(unwritable)?;
        let (mut download, mut furthest, mut idle_attempts) =
            (Download { file, bytes: 0, edition: None }, 0, 0);
        while let Err(failure) = self.go_on(&mut download, watch).await {
            idle_attempts = if download.bytes > furthest { 0 } else { idle_attempts + 1 };
            furthest = furthest.max(download.bytes);
            if failure.kind != FailureKind::Unreachable || idle_attempts == MAX_IDLE_ATTEMPTS {
                return Err(failure);
            }
            tokio::time::sleep(RETRY_PAUSE * idle_attempts).await;
        }
        Ok(download.file)
    }

    async fn go_on(&self, download: &mut Download, watch: Watch<'_>) -> Result<(), Failure> {
        let mut headers = HeaderMap::new();
        if let (Some(edition), Ok(range)) =
            (&download.edition, format!("bytes={}-", download.bytes).try_into())
        {
            headers.extend([(RANGE, range), (IF_RANGE, edition.clone())]);
        }
        let client = self.client.as_ref().map_err(Failure::clone)?;
        let mut reply = client.get(self.url.clone(), headers, &mut |_| {}).await?;
        let text = |name| reply.headers().get(name)?.to_str().ok();
        let goes_on = text(CONTENT_RANGE)
            .is_some_and(|it| it.starts_with(&format!("bytes {}-", download.bytes)));
        match reply.status() {
            _ if reply.is_web_page() && reply.status().is_success() => {
                return Err(failure::web_page(&self.url));
            }
            StatusCode::PARTIAL_CONTENT if goes_on => {}
            StatusCode::OK => {
                let edition =
                    [ETAG, LAST_MODIFIED].iter().find_map(|name| reply.headers().get(name));
                let is_plain = !reply.headers().contains_key(reqwest::header::CONTENT_ENCODING);
                (download.bytes, download.edition) = (0, edition.filter(|_| is_plain).cloned());
                download
                    .file
                    .as_file()
                    .set_len(0)
                    .and_then(|()| download.file.rewind())
                    .map_err(unwritable)?;
            }
            status => return Err(failure::of_status(&self.url, status, "a file")),
        }
        let total =
            text(CONTENT_LENGTH).and_then(|it| it.parse::<u64>().ok()?.checked_add(download.bytes));
        while let Some(piece) = reply.piece(&mut |_| {}).await? {
            download.file.write_all(&piece).map_err(unwritable)?;
            download.bytes += piece.len() as u64;
            if let ControlFlow::Break(failure) = watch(download.bytes, total) {
                return Err(failure);
            }
        }
        Ok(())
    }
}

fn unwritable(error: std::io::Error) -> Failure {
    Failure::new(FailureKind::Unsupported, format!("cannot save the download: {error}"))
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document").finish_non_exhaustive()
    }
}
