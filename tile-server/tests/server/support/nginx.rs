//! An nginx that lives in a temporary folder. The end-to-end tests use this file too.

use std::fs;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::Duration;

use tempfile::TempDir;

pub(crate) struct Nginx {
    pub(crate) address: SocketAddr,
    pub(crate) master: Child,
    folder: TempDir,
}

impl Nginx {
    /// Starts it on a free port. `site` gives the inside of the `http` block for that address.
    pub(crate) fn start(folder: TempDir, site: impl FnOnce(SocketAddr) -> String) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {kind};"))
            .concat();
        // Only root can change user, and the folder is closed to the one that it would choose.
        let configuration = format!(
            "daemon off; user root; worker_processes auto; pid nginx.pid; events {{}}
             http {{ access_log off; {temporary}\n{} }}",
            site(address)
        );
        fs::write(folder.path().join("nginx.conf"), configuration).unwrap();

        let mut command = Command::new("nginx");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.arg("-p").arg(folder.path()).args(["-c", "nginx.conf", "-e", "stderr"]);
        let master = command.spawn().expect("nginx must be installed");
        let mut nginx = Self { address, master, folder };
        // It writes this file once it is listening.
        while !nginx.folder.path().join("nginx.pid").exists() {
            assert_eq!(nginx.master.try_wait().unwrap(), None, "nginx did not start");
            std::thread::sleep(Duration::from_millis(10));
        }
        nginx
    }

    /// Starts the configuration that we ship, with only its ports and paths changed.
    pub(crate) fn shipped([first, second]: [SocketAddr; 2]) -> Self {
        let folder = TempDir::new().unwrap();
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
            -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
            -keyout key.pem -out fullchain.pem";
        let mut openssl = Command::new("openssl");
        let made = openssl.current_dir(&folder).args(request.split_whitespace()).output().unwrap();
        assert!(made.status.success(), "{made:?}");

        let shipped = concat!(env!("CARGO_MANIFEST_DIR"), "/../deploy/nginx.conf");
        Self::start(folder, |address| {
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
        })
    }

    pub(crate) fn certificate(&self) -> PathBuf {
        self.folder.path().join("fullchain.pem")
    }

    pub(crate) fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("pocketmap.log")).unwrap()
    }
}

impl Drop for Nginx {
    /// Killing the master outright would leave its workers behind.
    fn drop(&mut self) {
        if let Ok(None) = self.master.try_wait() {
            let kill = format!("kill -TERM {}", self.master.id());
            let _ = Command::new("sh").args(["-c", &kill]).status();
            let _ = self.master.wait();
        }
    }
}
