//! The binaries, and processes that end with their test.

use std::io::{BufRead, BufReader};
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

/// Builds the binaries if they are out of date, and gives the path of one.
pub(crate) fn binary(name: &str) -> PathBuf {
    static DIR: LazyLock<PathBuf> = LazyLock::new(|| {
        let mut cargo = Command::new(env!("CARGO"));
        // Naming this test gives the features of `cargo test --workspace`, so nothing builds twice.
        cargo.args(["build", "--quiet", "--workspace", "--bins", "--test", "e2e"]);
        // Build scripts watch the variables that Cargo set for this test.
        let set_by_cargo =
            |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
        for (name, _) in std::env::vars().filter(|(name, _)| set_by_cargo(name)) {
            cargo.env_remove(name);
        }
        assert!(cargo.current_dir(super::repository("")).status().unwrap().success());
        Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("debug")
    });
    DIR.join(name)
}

/// A process that is killed when this is dropped.
pub(crate) struct Running(Child);

impl Running {
    pub(crate) fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")))
    }

    /// Starts a process, and waits for the first line that it prints.
    pub(crate) fn announcing(command: &mut Command) -> (Self, String) {
        let mut running = Self::start(command.stdout(Stdio::piped()));
        let mut line = String::new();
        BufReader::new(running.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        (running, line.trim().into())
    }
}

impl Deref for Running {
    type Target = Child;

    fn deref(&self) -> &Child {
        &self.0
    }
}

impl DerefMut for Running {
    fn deref_mut(&mut self) -> &mut Child {
        &mut self.0
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A `pocketmap-server` on a free port.
pub(crate) struct Server {
    pub address: String,
    #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "it is held to be dropped"))]
    process: Running,
}

impl Server {
    pub(crate) fn start(source: &Path, options: &[&str]) -> Self {
        Self::start_at("http://127.0.0.1:0", source, options)
    }

    /// The same, at the address that another has had.
    pub(crate) fn start_at(address: &str, source: &Path, options: &[&str]) -> Self {
        let mut command = Command::new(binary("pocketmap-server"));
        Self::run(command.arg(source).args(["--listen", &address["http://".len()..]]).args(options))
    }

    /// Runs a whole command, and waits until it listens.
    pub(crate) fn run(command: &mut Command) -> Self {
        let (process, line) = Running::announcing(command.stderr(Stdio::null()));
        Self { address: line.strip_prefix("listening on ").expect(&line).into(), process }
    }

    /// Has it write what it holds, as a service manager would.
    #[cfg(target_os = "linux")]
    pub(crate) fn stop(mut self) {
        use rustix::process::{Pid, Signal, kill_process};
        kill_process(Pid::from_child(&self.process), Signal::TERM).unwrap();
        assert!(self.process.wait().unwrap().success());
    }
}
