//! Saving a file of any size to the disk, over a link that may break.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use pocketmap_fetch::Backoff;
use pocketmap_tile::{Failure, FailureKind};
use reqwest::header::{
    CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE, ETAG, HeaderMap, HeaderValue, IF_RANGE,
    LAST_MODIFIED, RANGE,
};
use reqwest::{StatusCode, Url};

use super::{Client, Document, failure};
use crate::scratch::{Scratch, sweep};

const PREFIX: &str = ".pocketmap-download-";

/// The file in a download's folder that holds its [edition](Download::edition).
const EDITION: &str = "edition";

/// A [`Backoff`] never gives up, but someone waits for a download. It fails once so many attempts
/// in a row have brought it no further.
const MAX_IDLE_ATTEMPTS: u32 = 3;

/// Is told the bytes that have come, and how many there are if the server says.
type Watch<'a> = &'a mut (dyn FnMut(u64, Option<u64>) -> ControlFlow<Failure> + Send);

impl Document {
    /// Saves it in a folder, until the result is dropped. After a lost link it goes on where it was,
    /// and so does the next call after a kill or an outage.
    pub async fn download(&self, dir: &Path, watch: Watch<'_>) -> Result<Download, Failure> {
        let client = self.client.as_ref().map_err(Failure::clone)?;
        let mut download = Download::new(dir, &self.url).map_err(unwritable)?;
        let Err(failure) = download.finish(client, &self.url, watch).await else {
            return Ok(download);
        };
        let may_pass = matches!(
            failure.kind,
            FailureKind::Unreachable
                | FailureKind::Faulty
                | FailureKind::Throttled
                | FailureKind::Garbled
        );
        if may_pass && download.edition.is_some() {
            download.folder.abandon();
        }
        Err(failure)
    }
}

/// What has come of a file.
#[derive(Debug)]
pub struct Download {
    file: File,
    path: PathBuf,
    folder: Scratch,
    bytes: u64,
    /// What tells this edition of the file from another, if it can be asked for in parts.
    edition: Option<HeaderValue>,
}

impl Download {
    /// Takes over what an earlier download of the address has left, and deletes what others have.
    fn new(dir: &Path, url: &Url) -> io::Result<Self> {
        let mut hasher = DefaultHasher::new();
        url.hash(&mut hasher);
        let name = format!("{:x}", hasher.finish());
        let folder = Scratch::new(PREFIX, dir)?;
        let (path, mut edition) = (folder.path().join(&name), None);
        sweep(PREFIX, dir, &mut |old| {
            if fs::rename(old.join(&name), &path).is_ok() {
                edition = fs::read(old.join(EDITION)).ok().filter(|it| !it.is_empty());
            }
        });
        let mut file = File::options().write(true).create(true).truncate(false).open(&path)?;
        // The last byte comes again, so that there is a rest to ask for even of a whole file.
        let bytes = file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(1)))?;
        let mut download = Self { file, path, folder, bytes, edition: None };
        download.set_edition(edition.and_then(|it| it.try_into().ok()))?;
        Ok(download)
    }

    /// Deletes the unfinished downloads in a folder, but for any that is under way.
    pub fn remove_unfinished(dir: &Path) {
        sweep(PREFIX, dir, &mut |_| {});
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    fn set_edition(&mut self, edition: Option<HeaderValue>) -> io::Result<()> {
        self.edition = edition;
        let bytes = self.edition.as_ref().map(HeaderValue::as_bytes);
        fs::write(self.folder.path().join(EDITION), bytes.unwrap_or_default())
    }

    async fn finish(
        &mut self,
        client: &Client,
        url: &Url,
        watch: Watch<'_>,
    ) -> Result<(), Failure> {
        let started = Instant::now();
        let mut backoff = Backoff::default();
        let mut furthest_bytes = self.bytes;
        while let Err(failure) = self.resume(client, url, watch).await {
            if failure.kind != FailureKind::Unreachable {
                return Err(failure);
            }
            if self.bytes > furthest_bytes {
                furthest_bytes = self.bytes;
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
        Ok(())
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
        if self.is_of_another_edition(reply.status(), reply.headers()) {
            drop(reply);
            reply = client.get(url.clone(), HeaderMap::new(), &mut |_| {}).await?;
        }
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

    /// Some servers heed `Range` but not `If-Range`.
    fn is_of_another_edition(&self, status: StatusCode, headers: &HeaderMap) -> bool {
        let differs = edition_of(headers).is_some_and(|it| Some(it) != self.edition.as_ref());
        status == StatusCode::RANGE_NOT_SATISFIABLE
            || (status == StatusCode::PARTIAL_CONTENT && differs)
    }

    /// Empties the file, for a reply that brings all of it.
    fn start_again(&mut self, headers: &HeaderMap) -> io::Result<()> {
        let is_plain = !headers.contains_key(CONTENT_ENCODING);
        self.bytes = 0;
        self.file.set_len(0)?;
        self.file.rewind()?;
        self.set_edition(edition_of(headers).filter(|_| is_plain).cloned())
    }
}

fn edition_of(headers: &HeaderMap) -> Option<&HeaderValue> {
    headers.get(ETAG).or(headers.get(LAST_MODIFIED))
}

fn unwritable(error: io::Error) -> Failure {
    Failure::new(FailureKind::Unsupported, format!("cannot save the download: {error}"))
}
