//! From the rows of a tile to the panel, with no more than a row in RAM.

use embedded_graphics::prelude::{DrawTarget, Point};
use embedded_graphics::primitives::Rectangle;
use pocketmap_engine::sweep::waiting_pixel;
use pocketmap_tile::compact::{self, CompactError};
use pocketmap_tile::pixel::{Placement, Rect, over};
use pocketmap_tile::{BACKGROUND, Rgba, TILE_PX};

use crate::Colour;

const SIDE: usize = TILE_PX as usize;

/// Between two zooms a cell is up to twice a tile's side.
const MAX_CELL_PX: usize = 2 * SIDE;

/// The columns that a cell shows of a tile at its own size.
static UNSCALED_COLUMNS: [u8; SIDE] = {
    let mut columns = [0; SIDE];
    let mut x = 0;
    while x < SIDE {
        columns[x] = x as u8;
        x += 1;
    }
    columns
};

pub(crate) fn rectangle(Rect { x, y, width, height }: Rect) -> Rectangle {
    Rectangle::new(Point::new(x as i32, y as i32), (width, height).into())
}

/// One cell that is being filled, from the top down.
#[derive(Debug)]
pub(crate) struct Patch {
    place: Placement,
    pub area: Rect,
    /// The next line of the screen, and the row of the tile that shows there.
    next: (u32, usize),
}

impl Patch {
    pub(crate) fn new((place, area): (Placement, Rect)) -> Self {
        Self { place, area, next: (area.y, place.tile_y(area.y)) }
    }

    fn bottom(&self) -> u32 {
        self.area.y + self.area.height
    }

    fn awaits(&self, y: u32) -> bool {
        self.next.1 == y as usize && self.next.0 < self.bottom()
    }

    /// Draws the lines that show the row that it awaits.
    fn put<P>(
        &mut self,
        pixel: impl Fn(usize) -> P::Color + Copy,
        panel: &mut P,
    ) -> Result<(), P::Error>
    where
        P: DrawTarget<Color: Colour>,
    {
        let (place, area, (y, shown)) = (self.place, self.area, self.next);
        if place.is_unscaled() {
            self.next = (y + 1, shown + 1);
            let first = (i64::from(area.x) - place.left) as usize;
            let columns = &UNSCALED_COLUMNS[first..][..area.width as usize];
            let line = Line { columns, pixel };
            return panel.fill_contiguous(&rectangle(Rect { y, height: 1, ..area }), line);
        }
        let mut columns = [0; MAX_CELL_PX];
        let columns = &mut columns[..MAX_CELL_PX.min(area.width as usize)];
        place.tile_xs(area.x).zip(&mut *columns).for_each(|(x, column)| *column = x as u8);
        while self.awaits(shown as u32) {
            let y = self.next.0;
            self.next = (y + 1, place.tile_y(y + 1));
            let line = Line { columns, pixel };
            panel.fill_contiguous(&rectangle(Rect { y, height: 1, ..area }), line)?;
        }
        Ok(())
    }
}

/// The pixels at some columns of a tile's row. Firmware is built for size, and there the `next` of
/// an [`Iterator::map`] may be left as a call for each pixel: a million instructions a screen.
struct Line<'a, F> {
    columns: &'a [u8],
    pixel: F,
}

impl<C, F: Fn(usize) -> C> Iterator for Line<'_, F> {
    type Item = C;

    #[inline(always)]
    fn next(&mut self) -> Option<C> {
        let (&x, rest) = self.columns.split_first()?;
        self.columns = rest;
        Some((self.pixel)(x.into()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.columns.len(), Some(self.columns.len()))
    }
}

/// Decodes a tile once, as far down as it shows, and fills the patches from it. One that cannot be
/// decoded draws nothing.
pub(crate) fn paint_tile<P: DrawTarget<Color: Colour>>(
    image: &[u8],
    patches: &mut [Patch],
    panel: &mut P,
) -> Result<Result<(), CompactError>, P::Error> {
    let last_rows = patches.iter().map(|patch| patch.place.tile_y(patch.bottom() - 1) as u32 + 1);
    let mut drawn = Ok(());
    let count = last_rows.max().unwrap_or(0);
    let decoded = compact::decode_top_rows(image, count, prepared::<P::Color>, |y, pixels| {
        if drawn.is_ok() {
            drawn = put_row(y, pixels, patches, panel);
        }
    });
    drawn.map(|()| decoded)
}

/// Fills the patches with the waiting pattern, or else with the plain background.
pub(crate) fn paint_backdrop<P: DrawTarget<Color: Colour>>(
    is_waiting: bool,
    patches: &mut [Patch],
    panel: &mut P,
) -> Result<(), P::Error> {
    (0..TILE_PX).try_for_each(|y| {
        let pixel =
            |x| if is_waiting { waiting_pixel(BACKGROUND, x, y as usize) } else { BACKGROUND };
        put_row(y, &core::array::from_fn(|x| prepared::<P::Color>(pixel(x))), patches, panel)
    })
}

/// A dither depends on where a pixel is, and so is not done once for each colour.
const fn is_dithered<C: Colour>() -> bool {
    C::FORMAT.bits() < 8
}

/// A colour laid on the background, and packed unless it is to be dithered.
fn prepared<C: Colour>(colour: Rgba) -> [u8; 4] {
    let mut bytes = over(colour, BACKGROUND);
    if !is_dithered::<C>() {
        C::FORMAT.pack_row(0, &[bytes], &mut bytes);
    }
    bytes
}

fn put_row<P: DrawTarget<Color: Colour>>(
    y: u32,
    prepared: &[[u8; 4]; SIDE],
    patches: &mut [Patch],
    panel: &mut P,
) -> Result<(), P::Error> {
    patches.iter_mut().filter(|patch| patch.awaits(y)).try_for_each(|patch| {
        if !is_dithered::<P::Color>() {
            return patch.put(|x| P::Color::unpack(&prepared[x % SIDE], 0), panel);
        }
        let mut row = [0; SIDE];
        P::Color::FORMAT.pack_row(y, prepared, &mut row);
        patch.put(|x| P::Color::unpack(&row, x % SIDE), panel)
    })
}
