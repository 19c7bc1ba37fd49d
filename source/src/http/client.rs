//! One request, whatever the dialect: its headers, its redirects, and the count of its bytes.

use std::time::Duration;

use bytes::Bytes;
use pocketmap_tile::{Failure, FailureKind, Progress, Rules};
use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Method, Request, Response, StatusCode, Url};

use super::inflate::Inflater;
use super::pool::Pool;
use super::{AddressError, Keys, RemoteSpec, Report, address, failure, traffic};

const USER_AGENT: &str = concat!("pocketmap/", env!("CARGO_PKG_VERSION"));
const MAX_REDIRECTS: usize = 5;
/// An unwanted body up to this size is read, since that costs less than a new connection.
const MAX_DISCARDED_BYTES: usize = 4096;
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);

pub(super) struct Client {
    pool: Pool,
    home: Url,
    /// Sent with every request.
    headers: HeaderMap,
    /// Sent only to the host of `home`, since they may hold keys.
    private_headers: HeaderMap,
    /// A provider that forbids bulk downloads relies on its caches, and is never sent `no-cache`.
    may_bypass_caches: bool,
}

impl Client {
    pub(super) fn new(
        spec: &RemoteSpec,
        home: Url,
        rules: Rules,
        keys: &mut Keys,
    ) -> Result<Self, AddressError> {
        // reqwest would add this unasked; set here, it is counted.
        let mut headers = HeaderMap::from_iter([(header::ACCEPT, HeaderValue::from_static("*/*"))]);
        if let Some(agent) = spec.user_agent.as_deref().or((!rules.batches).then_some(USER_AGENT)) {
            headers.extend([parse_header("user-agent", agent)?]);
        }
        let token =
            spec.token.as_ref().map(|token| ("authorization".into(), format!("Bearer {token}")));
        let private_headers = (spec.headers.iter().chain(&token))
            .map(|(name, value)| parse_header(name, &keys.fill(value)))
            .collect::<Result<_, _>>()?;
        let pool = Pool::new(spec, rules, keys)?;
        Ok(Self { pool, home, headers, private_headers, may_bypass_caches: rules.bulk })
    }

    /// The headers that send a request past every cache, if it must go there and may.
    pub(super) fn cache_headers(&self, from_origin: bool) -> HeaderMap {
        let mut headers = HeaderMap::new();
        if from_origin && self.may_bypass_caches {
            headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        }
        headers
    }

