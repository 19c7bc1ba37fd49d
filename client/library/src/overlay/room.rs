//! Which pixels of the screen are taken by a marker or a label.

use crate::{Rect, Size};

/// A bit for each pixel.
#[derive(Debug, Default)]
pub(super) struct Room {
    row_words: usize,
    words: Vec<u64>,
}

impl Room {
    pub(super) fn clear(&mut self, size: Size) {
        self.row_words = size.width.div_ceil(64) as usize;
        self.words.clear();
        self.words.resize(self.row_words * size.height as usize, 0);
    }

    pub(super) fn is_free(&self, area: Rect) -> bool {
        masks(area, self.row_words).all(|(word, mask)| self.words[word] & mask == 0)
    }

    pub(super) fn take(&mut self, area: Rect) {
        for (word, mask) in masks(area, self.row_words) {
            self.words[word] |= mask;
        }
    }
}

/// The words and bits of an area that lies on the screen and is not empty.
fn masks(
    Rect { x, y, width, height }: Rect,
    row_words: usize,
) -> impl Iterator<Item = (usize, u64)> {
    let (first, last) = (x as usize, (x + width - 1) as usize);
    (first / 64..=last / 64).flat_map(move |word| {
        let mask = u64::MAX << first.saturating_sub(word * 64)
            & u64::MAX >> (word * 64 + 63).saturating_sub(last);
        (y..y + height).map(move |row| (row as usize * row_words + word, mask))
    })
}
