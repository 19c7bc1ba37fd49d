//! The attribution and the scale bar, and the pen that writes them.

mod pen;
mod scale;
mod shapes;

pub use self::pen::{Caption, Corner, Look, Pen};
pub(crate) use self::shapes::{disc, line, ring, segment};
use crate::text::{Cut, Lettering};
use crate::{Map, Picture};

/// Draws the attribution of a map's sources and a scale bar over a frame. Keep one from frame to frame: it
/// remembers the text that it has set.
///
/// ```
/// use pocketmap::{Legend, Look, Map, Picture, Size, Source};
///
/// # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
/// let mut map = Map::builder(Source::open(address)?).open()?;
/// let mut picture = Picture::new(Size::new(320, 240))?;
/// map.draw(&mut picture.canvas())?;
/// Legend::default().draw(&mut picture, &map, Look::Day);
/// # Ok::<(), pocketmap::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Legend {
    lettering: Lettering,
}

impl Legend {
    /// Draws along the bottom of a picture of a map. A map that is not of the Earth has no scale, and
    /// one with a [ride](crate::ride) has its dashboard.
    pub fn draw(&mut self, picture: &mut Picture, map: &Map, look: Look) {
        let mut pen = self.pen(picture, map, look, false);
        Self::draw_dashboard(&mut pen, map);
        Self::draw_with(&mut pen, map);
    }

    /// A pen for more than the legend. With `has_type` it gathers text instead of drawing it.
    #[doc(hidden)]
    pub fn pen<'a>(
        &'a mut self,
        picture: &'a mut Picture,
        map: &Map,
        look: Look,
        has_type: bool,
    ) -> Pen<'a> {
        let density = map.density();
        self.lettering.prepare(
            &map.builder.cartography,
            density,
            Cut::for_screen(picture.size(), density, look != Look::Stark),
        );
        Pen::new(picture, &mut self.lettering, density.into(), look, has_type)
    }

    /// Draws that of any ride, and keeps the pen to the rest of the picture.
    #[doc(hidden)]
    pub fn draw_dashboard(pen: &mut Pen<'_>, map: &Map) {
        if let Some(riding) = &map.riding {
            riding.draw_dashboard(pen, map);
        }
    }

    #[doc(hidden)]
    pub fn draw_with(pen: &mut Pen<'_>, map: &Map) {
        let attribution = pen.small_print(&map.layers().attribution());
        Self::draw_scale(pen, map, attribution.size.height);
    }

    pub(crate) fn draw_scale(pen: &mut Pen<'_>, map: &Map, inset_px: u32) {
        if !map.info().is_some_and(|info| info.flat)
            && let Some(view) = map.view()
        {
            scale::draw(pen, view, map.builder.units, inset_px);
        }
    }
}
