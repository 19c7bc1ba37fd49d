//! Failures, in plain words. A message names the host and never the rest of an address, where keys
//! are, and quotes nothing that a server wrote.

use std::error::Error;
use std::io;

use pocketmap_tile::batch::{BUDGET_HEADER, UPSTREAM_HEADER};
use pocketmap_tile::{Failure, FailureKind};
use reqwest::header::{HeaderMap, RETRY_AFTER};
use reqwest::{StatusCode, Url};
use rustls::CertificateError;

use super::{address, freshness};

pub(super) const BROKE_OFF: &str = "broke off before its answer was whole";

/// A failure whose message is the host and then `what`.
pub(super) fn at(url: &Url, kind: FailureKind, what: impl std::fmt::Display) -> Failure {
    Failure::new(kind, format!("{} {what}", address::host(url)))
}

/// A web page where something else was due.
pub(super) fn web_page(url: &Url) -> Failure {
    let what = "sent a web page in place of the map: sign in to the network, or check the address";
    at(url, FailureKind::Garbled, what)
}

/// The failure that a reply's head amounts to whatever was asked for, if any.
pub(super) fn of_head(url: &Url, status: StatusCode, headers: &HeaderMap) -> Option<Failure> {
    if let Some(spent) =
        of_budget(url, headers).filter(|_| status == StatusCode::SERVICE_UNAVAILABLE)
    {
        return Some(spent);
    }
    let code = status.as_u16();
    // OpenStreetMap's block notice is a sound image with status 200: only this header tells.
    let (kind, what) = if headers.contains_key("x-blocked") {
        (FailureKind::Refused, "has blocked this client: read the provider's usage policy".into())
    } else {
        match code {
            401 => (FailureKind::Refused, "wants a valid key or token (401)".into()),
            402 | 403 | 418 | 451 => (FailureKind::Refused, refusal(status)),
            407 => (FailureKind::Refused, "is behind a proxy that wants a password (407)".into()),
            429 | 509 => (FailureKind::Throttled, format!("has throttled this client ({code})")),
            511 => {
                (FailureKind::Garbled, "is out of reach until you sign in to the network".into())
            }
            503 if headers.contains_key(UPSTREAM_HEADER) => {
                let what = "gets no answer from its upstream: check that link, or see its log";
                (FailureKind::Faulty, what.into())
            }
            408 | 500.. => {
                let advice = "try again later, or tell whoever runs it";
                (FailureKind::Faulty, format!("has a fault of its own ({code}): {advice}"))
            }
            _ => return None,
        }
    };
    let mut failure = at(url, kind, what);
    failure.retry_after_s = freshness::retry_after_s(headers);
    Some(failure)
}

/// What a relay says of its budget. It names no time to wait, since the relay still has other tiles.
pub(super) fn of_budget(url: &Url, headers: &HeaderMap) -> Option<Failure> {
    let renews_in_s: u32 = headers.get(BUDGET_HEADER)?.to_str().ok()?.parse().ok()?;
    let hours = renews_in_s.div_ceil(3600);
    let what =
        format!("has spent its data budget: for up to {hours} h it gives only what it holds");
    Some(at(url, FailureKind::RelayBudgetSpent, what))
}

/// Whether a reply is a 403 whose head does not say that it is a block.
pub(super) fn is_plain_403(status: StatusCode, headers: &HeaderMap) -> bool {
    status == StatusCode::FORBIDDEN
        && !headers.contains_key("x-blocked")
        && !headers.contains_key(RETRY_AFTER)
}

pub(super) fn refused(url: &Url, status: StatusCode) -> Failure {
    at(url, FailureKind::Refused, refusal(status))
}

fn refusal(status: StatusCode) -> String {
    let code = status.as_u16();
    format!(
        "has refused or blocked this client ({code}): check the key and the provider's usage policy"
    )
}

/// A status that makes no sense as an answer to what was asked.
pub(super) fn of_status(url: &Url, status: StatusCode, asked_for: &str) -> Failure {
    let what =
        format!("answered {} when asked for {asked_for}: check the address", status.as_u16());
    at(url, FailureKind::Garbled, what)
}

/// A connection that could not be made, or broke.
pub(super) fn of_transport(url: &Url, error: &reqwest::Error) -> Failure {
    let io_kind = causes(error).find_map(|cause| cause.downcast_ref()).map(io::Error::kind);
    let what = match (tls_error(error), io_kind) {
        (Some(rustls::Error::InvalidCertificate(problem)), _) => certificate_problem(problem),
        (Some(_), _) => "does not speak TLS as expected: check https:// and the port",
        _ if error.is_dns() => "cannot be found: check the network and the address",
        (_, Some(io::ErrorKind::ConnectionRefused)) => "refused the connection: is it running?",
        _ if error.is_connect() => "cannot be reached: check the network and any proxy",
        _ => BROKE_OFF,
    };
    at(url, FailureKind::Unreachable, what)
}

fn certificate_problem(problem: &CertificateError) -> &'static str {
    use CertificateError as Problem;
    match problem {
        Problem::Expired
        | Problem::ExpiredContext { .. }
        | Problem::NotValidYet
        | Problem::NotValidYetContext { .. } => {
            "has a certificate that is not valid at this date: check this device's clock"
        }
        Problem::NotValidForName | Problem::NotValidForNameContext { .. } => {
            "has a certificate for another name: sign in to the network, or check the address"
        }
        _ => "has a certificate that is not trusted: if it is yours, name it in SSL_CERT_FILE",
    }
}

pub(super) fn tls_error(error: &reqwest::Error) -> Option<&rustls::Error> {
    causes(error).find_map(|cause| cause.downcast_ref())
}

fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    // An I/O error's `source` skips the error that it wraps.
    std::iter::successors(error.source(), |&cause| match cause.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as &(dyn Error + 'static)),
        None => cause.source(),
    })
}