    /// Requests an address, with some more headers, and follows redirects.
    ///
    /// A block, a throttle, a fault or a portal is a failure. Any other status is the caller's to
    /// judge.
    pub(super) async fn get(
        &self,
        url: Url,
        extra: HeaderMap,
        report: Report<'_>,
    ) -> Result<Reply<'_>, Failure> {
        let reply = self.follow(url.clone(), extra, report).await?;
        if reply.status() == StatusCode::FORBIDDEN {
            let failure = failure::refused(reply.url(), reply.status());
            reply.discard(report).await;
            return Err(failure);
        }
        if reply.is_page_of_another_host(&url) {
            return Err(failure::web_page(&url));
        }
        Ok(reply)
    }

    /// As [`get`](Self::get), but a plain 403 and another host's web page are left to the caller
    /// too: either may only mean that a tile is missing.
    pub(super) async fn follow(
        &self,
        mut url: Url,
        extra: HeaderMap,
        report: Report<'_>,
    ) -> Result<Reply<'_>, Failure> {
        let first = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let reply = self.send(Method::GET, &url, extra.clone(), Vec::new(), report).await?;
            if !failure::is_plain_403(reply.status(), reply.headers())
                && let Some(failure) = failure::of_head(&url, reply.status(), reply.headers())
            {
                reply.discard(report).await;
                return Err(failure);
            }
            let Some(location) = reply.location() else { return Ok(reply) };
            let next = redirected(&url, location);
            reply.discard(report).await;
            url = next?;
        }
        let what = format!("redirects more than {MAX_REDIRECTS} times: check the address");
        Err(failure::at(&first, FailureKind::Garbled, what))
    }

    /// One exchange, whose status is the caller's to judge.
    pub(super) async fn send(
        &self,
        method: Method,
        url: &Url,
        extra: HeaderMap,
        body: Vec<u8>,
        report: Report<'_>,
    ) -> Result<Reply<'_>, Failure> {
        let mut headers = self.headers.clone();
        headers.extend(extra);
        if self.is_home(url) {
            headers.extend(self.private_headers.clone());
        }
        let client = self.pool.client(url)?;
        let failed = |error| failure::of_transport(url, &error);
        let request = client.request(method, url.clone()).headers(headers);
        let request = if body.is_empty() { request } else { request.body(body) };
        let request = request.build().map_err(failed)?;
        // Counted now, because a request that is cancelled has been paid for too.
        report(Progress::Traffic(traffic::of_request(&request)));
        let response = self.pool.hear(url, execute(&client, request)).await?.map_err(|error| {
            if failure::tls_error(&error).is_some() {
                report(Progress::Traffic(traffic::of_refused_handshake()));
            }
            failed(error)
        })?;
        report(Progress::Traffic(traffic::of_head(&response, self.pool.take_opened())));
        Ok(Reply { pool: &self.pool, url: url.clone(), response, coding: Coding::Unknown })
    }

    /// Whether an address is on the server that the user named, or is that host's move to HTTPS.
    fn is_home(&self, url: &Url) -> bool {
        let is_upgrade = self.home.scheme() == "http" && url.scheme() == "https";
        url.origin() == self.home.origin() || is_upgrade && url.host() == self.home.host()
    }
}

