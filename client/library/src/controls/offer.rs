//! A question at the foot of the map.

use super::layout::{Hits, Layout, Target, rectangle, write_in};
use crate::Pen;

pub(super) struct Offer<A> {
    pub question: String,
    pub yes: A,
    pub no: A,
}

impl<A> Offer<A> {
    /// Its answers stand beside it, or under it where that would take more than two lines.
    pub(super) fn draw(
        &self,
        pen: &mut Pen<'_>,
        layout: Layout,
        attribution_px: u32,
        hits: &mut Hits,
    ) {
        let (Layout { screen, gap, padding, row, .. }, line_px) = (layout, pen.line_px());
        let answers = [("Yes (y)", true), ("No (n)", false)];
        let button_px = pen.width_px(answers[0].0) + 2 * padding;
        let (buttons_px, rim) = (2 * button_px + gap, gap.max(layout.padding / 2));
        // On a low screen it would cover the buttons on the right edge.
        let is_low = !pen.has_type() && !pen.is_large();
        let free_px = screen.width.saturating_sub(if is_low { layout.side + gap } else { 0 });
        let room_px = free_px.saturating_sub(2 * (gap + padding));
        let mut lines =
            pen.wrapped(&self.question, room_px.saturating_sub(buttons_px + padding).max(1));
        let are_beside = lines.len() <= 2;
        if !are_beside {
            lines = pen.wrapped(&self.question, room_px);
        }
        let text_width = lines.iter().map(|line| pen.width_px(line)).max().unwrap_or(0);
        let text_height = lines.len() as u32 * line_px;
        let (width, height) = match are_beside {
            true => (text_width + buttons_px + 2 * padding + rim, text_height.max(row) + 2 * rim),
            false => (text_width.max(buttons_px) + 2 * padding, text_height + row + 3 * rim),
        };

        // On a monitor it keeps clear of the scale bar.
        let inset_px = attribution_px + if pen.is_large() { 2 * line_px } else { gap };
        let left = free_px.saturating_sub(width) / 2;
        let top = screen.height.saturating_sub(height + inset_px) & !1;
        pen.card(rectangle(left, top, width, height), pen.paper);
        hits.add(rectangle(left, top, width, height), Target::Backdrop);
        let text_top = top + if are_beside { (height - text_height) / 2 } else { rim };
        for (index, line) in (0..).zip(lines) {
            write_in(
                pen,
                line,
                rectangle(left, text_top + index * line_px, width, line_px),
                padding,
                pen.ink,
            );
        }
        let buttons_top =
            top + if are_beside { ((height - row) / 2) & !1 } else { height - row - rim };
        for (index, (word, is_yes)) in (0..).zip(answers) {
            let button_left = left + width - rim - buttons_px + index * (button_px + gap);
            let area = rectangle(button_left, buttons_top, button_px, row);
            let (paper, ink) = if is_yes { pen.accent() } else { (pen.paper, pen.ink) };
            pen.card(area, paper);
            let left_px = button_px.saturating_sub(pen.width_px(word)) / 2;
            write_in(pen, word, area, left_px, ink);
            hits.add(area, Target::Answer(is_yes));
        }
    }
}
