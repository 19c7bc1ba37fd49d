//! Counting bytes as a bill will.
//!
//! Heads are counted as HTTP/1.1 writes them, which is more than HTTP/2 sends. What lies below
//! HTTP cannot be seen from here, and is estimated.

use pocketmap_tile::Traffic;
use reqwest::header::HeaderMap;
use reqwest::{Request, Response, Url};

/// The payload of a full TCP segment on a mobile link.
const SEGMENT_BYTES: u32 = 1400;
/// IPv4 and TCP with timestamps, and half of the acknowledgement that every second segment gets.
const SEGMENT_OVERHEAD_BYTES: u32 = 52 + 26;
/// A TLS 1.3 record's header and tag, taking a record to be no longer than a segment.
const RECORD_OVERHEAD_BYTES: u32 = 22;
/// The seven packets that open and close a connection.
const CONNECTION_BYTES: u32 = 380;
/// A full TLS handshake with a usual chain of certificates.
const HANDSHAKE_BYTES: u32 = 5000;

pub(super) fn of_request(request: &Request) -> Traffic {
    let url = request.url();
    let target_bytes = url.path().len() + url.query().map_or(0, |query| 1 + query.len());
    let head_bytes = request.method().as_str().len()
        + "  HTTP/1.1\r\nhost: \r\n".len()
        + target_bytes
        + url.authority().len()
        + header_bytes(request.headers());
    let body = request.body().and_then(reqwest::Body::as_bytes).unwrap_or_default();
    let bytes_up = (head_bytes + body.len()) as u32;
    Traffic { requests: 1, bytes_up, bytes_down: 0, overhead_bytes: overhead_bytes(url, bytes_up) }
}

/// A reply's head, and the connections that were opened to get it.
pub(super) fn of_head(response: &Response, connections: u32) -> Traffic {
    let reason = response.status().canonical_reason().unwrap_or_default();
    let head_bytes = "HTTP/1.1 200 \r\n".len() + reason.len() + header_bytes(response.headers());
    let mut traffic = of_body(response.url(), head_bytes);
    let handshake_bytes = if is_tls(response.url()) { HANDSHAKE_BYTES } else { 0 };
    traffic.overhead_bytes += connections * (CONNECTION_BYTES + handshake_bytes);
    traffic
}

/// A piece of a body, as it arrived.
pub(super) fn of_body(url: &Url, bytes: usize) -> Traffic {
    let bytes_down = bytes as u32;
    Traffic { bytes_down, overhead_bytes: overhead_bytes(url, bytes_down), ..Traffic::default() }
}

/// A handshake that ended in a certificate that we refused.
pub(super) fn of_refused_handshake() -> Traffic {
    Traffic { overhead_bytes: CONNECTION_BYTES + HANDSHAKE_BYTES, ..Traffic::default() }
}

fn header_bytes(headers: &HeaderMap) -> usize {
    let lines =
        headers.iter().map(|(name, value)| name.as_str().len() + value.len() + ": \r\n".len());
    lines.sum::<usize>() + "\r\n".len()
}

fn overhead_bytes(url: &Url, payload_bytes: u32) -> u32 {
    let record_bytes = if is_tls(url) { RECORD_OVERHEAD_BYTES } else { 0 };
    payload_bytes.div_ceil(SEGMENT_BYTES) * (SEGMENT_OVERHEAD_BYTES + record_bytes)
}

fn is_tls(url: &Url) -> bool {
    url.scheme() == "https"
}
