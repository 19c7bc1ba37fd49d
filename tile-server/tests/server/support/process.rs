//! Programs that a test starts, and that end with it.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

pub(crate) struct Process(pub(crate) Child);

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The real binary, to be started on a free port.
pub(crate) fn server_command(source: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pocketmap-server"));
    command.arg(source).args(["--listen", "127.0.0.1:0"]).env_remove("POCKETMAP_SERVER_TOKEN");
    command
}

/// Starts a server, and reads its address from its first line.
pub(crate) fn start_server(command: &mut Command) -> (Process, SocketAddr) {
    let mut process = Process(command.stdout(Stdio::piped()).spawn().unwrap());
    let mut line = String::new();
    BufReader::new(process.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    let address = line.strip_prefix("listening on http://").expect(&line).trim_end();
    (process, address.parse().unwrap())
}

/// Asks a program to stop as a supervisor would, and checks that it ends well.
#[cfg(unix)]
pub(crate) fn terminate(process: &mut Process) {
    let kill = format!("kill -TERM {}", process.0.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert!(process.0.wait().unwrap().success());
}
