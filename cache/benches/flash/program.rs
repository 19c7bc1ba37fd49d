//! The real `pocketmap`.

use std::ffi::OsString;
use std::process::Command;

use serde_json::Value;

pub(crate) struct Program(OsString);

pub(crate) struct Replayed {
    pub(crate) report: Value,
    pub(crate) stats: Value,
}

impl Program {
    pub(crate) fn from_environment() -> Option<Self> {
        std::env::var_os("POCKETMAP").map(Self)
    }

    /// Replays a trace over the 2g link, into a new store.
    pub(crate) fn replay(&self, trace: &str, options: &[&str]) -> Replayed {
        let dir = crate::scratch();
        std::fs::write(dir.path().join("trace"), trace).unwrap();
        let run = |arguments: &[&str]| -> Value {
            let mut command = Command::new(&self.0);
            command.current_dir(&dir).args(arguments).args(["--cache", "store", "--json"]);
            let output = command.output().unwrap();
            assert!(output.status.success(), "{output:?}");
            serde_json::from_slice(&output.stdout).unwrap()
        };
        let replay = ["replay", "trace", "--source", crate::REGION_MAP, "--link", "2g"];
        Replayed { report: run(&[&replay, options].concat()), stats: run(&["cache", "stats"]) }
    }
}
