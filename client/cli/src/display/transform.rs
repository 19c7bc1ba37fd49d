//! Turning and magnifying a picture for a display, and a touch back again.

use clap::ValueEnum;
use pocketmap::{Picture, Size};

use super::input::Spot;

const BLACK: u32 = 0xff00_0000;

/// Clockwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Turn {
    #[value(name = "0")]
    None,
    #[value(name = "90")]
    Quarter,
    #[value(name = "180")]
    Half,
    #[value(name = "270")]
    ThreeQuarters,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transform {
    turn: Turn,
    /// How many pixels of the display lie across each of the map's, and how many of the picture do.
    pub scale: u32,
    pub density: u32,
}

impl Transform {
    pub(crate) fn new(turn: Option<Turn>, scale: Option<u32>) -> Self {
        Self { turn: turn.unwrap_or(Turn::None), scale: scale.unwrap_or(1), density: 1 }
    }

    pub(super) fn is_identity(self) -> bool {
        self.turn == Turn::None && self.scale == self.density
    }

    fn is_sideways(self) -> bool {
        matches!(self.turn, Turn::Quarter | Turn::ThreeQuarters)
    }

    /// In the map's pixels.
    pub(crate) fn picture_size(self, display: Size) -> Size {
        let [width, height] = [display.width, display.height].map(|px| px.div_ceil(self.scale));
        if self.is_sideways() { Size::new(height, width) } else { Size::new(width, height) }
    }

    /// The position in the picture that shows at a position on the display.
    pub(super) fn to_picture(self, (x, y): Spot, display: Size) -> Spot {
        let (from_right, from_bottom) =
            (f64::from(display.width) - 1.0 - x, f64::from(display.height) - 1.0 - y);
        let (x, y) = match self.turn {
            Turn::None => (x, y),
            Turn::Quarter => (y, from_right),
            Turn::Half => (from_right, from_bottom),
            Turn::ThreeQuarters => (from_bottom, x),
        };
        let shrunk = |px: f64| px * f64::from(self.density) / f64::from(self.scale);
        (shrunk(x), shrunk(y))
    }

    /// Fills `display` from `picture`.
    pub(crate) fn apply(self, picture: &Picture, display: &mut Picture) {
        let (size, from) = (display.size(), picture.size());
        // A pixel's index in the picture is the sum of a part for its column on the display and
        // a part for its row. A part that lies outside the picture has none.
        let part = |at: Spot, is_across: bool| {
            let (x, y) = self.to_picture(at, size);
            if is_across {
                Some(x as usize).filter(|&x| x < from.width as usize)
            } else {
                Some(y as usize * from.width as usize)
            }
        };
        let columns: Vec<_> =
            (0..size.width).map(|x| part((x.into(), 0.0), !self.is_sideways())).collect();
        for (y, row) in display.pixels_mut().chunks_mut(size.width as usize).enumerate() {
            let start = part((0.0, y as f64), self.is_sideways());
            for (pixel, column) in row.iter_mut().zip(&columns) {
                let index = start.zip(*column).map(|(start, column)| start + column);
                *pixel = index.and_then(|at| picture.pixels().get(at).copied()).unwrap_or(BLACK);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shows the picture 1 2 3 over 4 5 6.
    fn shown(turn: Turn, scale: u32, size: Size) -> Vec<u32> {
        let mut picture = Picture::new(Size::new(3, 2)).unwrap();
        picture.pixels_mut().copy_from_slice(&[1, 2, 3, 4, 5, 6]);
        let mut display = Picture::new(size).unwrap();
        Transform::new(Some(turn), Some(scale)).apply(&picture, &mut display);
        display.pixels().iter().map(|pixel| pixel & 0xff).collect()
    }

    #[test]
    fn a_picture_turns_clockwise() {
        assert_eq!(shown(Turn::Quarter, 1, Size::new(2, 3)), [4, 1, 5, 2, 6, 3]);
        assert_eq!(shown(Turn::Half, 1, Size::new(3, 2)), [6, 5, 4, 3, 2, 1]);
        assert_eq!(shown(Turn::ThreeQuarters, 1, Size::new(2, 3)), [3, 6, 2, 5, 1, 4]);
    }

    #[test]
    fn a_picture_is_magnified_cut_and_padded() {
        assert_eq!(shown(Turn::None, 2, Size::new(5, 1)), [1, 1, 2, 2, 3]);
        assert_eq!(shown(Turn::None, 1, Size::new(4, 3)), [1, 2, 3, 0, 4, 5, 6, 0, 0, 0, 0, 0]);
    }
}
