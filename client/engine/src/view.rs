//! What part of the world a screen shows.

use libm::{exp2, floor, round};
use pocketmap_tile::earth::EQUATOR_M;
use pocketmap_tile::pixel::Size;
use pocketmap_tile::{Bounds, LatLon, MAX_ZOOM, Point};

use crate::grid::Grid;
use crate::view_bounds::{ViewBounds, corners};

/// How much of the screen's width and height fitted places may take.
const FITTED_SHARE: f64 = 0.88;

/// A screen laid over the world. Screen positions are in pixels from its top left corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    centre: Point,
    zoom: f64,
    size: Size,
    bearing: f64,
    /// Of the bearing.
    sin_cos: (f64, f64),
    bounds: Option<ViewBounds>,
    /// The screen has two to the power of this many pixels across each of the map's.
    density_levels: u8,
}

impl View {
    /// The view centred on a place. The zoom is held between 0 and [`MAX_ZOOM`], and a number that
    /// is not finite counts as zero.
    pub fn new(centre: LatLon, zoom: f64, size: Size) -> Self {
        Self::at(centre.project(), zoom, size)
    }

    /// The closest view, at a whole zoom up to `max_zoom`, that shows all of some places with a
    /// margin. It looks across the antimeridian where that is closer. There is none of no places.
    pub fn fitting(places: impl Iterator<Item = LatLon>, max_zoom: u8, size: Size) -> Option<Self> {
        let mut extents = [(f64::INFINITY, f64::NEG_INFINITY); 3];
        for LatLon { lat, lon } in places {
            let from_greenwich = if lon < 0.0 { lon + 360.0 } else { lon };
            for (extent, degrees) in extents.iter_mut().zip([lat, lon, from_greenwich]) {
                *extent = (extent.0.min(degrees), extent.1.max(degrees));
            }
        }
        let [(south, north), plain, across] = extents;
        // Places all over the world are best seen on the usual map of it.
        let is_closer = across.1 - across.0 < (plain.1 - plain.0).min(270.0);
        let (west, east) = if is_closer { across } else { plain };
        (south <= north)
            .then(|| Self::of_bounds(Bounds { west, south, east, north }, max_zoom, size))
    }

    pub(crate) fn at(centre: Point, zoom: f64, size: Size) -> Self {
        let finite = |number: f64| if number.is_finite() { number } else { 0.0 };
        let (x, y) = (finite(centre.x), finite(centre.y));
        // Steps such as ten of 0.1 must come to a whole zoom, where tiles are copied unscaled.
        let zoom = round(finite(zoom).clamp(0.0, MAX_ZOOM.into()) * 1e6) / 1e6;
        let centre = Point { x: x - floor(x), y: y.clamp(0.0, 1.0) };
        Self {
            centre,
            zoom,
            size,
            bearing: 0.0,
            sin_cos: (0.0, 1.0),
            bounds: None,
            density_levels: 0,
        }
    }

    /// The place in the middle.
    pub fn centre(&self) -> LatLon {
        self.centre.unproject()
    }

    /// The zoom, at which the world is 256 × 2^zoom px.
    pub fn zoom(&self) -> f64 {
        self.zoom
    }

    /// The compass direction that is up, in degrees from 0 to under 360.
    pub fn bearing(&self) -> f64 {
        self.bearing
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
        let (point, pivot, middle) = (place.project(), self.pivot(), self.middle());
        let x = point.x - round(point.x - self.centre.x);
        let (east, south) = (x * self.world_px() - pivot.0, point.y * self.world_px() - pivot.1);
        let (dx, dy) = self.turn_to_screen(east, south);
        (middle.0 + dx, middle.1 + dy)
    }

    /// The place at a position on the screen.
    pub fn to_place(&self, x: f64, y: f64) -> LatLon {
        let (pivot, middle) = (self.pivot(), self.middle());
        let (east, south) = self.turn_to_world(x - middle.0, y - middle.1);
        let world_px = self.world_px();
        Point { x: (pivot.0 + east) / world_px, y: (pivot.1 + south) / world_px }.unproject()
    }