/// The headers of a request for JSON. Images are compressed already, so their requests save the bytes.
pub(super) fn accept_gzip() -> HeaderMap {
    HeaderMap::from_iter([(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"))])
}

/// The system gives up connecting after a time of its own, about two minutes on Linux. Nothing has
/// been sent by then, so this connects again until the caller's timeout ends it.
async fn execute(client: &reqwest::Client, request: Request) -> reqwest::Result<Response> {
    while let Some(copy) = request.try_clone() {
        match client.execute(copy).await {
            Err(error) if error.is_connect() && error.is_timeout() => {}
            outcome => return outcome,
        }
        tokio::time::sleep(RECONNECT_PAUSE).await;
    }
    client.execute(request).await
}

fn parse_header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue), AddressError> {
    // Someone may have put a whole "Name: key" line where the name belongs.
    let bad = || AddressError::Header(name.split(':').next().unwrap_or_default().into());
    Ok((name.trim().parse().map_err(|_| bad())?, value.trim().parse().map_err(|_| bad())?))
}

fn redirected(from: &Url, location: &str) -> Result<Url, Failure> {
    let garbled = |what| failure::at(from, FailureKind::Garbled, what);
    let next = from.join(location).ok().and_then(|next| address::url(next.as_str()).ok());
    let next = next.ok_or_else(|| garbled("redirects to something that is not a web address"))?;
    if from.scheme() == "https" && next.scheme() != "https" {
        return Err(garbled("redirects from HTTPS to plain HTTP, which is not followed"));
    }
    Ok(next)
}

/// A reply whose head has arrived.
pub(super) struct Reply<'a> {
    pool: &'a Pool,
    url: Url,
    response: Response,
    coding: Coding,
}

/// How a body is encoded, which its first byte settles.
enum Coding {
    Unknown,
    Plain,
    Compressed(Box<Inflater>),
}

impl Reply<'_> {
    /// Where the reply came from, after any redirects.
    pub(super) fn url(&self) -> &Url {
        &self.url
    }

    pub(super) fn status(&self) -> StatusCode {
        self.response.status()
    }

    pub(super) fn headers(&self) -> &HeaderMap {
        self.response.headers()
    }

    /// Whether the reply says that it is of a media type.
    pub(super) fn is_of_type(&self, media_type: &str) -> bool {
        let stated = self.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        stated
            .and_then(|value| value.split(';').next())
            .is_some_and(|stated| stated.trim().eq_ignore_ascii_case(media_type))
    }

    pub(super) fn is_web_page(&self) -> bool {
        self.is_of_type("text/html")
    }

    /// Whether a request for `first` was redirected to a web page elsewhere, as a portal does.
    pub(super) fn is_page_of_another_host(&self, first: &Url) -> bool {
        self.is_web_page() && self.url.host() != first.host()
    }

    /// Has the body given as it was sent, compressed or not.
    pub(super) fn leave_compressed(&mut self) {
        self.coding = Coding::Plain;
    }

    /// The next piece of the body, inflated if it came compressed, or `None` at its end.
    pub(super) async fn piece(&mut self, report: Report<'_>) -> Result<Option<Bytes>, Failure> {
        let damaged = |url: &Url| {
            failure::at(url, FailureKind::Garbled, "sent a compressed answer that is damaged")
        };
        loop {
            if let Coding::Compressed(inflater) = &mut self.coding
                && let Some(piece) = inflater.pull().map_err(|_| damaged(&self.url))?
            {
                return Ok(Some(piece));
            }
            let piece = self.wire_piece(report).await?;
            if let Coding::Unknown = self.coding
                && let Some(&first_byte) = piece.as_deref().and_then(<[u8]>::first)
            {
                self.coding = self.coding_of(first_byte);
            }
            let Coding::Compressed(inflater) = &mut self.coding else { return Ok(piece) };
            match piece {
                Some(piece) => inflater.push(piece),
                None => return inflater.finish().map(|()| None).map_err(|_| damaged(&self.url)),
            }
        }
    }

    fn coding_of(&self, first_byte: u8) -> Coding {
        // A range is of the bytes as they are stored, whatever the whole file is labelled.
        if self.status() == StatusCode::PARTIAL_CONTENT {
            return Coding::Plain;
        }
        match Inflater::of(self.headers(), first_byte) {
            Some(inflater) => Coding::Compressed(Box::new(inflater)),
            None => Coding::Plain,
        }
    }

    async fn wire_piece(&mut self, report: Report<'_>) -> Result<Option<Bytes>, Failure> {
        let piece = self.pool.hear(&self.url, self.response.chunk()).await?;
        let piece = piece.map_err(|error| failure::of_transport(&self.url, &error))?;
        if let Some(piece) = &piece {
            report(Progress::Traffic(traffic::of_body(&self.url, piece.len())));
        }
        Ok(piece)
    }

    /// The whole body, of at most `max_bytes` once inflated. One that says it is too large is
    /// refused unread.
    pub(super) async fn body(
        &mut self,
        max_bytes: usize,
        report: Report<'_>,
    ) -> Result<Vec<u8>, Failure> {
        let stated_bytes = self.response.content_length().unwrap_or(0);
        if stated_bytes <= max_bytes as u64 {
            let mut body = Vec::with_capacity(stated_bytes as usize);
            loop {
                match self.piece(report).await? {
                    None => return Ok(body),
                    Some(piece) if body.len() + piece.len() > max_bytes => break,
                    Some(piece) => body.extend_from_slice(&piece),
                }
            }
        }
        let what =
            format!("sent more than the limit of {} KiB: check the address", max_bytes >> 10);
        Err(failure::at(&self.url, FailureKind::Garbled, what))
    }

    /// Is done with the reply, and leaves its connection fit for reuse if that is cheap.
    pub(super) async fn discard(mut self, report: Report<'_>) {
        self.error_body(report).await;
    }

    /// The body of a reply whose head has said what matters most, or nothing if it is large.
    /// An error here costs only the connection.
    pub(super) async fn error_body(&mut self, report: Report<'_>) -> Vec<u8> {
        self.body(MAX_DISCARDED_BYTES, report).await.unwrap_or_default()
    }

    fn location(&self) -> Option<&str> {
        if !matches!(self.status().as_u16(), 301..=303 | 307 | 308) {
            return None;
        }
        self.headers().get(header::LOCATION)?.to_str().ok()
    }
}
