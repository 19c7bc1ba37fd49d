//! The scale bar.

use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

use super::pen::{Corner, Pen};
use crate::{Units, View};

const LONGEST_PX: u32 = 100;
const TICK_PX: u32 = 5;

pub(super) fn draw(pen: &mut Pen<'_>, view: View, units: Units, inset_px: u32) {
    let longest_px = LONGEST_PX.min(pen.size().width / 3).max(1);
    let metres_per_px = view.metres_per_px() * f64::from(pen.density);
    let longest_m = f64::from(longest_px) * metres_per_px;
    let unit = if longest_m < units.long().metres { units.short() } else { units.long() };
    let count = round_down(longest_m / unit.metres);
    let length_px = (count * unit.metres / metres_per_px).round() as u32;
    let text = format!("{count} {}", unit.symbol);
    if pen.has_type() {
        // A cell is one pixel wide, so box-drawing characters make a true bar.
        let bar = "─".repeat(length_px.saturating_sub(2) as usize);
        pen.label(&format!("└{bar}┘ {text}"), Corner::BottomLeft, inset_px);
        return;
    }
    pen.label(&text, Corner::BottomLeft, inset_px + TICK_PX + 2);

    let bottom = pen.size().height as i32 - inset_px as i32 - 2;
    for (x, width, height) in
        [(0, length_px, 2), (0, 1, TICK_PX), (length_px as i32 - 1, 1, TICK_PX)]
    {
        let top_left = Point::new(2 + x, bottom - height as i32);
        pen.tint(Rectangle::new(top_left, Size::new(width, height)), pen.ink, 4);
    }
}

/// The largest of 1, 2 and 5 times a power of ten that is no more than a length.
fn round_down(most: f64) -> f64 {
    let exponent = most.log10().floor() as i32;
    let unit = 10f64.powi(exponent.abs());
    let lengths = [5.0, 2.0, 1.0].map(|step| if exponent < 0 { step / unit } else { step * unit });
    lengths.into_iter().find(|&length| length <= most).unwrap_or(lengths[2])
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_bar_stands_for_a_round_length() {
        assert_eq!([0.23, 1.0, 499.0, 7_654.0].map(super::round_down), [0.2, 1.0, 200.0, 5_000.0]);
    }
}