    /// A box around the screen, whichever way that is turned.
    pub fn bounds(&self) -> Bounds {
        let (width, height) = (f64::from(self.size.width), f64::from(self.size.height));
        let corners = [(0.0, 0.0), (width, 0.0), (0.0, height), (width, height)];
        let lats = corners.map(|(x, y)| self.to_place(x, y).lat);
        let (south, north) =
            (lats.into_iter().fold(90.0, f64::min), lats.into_iter().fold(-90.0, f64::max));
        // The longitudes of the corners cannot tell a screen that is wider than half of the world.
        let (sin, cos) = self.sin_cos;
        let half_degrees =
            (width * libm::fabs(cos) + height * libm::fabs(sin)) / self.world_px() * 180.0;
        if half_degrees >= 180.0 {
            return Bounds { south, north, ..Bounds::WORLD };
        }
        let middle = self.to_place(width / 2.0, height / 2.0).lon;
        let wrapped = |lon: f64| lon - 360.0 * floor((lon + 180.0) / 360.0);
        Bounds {
            west: wrapped(middle - half_degrees),
            south,
            east: wrapped(middle + half_degrees),
            north,
        }
    }

    /// The closest view, at a whole zoom up to `max_zoom`, that shows all of a box with a margin.
    pub fn of_bounds(bounds: Bounds, max_zoom: u8, size: Size) -> Self {
        let (first, last) = corners(bounds);
        let zoom = |px: u32, world: f64| libm::log2(f64::from(px) * FITTED_SHARE / 256.0 / world);
        let zoom = zoom(size.width, last.x - first.x).min(zoom(size.height, last.y - first.y));
        let centre = Point { x: (first.x + last.x) / 2.0, y: (first.y + last.y) / 2.0 };
        Self::at(centre, floor(zoom).min(max_zoom.into()), size)
    }

    /// A point of the world, and the pixel of the screen whose top left corner is exactly on it.
    pub fn anchor(&self) -> (Point, (u32, u32)) {
        let (pivot, middle, world_px) = (self.pivot(), self.middle(), self.world_px());
        (Point { x: pivot.0 / world_px, y: pivot.1 / world_px }, (middle.0 as u32, middle.1 as u32))
    }

    /// A move right and down, as one east and south.
    pub(crate) fn turn_to_world(&self, dx: f64, dy: f64) -> (f64, f64) {
        let (sin, cos) = self.sin_cos;
        (dx * cos - dy * sin, dx * sin + dy * cos)
    }

    /// A move east and south, as one right and down.
    fn turn_to_screen(&self, east: f64, south: f64) -> (f64, f64) {
        let (sin, cos) = self.sin_cos;
        (east * cos + south * sin, south * cos - east * sin)
    }

    /// How many pixels of the screen lie across each of the map's.
    #[doc(hidden)]
    pub fn density(&self) -> u8 {
        1 << self.density_levels
    }

    pub(crate) fn at_density(&self, levels: u8) -> Self {
        Self { density_levels: levels, ..*self }
    }

    /// The side of the world on the screen.
    #[doc(hidden)]
    pub fn world_px(&self) -> f64 {
        256.0 * exp2(self.zoom) * f64::from(self.density())
    }

    /// The corner of a world pixel that is nearest to the centre. The screen turns about it.
    fn pivot(&self) -> (f64, f64) {
        let world_px = self.world_px();
        (floor(self.centre.x * world_px + 0.5), floor(self.centre.y * world_px + 0.5))
    }

    /// Where the pivot is on the screen.
    fn middle(&self) -> (f64, f64) {
        (f64::from(self.size.width / 2), f64::from(self.size.height / 2))
    }

    pub(crate) fn view_bounds(&self) -> Option<ViewBounds> {
        self.bounds
    }

    /// The nearest view within some bounds, which hold every view that is made from it too.
    pub(crate) fn kept_within(&self, bounds: Option<ViewBounds>) -> Self {
        let view = Self { bounds, ..*self };
        if bounds.is_some() { view.zoomed(self.zoom, (0.0, 0.0)) } else { view }
    }

    /// The view of all that lies within its bounds.
    pub(crate) fn whole(&self) -> Self {
        self.bounds.map_or(*self, |bounds| self.zoomed(0.0, (0.0, 0.0)).centred(bounds.middle()))
    }

    pub(crate) fn centred(&self, centre: Point) -> Self {
        let centre = self.bounds.map_or(centre, |bounds| bounds.hold(centre));
        Self { centre: Self::at(centre, self.zoom, self.size).centre, ..*self }
    }

    /// The view whose centre is `dx` px to the right of this one's, and `dy` px below it.
    pub(crate) fn panned(&self, dx: f64, dy: f64) -> Self {
        let (world_px, (east, south)) = (self.world_px(), self.turn_to_world(dx, dy));
        self.centred(Point {
            x: self.centre.x + east / world_px,
            y: self.centre.y + south / world_px,
        })
    }

