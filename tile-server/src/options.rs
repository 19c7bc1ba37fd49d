//! How a server is set up.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use pocketmap_render::Cartography;
use pocketmap_source::places::Places;
use subtle::ConstantTimeEq;

use crate::{Histories, Link};

/// The settings of a [`Server`](crate::Server). Start from [`Options::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Where to listen. The default is a free port of the loopback interface.
    pub listen: SocketAddr,
    /// A slow link to put all connections on.
    pub link: Option<Link>,
    /// What a request must show to get any of the map.
    pub token: Option<Token>,
    /// What `/search` looks in.
    pub places: Option<Arc<Places>>,
    /// For how long clients may use an archive's map before they ask whether it has changed.
    pub lifetime_s: u32,
    /// The most memory for tiles that are kept for reuse.
    pub memory_bytes: usize,
    /// The most tiles that are read, decoded or encoded at once.
    pub threads: usize,
    /// The most connections. One more is answered with 503 and closed.
    pub max_connections: usize,
    /// How long a connection may take to send a request's head, stay idle, or (on Linux) leave
    /// what it was sent unread.
    pub client_timeout: Duration,
    /// Where to send a line for each thing that goes wrong. Lines that do not fit are dropped.
    pub log: Option<SyncSender<String>>,
    /// Whether [`log`](Self::log) also gets a line for each request.
    pub log_requests: bool,
    /// Where to keep what clients share. With none, the server makes no recommendations.
    pub histories: Option<Arc<Histories>>,
    /// What is served in place of an upstream's own tiles. It needs a store.
    #[cfg(feature = "upstream")]
    #[doc(hidden)]
    pub saved: Option<Arc<pocketmap_cache::SavedAreas>>,
    /// The most bytes that may cross the link to an upstream in each period. The count is kept in
    /// the store, if there is one.
    #[cfg(feature = "upstream")]
    pub budget: Option<(u64, Duration)>,
    /// How vector tiles are drawn.
    #[cfg(feature = "vector")]
    pub style: crate::Style,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            link: None,
            token: None,
            places: None,
            lifetime_s: 24 * 3600,
            memory_bytes: 32 << 20,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            max_connections: 4096,
            client_timeout: Duration::from_secs(60),
            log: None,
            log_requests: false,
            histories: None,
            #[cfg(feature = "upstream")]
            saved: None,
            #[cfg(feature = "upstream")]
            budget: None,
            #[cfg(feature = "vector")]
            style: crate::Style::default(),
        }
    }
}

impl Options {
    pub(crate) fn cartography(&self) -> Cartography {
        #[cfg_attr(not(feature = "vector"), expect(unused_mut))]
        let mut cartography = Cartography::default();
        #[cfg(feature = "vector")]
        cartography.style.clone_from(&self.style);
        cartography
    }
}

/// A shared secret. It is never printed.
#[derive(Clone)]
pub struct Token(String);

/// Why some text is not a [`Token`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a token is 1 to 256 letters, digits and -._~; `openssl rand -hex 16` makes a good one")]
#[non_exhaustive]
pub struct TokenError;

impl Token {
    pub(crate) fn matches(&self, shown: &[u8]) -> bool {
        self.0.as_bytes().ct_eq(shown).into()
    }
}

impl FromStr for Token {
    type Err = TokenError;

    /// Reads a token as a file holds it: a byte order mark and blank space around it are dropped.
    fn from_str(text: &str) -> Result<Self, TokenError> {
        let text = text.trim_start_matches('\u{feff}').trim();
        // These need no escaping in a query, a header or a shell.
        let is_plain =
            text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte));
        (is_plain && (1..=256).contains(&text.len())).then(|| Self(text.into())).ok_or(TokenError)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}
