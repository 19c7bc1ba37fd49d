//! What the tests share.

mod card;
mod chip;
mod panel;
mod town;

use embedded_graphics::pixelcolor::Rgb565;
use pocketmap_embedded::{Colour, Map, Size, Step, Tiles};

pub(crate) use self::card::Card;
pub(crate) use self::chip::{Chip, SECTOR_BYTES};
pub(crate) use self::panel::Panel;
pub(crate) use self::town::{CENTRE, TOWN, ZOOM, image_of, write_pack};

pub(crate) const SIZE: Size = Size::new(320, 240);

/// A map that looks at the middle of the town.
pub(crate) fn map_of<T: Tiles>(tiles: T) -> (Map<T>, Panel<Rgb565>) {
    let mut map = Map::new(tiles, SIZE).unwrap();
    map.go_to(CENTRE, ZOOM);
    (map, Panel::new())
}

/// Polls until all is drawn that can be.
#[track_caller]
pub(crate) fn draw(map: &mut Map<impl Tiles>, panel: &mut Panel<impl Colour>, now_ms: u64) -> Step {
    let mut steps = (0..2000).map(|_| map.poll(panel, now_ms).unwrap());
    steps.find(|&step| step != Step::Busy).expect("the map never comes to rest")
}
