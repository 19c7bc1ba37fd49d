//! What the tests share.

mod image;
mod live;
mod maps;
#[path = "../../../source/tests/source/http/mock.rs"]
pub(crate) mod mock;
mod process;
mod sandbox;
mod xvfb;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(crate) use image::{Image, Rgb};
pub(crate) use live::Live;
pub(crate) use maps::{BACKGROUND, MapFile, noise};
pub(crate) use process::{Running, Server, binary};
pub(crate) use sandbox::{Run, Sandbox};
pub(crate) use xvfb::Xvfb;

/// The middle of the demo map.
pub(crate) const HELSINKI: (f64, f64) = (60.17, 24.9443);

/// A path from the root of the repository.
pub(crate) fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// Polls until something is so. The deadline only keeps a broken test from hanging.
#[track_caller]
pub(crate) fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(90), "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(30));
    }
}
