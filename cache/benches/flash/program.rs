//! The real `pocketmap`.

use std::ffi::OsString;
use std::process::Command;

use serde_json::Value;

pub(crate) struct Program(OsString);

impl Program {
    pub(crate) fn from_environment() -> Option<Self> {
        std::env::var_os("POCKETMAP").map(Self)
    }

    /// Replays a trace over the 2g link, into a new store, and gives the report.
    pub(crate) fn replay(&self, trace: &str, options: &[&str]) -> Value {
        let dir = crate::scratch();
        std::fs::write(dir.path().join("trace"), trace).unwrap();
        let mut command = Command::new(&self.0);
        command.current_dir(&dir).args(["replay", "trace", "--source", crate::REGION_MAP]);
        command.args(["--link", "2g", "--cache", "store", "--json"]).args(options);
        let output = command.output().unwrap();
        // A budget that is spent leaves the last picture incomplete.
        assert!(matches!(output.status.code(), Some(0 | 3)), "{output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }
}
