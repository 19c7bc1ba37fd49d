//! What fixes come from, and how it is named.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::live::Wire;
use super::recording::{MAX_FIXES, Recording};
use crate::geo::{Features, GeoError, MAX_FILE_BYTES};

const GPSD_PORT: u16 = 2947;

/// A source of fixes, for [`Builder::receiver`](crate::Builder::receiver).
#[derive(Clone, Debug)]
pub struct Receiver(pub(super) Feed);

#[derive(Clone, Debug)]
pub(super) enum Feed {
    Live(Wire),
    /// With what was left out of its file.
    Recorded(Arc<Recording>, Option<String>),
}

/// Why some text names no [`Receiver`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReceiverError {
    /// It is not a file, a device or an address.
    #[error("there is no such file; name a GPX or NMEA file, a serial device, gpsd, or HOST:PORT")]
    Unknown,
    /// The file cannot be read.
    #[error(transparent)]
    File(#[from] GeoError),
    /// The file has no position to play.
    #[error("it has no track, no route and no fix in NMEA or in gpsd's JSON")]
    NoFixes,
    /// The file has more than can be played.
    #[error("it has over {MAX_FIXES} fixes; split it")]
    TooLong,
}

impl Receiver {
    /// Opens one of these. Only a file is read at once; the others are reached, and reached again
    /// when they are lost, by a thread of the map.
    ///
    /// - `gpsd`, `gpsd://HOST[:PORT]` or `HOST:PORT`: gpsd, or NMEA over TCP.
    /// - A serial device, as `/dev/ttyACM0`, or `/dev/serial0,9600` to fix its speed; or a pipe.
    /// - A [track](Features::read), or a file of NMEA or gpsd's JSON, which is played at the pace of its times.
    pub fn open(name: &str) -> Result<Self, ReceiverError> {
        if Path::new(name).is_file() {
            let (recording, warning) = read(Path::new(name))?;
            return Ok(Self(Feed::Recorded(recording.into(), warning)));
        }
        let wire = device(name).or_else(|| address(name).map(Wire::Network));
        Ok(Self(Feed::Live(wire.ok_or(ReceiverError::Unknown)?)))
    }

    /// What was [left out](Features::warning) of a track that is played.
    pub fn warning(&self) -> Option<&str> {
        if let Feed::Recorded(_, warning) = &self.0 { warning.as_deref() } else { None }
    }
}

fn device(name: &str) -> Option<Wire> {
    let with_baud = name.rsplit_once(',').and_then(|(path, baud)| Some((path, baud.parse().ok()?)));
    let path = PathBuf::from(with_baud.map_or(name, |(path, _)| path));
    let is_special = path.metadata().is_ok_and(|file| !file.is_dir() && !file.is_file());
    // A receiver that is not plugged in yet has no file.
    let is_awaited = path.starts_with("/dev") || cfg!(windows) && name.starts_with("COM");
    (is_special || is_awaited).then(|| Wire::Device(path, with_baud.map(|(_, baud)| baud)))
}

fn address(name: &str) -> Option<String> {
    let has_port = |text: &str| {
        let parts = text.rsplit_once(':');
        parts.is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
    };
    match name.strip_prefix("gpsd://").map(|rest| rest.trim_end_matches('/')) {
        None if name == "gpsd" => Some(format!("127.0.0.1:{GPSD_PORT}")),
        None => (has_port(name) && !name.contains('/')).then(|| name.into()),
        Some(address) if has_port(address) => Some(address.into()),
        Some(host) => (!host.is_empty()).then(|| format!("{host}:{GPSD_PORT}")),
    }
}

fn read(path: &Path) -> Result<(Recording, Option<String>), ReceiverError> {
    let (recording, warning) = match Features::open(path) {
        Ok(features) => (Recording::of_features(&features), features.warning()),
        Err(error @ GeoError::Io(_)) => return Err(error.into()),
        Err(error) => {
            let log = File::open(path).map_err(GeoError::from)?.take(MAX_FILE_BYTES);
            let recording = Recording::of_log(BufReader::new(log)).map_err(GeoError::from)?;
            if recording.fixes() == 0 && !matches!(error, GeoError::OtherFormat) {
                return Err(error.into());
            }
            (recording, None)
        }
    };
    match recording.fixes() {
        0 => Err(ReceiverError::NoFixes),
        1..=MAX_FIXES => Ok((recording, warning)),
        _ => Err(ReceiverError::TooLong),
    }
}
