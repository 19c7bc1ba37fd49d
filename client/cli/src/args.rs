//! The options that several commands share.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Args, ValueEnum, ValueHint};
use pocketmap::geo::Notation;
use pocketmap::replay::parse_size;
use pocketmap::search::parse_position;
use pocketmap::{Evict, LatLon, Limit, OnPressure, Palette, Prefetch, Quality, Size};

use crate::layers::LayerArgs;
use crate::overlays::OverlayArg;
use crate::ride::RideArgs;
use crate::units;

/// Which map, and how to reach it.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Source")]
pub(crate) struct SourceArgs {
    /// A name such as world, a pocketmap server's address, a URL template, a TileJSON address or an archive [default: the demo; on a display, the last one]
    #[arg(long, value_name = "S")]
    pub source: Option<String>,
    /// What is asked of a pocketmap server: exact, good, low or grey [default: good; for the demo, exact]
    #[arg(long, value_parser = units::quality)]
    pub quality: Option<Quality>,
    /// Stop downloading at this much data, such as 5MB/day or 100MB/month
    #[arg(long, value_name = "SIZE/PERIOD", value_parser = pocketmap_source::parse_budget)]
    pub budget: Option<(u64, Duration)>,
    /// Serve the demo or an archive through a simulated link: 2g, or such as 20KB/s,100ms
    #[cfg(feature = "demo")]
    #[arg(long, value_name = "RATE,RTT")]
    pub link: Option<pocketmap::Link>,
}

/// The consent to tell a server where the user has been.
#[derive(Args, Clone, Debug)]
pub(crate) struct HistoryArgs {
    /// Tell a pocketmap server which tiles you use, under a random id, for `cache warm`
    #[arg(long, help_heading = "Source")]
    pub share_history: bool,
}

/// Where tiles are kept.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Storage")]
pub(crate) struct StoreArgs {
    /// The store's directory [default: the platform's data directory]
    #[arg(long, value_name = "DIR")]
    pub cache: Option<PathBuf>,
    /// The store's limit: a size, a count such as 1000tiles, or none [default: the last given, or 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = units::limit)]
    pub flash: Option<Limit>,
    /// Which tiles go first: score, lru, fifo or largest [default: score]
    #[arg(long, value_name = "POLICY", value_parser = units::evict)]
    pub evict: Option<Evict>,
    /// The unit of eviction, from 4KiB up [default: follows the limit]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes, hide_short_help = true)]
    pub block: Option<u64>,
}

/// Where places are looked up.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Places")]
pub(crate) struct PlaceArgs {
    /// A table of places: TSV, CSV or GeoJSON [default: the map's own]
    #[arg(long, value_name = "FILE")]
    pub places: Option<PathBuf>,
    /// The address of a Nominatim service [default: the source, if it is a pocketmap server]
    #[arg(long, value_name = "URL")]
    pub geocoder: Option<String>,
    #[command(flatten)]
    pub notation: NotationArgs,
}

#[derive(Args, Clone, Copy, Debug)]
pub(crate) struct NotationArgs {
    /// How coordinates are shown [default: decimal]
    #[arg(long, value_enum, value_name = "FORM", ignore_case = true)]
    coordinates: Option<NotationName>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum NotationName {
    Decimal,
    Minutes,
    Seconds,
    Utm,
    Mgrs,
}

impl NotationArgs {
    pub(crate) fn notation(self) -> Notation {
        match self.coordinates {
            None | Some(NotationName::Decimal) => Notation::Decimal,
            Some(NotationName::Minutes) => Notation::Minutes,
            Some(NotationName::Seconds) => Notation::Seconds,
            Some(NotationName::Utm) => Notation::Utm,
            Some(NotationName::Mgrs) => Notation::Mgrs,
        }
    }

    /// A place in the chosen form, unless that is decimal: each listing has its own way with that.
    pub(crate) fn show(self, at: LatLon) -> Option<String> {
        (self.notation() != Notation::Decimal).then(|| self.notation().show(at))
    }
}

/// A place as the user gives it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Where {
    Position(LatLon),
    Name(String),
}

impl FromStr for Where {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match parse_position(text).map_err(|error| error.to_string())? {
            Some(position) => Ok(Self::Position(position)),
            None if text.contains(char::is_alphanumeric) => Ok(Self::Name(text.into())),
            None => Err("write a place as LAT,LON, such as 60.17,24.94, or by its name".into()),
        }
    }
}

