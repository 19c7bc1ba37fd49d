//! Markers, lines and areas, drawn over a map of nothing but white.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use pocketmap::position::Fix;
use pocketmap::{
    Archive, ArchiveError, Bytes, Canvas, Frame, Icon, LatLon, Map, Overlay, Picture, PixelFormat,
    Size, Source, SourceInfo, TileId,
};

const SIZE: Size = Size::new(200, 160);
const WHITE: u32 = 0xffff_ffff;
const BLUE: u32 = 0xff10_30d0;
const RED: u32 = 0xffd0_1010;

struct Blank(SourceInfo);

impl Archive for Blank {
    fn info(&self) -> &SourceInfo {
        &self.0
    }

    fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
        Ok(None)
    }
}

struct Sheet {
    map: Map,
    picture: Picture,
}

impl Sheet {
    fn new(centre: LatLon, zoom: f64) -> Self {
        let source = Source::archive("blank", Arc::new(Blank(SourceInfo::default())));
        let builder = Map::builder(source).background([255; 3]).formats(PixelFormat::ALL);
        let map = builder.size(SIZE).centre(centre).zoom(zoom).open().unwrap();
        Self { map, picture: Picture::new(SIZE).unwrap() }
    }

    fn near_helsinki() -> Self {
        Self::new(LatLon::new(60.17, 24.94), 14.0)
    }

    fn place(&self, x: f64, y: f64) -> LatLon {
        self.map.view().unwrap().to_place(x, y)
    }

    fn places(&self, positions: &[(f64, f64)]) -> Vec<LatLon> {
        positions.iter().map(|&(x, y)| self.place(x, y)).collect()
    }

    fn draw(&mut self) -> Frame {
        self.map.settle(&mut self.picture.canvas(), Duration::from_secs(90)).unwrap()
    }

    fn with(mut self, overlay: Overlay) -> Self {
        self.map.add_overlay(overlay);
        self.draw();
        self
    }

    fn at(&self, x: u32, y: u32) -> u32 {
        self.picture.pixels()[(y * SIZE.width + x) as usize]
    }

    fn under(&self, place: LatLon) -> u32 {
        let (x, y) = self.map.view().unwrap().to_screen(place);
        self.at(x as u32, y as u32)
    }
}

#[test]
fn a_line_is_smooth_and_its_segments_stay_apart() {
    let sheet = Sheet::near_helsinki();
    let segments =
        [&[(10.0, 10.0), (90.0, 37.0)][..], &[(150.0, 37.0), (150.0, 900.0)], &[(40.0, 120.0)]];
    let line = Overlay::line(segments.map(|segment| sheet.places(segment)));
    let sheet = sheet.with(line);
    assert_eq!([sheet.at(50, 23), sheet.at(150, 159), sheet.at(40, 120)], [BLUE; 3]);
    assert_eq!([sheet.at(120, 37), sheet.at(50, 33), sheet.at(154, 100)], [WHITE; 3]);
    let shades: BTreeSet<_> =
        (0..40 * SIZE.width as usize).map(|at| sheet.picture.pixels()[at]).collect();
    assert!(shades.len() > 12, "{shades:x?}");
}

#[test]
fn a_line_keeps_to_its_places_at_every_zoom_and_bearing() {
    let spiral: Vec<_> = (0..3000)
        .map(|step| {
            let (radius, angle) = (1e-6 * 1.005f64.powi(step), f64::from(step) / 30.0);
            LatLon::new(50.0 + radius * angle.sin(), 8.0 + radius * angle.cos())
        })
        .collect();
    let mut sheet = Sheet::near_helsinki().with(Overlay::line([&spiral]));
    for step in 0..=32 {
        sheet.map.go_to(spiral[2999 - 90 * step], step as f64 * 0.75);
        sheet.map.set_bearing(step as f64 * 50.0).unwrap();
        sheet.draw();
        let view = sheet.map.view().unwrap();
        let shown = spiral.iter().filter(|&&place| {
            let (x, y) = view.to_screen(place);
            (0.0..200.0).contains(&x) && (0.0..160.0).contains(&y)
        });
        // Where the line is crowded, what is drawn may lie a few pixels from a place.
        let (inked, bare): (Vec<&LatLon>, Vec<_>) =
            shown.partition(|&&place| sheet.under(place) != WHITE);
        assert!(bare.len() * 100 < inked.len(), "{} of {} at {view:?}", bare.len(), inked.len());
    }
}

