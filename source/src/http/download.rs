//! Saving a file of any size to the disk, over a link that may break.

use std::io::{self, Seek, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use pocketmap_fetch::Backoff;
use pocketmap_tile::{Failure, FailureKind};
use reqwest::header::{
    CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE, ETAG, HeaderMap, HeaderValue, IF_RANGE,
    LAST_MODIFIED, RANGE,
};
use reqwest::{StatusCode, Url};
use tempfile::NamedTempFile;

use super::{Client, Document, failure};

/// A [`Backoff`] never gives up, but someone waits for a download. It fails once so many attempts
/// in a row have brought it no further.
const MAX_IDLE_ATTEMPTS: u32 = 3;

/// Is told the bytes that have come, and how many there are if the server says.
type Watch<'a> = &'a mut (dyn FnMut(u64, Option<u64>) -> ControlFlow<Failure> + Send);

impl Document {
    /// Saves it in a folder, until the result is dropped. After a lost link it goes on where it was.
    pub async fn download(&self, dir: &Path, watch: Watch<'_>) -> Result<NamedTempFile, Failure> {
        let client = self.client.as_ref().map_err(Failure::clone)?;
        let mut download = Download::new(dir).map_err(unwritable)?;
        let started = Instant::now();
        let mut backoff = Backoff::default();
        let mut furthest_bytes = 0;
        while let Err(failure) = download.resume(client, &self.url, watch).await {
            if failure.kind != FailureKind::Unreachable {
                return Err(failure);
            }
            if download.bytes > furthest_bytes {
                furthest_bytes = download.bytes;
                backoff.succeed();
                continue;
            }
            let now_ms = started.elapsed().as_millis() as u64;
            backoff.fail(&failure, std::process::id().into(), now_ms);
            if backoff.failures() >= MAX_IDLE_ATTEMPTS {
                return Err(failure);
            }
            tokio::time::sleep(Duration::from_millis(backoff.until_ms() - now_ms)).await;
        }
        Ok(download.file)
    }
}

/// What has come so far.
struct Download {
    file: NamedTempFile,
    bytes: u64,
    /// What tells this edition of the file from another, if it can be asked for in parts.
    edition: Option<HeaderValue>,
}

impl Download {
    fn new(dir: &Path) -> io::Result<Self> {
        let file = tempfile::Builder::new().prefix(".download-").tempfile_in(dir)?;
        Ok(Self { file, bytes: 0, edition: None })
    }

    /// One attempt at the rest of the file.
    async fn resume(
        &mut self,
        client: &Client,
        url: &Url,
        watch: Watch<'_>,
    ) -> Result<(), Failure> {
        let mut headers = HeaderMap::new();
        if let (Some(edition), Ok(range)) =
            (&self.edition, format!("bytes={}-", self.bytes).try_into())
        {
            headers.extend([(RANGE, range), (IF_RANGE, edition.clone())]);
        }
        let mut reply = client.get(url.clone(), headers, &mut |_| {}).await?;
        let text = |name| reply.headers().get(name)?.to_str().ok();
        let is_the_rest =
            text(CONTENT_RANGE).is_some_and(|it| it.starts_with(&format!("bytes {}-", self.bytes)));
        match reply.status() {
            status if status.is_success() && reply.is_web_page() => {
                return Err(failure::web_page(url));
            }
            StatusCode::PARTIAL_CONTENT if is_the_rest => {}
            StatusCode::OK => self.start_again(reply.headers()).map_err(unwritable)?,
            status => return Err(failure::of_status(url, status, "a file")),
        }
        let total =
            text(CONTENT_LENGTH).and_then(|it| it.parse::<u64>().ok()?.checked_add(self.bytes));
        while let Some(piece) = reply.piece(&mut |_| {}).await? {
            self.file.write_all(&piece).map_err(unwritable)?;
            self.bytes += piece.len() as u64;
            if let ControlFlow::Break(failure) = watch(self.bytes, total) {
                return Err(failure);
            }
        }
        Ok(())
    }

    /// Empties the file, for a reply that brings all of it.
    fn start_again(&mut self, headers: &HeaderMap) -> io::Result<()> {
        let edition = headers.get(ETAG).or(headers.get(LAST_MODIFIED));
        let is_plain = !headers.contains_key(CONTENT_ENCODING);
        self.edition = edition.filter(|_| is_plain).cloned();
        self.bytes = 0;
        self.file.as_file().set_len(0)?;
        self.file.rewind()
    }
}

fn unwritable(error: io::Error) -> Failure {
    Failure::new(FailureKind::Unsupported, format!("cannot save the download: {error}"))
}
