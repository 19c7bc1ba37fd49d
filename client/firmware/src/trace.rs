//! The steps of a trace that need no clock, `route LAT,LON` and `position LAT,LON`.

use pocketmap_embedded::{LatLon, Size};
use semihosting::io::Read;

pub enum Command<'a> {
    Size(Size),
    Goto(LatLon, f64),
    Pan(f64, f64),
    Zoom(f64),
    /// Adds a place to the route that the next position starts on.
    Route(LatLon),
    /// Moves the marker, adds to the track, and follows the route.
    Position(LatLon),
    Online(bool),
    Settle,
    Snapshot(&'a str),
}

/// The next command of a file, which `line` holds.
pub fn next<'a>(
    file: &mut impl Read,
    line: &'a mut [u8],
) -> Result<Option<Command<'a>>, &'static str> {
    let (mut len, mut is_comment, mut byte) = (0, false, [0]);
    while file.read(&mut byte).map_err(|_| "the trace cannot be read")? == 1 {
        match byte[0] {
            b'\n' if len > 0 => break,
            b'\n' | b'#' => is_comment = byte[0] == b'#',
            byte if is_comment || len == 0 && byte.is_ascii_whitespace() => {}
            byte => {
                *line.get_mut(len).ok_or("a line of the trace is too long")? = byte;
                len += 1;
            }
        }
    }
    let parsed = || str::from_utf8(&line[..len]).ok().and_then(parse);
    (len > 0).then(|| parsed().ok_or("the trace has a step that this cannot play")).transpose()
}

fn parse(line: &str) -> Option<Command<'_>> {
    let mut words = line.split_ascii_whitespace();
    let pair = |word: &str, between: char| {
        let (first, second) = word.split_once(between)?;
        number(first).zip(number(second))
    };
    let place = |word| pair(word, ',').map(|(lat, lon)| LatLon::new(lat, lon));
    let command = match words.next()? {
        "size" => {
            pair(words.next()?, 'x').map(|(x, y)| Command::Size(Size::new(x as u32, y as u32)))?
        }
        "goto" => Command::Goto(place(words.next()?)?, number(words.next()?)?),
        "pan" => Command::Pan(number(words.next()?)?, number(words.next()?)?),
        "zoom" => Command::Zoom(number(words.next()?)?),
        "route" => Command::Route(place(words.next()?)?),
        "position" => Command::Position(place(words.next()?)?),
        "online" => Command::Online(true),
        "offline" => Command::Online(false),
        "settle" => Command::Settle,
        "snapshot" => Command::Snapshot(words.next()?),
        _ => return None,
    };
    words.next().is_none().then_some(command)
}

/// A decimal of up to 15 digits comes out as `str::parse` gives it, without that one's tables.
fn number(word: &str) -> Option<f64> {
    let sign = if word.starts_with('-') { -1.0 } else { 1.0 };
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut digits = whole.chars().chain(fraction.chars());
    let all =
        digits.try_fold(0.0, |sum, digit| Some(sum * 10.0 + f64::from(digit.to_digit(10)?)))?;
    (!whole.is_empty()).then(|| sign * all / fraction.bytes().fold(1.0, |scale, _| scale * 10.0))
}
