//! What the example firmware's HTTP client needs of its board.

use std::collections::VecDeque;

/// A UART whose far end is the test.
#[derive(Default)]
pub(crate) struct Uart {
    pub incoming: VecDeque<u8>,
}

impl Uart {
    pub(crate) fn send(&mut self, _: &str) {}

    pub(crate) fn receive(&mut self) -> Option<u8> {
        self.incoming.pop_front()
    }
}
