//! Garmin's FIT: the track of an activity or a course, and a course's cues.
//!
//! A file is a header, records and a checksum, and several may follow each other. A record either
//! defines the fields of one of 16 local types, or is a message of such a type. A device that has lost
//! power leaves no checksum.

use std::io::{self, ErrorKind, Read};

use super::collector::Collector;
use super::error::GeoError;
use crate::Properties;
use crate::features::{Features, Segment};
use crate::name::one_line;

const SHORT_HEADER_BYTES: usize = 12;
const CHECKSUM_BYTES: usize = 2;

/// The bits of a record's first byte.
const HAS_SHORT_TIME: u8 = 0x80;
const IS_DEFINITION: u8 = 0x40;
const HAS_DEVELOPER_FIELDS: u8 = 0x20;

/// The messages that matter, each with the numbers of its fields.
mod record {
    pub(super) const MESSAGE: u16 = 20;
    pub(super) const LAT: u8 = 0;
    pub(super) const LON: u8 = 1;
    pub(super) const ALTITUDE: u8 = 2;
    pub(super) const ENHANCED_ALTITUDE: u8 = 78;
}
mod course {
    pub(super) const MESSAGE: u16 = 31;
    pub(super) const NAME: u8 = 5;
}
mod cue {
    pub(super) const MESSAGE: u16 = 32;
    pub(super) const LAT: u8 = 2;
    pub(super) const LON: u8 = 3;
    pub(super) const TYPE: u8 = 5;
    pub(super) const NAME: u8 = 6;
}

/// The field that any message may have.
const TIMESTAMP: u8 = 253;

/// FIT counts seconds from the last day of 1989. A count below the second number is from switching on.
const EPOCH_S: i64 = 631_065_600;
const FIRST_DATE_S: u32 = 0x1000_0000;

/// In a damaged file, a point that is this far from those beside it is made of other bytes.
const MAX_STEP_M: f64 = 10_000.0;

const CUES: [&str; 26] = [
    "generic",
    "summit",
    "valley",
    "water",
    "food",
    "danger",
    "left",
    "right",
    "straight",
    "first aid",
    "4th category",
    "3rd category",
    "2nd category",
    "1st category",
    "hors category",
    "sprint",
    "left fork",
    "right fork",
    "middle fork",
    "slight left",
    "sharp left",
    "slight right",
    "sharp right",
    "u turn",
    "segment start",
    "segment end",
];

pub(super) fn is_header(head: &[u8]) -> bool {
    head.get(8..SHORT_HEADER_BYTES) == Some(b".FIT") && (12..32).contains(&head[0])
}

pub(super) fn read(input: &mut dyn Read, into: &mut Collector) -> Result<(), GeoError> {
    let mut reader = Reader {
        input,
        bytes: Vec::new(),
        read_bytes: 0,
        checksum: 0,
        name: String::new(),
        time_s: None,
    };
    match reader.read_files(into) {
        Ok(()) => {}
        Err(Stop::Io(error)) if error.kind() == ErrorKind::UnexpectedEof => into.end_early(),
        Err(Stop::Lost) => into.features.flaws.is_damaged = true,
        Err(Stop::Io(error)) => return Err(error.into()),
        Err(Stop::Limit(problem)) => return Err(into.error(&problem)),
    }
    into.note_flaw(|| {
        "it has no position: it is not of an activity or a course, or was recorded indoors".into()
    });
    let lines_before = into.features.lines.len();
    let ended = into.end_named_line(&reader.name, &Properties::default());
    let Features { lines, flaws, .. } = &mut into.features;
    if flaws.is_damaged || flaws.is_cut {
        let segments = lines[lines_before..].iter_mut().flat_map(|line| &mut line.segments);
        flaws.unreadable += segments.map(leave_out_strays).sum::<usize>();
    }
    ended.map_err(|problem| into.error(&problem))
}

/// Says how many there were. A course whose points are all that far apart keeps them.
fn leave_out_strays(segment: &mut Segment) -> usize {
    let steps: Vec<_> =
        segment.points.windows(2).map(|ends| ends[0].distance_m(ends[1]) <= MAX_STEP_M).collect();
    let before = segment.points.len();
    if steps.contains(&true) {
        segment.retain(|index| {
            steps[index.saturating_sub(1)..steps.len().min(index + 1)].contains(&true)
        });
    }
    before - segment.points.len()
}

enum Stop {
    Io(io::Error),
    /// A message is of no known type, so where the next starts is not known.
    Lost,
    Limit(String),
}

struct Definition {
    message: u16,
    is_big_endian: bool,
    /// The number and the size of each.
    fields: Vec<(u8, u8)>,
    /// Of a whole message, with the fields of developers.
    len: usize,
}

struct Message<'a> {
    definition: &'a Definition,
    bytes: &'a [u8],
}

impl Message<'_> {
    fn field(&self, wanted: u8) -> Option<&[u8]> {
        let mut rest = self.bytes;
        self.definition.fields.iter().find_map(|&(number, size)| {
            rest.split_off(..usize::from(size)).filter(|_| number == wanted)
        })
    }

    fn word(&self, field: u8) -> Option<u32> {
        let from_bytes =
            if self.definition.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        self.field(field)?.try_into().ok().map(from_bytes)
    }

    /// An angle is in units of which 2³¹ are half a turn. The greatest means that there is no fix.
    fn degrees(&self, field: u8) -> Option<f64> {
        let units = self.word(field).map(u32::cast_signed).filter(|&units| units != i32::MAX)?;
        Some(f64::from(units) * 180.0 / f64::from(1u32 << 31))
    }

    /// A height is in fifths of a metre from 500 m below the sea. The greatest means that there is none.
    fn height_m(&self) -> Option<f64> {
        let from_bytes =
            if self.definition.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let short = self.field(record::ALTITUDE).and_then(|it| it.try_into().ok()).map(from_bytes);
        let long = self.word(record::ENHANCED_ALTITUDE).filter(|&it| it != u32::MAX);
        let fifths = long.or(short.filter(|&it| it != u16::MAX).map(u32::from))?;
        Some(f64::from(fifths) / 5.0 - 500.0)
    }

    fn text(&self, field: u8) -> String {
        let bytes = self.field(field).and_then(|bytes| bytes.split(|&byte| byte == 0).next());
        one_line(&String::from_utf8_lossy(bytes.unwrap_or_default()))
    }
}

