//! Python writes `NaN` for a missing number, which JSON does not allow.

use std::io::{self, Read};

/// Gives `[ ]` in its place, which is nothing as a coordinate and as a property.
pub(super) struct WithoutNan<R> {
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

impl<R> WithoutNan<R> {
    pub(super) fn new(text: R) -> Self {
        Self { text, state: State::Outside }
    }
}

impl<R: Read> Read for WithoutNan<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        for byte in &mut buffer[..count] {
            (self.state, *byte) = match (self.state, *byte) {
                (State::Outside, b'N') => (State::InNan, b'['),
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