    /// The view at another zoom that has the same place `dx`, `dy` px from its centre.
    pub(crate) fn zoomed(&self, zoom: f64, (dx, dy): (f64, f64)) -> Self {
        let zoom = self.bounds.map_or(zoom, |bounds| zoom.max(bounds.min_zoom(self.size)));
        let zoomed = Self { zoom: Self::at(self.centre, zoom, self.size).zoom, ..*self };
        let growth = exp2(zoomed.zoom - self.zoom) - 1.0;
        zoomed.panned(dx * growth, dy * growth)
    }

    /// How many pixels to the right of the centre and below it a point is, in the nearest repeat of the world.
    pub(crate) fn offset_of(&self, point: Point) -> (f64, f64) {
        let (east, world_px) = (point.x - self.centre.x, self.world_px());
        self.turn_to_screen((east - round(east)) * world_px, (point.y - self.centre.y) * world_px)
    }

    /// The pan that leads to another view's centre.
    pub(crate) fn offset_to(&self, other: Self) -> (f64, f64) {
        self.offset_of(other.centre)
    }

    /// The view with more pixels on every side.
    pub(crate) fn grown(&self, px: u32) -> Self {
        self.resized(Size::new(self.size.width + 2 * px, self.size.height + 2 * px))
    }

    pub(crate) fn resized(&self, size: Size) -> Self {
        Self { size, ..*self }
    }

    /// The view with a compass direction up. A number that is not finite counts as north.
    pub(crate) fn turned(&self, degrees: f64) -> Self {
        let hundredths = (round(degrees % 360.0 * 100.0) as i32).rem_euclid(36_000);
        let bearing = f64::from(hundredths) / 100.0;
        Self { bearing, sin_cos: libm::sincos(bearing.to_radians()), ..*self }
    }

    /// The tiles under the screen. Between two zooms they are the coarser one's, magnified, so a
    /// fractional zoom never needs more tiles or more bytes than a whole one.
    pub(crate) fn grid(&self) -> Grid {
        let zoom = self.zoom + f64::from(self.density_levels);
        let (whole, pivot, middle) =
            (floor(zoom).min(MAX_ZOOM.into()), self.pivot(), self.middle());
        let (level, scale) = (whole as u8 + 2, exp2(zoom - whole));
        if self.bearing == 0.0 || self.size.width == 0 || self.size.height == 0 {
            let origin = ((pivot.0 - middle.0) as i64, (pivot.1 - middle.1) as i64);
            return Grid::new(level, scale, origin, self.size);
        }
        let step = self.turn_to_world(1.0 / scale, 0.0);
        Grid::turned(level, (pivot.0 / scale, pivot.1 / scale), step, self.size)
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
    fn with_east_up_pans_zooms_and_conversions_follow_the_screen() {
        let view = View::new(LatLon::new(0.0, 0.0), 1.0, Size::new(512, 512)).turned(-270.0);
        let east = LatLon::new(0.0, 90.0);
        let at =
            |view: View, place| (round(view.to_screen(place).0), round(view.to_screen(place).1));
        assert_eq!((view.bearing(), at(view, east)), (90.0, (256.0, 128.0)));
        assert_eq!(at(view, view.to_place(300.0, 20.0)), (300.0, 20.0));
        assert_eq!(at(view.panned(10.0, -28.0), east), (246.0, 156.0));
        assert_eq!(round(view.offset_of(east.project()).1), -128.0);
        assert_eq!(at(view.zoomed(3.0, (0.0, -128.0)), east), (256.0, 128.0));
    }

    #[test]
    fn fitted_places_are_on_screen_and_the_short_way_round() {
        let fit =
            |places: &[LatLon]| View::fitting(places.iter().copied(), 16, Size::new(320, 240));
        let fiji = [LatLon::new(-17.0, 178.0), LatLon::new(-16.0, -179.0)];
        let view = fit(&fiji).unwrap();
        assert_eq!((view.zoom(), round(view.centre().lon * 10.0)), (7.0, 1795.0));
        assert_eq!((fit(&fiji[..1]).unwrap().zoom(), fit(&[])), (16.0, None));
    }

    #[test]
    fn the_box_of_a_screen_may_cross_the_antimeridian_or_hold_the_world() {
        let edges = |zoom| {
            let bounds = View::new(LatLon::new(0.0, 180.0), zoom, Size::new(512, 256)).bounds();
            (round(bounds.west), round(bounds.east))
        };
        assert_eq!([edges(3.0), edges(0.0)], [(135.0, -135.0), (-180.0, 180.0)]);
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
