//! What part of the world a screen shows.

use libm::{exp2, floor, round};
use pocketmap_tile::pixel::Size;
use pocketmap_tile::{LatLon, MAX_ZOOM, Point};

use crate::grid::Grid;

/// The length of the equator.
const EQUATOR_M: f64 = 40_075_016.686;

/// A screen laid over the world. Screen positions are in pixels from its top left corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    centre: Point,
    zoom: f64,
    size: Size,
}

impl View {
    /// The view centred on a place. The zoom is held between 0 and [`MAX_ZOOM`], and a number that
    /// is not finite counts as zero.
    pub fn new(centre: LatLon, zoom: f64, size: Size) -> Self {
        Self::at(centre.project(), zoom, size)
    }

    pub(crate) fn at(centre: Point, zoom: f64, size: Size) -> Self {
        let finite = |number: f64| if number.is_finite() { number } else { 0.0 };
        let (x, y) = (finite(centre.x), finite(centre.y));
        // Steps such as ten of 0.1 must come to a whole zoom, where tiles are copied unscaled.
        let zoom = round(finite(zoom).clamp(0.0, MAX_ZOOM.into()) * 1e6) / 1e6;
        Self { centre: Point { x: x - floor(x), y: y.clamp(0.0, 1.0) }, zoom, size }
    }

    /// The place in the middle.
    pub fn centre(&self) -> LatLon {
        self.centre.unproject()
    }

    /// The zoom, at which the world is 256 × 2^zoom px.
    pub fn zoom(&self) -> f64 {
        self.zoom
    }

    /// The size of the screen.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The ground that a pixel covers in the middle of the screen.
    pub fn metres_per_px(&self) -> f64 {
        EQUATOR_M * libm::cos(self.centre().lat.to_radians()) / self.world_px()
    }

    /// Where a place is on the screen, or off it, in the nearest repeat of the world.
    pub fn to_screen(&self, place: LatLon) -> (f64, f64) {
        let (point, (left, top)) = (place.project(), self.origin());
        let x = point.x - round(point.x - self.centre.x);
        (x * self.world_px() - left, point.y * self.world_px() - top)
    }

    /// The place at a position on the screen.
    pub fn to_place(&self, x: f64, y: f64) -> LatLon {
        let (left, top) = self.origin();
        Point { x: (left + x) / self.world_px(), y: (top + y) / self.world_px() }.unproject()
    }

    fn world_px(&self) -> f64 {
        256.0 * exp2(self.zoom)
    }

    /// The world pixel at the top left.
    fn origin(&self) -> (f64, f64) {
        let start =
            |centre: f64, px: u32| floor(centre * self.world_px() + 0.5) - f64::from(px / 2);
        (start(self.centre.x, self.size.width), start(self.centre.y, self.size.height))
    }

    /// The view whose centre is `dx` px east and `dy` px south of this one's.
    pub(crate) fn panned(&self, dx: f64, dy: f64) -> Self {
        let world_px = self.world_px();
        let centre = Point { x: self.centre.x + dx / world_px, y: self.centre.y + dy / world_px };
        Self::at(centre, self.zoom, self.size)
    }

    /// The view at another zoom that has the same place `dx`, `dy` px from its centre.
    pub(crate) fn zoomed(&self, zoom: f64, (dx, dy): (f64, f64)) -> Self {
        let zoomed = Self::at(self.centre, zoom, self.size);
        let growth = exp2(zoomed.zoom - self.zoom) - 1.0;
        zoomed.panned(dx * growth, dy * growth)
    }

    pub(crate) fn resized(&self, size: Size) -> Self {
        Self { size, ..*self }
    }

    /// The tiles under the screen. Between two zooms they are the coarser one's, magnified, so a
    /// fractional zoom never needs more tiles or more bytes than a whole one.
    pub(crate) fn grid(&self) -> Grid {
        let (whole, (left, top)) = (floor(self.zoom), self.origin());
        Grid::new(whole as u8 + 2, exp2(self.zoom - whole), (left as i64, top as i64), self.size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_is_at_its_world_pixel_whatever_the_size_of_a_tile() {
        let whole_world = View::new(LatLon::new(0.0, 0.0), 1.0, Size::new(512, 512));
        assert_eq!(whole_world.to_screen(LatLon::new(0.0, 90.0)), (384.0, 256.0));
        assert_eq!(whole_world.to_place(384.0, 256.0), LatLon::new(0.0, 90.0));
    }

    #[test]
    fn zooming_keeps_the_place_under_the_pointer() {
        let view = View::new(LatLon::new(60.17, 24.94), 12.0, Size::new(320, 240));
        let place = view.to_place(40.0, 200.0);
        let (x, y) = view.zoomed(13.0, (40.0 - 160.0, 200.0 - 120.0)).to_screen(place);
        assert!((x - 40.0).abs() <= 1.5 && (y - 200.0).abs() <= 1.5, "{x},{y}");
    }

    #[test]
    fn a_place_across_the_antimeridian_is_near() {
        let view = View::new(LatLon::new(0.0, 179.0), 4.0, Size::new(320, 240));
        assert!((160.0..200.0).contains(&view.to_screen(LatLon::new(0.0, -179.0)).0));
    }

    #[test]
    fn no_number_takes_the_view_out_of_the_world() {
        let view = View::new(LatLon::new(f64::NAN, 1e300), 99.0, Size::new(1, 1));
        let view = view.panned(f64::INFINITY, -1e300);
        assert_eq!((view.zoom(), view.centre), (24.0, Point { x: 0.0, y: 0.0 }));
    }
}
