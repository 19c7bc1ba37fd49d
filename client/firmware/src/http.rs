//! One batch over HTTP/1.1, on a connection that stays open.

use alloc::vec::Vec;

use httparse::Status;
use pocketmap_embedded::batch::{self, Reader};
use pocketmap_embedded::{Failure, FailureKind, MAX_TILE_BYTES, Order, Progress};

use crate::board::Uart;

const STEP_BYTES: usize = 256;
const MAX_HEAD_BYTES: usize = 512;
const TIMEOUT_MS: u64 = 10_000;
/// A bad answer is over once the link has been silent for this long.
const SILENCE_MS: u64 = 1_000;

/// What the next byte is part of.
enum Part {
    Head,
    ChunkSize,
    Body {
        left: u64,
        is_chunk: bool,
    },
    ChunkEnd {
        is_last: bool,
    },
    Done,
    /// The rest of a bad answer. A UART cannot hang up, so it is read and dropped, or it would be
    /// taken for the start of the next.
    Garbled,
}

pub struct Request {
    reader: Reader,
    part: Part,
    /// What has come of a part other than the body.
    text: Vec<u8>,
    heard_ms: u64,
}

impl Request {
    pub fn send(uart: &mut Uart, order: &Order, now_ms: u64) -> Self {
        for text in ["GET ", &batch::request_path(order), " HTTP/1.1\r\nHost: map\r\n\r\n"] {
            uart.send(text);
        }
        let reader = Reader::with_limit(order, MAX_TILE_BYTES);
        Self { reader, part: Part::Head, text: Vec::new(), heard_ms: now_ms }
    }

    /// Takes some of the answer, reports on it, and says whether the request has ended.
    pub fn poll(&mut self, uart: &mut Uart, now_ms: u64, mut report: impl FnMut(Progress)) -> bool {
        let failure = |kind| Err(Failure::new(kind, ""));
        for byte in core::iter::from_fn(|| uart.receive()).take(STEP_BYTES) {
            self.heard_ms = now_ms;
            if !matches!(self.part, Part::Garbled) && self.take(byte, &mut report).is_none() {
                self.part = Part::Garbled;
            }
        }
        report(Progress::Ended(match self.part {
            Part::Done => Ok(()),
            Part::Garbled if now_ms > self.heard_ms + SILENCE_MS => failure(FailureKind::Garbled),
            _ if now_ms > self.heard_ms + TIMEOUT_MS => failure(FailureKind::Unreachable),
            _ => return false,
        }));
        true
    }

    fn take(&mut self, byte: u8, report: &mut impl FnMut(Progress)) -> Option<()> {
        if let Part::Body { left, is_chunk } = self.part {
            self.reader.push(&[byte], |answer| report(Progress::Answer(answer))).ok()?;
            self.part = match (left.checked_sub(1)?, is_chunk) {
                (0, true) => Part::ChunkEnd { is_last: false },
                (0, false) => Part::Done,
                (left, _) => Part::Body { left, is_chunk },
            };
            return Some(());
        }
        self.text.push(byte);
        self.part = match self.part {
            Part::Head if self.text.ends_with(b"\r\n\r\n") => after_head(&self.text)?,
            Part::ChunkSize if byte == b'\n' => match httparse::parse_chunk_size(&self.text) {
                Ok(Status::Complete((_, 0))) => Part::ChunkEnd { is_last: true },
                Ok(Status::Complete((_, left))) => Part::Body { left, is_chunk: true },
                _ => return None,
            },
            Part::ChunkEnd { is_last: true } if byte == b'\n' => Part::Done,
            Part::ChunkEnd { is_last: false } if byte == b'\n' => Part::ChunkSize,
            _ => return (self.text.len() < MAX_HEAD_BYTES).then_some(()),
        };
        self.text = Vec::new();
        Some(())
    }
}

fn after_head(head: &[u8]) -> Option<Part> {
    let mut headers = [httparse::EMPTY_HEADER; 16];
    let mut response = httparse::Response::new(&mut headers);
    response.parse(head).ok().filter(|_| response.code == Some(200))?;
    let length = response.headers.iter().find(|it| it.name.eq_ignore_ascii_case("content-length"));
    let Some(length) = length else { return Some(Part::ChunkSize) };
    Some(Part::Body { left: str::from_utf8(length.value).ok()?.parse().ok()?, is_chunk: false })
}
