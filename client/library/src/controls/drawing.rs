//! Drawing all the controls, and noting where each is.

use super::layout::{Hits, Layout};
use super::{Controls, Pointing, Popup, buttons};
use crate::{Legend, Look, Map, Pen, Picture};

impl<A: Clone> Controls<A> {
    /// Draws them and the legend over a frame of their map.
    pub fn draw(&mut self, picture: &mut Picture, map: &Map, look: Look) {
        let mut legend = std::mem::take(&mut self.legend);
        let mut pen = legend.pen(picture, map, look, false);
        Legend::draw_dashboard(&mut pen, map);
        self.draw_with(&mut pen, map);
        self.legend = legend;
    }

    #[doc(hidden)]
    pub fn draw_with(&mut self, pen: &mut Pen<'_>, map: &Map) {
        let (layout, mut hits) = (Layout::of(pen, self.pointing), Hits::new(pen.density));
        if !self.is_bare {
            let attribution_px = self.attribution.draw(pen, map, self.has_buttons(pen), &mut hits);
            Legend::draw_scale(pen, map, attribution_px);
            if self.has_buttons(pen) {
                buttons::draw_zoom(pen, layout, &mut hits);
                buttons::draw_top_row(pen, layout, self.top_row(), &mut hits);
            }
            buttons::draw_compass(pen, layout, map, &mut hits);
            if let Some(offer) = self.offer.as_ref().filter(|_| self.popup.is_none()) {
                offer.draw(pen, layout, attribution_px, &mut hits);
            }
        }
        let top_px = self.top_px(pen);
        match &mut self.popup {
            Some(Popup::Menu(menu)) => menu.draw(pen, layout, top_px, &mut hits),
            Some(Popup::Search(search)) => {
                search.draw(pen, layout, self.pointing == Pointing::Touch, &mut hits)
            }
            None => {}
        }
        self.hits = hits;
    }

    /// How far down the row of controls at the top left reaches.
    #[doc(hidden)]
    pub fn top_px(&self, pen: &Pen<'_>) -> u32 {
        let layout = Layout::of(pen, self.pointing);
        let is_drawn = !self.is_bare && self.has_buttons(pen) && self.top_row() != (false, false);
        if is_drawn { layout.side + 2 * layout.gap } else { 0 }
    }

    fn has_buttons(&self, pen: &Pen<'_>) -> bool {
        self.pointing != Pointing::None && !pen.has_type()
    }

    /// Whether there is a menu, and whether a search.
    fn top_row(&self) -> (bool, bool) {
        (self.main_menu.is_some(), self.open_finder.is_some())
    }
}
