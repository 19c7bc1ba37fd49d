//! An HTTP server on loopback that says exactly what a test tells it to, however wrong.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use pocketmap_tile::Rgba;
use pocketmap_tile::image::encode_png;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use tempfile::NamedTempFile;

/// A square PNG of one colour.
pub(crate) fn png(side_px: u32, colour: Rgba) -> Vec<u8> {
    encode_png(&vec![colour; (side_px * side_px) as usize], side_px)
}

/// The head of a request, as it was sent.
#[derive(Clone, Debug)]
pub(crate) struct Request(pub(crate) String);

impl Request {
    pub(crate) fn path(&self) -> &str {
        self.0.split(' ').nth(1).unwrap()
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.0.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }
}

/// What the mock does about a request: the pieces that it writes, with a pause before each.
#[derive(Clone)]
pub(crate) struct Reply {
    pub(crate) pieces: Vec<Vec<u8>>,
    pub(crate) pause: Duration,
    pub(crate) closes: bool,
}

impl Reply {
    /// A well-formed reply. Each header is a whole line.
    pub(crate) fn new(status: &str, headers: &[&str], body: &[u8]) -> Self {
        let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        let head = format!("HTTP/1.1 {status}\r\n{headers}content-length: {}\r\n\r\n", body.len());
        Self::raw([head.as_bytes(), body].concat())
    }

    pub(crate) fn ok(body: &[u8]) -> Self {
        Self::new("200 OK", &[], body)
    }

    pub(crate) fn raw(bytes: Vec<u8>) -> Self {
        Self { pieces: vec![bytes], pause: Duration::ZERO, closes: false }
    }

    /// Says nothing, and keeps the connection open.
    pub(crate) fn silence() -> Self {
        Self::raw(Vec::new())
    }
}

pub(crate) struct Mock {
    address: SocketAddr,
    certificate: Option<NamedTempFile>,
    shared: Arc<Shared>,
}

struct Shared {
    answer: Box<dyn Fn(&Request) -> Reply + Send + Sync>,
    requests: Mutex<Vec<Request>>,
    is_stopped: AtomicBool,
}

impl Mock {
    pub(crate) fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        Self::listen(None, answer)
    }

    /// A mock that speaks TLS, with a certificate for `name` from an authority of its own.
    pub(crate) fn start_tls(
        name: &str,
        answer: impl Fn(&Request) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let mut authority = rcgen::CertificateParams::default();
        authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
        let authority =
            rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
                .unwrap();
        let key = rcgen::KeyPair::generate().unwrap();
        let leaf = rcgen::CertificateParams::new([name.into()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        #[allow(deprecated, reason = "ring is the one provider that is built")]
        let config = ServerConfig::builder().with_no_client_auth().with_single_cert(
            vec![leaf.into()],
            PrivatePkcs8KeyDer::from(key.serialize_der()).into(),
        );

        let mut mock = Self::listen(Some(Arc::new(config.unwrap())), answer);
        let file = mock.certificate.insert(NamedTempFile::new().unwrap());
        file.write_all(authority.pem().as_bytes()).unwrap();
        mock
    }

    fn listen(
        tls: Option<Arc<ServerConfig>>,
        answer: impl Fn(&Request) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Shared {
            answer: Box::new(answer),
            requests: Mutex::default(),
            is_stopped: AtomicBool::new(false),
        });
        let mock = Self {
            address: listener.local_addr().unwrap(),
            certificate: None,
            shared: Arc::clone(&shared),
        };
        thread::spawn(move || {
            while let Ok((stream, _)) = listener.accept()
                && !shared.is_stopped.load(Ordering::SeqCst)
            {
                let (shared, tls) = (Arc::clone(&shared), tls.clone());
                thread::spawn(move || match tls {
                    Some(tls) => {
                        shared.serve(StreamOwned::new(ServerConnection::new(tls).unwrap(), stream))
                    }
                    None => shared.serve(stream),
                });
            }
        });
        mock
    }

    pub(crate) fn url(&self, path: &str) -> String {
        let scheme = if self.certificate.is_some() { "https" } else { "http" };
        format!("{scheme}://{}{path}", self.address)
    }

    pub(crate) fn template(&self) -> String {
        self.url("/{z}/{x}/{y}.png")
    }

    /// The PEM file of the authority behind a TLS mock.
    pub(crate) fn ca_file(&self) -> PathBuf {
        self.certificate.as_ref().unwrap().path().into()
    }

    pub(crate) fn requests(&self) -> Vec<Request> {
        self.shared.requests.lock().unwrap().clone()
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.shared.is_stopped.store(true, Ordering::SeqCst);
        // Wakes the thread that accepts.
        let _ = TcpStream::connect(self.address);
    }
}

impl Shared {
    fn serve(&self, stream: impl Read + Write) -> io::Result<()> {
        let mut stream = BufReader::new(stream);
        loop {
            let mut head = String::new();
            while !head.ends_with("\r\n\r\n") {
                if stream.read_line(&mut head)? == 0 {
                    return Ok(());
                }
            }
            let request = Request(head);
            self.requests.lock().unwrap().push(request.clone());
            let reply = (self.answer)(&request);
            for piece in &reply.pieces {
                thread::sleep(reply.pause);
                stream.get_mut().write_all(piece)?;
                stream.get_mut().flush()?;
            }
            if reply.closes {
                return Ok(());
            }
        }
    }
}
