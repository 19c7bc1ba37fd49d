//! An nginx that lives in a temporary folder.

use std::fs;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use super::process::{Process, terminate};
use super::wait_until;

pub(crate) struct Nginx {
    pub(crate) address: SocketAddr,
    pub(crate) master: Process,
}

impl Nginx {
    /// Starts it on a free port. `site` gives the inside of the `http` block for that address.
    pub(crate) fn start(folder: &Path, site: impl FnOnce(SocketAddr) -> String) -> Self {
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
        fs::write(folder.join("nginx.conf"), configuration).unwrap();

        let mut command = Command::new("nginx");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.arg("-p").arg(folder).args(["-c", "nginx.conf", "-e", "stderr"]);
        let mut master = Process(command.spawn().expect("nginx must be installed"));
        wait_until(|| {
            assert_eq!(master.0.try_wait().unwrap(), None, "nginx did not start");
            TcpStream::connect(address).is_ok()
        });
        Self { address, master }
    }
}

impl Drop for Nginx {
    /// Killing the master would leave its workers behind.
    fn drop(&mut self) {
        terminate(&mut self.master);
    }
}
