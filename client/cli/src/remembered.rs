//! What a window remembers from one run to the next, besides the view that the store keeps.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use pocketmap_cache::Store;
use serde::{Deserialize, Serialize};

use crate::ride::LastRide;

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// A file that is missing or damaged is a first start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Remembered {
    version: u32,
    /// As `--source` takes it. One with a key in its address is never remembered.
    pub source: Option<String>,
    /// Whether the map was the built-in `world`, whatever else may have that name.
    pub is_world: bool,
    pub style: Option<String>,
    pub size: Option<(u32, u32)>,
    /// The hosts that the user has agreed may be contacted.
    pub agreed_hosts: Vec<String>,
    /// Whether the offer of the whole world has been turned down.
    pub has_declined: bool,
    pub ride: LastRide,
}

impl Remembered {
    /// A newer file is not read.
    pub(crate) fn read(dir: &Path) -> Self {
        Some(Self::read_any(dir)).filter(|it| it.version <= VERSION).unwrap_or_default()
    }

    /// A window that was shrunk to nothing opens at the usual size.
    #[cfg(feature = "window")]
    pub(crate) fn size(&self) -> Option<pocketmap::Size> {
        let (width, height) = self.size?;
        [width, height]
            .iter()
            .all(|side| (64..=8192).contains(side))
            .then(|| pocketmap::Size::new(width, height))
    }

    fn read_any(dir: &Path) -> Self {
        let text = pocketmap_source::open_within(&Store::window_path(dir), MAX_BYTES)
            .and_then(io::read_to_string);
        let json: serde_json::Value =
            serde_json::from_str(&text.unwrap_or_default()).unwrap_or_default();
        let version = json["version"].as_u64().map_or(0, |it| it.try_into().unwrap_or(u32::MAX));
        Self { version, ..Self::deserialize(json).unwrap_or_default() }
    }

    /// Changes what the file says now, which another window may have written.
    pub(crate) fn change(dir: &Path, change: impl FnOnce(&mut Self)) -> io::Result<()> {
        // The threads of one process share the name of its draft.
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock();
        let old = Self::read_any(dir);
        if old.version > VERSION {
            return Err(io::Error::new(ErrorKind::Unsupported, "it is from a newer pocketmap"));
        }
        let mut new = old.clone();
        change(&mut new);
        if new == old {
            return Ok(());
        }
        let path = Store::window_path(dir);
        let draft: PathBuf = path.with_added_extension(std::process::id().to_string());
        let json = serde_json::to_vec(&Self { version: VERSION, ..new })?;
        let replace = |mut file: File| {
            file.write_all(&json)?;
            file.sync_data()?;
            fs::rename(&draft, path)?;
            // On FAT, the name leads to the old file's freed clusters until this.
            file.sync_data()
        };
        File::create(&draft).and_then(replace).inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}
