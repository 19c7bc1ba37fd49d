//! A GPX file that a ride is recorded into, and that outlasts a power cut.
//!
//! Each point is one line. Each write starts where the closing tags do, and ends with them again, so
//! between writes the file is whole. A cut can only spoil its end. The next opening drops what is
//! spoiled, and keeps any whole point that follows it.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use pocketmap_tile::LatLon;

use crate::write::{GPX_START, track_point};

/// It follows [`GPX_START`], and is followed by the version.
const MARK: &str = "<!-- pocketmap recording, version ";
const VERSION: u32 = 1;

const NEW_SEGMENT: &str = "</trkseg><trkseg>\n";
const CLOSING: &str = "</trkseg></trk>\n</gpx>\n";

/// The most that waits to be written: over an hour. So no more than this is spoiled by a cut.
const MAX_WAITING_BYTES: usize = 512 << 10;

/// Why a file cannot be recorded into.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TrackLogError {
    /// The system refused.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It holds something else, and is untouched.
    #[error("it is there already and is not a recording as pocketmap left it; name another file")]
    Foreign,
    /// It is of a later version, and is untouched.
    #[error("it was recorded by a newer pocketmap; name another file")]
    Newer,
    /// Another recorder has it open.
    #[error("another pocketmap is recording into it; name another file")]
    Busy,
}

/// A point of a recording.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct TrackPoint {
    pub at: LatLon,
    pub height_m: Option<f32>,
    pub time_ms: Option<i64>,
    pub follows_break: bool,
}

/// A GPX file that is being recorded into.
#[doc(hidden)]
#[derive(Debug)]
pub struct TrackLog {
    file: File,
    /// Where the closing tags start.
    end: u64,
    has_points: bool,
    waiting: String,
}

fn opening() -> String {
    format!("{GPX_START}{MARK}{VERSION} -->\n<trk><trkseg>\n")
}

impl TrackLog {
    /// Starts a file, or completes one of its own and goes on in it.
    pub fn open(path: &Path) -> Result<Self, TrackLogError> {
        if path.metadata().is_ok_and(|there| !there.is_file()) {
            return Err(TrackLogError::Foreign);
        }
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        // A file system that has no locks can still be recorded on.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(TrackLogError::Busy);
        }
        let (end, salvaged) = sound_part(&mut file)?;
        let has_points = end > opening().len() as u64 || !salvaged.is_empty();
        let waiting = if end == 0 { opening() } else { salvaged };
        let mut log = Self { file, end, has_points, waiting };
        // On a full disk, it waits for the next sync as points do.
        let _ = log.sync();
        // The file's name must last too. Not every system can open a directory, or needs to.
        let dir = path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(".".as_ref());
        let _ = File::open(dir).and_then(|dir| dir.sync_all());
        Ok(log)
    }

    /// Adds a point to those that wait, unless too many do.
    pub fn add(&mut self, point: TrackPoint) {
        if self.waiting.len() >= MAX_WAITING_BYTES {
            return;
        }
        if point.follows_break && self.has_points {
            self.waiting += NEW_SEGMENT;
        }
        self.waiting += &track_point(point.at, point.height_m, point.time_ms);
        self.has_points = true;
    }

    /// Makes the points durable. After a failure they go on waiting, and the file is as it was.
    pub fn sync(&mut self) -> io::Result<()> {
        if let Err(error) = write_end(&mut self.file, self.end, &self.waiting) {
            let _ = if self.end == 0 {
                self.file.set_len(0)
            } else {
                write_end(&mut self.file, self.end, "")
            };
            return Err(error);
        }
        self.end += self.waiting.len() as u64;
        self.waiting.clear();
        Ok(())
    }
}

fn write_end(file: &mut File, start: u64, lines: &str) -> io::Result<()> {
    let text = [lines, CLOSING].concat();
    file.seek(SeekFrom::Start(start))?;
    file.write_all(text.as_bytes())?;
    file.set_len(start + text.len() as u64)?;
    file.sync_data()
}