struct Reader<'a> {
    input: &'a mut dyn Read,
    /// What was last read.
    bytes: Vec<u8>,
    read_bytes: u64,
    /// CRC-16/ARC of the file so far, which is zero after its own.
    checksum: u16,
    name: String,
    time_s: Option<u32>,
}

impl Reader<'_> {
    fn take(&mut self, len: usize) -> Result<&[u8], Stop> {
        self.bytes.resize(len, 0);
        self.input.read_exact(&mut self.bytes).map_err(Stop::Io)?;
        self.read_bytes += len as u64;
        for &byte in &self.bytes {
            let shifted = |sum: u16, _| sum >> 1 ^ if sum & 1 == 1 { 0xa001 } else { 0 };
            self.checksum = (0..8).fold(self.checksum ^ u16::from(byte), shifted);
        }
        Ok(&self.bytes)
    }

    /// Whatever follows the last whole file is no part of it.
    fn read_files(&mut self, into: &mut Collector) -> Result<(), Stop> {
        while self.take(SHORT_HEADER_BYTES).is_ok_and(is_header) {
            let (header_len, data_len) =
                (self.bytes[0], u32::from_le_bytes(self.bytes.as_chunks().0[1]));
            self.take(usize::from(header_len) - SHORT_HEADER_BYTES)?;
            // The length is written last.
            let end = if data_len == 0 { u64::MAX } else { self.read_bytes + u64::from(data_len) };
            self.read_records(end, into)?;
            into.end_segment().map_err(Stop::Limit)?;
            if self.take(CHECKSUM_BYTES).is_err() {
                break;
            }
            into.features.flaws.is_damaged |= std::mem::take(&mut self.checksum) != 0;
        }
        Ok(())
    }

    fn read_records(&mut self, end: u64, into: &mut Collector) -> Result<(), Stop> {
        let mut definitions = [const { None }; 16];
        while self.read_bytes < end {
            let first = self.take(1)?[0];
            let local_type =
                usize::from(if first & HAS_SHORT_TIME != 0 { first >> 5 & 3 } else { first & 15 });
            if first & HAS_SHORT_TIME != 0 {
                // It has the last five bits of the time.
                let later = |last: u32| last.wrapping_add(u32::from(first).wrapping_sub(last) & 31);
                self.time_s = self.time_s.map(later);
            } else if first & IS_DEFINITION != 0 {
                definitions[local_type] = Some(self.definition(first & HAS_DEVELOPER_FIELDS != 0)?);
                continue;
            }
            let definition = definitions[local_type].as_ref().ok_or(Stop::Lost)?;
            self.take(definition.len)?;
            self.use_message(definition, into).map_err(Stop::Limit)?;
        }
        Ok(())
    }

    fn definition(&mut self, has_developer_fields: bool) -> Result<Definition, Stop> {
        let head = self.take(4)?;
        let (is_big_endian, number) = (head[1] != 0, [head[2], head[3]]);
        let message =
            if is_big_endian { u16::from_be_bytes(number) } else { u16::from_le_bytes(number) };
        let fields = self.fields()?;
        let others = if has_developer_fields { self.fields()? } else { Vec::new() };
        let len = fields.iter().chain(&others).map(|&(_, size)| usize::from(size)).sum();
        Ok(Definition { message, is_big_endian, fields, len })
    }

    fn fields(&mut self) -> Result<Vec<(u8, u8)>, Stop> {
        let count = usize::from(self.take(1)?[0]);
        Ok(self
            .take(3 * count)?
            .as_chunks()
            .0
            .iter()
            .map(|&[number, size, _]| (number, size))
            .collect())
    }

    fn use_message(&mut self, definition: &Definition, into: &mut Collector) -> Result<(), String> {
        let message = Message { definition, bytes: &self.bytes };
        self.time_s = message.word(TIMESTAMP).filter(|&time_s| time_s != u32::MAX).or(self.time_s);
        let mut place = |lat, lon| {
            let (lat, lon) = (message.degrees(lat), message.degrees(lon));
            lat.or(lon).and_then(|_| into.place(lat, lon))
        };
        match definition.message {
            course::MESSAGE => self.name = message.text(course::NAME),
            record::MESSAGE => {
                if let Some(at) = place(record::LAT, record::LON) {
                    let date_s = self.time_s.filter(|&time_s| time_s >= FIRST_DATE_S);
                    into.extend_path(
                        at,
                        date_s.map(|time_s| (EPOCH_S + i64::from(time_s)) * 1000),
                    )?;
                    into.note_height(message.height_m());
                }
            }
            cue::MESSAGE => {
                if let Some(at) = place(cue::LAT, cue::LON) {
                    let number = message.field(cue::TYPE).and_then(<[u8]>::first);
                    let kind = number
                        .and_then(|&number| CUES.get(usize::from(number)))
                        .unwrap_or(&CUES[0]);
                    let mut properties = Properties::default();
                    properties.add("cue", kind);
                    into.add_point(at, &message.text(cue::NAME), &properties)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}
