//! What is fixed for the life of an engine.

use alloc::vec;
use alloc::vec::Vec;

use pocketmap_cache::{Evict, OnPressure};
use pocketmap_tile::pixel::PixelFormat;
use pocketmap_tile::{BACKGROUND, Quality, Rgba};

use crate::Model;

/// How much is downloaded before it is needed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prefetch {
    /// Only what is on screen, and an ancestor where the source lacks that.
    Off,
    /// Also what is more likely to be needed than not.
    #[default]
    Thrifty,
    /// Also whatever may be needed, as far as the link has room.
    Eager,
}

/// How an engine works. Start from [`Settings::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The formats that frames can be drawn in. One decode serves them all.
    pub formats: Vec<PixelFormat>,
    /// The most memory for tiles. By default, the larger of 2 MiB and three screens.
    pub heap_bytes: Option<usize>,
    /// The most tiles to keep decoded, though never less than a screen. By default, as many as
    /// three quarters of the heap hold, up to four screens.
    #[deprecated = "it is there for benchmarks; set `heap_bytes`"]
    pub pool_tiles: Option<usize>,
    /// Which tiles go when a tier is full.
    pub evict: Evict,
    /// What happens when there is no memory for a tile.
    pub on_pressure: OnPressure,
    /// What is asked of our own server.
    pub quality: Quality,
    /// How much is downloaded before it is needed.
    pub prefetch: Prefetch,
    /// Where the odds for that come from.
    #[deprecated = "it is there for benchmarks; leave it as it is"]
    pub model: Model,
    /// Whether stored tiles around the screen are decoded before they are needed.
    pub margin: bool,
    /// Whether each download goes to flash at once, instead of with those of the next few seconds.
    pub write_through: bool,
    /// What shows where the source has nothing, and through what is transparent.
    pub background: Rgba,
}

impl Default for Settings {
    #[expect(deprecated, reason = "every field needs a value")]
    fn default() -> Self {
        Self {
            formats: vec![PixelFormat::default()],
            heap_bytes: None,
            pool_tiles: None,
            evict: Evict::default(),
            on_pressure: OnPressure::default(),
            quality: Quality::default(),
            prefetch: Prefetch::default(),
            model: Model::default(),
            margin: true,
            write_through: false,
            background: BACKGROUND,
        }
    }
}
