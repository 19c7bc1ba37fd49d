//! Keys on the screen, for one that has no others.

use super::Key;
use super::layout::{Hits, Layout, Target, rectangle, write_in};
use crate::Pen;

/// Accents and capitals make no difference to a search, so it needs no keys for them.
const ROWS: [&str; 4] = ["1234567890-", "qwertyuiop.", "asdfghjkl,\u{8}", "zxcvbnm    "];

const MAX_KEY_WIDTH_PX: u32 = 56;

pub(super) fn height_px(layout: Layout) -> u32 {
    ROWS.len() as u32 * key_height_px(layout)
}

fn key_height_px(layout: Layout) -> u32 {
    (layout.screen.height / 9).min(layout.side)
}

pub(super) fn draw(pen: &mut Pen<'_>, layout: Layout, hits: &mut Hits) {
    let (screen, columns) = (layout.screen, ROWS[0].len() as u32);
    let (width, height) = ((screen.width / columns).min(MAX_KEY_WIDTH_PX), key_height_px(layout));
    let (left, top) = ((screen.width - width * columns) / 2, screen.height - height_px(layout));
    let whole = rectangle(left, top, width * columns, height_px(layout));
    pen.tint(whole, pen.paper, 4);
    hits.add(whole, Target::Backdrop);
    for (row, keys) in (0..).zip(ROWS) {
        let mut column = 0;
        // A character that is repeated is one wide key.
        for run in keys.as_bytes().chunk_by(|a, b| a == b) {
            let (character, key_px) = (char::from(run[0]), run.len() as u32 * width);
            let area = rectangle(left + column * width, top + row * height, key_px, height);
            column += run.len() as u32;
            let (key, label) = match character {
                '\u{8}' => (Key::Backspace, "«".into()),
                ' ' => (Key::Char(' '), "space".into()),
                _ => (Key::Char(character), character.to_string()),
            };
            pen.card(area, pen.paper);
            let left_px = key_px.saturating_sub(pen.width_px(&label)) / 2;
            write_in(pen, &label, area, left_px, pen.ink);
            hits.add(area, Target::Key(key));
        }
    }
}