#[test]
fn a_line_crosses_the_antimeridian_the_short_way() {
    let line = Overlay::line([[LatLon::new(0.0, 170.0), LatLon::new(0.0, -170.0)]]);
    for (lon, colour) in [(180.0, BLUE), (-175.0, BLUE), (175.0, BLUE), (0.0, WHITE)] {
        assert_eq!(Sheet::new(LatLon::new(0.0, lon), 3.0).with(line.clone()).at(100, 80), colour);
    }
}

#[test]
fn an_area_is_tinted_but_for_its_hole_however_close_the_view() {
    let square = |lat: f64, west: f64, east: f64| {
        [(-lat, west), (-lat, east), (lat, east), (lat, west)]
            .map(|(lat, lon)| LatLon::new(lat, lon))
    };
    let area =
        Overlay::area([square(20.0, 160.0, -160.0), square(5.0, -175.0, -165.0)]).width_px(4.0);
    for zoom in [2.0, 10.5, 24.0] {
        let colour = |lon| Sheet::new(LatLon::new(0.0, lon), zoom).with(area.clone()).at(100, 80);
        let [inside, edge, hole, outside] = [170.0, 160.0, -170.0, 150.0].map(colour);
        assert_eq!((edge, hole, outside), (BLUE, WHITE, WHITE), "zoom {zoom}");
        assert!(inside != WHITE && inside != BLUE, "zoom {zoom}");
    }
}

#[test]
fn a_change_calls_for_a_frame_and_its_rectangles_hold_every_changed_pixel() {
    let mut sheet = Sheet::near_helsinki();
    sheet.draw();
    let blank = sheet.picture.clone();
    let check = |sheet: &mut Sheet| {
        assert!(sheet.map.wait(Duration::ZERO));
        let before = sheet.picture.clone();
        let frame = sheet.map.draw(&mut sheet.picture.canvas()).unwrap();
        let pixels = before.pixels().iter().zip(sheet.picture.pixels()).zip(0..);
        let changed: Vec<_> = pixels.filter(|((a, b), _)| a != b).map(|(_, at)| at).collect();
        let is_told = |at: &u32| {
            let (x, y) = (at % SIZE.width, at / SIZE.width);
            let mut rects = frame.changed().iter();
            rects.any(|it| {
                (it.x..it.x + it.width).contains(&x) && (it.y..it.y + it.height).contains(&y)
            })
        };
        assert!(!changed.is_empty() && changed.iter().all(is_told));
        let told: u32 = frame.changed().iter().map(|it| it.width * it.height).sum();
        assert!(told < SIZE.width * SIZE.height / 4, "{told}");
        assert!(!sheet.map.wait(Duration::ZERO));
        assert_eq!(sheet.map.draw(&mut sheet.picture.canvas()).unwrap().changed(), []);
    };
    let first = sheet.map.add_overlay(Overlay::marker(sheet.place(50.0, 50.0), "Ørsta"));
    check(&mut sheet);
    // This one's label must give way, and comes back when the first has gone.
    let second = sheet.map.add_overlay(Overlay::marker(sheet.place(60.0, 55.0), "Αθήνα"));
    check(&mut sheet);
    sheet.map.replace_overlay(first, Overlay::marker(sheet.place(195.0, 150.0), "Київ")).unwrap();
    check(&mut sheet);
    sheet.map.set_position(Some(Fix::new(sheet.place(20.0, 130.0))));
    check(&mut sheet);
    sheet.map.set_position(None);
    assert!([first, second].iter().all(|&id| sheet.map.remove_overlay(id).is_some()));
    check(&mut sheet);
    assert!(sheet.picture == blank && sheet.map.remove_overlay(first).is_none());
}

#[test]
fn a_line_on_a_panel_of_one_bit_is_solid_in_its_casing() {
    let mut sheet = Sheet::near_helsinki();
    let across = sheet.places(&[(-9.0, 80.0), (209.0, 80.0)]);
    sheet.map.add_overlay(Overlay::line([&across]).colour([0; 3]).width_px(32.0));
    sheet.map.add_overlay(Overlay::line([&across]));
    let mut bytes = [0; 25 * 160];
    let mut canvas = Canvas::new(&mut bytes, PixelFormat::Mono, SIZE).unwrap();
    sheet.map.settle(&mut canvas, Duration::from_secs(90)).unwrap();
    for (y, bits) in [(72, 0), (77, 0xff), (78, 0), (79, 0), (80, 0), (81, 0), (82, 0xff), (87, 0)]
    {
        assert_eq!(bytes[25 * y..][..25], [bits; 25], "row {y}");
    }
}

