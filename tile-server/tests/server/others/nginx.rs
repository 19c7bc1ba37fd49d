//! The nginx configuration that we ship, with only its ports and paths changed.

use std::fs;
use std::net::SocketAddr;
use std::process::Command;

use pocketmap_server::Server;
use pocketmap_source::RemoteSpec;
use pocketmap_tile::{MAX_LEVEL, Order, Progress, Quality};
use tempfile::TempDir;

use super::run;
use crate::support::nginx::Nginx;
use crate::support::{Outcome, Pattern, counter, fetch_with, id, order, wait_until};

struct Proxy {
    nginx: Nginx,
    folder: TempDir,
}

impl Proxy {
    fn start([first, second]: [SocketAddr; 2]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
            -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
            -keyout key.pem -out fullchain.pem";
        run(Command::new("openssl").current_dir(&folder).args(request.split_whitespace()));

        let shipped = concat!(env!("CARGO_MANIFEST_DIR"), "/../deploy/nginx.conf");
        let nginx = Nginx::start(folder.path(), |address| {
            let changes = [
                ("127.0.0.1:8081", first.to_string()),
                ("127.0.0.1:8082", second.to_string()),
                ("listen 443", format!("listen {address}")),
                ("/etc/ssl/pocketmap/", String::new()),
                ("/var/cache/", String::new()),
                ("/var/log/nginx/", String::new()),
            ];
            changes.iter().fold(fs::read_to_string(shipped).unwrap(), |text, (from, to)| {
                assert!(text.contains(from), "{from}");
                text.replace(from, to)
            })
        });
        Self { nginx, folder }
    }

    fn spec(&self) -> RemoteSpec {
        let mut spec = RemoteSpec::new(&format!("https://{}", self.nginx.address));
        spec.ca_file = Some(self.folder.path().join("fullchain.pem"));
        spec
    }

    fn fetch(&self, order: &Order) -> Outcome {
        fetch_with(&self.spec(), order, |_| {})
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("pocketmap.log")).unwrap()
    }
}

#[test]
#[ignore = "needs nginx and openssl"]
fn nginx_streams_a_batch_over_tls_and_then_serves_it_from_its_cache() {
    let pattern = Pattern::usual();
    let server = Server::start(pattern.clone(), None).unwrap();
    let proxy = Proxy::start([server.address(); 2]);
    let ids = id(4, 2, 2).descendants(2).chain(Pattern::SLOW.descendants(2));
    let batch = order(Some(Pattern::VERSION), Quality::Exact, ids);

    // The later tiles cannot be made until the client has had the first.
    let (heard, first_tile) = std::sync::mpsc::channel();
    let closed = pattern.gate.write().unwrap();
    let outcome = std::thread::scope(|scope| {
        let client = scope.spawn(|| {
            fetch_with(&proxy.spec(), &batch, move |progress| {
                if matches!(progress, Progress::Answer(_)) {
                    heard.send(()).unwrap();
                }
            })
        });
        let streamed = first_tile.recv();
        drop(closed);
        streamed.expect("nginx held the answer back");
        client.join().unwrap()
    });
    outcome.assert_pattern(32);

    wait_until(|| proxy.log().contains(" MISS "));
    proxy.fetch(&batch).assert_pattern(32);
    assert_eq!(counter(server.address(), "tiles"), 32);
}

#[test]
#[ignore = "needs nginx and openssl"]
fn nginx_passes_the_largest_batch() {
    let server = Server::start(Pattern::usual(), None).unwrap();
    let proxy = Proxy::start([server.address(); 2]);
    let far = (1 << MAX_LEVEL) - 1;
    let scattered = (0..Order::MAX_ASKS).map(|n| id(MAX_LEVEL, [0, far][n % 2], [0, far][n % 2]));
    assert_eq!(proxy.fetch(&order(None, Quality::Good, scattered)).tiles().len(), Order::MAX_ASKS);
}