fn read_part(file: &mut File, start: u64, max_bytes: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(max_bytes as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// How much of a file is to be kept: up to its last point that nothing spoiled comes before. Also
/// gives the points after that which can be saved.
fn sound_part(file: &mut File) -> Result<(u64, String), TrackLogError> {
    let (opening, length) = (opening(), file.metadata()?.len());
    let head = read_part(file, 0, opening.len())?;
    if head != opening.as_bytes() {
        let is_unborn = head.iter().zip(opening.bytes()).all(|(&it, due)| it == due || it == 0);
        let is_marked = head.starts_with([GPX_START, MARK].concat().as_bytes());
        return match is_unborn && length <= (opening.len() + CLOSING.len()) as u64 {
            true => Ok((0, String::new())),
            false if is_marked => Err(TrackLogError::Newer),
            false => Err(TrackLogError::Foreign),
        };
    }

    let start = length.saturating_sub(2 * MAX_WAITING_BYTES as u64).max(opening.len() as u64);
    let tail = read_part(file, start, 2 * MAX_WAITING_BYTES)?;
    let mut lines = tail.split_inclusive(|&byte| byte == b'\n');
    let mut read_to = start;
    if start > opening.len() as u64 {
        read_to += lines.next().map_or(0, <[u8]>::len) as u64;
    }
    let (mut end, mut last_point) = (read_to, &[][..]);
    for line in lines.take_while(|line| is_point(line) || *line == NEW_SEGMENT.as_bytes()) {
        read_to += line.len() as u64;
        if is_point(line) {
            (end, last_point) = (read_to, line);
        }
    }
    let rest = &tail[(read_to - start) as usize..];
    if is_spoiled_end(rest) {
        Ok((end, later_points(rest, last_point)))
    } else {
        Err(TrackLogError::Foreign)
    }
}

/// The whole points among some damage, in a segment of their own. Each must be later than the one
/// before, since a sector that was never written may hold those of an old file.
fn later_points<'a>(damage: &'a [u8], mut last_point: &'a [u8]) -> String {
    fn time(point: &[u8]) -> Option<&str> {
        Some(str::from_utf8(point).ok()?.split_once("<time>")?.1)
    }
    let (mut points, is_first_segment) = (String::new(), last_point.is_empty());
    for line in damage.split_inclusive(|&byte| byte == b'\n') {
        if is_point(line) && time(line) > time(last_point) {
            points += if points.is_empty() && !is_first_segment { NEW_SEGMENT } else { "" };
            points += &String::from_utf8_lossy(line);
            last_point = line;
        }
    }
    points
}

/// Whether a line is just as a point is written, whatever its numbers.
fn is_point(line: &[u8]) -> bool {
    const FORMS: [&str; 4] = [
        "<trkpt lat=\"\" lon=\"\"/>\n",
        "<trkpt lat=\"\" lon=\"\"><ele></ele></trkpt>\n",
        "<trkpt lat=\"\" lon=\"\"><time>TZ</time></trkpt>\n",
        "<trkpt lat=\"\" lon=\"\"><ele></ele><time>TZ</time></trkpt>\n",
    ];
    let form =
        line.iter().copied().filter(|byte| !matches!(byte, b'0'..=b'9' | b'.' | b'-' | b':'));
    FORMS.iter().any(|known| known.bytes().eq(form.clone()))
}

/// Whether what follows the sound lines is the work of a cut, and not someone's editing.
fn is_spoiled_end(rest: &[u8]) -> bool {
    let holds = |text: &str| rest.windows(text.len()).any(|it| it == text.as_bytes());
    let is_short = rest.iter().filter(|&&byte| byte == b'\n').count() <= CLOSING.lines().count();
    let has_unwritten_sector = rest.contains(&0) || rest.contains(&0xff);
    // A later sector may be written before the one that holds the old closing tags.
    let has_old_closing = rest.starts_with(b"</");
    let others_tags =
        ["<trk>", "<rte", "<wpt", "<name", "<cmt", "<desc", "<type", "<link", "<ext", "<!--"];
    has_unwritten_sector || !others_tags.into_iter().any(holds) && (is_short || has_old_closing)
}