/// What is drawn over the map.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Overlays and position")]
pub(crate) struct PositionArgs {
    /// Draw a file of tracks, areas or points (GPX, FIT, TCX, KML, GeoJSON, CSV) and follow its changes, or poll one at URL[,every=30s]; may be repeated. With no --at, the view fits them
    #[arg(long, value_name = "FILE|URL", value_hint = ValueHint::AnyPath)]
    #[arg(value_parser = OsStringValueParser::new().try_map(OverlayArg::parse))]
    pub overlay: Vec<OverlayArg>,
    /// Mark and follow the position from gpsd, HOST:PORT, a serial DEVICE[,BAUD], or a track or NMEA file played back
    #[arg(long, value_name = "RECEIVER")]
    pub gps: Option<String>,
    /// Turn the map so that the way ahead is up [default: on a ride, unless on e-ink or with --bearing]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "true", hide_possible_values = true)]
    pub heading_up: Option<bool>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum PaletteName {
    /// Black and white.
    Mono,
    /// Four greys.
    #[value(alias = "gray")]
    Grey,
    /// The eight colours of one bit a channel.
    Rgb111,
}

impl From<PaletteName> for Palette {
    fn from(name: PaletteName) -> Self {
        match name {
            PaletteName::Mono => Self::Mono,
            PaletteName::Grey => Self::Grey,
            PaletteName::Rgb111 => Self::Rgb111,
        }
    }
}

/// All that sets up a map.
#[derive(Args, Clone, Debug)]
pub(crate) struct MapArgs {
    /// Set where the built-in `world` is shown, whatever `--source` says.
    #[arg(skip)]
    pub world: Option<crate::world::Reach>,
    /// The place in the middle: LAT,LON, UTM, MGRS or a name [default: the source's centre]
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true, help_heading = "View")]
    pub at: Option<Where>,
    /// The zoom, from 0 to 24 [default: the source's]
    #[arg(long, value_name = "Z", value_parser = units::zoom, help_heading = "View")]
    pub zoom: Option<f64>,
    /// The screen, in pixels [default: 320x240, or 800x600 in a window]
    #[arg(long, value_name = "WxH", value_parser = parse_size, help_heading = "View")]
    pub size: Option<Size>,
    /// The compass direction that is up
    #[arg(long, value_name = "DEGREES", value_parser = units::degrees, allow_negative_numbers = true)]
    #[arg(help_heading = "View")]
    pub bearing: Option<f64>,
    /// Draw the map dark
    #[arg(long, help_heading = "View")]
    pub night: bool,
    /// Use few colours, for a memory LCD or e-ink
    #[arg(long, value_enum, ignore_case = true, help_heading = "View")]
    pub palette: Option<PaletteName>,
    /// Draw no attribution, scale bar or signs
    #[arg(long, help_heading = "View")]
    pub bare: bool,

    #[cfg(feature = "vector")]
    #[command(flatten)]
    pub style: crate::styles::StyleArgs,
    #[command(flatten)]
    pub position: PositionArgs,
    #[command(flatten)]
    pub ride: RideArgs,
    #[command(flatten)]
    pub places: PlaceArgs,

    #[command(flatten)]
    pub source: SourceArgs,
    #[command(flatten)]
    pub layers: LayerArgs,
    #[command(flatten)]
    pub history: HistoryArgs,
    /// Download ahead of need: off, thrifty or eager [default: thrifty]
    #[arg(long, value_name = "HOW", value_parser = units::prefetch, help_heading = "Source")]
    pub prefetch: Option<Prefetch>,
    /// Download nothing
    #[arg(long, help_heading = "Source")]
    pub offline: bool,
    /// Download only what is on screen and stored nowhere
    #[arg(long, conflicts_with = "offline", help_heading = "Source")]
    pub metered: bool,
    /// How long a picture may take to complete [default: 2m]
    #[arg(long, value_name = "TIME", value_parser = units::duration, help_heading = "Source")]
    pub timeout: Option<Duration>,

    #[command(flatten)]
    pub store: StoreArgs,
    /// The most memory for tiles [default: the larger of 2MiB and three screens]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes, help_heading = "Storage")]
    pub heap: Option<u64>,
    /// Write each download to flash at once, which suits a fast disk
    #[arg(long, help_heading = "Storage", hide_short_help = true)]
    pub write_through: bool,
    /// Do not keep the last view decoded in the store, which spares the flash and slows the start
    #[arg(long, help_heading = "Storage", hide_short_help = true)]
    pub no_image_table: bool,
    /// With no memory for a tile: fail, free, or retry after freeing [default: retry]
    #[arg(long, value_name = "POLICY", value_parser = units::on_pressure)]
    #[arg(help_heading = "Storage", hide_short_help = true)]
    pub on_pressure: Option<OnPressure>,
}