#[test]
fn no_number_breaks_an_overlay() {
    let numbers = [f64::NAN, f64::INFINITY, -1e300, 0.0, 90.0, 180.0];
    let places: Vec<_> =
        numbers.iter().flat_map(|&lat| numbers.map(|lon| LatLon::new(lat, lon))).collect();
    let mut sheet = Sheet::new(LatLon::default(), 0.0).with(Overlay::line([&places[..0], &places]));
    sheet.map.add_overlay(Overlay::area([&places[..0], &places[..1], &places]).width_px(f32::NAN));
    sheet.map.add_overlay(Overlay::area([&places[..0]]));
    for (&place, zoom) in places.iter().zip([0.0, 24.0].into_iter().cycle()) {
        sheet.map.add_overlay(Overlay::marker(place, &"é".repeat(999)).width_px(1e9));
        let mut fix = Fix::new(place);
        (fix.course_degrees, fix.accuracy_m) = (Some(place.lon), Some(place.lon));
        sheet.map.set_position(Some(fix));
        sheet.map.go_to(LatLon::default(), zoom);
        sheet.draw();
    }
    assert_ne!(sheet.at(100, 80), WHITE);
}

#[test]
fn the_marker_points_along_the_course_and_the_view_follows_until_it_is_panned() {
    let mut sheet = Sheet::near_helsinki();
    let mut fix = Fix::new(LatLon::new(60.2, 25.0));
    (fix.course_degrees, fix.speed_m_per_s, fix.accuracy_m) = (Some(90.0), Some(5.0), Some(150.0));
    sheet.map.set_following(true);
    sheet.map.set_position(Some(fix));
    sheet.draw();
    assert!(sheet.at(105, 80) == RED && sheet.at(100, 73) != RED);
    assert!(sheet.at(100, 108) != WHITE && sheet.at(100, 114) == WHITE, "150 m is 32 px");

    sheet.map.set_heading_up(true).unwrap();
    sheet.draw();
    assert!(sheet.at(100, 74) == RED && sheet.map.view().unwrap().bearing() == 90.0);

    // At a standstill the course is noise.
    (fix.course_degrees, fix.speed_m_per_s) = (Some(200.0), Some(0.1));
    sheet.map.set_position(Some(fix));
    sheet.map.zoom_by(1.0);
    assert!(sheet.map.is_following() && sheet.map.view().unwrap().bearing() == 90.0);

    sheet.map.pan_by(40.0, 0.0);
    sheet.map.set_position(Some(fix));
    sheet.draw();
    assert!(sheet.at(60, 80) == RED && !sheet.map.is_following());

    fix.is_old = true;
    sheet.map.set_position(Some(fix));
    sheet.map.set_following(true);
    sheet.draw();
    assert_eq!(sheet.at(100, 80), 0xffe4_e4e4);
}

#[test]
fn an_icon_stands_on_its_anchor_and_is_hit_where_it_is_drawn() {
    let mut pixels = [[0xd0, 0x10, 0x10, 0xff]; 40 * 40];
    pixels[0] = [0; 4];
    assert!(
        Icon::image(&pixels, 200, (0, 0)).is_none() && Icon::image(&pixels, 0, (0, 0)).is_none()
    );
    let (mut sheet, icon) = (Sheet::near_helsinki(), Icon::image(&pixels, 40, (0, 40)).unwrap());
    let id = sheet.map.add_overlay(Overlay::marker(sheet.place(100.0, 80.0), "").icon(icon));
    sheet.draw();
    let corners = [(100, 40), (101, 40), (139, 79), (140, 79), (139, 80)];
    assert_eq!(corners.map(|(x, y)| sheet.at(x, y)), [WHITE, RED, RED, WHITE, WHITE]);
    let overlays = sheet.map.overlays();
    assert_eq!((overlays.id_at(135.0, 45.0), overlays.id_at(85.0, 95.0)), (Some(id), None));
}
