//! The text form of a trace.

use std::fmt;
use std::io::{BufRead, Read};
use std::path::PathBuf;
use std::str::FromStr;

use pocketmap_engine::MAX_SIDE_PX;
use pocketmap_tile::MAX_ZOOM;

use crate::{LatLon, Size};

const MAX_LINE_BYTES: usize = 4096;
const LONGEST_PAN_MS: u64 = 3_600_000;
const LONGEST_WAIT_MS: u64 = 366 * 24 * 3_600_000;

/// One line of a trace.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// `size WxH`
    Size(Size),
    /// `goto LAT,LON ZOOM`
    Goto(LatLon, f64),
    /// `pan DX DY [MS]`: the centre moves right and down, at once or over some time.
    Pan(f64, f64, Option<u64>),
    /// `zoom +1`: relative, about the centre.
    Zoom(f64),
    /// `follow`: follows the position again, after a `pan` or a `goto`.
    Follow,
    /// `wait MS`: draws only when something changes.
    Wait(u64),
    /// `settle`: draws until the screen is complete, or nothing more can come.
    Settle,
    /// `offline`
    Offline,
    /// `metered`: downloads only what is on screen and stored nowhere.
    Metered,
    /// `online`
    Online,
    /// `restart`: closes cleanly, then opens again with an empty heap.
    Restart,
    /// `mark`: the report's counts and peaks start again from here.
    Mark,
    /// `report`: asks whoever plays the trace to show the report so far.
    Report,
    /// `snapshot FILE.png`
    Snapshot(PathBuf),
}

/// A line that is no step.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {reason}")]
#[non_exhaustive]
pub struct TraceError {
    /// The line's number, from one.
    pub line: u64,
    /// What is wrong with it, and how to put it right.
    pub reason: String,
}

/// The steps of a trace, read as they are needed. It ends after its first error.
#[derive(Debug)]
pub struct Trace<R> {
    text: Option<R>,
    line: u64,
    last_byte: u8,
}

impl<R: BufRead> Trace<R> {
    /// Reads one step a line. `#` starts a comment.
    pub fn new(text: R) -> Self {
        Self { text: Some(text), line: 0, last_byte: 0 }
    }

    /// The next line, whether it ends in LF, CRLF or CR.
    fn next_line(&mut self) -> Result<Option<Vec<u8>>, String> {
        let mut line = Vec::new();
        self.line += 1;
        for byte in self.text.iter_mut().flat_map(Read::bytes) {
            let byte = byte.map_err(|error| format!("cannot read it: {error}"))?;
            match (std::mem::replace(&mut self.last_byte, byte), byte) {
                (b'\r', b'\n') => {}
                (_, b'\r' | b'\n') => return Ok(Some(line)),
                (_, 0) => return Err("this is not UTF-8 text; save it so".into()),
                _ if line.len() == MAX_LINE_BYTES => {
                    return Err(format!("a line can be at most {MAX_LINE_BYTES} bytes"));
                }
                _ => line.push(byte),
            }
        }
        Ok((!line.is_empty()).then_some(line))
    }

    fn next_step(&mut self) -> Result<Option<Step>, String> {
        while let Some(bytes) = self.next_line()? {
            let code = bytes.split(|&byte| byte == b'#').next().unwrap_or_default();
            let code = str::from_utf8(code).map_err(|_| "this is not UTF-8 text; save it so")?;
            let code = code.trim_start_matches('\u{feff}').trim();
            if !code.is_empty() {
                return code.parse().map(Some);
            }
        }
        Ok(None)
    }
}

impl<R: BufRead> Iterator for Trace<R> {
    type Item = Result<Step, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        let step = self.next_step().inspect_err(|_| self.text = None);
        step.map_err(|reason| TraceError { line: self.line, reason }).transpose()
    }
}

/// Reads a screen's size, such as `320x240`.
pub fn parse_size(text: &str) -> Result<Size, String> {
    let side = |text: &str| text.trim().parse().ok().filter(|px| (1..=MAX_SIDE_PX).contains(px));
    text.split_once(['x', 'X', '×'])
        .and_then(|(width, height)| Some(Size::new(side(width)?, side(height)?)))
        .ok_or_else(|| {
            format!("write a size as WxH, such as 320x240, each from 1 to {MAX_SIDE_PX}")
        })
}

fn number(text: &str, what: &str, least: f64, most: f64) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| format!("{what} must be a number from {least} to {most}, not {text:?}"))
}

