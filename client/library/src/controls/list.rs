//! Rows to choose from, as many at a time as there is room for.

use embedded_graphics::primitives::Rectangle;

use super::Key;
use super::layout::{Hits, Layout, Target, rectangle, write_in};
use crate::Pen;

/// What matters least is left out first, where a row has no room for all.
#[derive(Default)]
pub(super) struct Row {
    pub text: String,
    /// It follows the text, faintly.
    pub note: String,
    /// It stands at the right.
    pub detail: String,
}

#[derive(Default)]
pub(super) struct List {
    pub selected: usize,
    first_shown: usize,
    /// How many rows there were, and how many of them the last frame showed.
    count: usize,
    shown: usize,
}

impl List {
    /// Moves the selection among some rows. It goes round at their ends.
    pub(super) fn step(&mut self, key: Key, count: usize) {
        let steps = if key == Key::Up { count.saturating_sub(1) } else { 1 };
        self.selected = (self.selected + steps).checked_rem(count).unwrap_or(0);
    }

    pub(super) fn turn_page(&mut self) {
        self.first_shown =
            Some(self.first_shown + self.shown).filter(|&it| it < self.count).unwrap_or(0);
        self.selected = self.first_shown;
    }

    /// The height that some rows take, of the room that there is.
    pub(super) fn height_px(layout: Layout, count: usize, room_px: u32) -> u32 {
        (count as u32).min(room_px / layout.row) * layout.row
    }

    pub(super) fn draw(
        &mut self,
        pen: &mut Pen<'_>,
        layout: Layout,
        rows: &[Row],
        area: Rectangle,
        hits: &mut Hits,
    ) {
        let places = (area.size.height / layout.row) as usize;
        let has_pages = rows.len() > places && places > 1;
        (self.count, self.shown) = (rows.len(), places - usize::from(has_pages));
        let least = (self.selected + 1).saturating_sub(self.shown);
        self.first_shown = self.first_shown.min(self.selected).max(least);

        let place = |index: usize| {
            let (left, top) = (area.top_left.x as u32, area.top_left.y as u32);
            rectangle(left, top + index as u32 * layout.row, area.size.width, layout.row)
        };
        for (index, row) in rows.iter().enumerate().skip(self.first_shown).take(self.shown) {
            draw_row(pen, layout, row, place(index - self.first_shown), index == self.selected);
            hits.add(place(index - self.first_shown), Target::Row(index));
        }
        if has_pages {
            let is_last = self.first_shown + self.shown >= rows.len();
            let text = if is_last { "Back to the top" } else { "More…" };
            write_in(pen, text, place(self.shown), layout.padding, pen.faint());
            hits.add(place(self.shown), Target::NextPage);
        }
    }
}

fn draw_row(pen: &mut Pen<'_>, layout: Layout, row: &Row, area: Rectangle, is_selected: bool) {
    let (mut ink, mut faint, padding) = (pen.ink, pen.faint(), layout.padding);
    if is_selected {
        let (paper, own_ink) = pen.accent();
        pen.card(area, paper);
        (ink, faint) = (own_ink, own_ink);
    }
    let detail_px = pen.width_px(&row.detail);
    let end_px = area.size.width.saturating_sub(padding + detail_px);
    write_in(pen, &row.detail, area, end_px, faint);

    let room_px = end_px.saturating_sub(padding + if detail_px > 0 { padding } else { 0 });
    // A terminal may have no colours.
    let mark = match is_selected {
        _ if !pen.has_type() => "",
        true => "> ",
        false => "  ",
    };
    let text = pen.shortened(&format!("{mark}{}", row.text), room_px);
    write_in(pen, &text, area, padding, ink);
    let note_start_px = pen.width_px(&text) + padding;
    if note_start_px + pen.width_px(&row.note) <= room_px {
        write_in(pen, &row.note, area, padding + note_start_px, faint);
    }
}
