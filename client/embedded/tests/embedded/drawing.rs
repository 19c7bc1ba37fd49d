//! What reaches the panel.

use embedded_graphics::pixelcolor::{Bgr565, BinaryColor, Gray2, Gray8, Rgb565, Rgb888};
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use pocketmap_embedded::{Colour, LatLon, Map, Pack, Step, Tiles};

use crate::support::*;

const SCREEN_PX: usize = (SIZE.width * SIZE.height) as usize;

fn assert_equals_desktop<C: Colour>(card: &Card, views: &[(LatLon, f64)]) {
    let (mut map, _) = map_of(Pack::new(card, "MAP.PMT").unwrap());
    let mut panel = Panel::<C>::new();
    for &(centre, zoom) in views {
        map.go_to(centre, zoom);
        assert_eq!(draw(&mut map, &mut panel, 0), Step::Complete);
        let differences = panel.differences(&TOWN.on_desktop(map.view()));
        assert_eq!((differences, std::mem::take(&mut panel.written)), (0, SCREEN_PX), "{zoom}");
    }
}

#[test]
fn every_pixel_is_drawn_once_and_is_the_desktops_at_any_zoom_and_in_any_colour() {
    let (card, mut random) = (Card::with(&TOWN.pack), fastrand::Rng::with_seed(1));
    let mut views =
        vec![(CENTRE, ZOOM), (CENTRE, 0.0), (CENTRE, 24.0), (LatLon::new(85.0, 180.0), 3.0)];
    views.extend((0..20).map(|_| {
        let place = LatLon::new(random.f64() * 90.0 - 10.0, -80.0 - random.f64() * 100.0);
        (place, f64::from(random.u8(..32)) / 4.0)
    }));
    assert_equals_desktop::<Rgb565>(&card, &views);
    assert_equals_desktop::<Bgr565>(&card, &views[..6]);
    assert_equals_desktop::<Rgb888>(&card, &views[..6]);
    assert_equals_desktop::<Gray8>(&card, &views[..6]);
    assert_equals_desktop::<Gray2>(&card, &views[..6]);
    assert_equals_desktop::<BinaryColor>(&card, &views[..6]);
}

/// Rides a zigzag across the screen, and calls `then` at each corner.
fn ride<T: Tiles>(map: &mut Map<T>, mut then: impl FnMut(&mut Map<T>)) {
    map.start_track(4).unwrap();
    for (x, y) in [(5.5, 5.5), (-900.5, 30.5), (60.5, 200.5), (250.5, 20.5), (290.5, 190.5)] {
        let place = map.view().to_place(x, y);
        map.extend_track(place);
        map.set_position(Some(place));
        then(map);
    }
}

#[test]
fn strips_of_any_height_add_up_to_the_whole_screen() {
    let card = Card::with(&TOWN.pack);
    for (zoom, rows) in [(ZOOM, 1), (ZOOM, 16), (3.5, 50), (6.0, 100)] {
        let (mut map, mut whole) = map_of(Pack::new(&card, "MAP.PMT").unwrap());
        map.go_to(CENTRE, zoom);
        ride(&mut map, |_| {});
        draw(&mut map, &mut whole, 0);
        map.repaint(whole.window);

        let mut panel = Panel::new();
        for top in (0..SIZE.height).step_by(rows) {
            panel.window = Rectangle::new(Point::new(0, top as i32), Size::new(320, rows as u32));
            draw(&mut map, &mut panel, 0);
        }
        assert_eq!((panel.differences(&whole.pixels), map.wants_repaint(0)), (0, false));
    }
}

#[test]
fn the_marker_and_the_track_are_where_they_belong_and_leave_nothing_behind() {
    let card = Card::with(&TOWN.pack);
    let open = || map_of(Pack::new(&card, "MAP.PMT").unwrap());
    let ((mut map, mut panel), (mut other, mut at_once)) = (open(), open());
    ride(&mut map, |map| assert_eq!(draw(map, &mut panel, 0), Step::Complete));
    ride(&mut other, |_| {});
    draw(&mut other, &mut at_once, 0);
    assert_eq!(panel.differences(&at_once.pixels), 0);

    let (blue, red) = (Rgb565::new(2, 16, 25), Rgb565::new(25, 4, 2));
    let seen = [(155.0, 110.0), (270.0, 105.0), (0.0, 190.0), (290.0, 190.0), (297.0, 190.0)];
    assert_eq!(seen.map(|(x, y)| panel.at(x, y)), [blue, blue, blue, red, Rgb565::WHITE]);
    assert_ne!(panel.at(5.0, 5.0), blue, "the track keeps only its last four points");

    panel.written = 0;
    map.set_position(Some(map.view().to_place(292.5, 190.5)));
    draw(&mut map, &mut panel, 0);
    assert!((1..SCREEN_PX / 4).contains(&panel.written), "{}", panel.written);

    map.set_position(None);
    map.start_track(0).unwrap();
    draw(&mut map, &mut panel, 0);
    assert_eq!(panel.differences(&TOWN.on_desktop(map.view())), 0);
}

#[test]
fn a_segment_whose_ends_are_far_away_costs_only_what_shows() {
    let card = Card::with(&TOWN.pack);
    let (mut map, mut panel) = map_of(Pack::new(&card, "MAP.PMT").unwrap());
    map.go_to(LatLon::new(0.0, 0.0), 24.0);
    map.start_track(2).unwrap();
    [-80.0, 80.0].into_iter().for_each(|lon| map.extend_track(LatLon::new(0.0, lon)));
    draw(&mut map, &mut panel, 0);
    assert_eq!(panel.differences(&TOWN.on_desktop(map.view())), 3 * 320);
    assert!(panel.written < SCREEN_PX + 10 * 320);
}