impl FromStr for Step {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let (word, rest) = (word.to_lowercase(), rest.trim());
        let distance = |text| number(text, "a distance", -1e10, 1e10);
        let time = |text, most| number(text, "a time in ms", 0.0, most as f64).map(|ms| ms as u64);
        let deepest = f64::from(MAX_ZOOM);
        match (word.as_str(), rest.split_whitespace().collect::<Vec<_>>().as_slice()) {
            ("size", _) => parse_size(rest).map(Self::Size),
            ("goto", [place @ .., zoom]) if !place.is_empty() => Ok(Self::Goto(
                place.concat().parse().map_err(|error| format!("{error}"))?,
                number(zoom, "a zoom", 0.0, deepest)?,
            )),
            ("goto", _) => Err("write it as goto LAT,LON ZOOM".into()),
            ("pan", [dx, dy]) => Ok(Self::Pan(distance(dx)?, distance(dy)?, None)),
            ("pan", [dx, dy, ms]) => {
                Ok(Self::Pan(distance(dx)?, distance(dy)?, Some(time(ms, LONGEST_PAN_MS)?)))
            }
            ("pan", _) => Err("write it as pan DX DY, or pan DX DY MS".into()),
            ("zoom", _) => number(rest, "a change of zoom", -deepest, deepest).map(Self::Zoom),
            ("wait", _) => time(rest, LONGEST_WAIT_MS).map(Self::Wait),
            ("snapshot", []) => Err("write it as snapshot FILE.png".into()),
            ("snapshot", _) => Ok(Self::Snapshot(rest.into())),
            (word, rest) => match Self::BARE.into_iter().find(|step| step.to_string() == word) {
                Some(step) if rest.is_empty() => Ok(step),
                Some(_) => Err(format!("nothing may follow {word}")),
                None => Err(format!(
                    "{word:?} is not a step; the steps are size, goto, pan, zoom, wait, settle, \
                     offline, metered, online, restart, mark, report, follow and snapshot"
                )),
            },
        }
    }
}

impl Step {
    /// The steps that are one word.
    const BARE: [Self; 8] = [
        Self::Follow,
        Self::Settle,
        Self::Offline,
        Self::Metered,
        Self::Online,
        Self::Restart,
        Self::Mark,
        Self::Report,
    ];
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Size(size) => write!(f, "size {size}"),
            Self::Goto(place, zoom) => write!(f, "goto {},{} {zoom}", place.lat, place.lon),
            Self::Pan(dx, dy, None) => write!(f, "pan {dx} {dy}"),
            Self::Pan(dx, dy, Some(ms)) => write!(f, "pan {dx} {dy} {ms}"),
            Self::Zoom(levels) => write!(f, "zoom {levels:+}"),
            Self::Wait(ms) => write!(f, "wait {ms}"),
            Self::Follow => f.write_str("follow"),
            Self::Settle => f.write_str("settle"),
            Self::Offline => f.write_str("offline"),
            Self::Metered => f.write_str("metered"),
            Self::Online => f.write_str("online"),
            Self::Restart => f.write_str("restart"),
            Self::Mark => f.write_str("mark"),
            Self::Report => f.write_str("report"),
            Self::Snapshot(path) => write!(f, "snapshot {}", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &[u8]) -> Result<Vec<Step>, TraceError> {
        Trace::new(text).collect()
    }

    #[test]
    fn every_step_is_written_as_it_is_read() {
        let text = "size 320x240\ngoto -33.9,151.2 12.5\npan -3 4.5\npan 1 2 300\nzoom +1\nwait 5\n\
                    settle\noffline\nmetered\nonline\nrestart\nmark\nreport\nsnapshot a b.png\n";
        let written: String =
            read(text.as_bytes()).unwrap().iter().map(|it| format!("{it}\n")).collect();
        assert_eq!(written, text);
    }

    #[test]
    fn a_trace_as_people_save_it_reads_like_a_clean_one() {
        let saved = b"\xef\xbb\xbfSIZE 32X24\r\n\r\n  # caf\xe9\r\nGoto\t1, 2  3 # home\rSettle";
        assert_eq!(read(saved), read(b"size 32x24\ngoto 1,2 3\nsettle\n"));
    }

    #[test]
    fn a_bad_line_is_named_with_its_number_and_a_hint() {
        let long = "pan ".repeat(2000);
        for (line, hint) in [
            ("jump 1", "the steps are"),
            ("pan 1", "pan DX DY"),
            ("pan nan 1", "must be a number"),
            ("goto 91,0 3", "latitude"),
            ("goto 1,2 25", "from 0 to 24"),
            ("size 0x9", "from 1 to 8192"),
            ("wait -1", "must be a number"),
            ("settle now", "nothing may follow"),
            ("m\0a\0r\0k\0", "UTF-8"),
            (&long, "at most 4096"),
        ] {
            let error = read(format!("mark\r\n\r{line}\nmark").as_bytes()).unwrap_err();
            assert!(error.line == 3 && error.reason.contains(hint), "{error}");
        }
    }
}
