//! The binary range coder: answers to bytes and back.

use alloc::vec::Vec;
use core::hint::cold_path;

use super::channel::{Channel, chance_of_no, odds};
use super::priors::Priors;

/// Below this, the range grows by a byte.
const MIN_RANGE: u32 = 1 << 24;

/// The part of `range` that stands for a no. It is the lower part.
#[inline(always)]
fn split(range: u32, chance_of_no: u16) -> u32 {
    (range >> 16) * u32::from(chance_of_no)
}

#[derive(Clone)]
pub(super) struct Reader<'a> {
    priors: &'a Priors,
    bytes: core::slice::Iter<'a, u8>,
    range: u32,
    code: u32,
}

impl<'a> Reader<'a> {
    pub(super) fn new(priors: &'a Priors, bytes: &'a [u8]) -> Self {
        let mut reader = Self { priors, bytes: bytes.iter(), range: u32::MAX, code: 0 };
        (0..4).for_each(|_| reader.take_byte());
        reader
    }

    /// The writer leaves off trailing zeros.
    #[inline(always)]
    fn take_byte(&mut self) {
        self.code = self.code << 8 | self.bytes.next().map_or(0, |&byte| u32::from(byte));
    }
}

impl Channel for Reader<'_> {
    #[inline(always)]
    fn settle<const N: usize>(
        &mut self,
        features: [usize; N],
        taught: i32,
        _: bool,
    ) -> (bool, u16) {
        // Refilling before a question and not after it leaves one branch on the answer, here and in
        // the caller together. Marked as cold, it leaves the registers to the questions.
        while self.range < MIN_RANGE {
            cold_path();
            self.range <<= 8;
            self.take_byte();
        }
        let chance = chance_of_no(odds(self.priors, features, taught));
        let split = split(self.range, chance);
        let yes = self.code >= split;
        if yes {
            self.code -= split;
            self.range -= split;
        } else {
            self.range = split;
        }
        (yes, chance)
    }

    #[inline(always)]
    fn aside<T>(&mut self, questions: impl FnOnce(&mut Self) -> T) -> T {
        let mut copy = self.clone();
        let result = questions(&mut copy);
        self.bytes = copy.bytes;
        self.range = copy.range;
        self.code = copy.code;
        result
    }
}

pub(super) struct Writer<'a> {
    priors: &'a Priors,
    bytes: Vec<u8>,
    range: u32,
    low: u32,
}

impl<'a> Writer<'a> {
    pub(super) fn new(priors: &'a Priors) -> Self {
        Self { priors, bytes: Vec::new(), range: u32::MAX, low: 0 }
    }

    fn raise_low(&mut self, by: u32) {
        let mut carry;
        (self.low, carry) = self.low.overflowing_add(by);
        for byte in self.bytes.iter_mut().rev() {
            if !carry {
                break;
            }
            (*byte, carry) = byte.overflowing_add(1);
        }
    }

    /// Ends on the number in the range that has the most trailing zeros, and leaves those off.
    pub(super) fn finish(mut self) -> Vec<u8> {
        let to_carry = self.low.wrapping_neg();
        self.raise_low(if to_carry < self.range { to_carry } else { to_carry % MIN_RANGE });
        self.bytes.push((self.low >> 24) as u8);
        while self.bytes.pop_if(|byte| *byte == 0).is_some() {}
        self.bytes
    }
}

impl Channel for Writer<'_> {
    #[inline(always)]
    fn settle<const N: usize>(
        &mut self,
        features: [usize; N],
        taught: i32,
        yes: bool,
    ) -> (bool, u16) {
        let chance = chance_of_no(odds(self.priors, features, taught));
        let split = split(self.range, chance);
        if yes {
            self.raise_low(split);
            self.range -= split;
        } else {
            self.range = split;
        }
        while self.range < MIN_RANGE {
            self.bytes.push((self.low >> 24) as u8);
            self.low <<= 8;
            self.range <<= 8;
        }
        (yes, chance)
    }
}
