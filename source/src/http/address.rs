//! Telling from an address what kind of source is there.

use reqwest::Url;

use super::template::Template;
use super::{Keys, RemoteSpec};

/// The longest address that is accepted. Servers seldom take more.
pub(super) const MAX_ADDRESS_BYTES: usize = 8192;

/// Why a [`RemoteSpec`] cannot be used. No message holds a key.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AddressError {
    /// The address is not HTTP or HTTPS.
    #[error("an address must start with http:// or https://")]
    Scheme,
    /// The address is not a URL.
    #[error("the address is not a valid URL: {0}")]
    Malformed(String),
    /// The template has a placeholder that means nothing here.
    #[error(
        "{{{0}}} is not a placeholder. Use {{z}} {{x}} {{y}} {{-y}} {{s}} {{r}} {{quadkey}} or \
         {{bbox-epsg-3857}}; write any other value in its place, or ${{NAME}} to take it from the \
         environment"
    )]
    UnknownPlaceholder(String),
    /// The template gives different tiles the same address.
    #[error(
        "a template needs {{z}}, {{x}} and {{y}} (or {{-y}}), or {{quadkey}}, or {{bbox-epsg-3857}}"
    )]
    Incomplete,
    /// The template leads to vector tiles of a kind that cannot be drawn.
    #[error("this source has MapLibre tiles (MLT); of vector tiles, pocketmap draws only MVT")]
    Vector,
    /// A header cannot be sent.
    #[error("the header {0:?} has a character in its name or value that HTTP does not allow")]
    Header(String),
    /// Another field is out of its range.
    #[error("{0}")]
    Setting(&'static str),
}

/// An address with its keys filled in.
pub(super) struct Address {
    pub(super) form: Form,
    /// The address itself, or for a template that of one tile.
    pub(super) home: Url,
}

pub(super) enum Form {
    Server,
    Template(Template),
    TileJson,
    Pmtiles,
}

impl Address {
    pub(super) fn parse(spec: &RemoteSpec, keys: &mut Keys) -> Result<Self, AddressError> {
        let text = keys.fill_address(&tidy(&spec.address));
        if text.contains(['{', '}']) {
            let template = Template::parse(&text, spec)?;
            return Ok(Self { home: template.sample()?, form: Form::Template(template) });
        }
        let home = url(&text)?;
        let path = home.path().to_ascii_lowercase();
        let form = if spec.builds.is_some() {
            Form::Pmtiles
        } else if path.ends_with(".json") || home.fragment() == Some("tilejson") {
            Form::TileJson
        } else if path.ends_with(".pmtiles") || home.fragment() == Some("pmtiles") {
            Form::Pmtiles
        } else {
            Form::Server
        };
        Ok(Self { form, home })
    }
}

/// Parses an HTTP or HTTPS address.
pub(super) fn url(text: &str) -> Result<Url, AddressError> {
    let scheme = text.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
    if !matches!(scheme.as_deref(), Some("http" | "https")) {
        return Err(AddressError::Scheme);
    }
    if text.len() > MAX_ADDRESS_BYTES {
        return Err(AddressError::Malformed(format!("it is over {MAX_ADDRESS_BYTES} bytes long")));
    }
    Url::parse(text).map_err(|error| AddressError::Malformed(error.to_string()))
}

/// The host of an address, and its port if that is not the usual one.
pub(super) fn host(url: &Url) -> String {
    let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
    format!("{}{port}", url.host_str().unwrap_or("the source"))
}

/// Adds segments to a path. Each stays one, whatever it holds.
pub(super) fn append(url: &mut Url, segments: &[&str]) {
    // Every HTTP address has a path.
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(segments);
    }
}

/// Undoes what browsers, older map libraries, ATAK and MOBAC do to a template.
pub(super) fn tidy(address: &str) -> String {
    let mut text = address.trim().to_owned();
    for name in ["z", "x", "y", "-y"] {
        let usual = format!("{{{name}}}");
        for (open, close) in [("%7B", "%7D"), ("%7B$", "%7D"), ("%7B%24", "%7D"), ("{$", "}")] {
            text = text.replace(&format!("{open}{name}{close}"), &usual);
        }
        text = text.replace(&format!("${usual}"), &usual);
    }
    text
}
