//! What files of GeoJSON have and JSON does not allow.

use std::io::{self, Read};

/// It stands before each feature of a sequence (RFC 8142).
pub(crate) const RECORD_SEPARATOR: u8 = 0x1e;

/// Gives a space for that. For Python's `NaN` it gives `[ ]`, which is nothing as a coordinate and as
/// a property.
pub(super) struct StrictJson<R> {
    text: R,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    Outside,
    InString,
    AfterBackslash,
    InNan,
}

impl<R> StrictJson<R> {
    pub(super) fn new(text: R) -> Self {
        Self { text, state: State::Outside }
    }
}

impl<R: Read> Read for StrictJson<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        for byte in &mut buffer[..count] {
            (self.state, *byte) = match (self.state, *byte) {
                (State::Outside, b'N') => (State::InNan, b'['),
                (State::Outside, RECORD_SEPARATOR) => (State::Outside, b' '),
                (State::InNan, b'a') => (State::InNan, b' '),
                (State::InNan, b'N') => (State::Outside, b']'),
                (State::Outside, own @ b'"') | (State::AfterBackslash, own) => {
                    (State::InString, own)
                }
                (State::InString, own @ b'"') => (State::Outside, own),
                (State::InString, own @ b'\\') => (State::AfterBackslash, own),
                unchanged => unchanged,
            };
        }
        Ok(count)
    }
}
