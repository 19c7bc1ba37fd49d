//! Buttons, menus and the search box, worked by fingers on the smallest screen.

use pocketmap::controls::{Controls, Event, Key, Menu, Pointing};
use pocketmap::replay::{Player, Step};
use pocketmap::search::{Finder, Place};
use pocketmap::{Bounds, LatLon, Look, Map, Overlay, Picture, Pointer, Size, Source, View};

use crate::support::{PATIENCE, Painted, ZOOM, builder};

const SMALL: Size = Size::new(160, 128);
const QUAY: LatLon = LatLon::new(60.0, 25.0);

/// Where the controls are on that screen.
const MENU: (f64, f64) = (12.0, 12.0);
const SEARCH: (f64, f64) = (36.0, 12.0);
const ZOOM_IN: (f64, f64) = (148.0, 50.0);
const COMPASS: (f64, f64) = (148.0, 102.0);

fn source() -> Source {
    Painted::new(64, 0).in_place().served(Some("100MB/s,1ms".parse().unwrap())).unwrap()
}

struct Screen {
    map: Map,
    controls: Controls<u8>,
    picture: Picture,
}

impl Screen {
    fn new(size: Size) -> Self {
        let map = builder(source()).size(size).virtual_clock().open().unwrap();
        let mut controls = Controls::default();
        controls.set_pointing(Pointing::Touch);
        controls.set_menu((0..20).fold(Menu::new(""), |menu, it| menu.item("Item", "", it)));
        controls.set_search(|| {
            Ok(Finder::new([Place::new("Quay", "pier", QUAY)].into_iter().collect(), None))
        });
        let mut screen = Self { map, controls, picture: Picture::new(size).unwrap() };
        screen.draw();
        screen
    }

    fn draw(&mut self) {
        self.controls.catch_up(&mut self.map);
        self.map.settle(&mut self.picture.canvas(), PATIENCE).unwrap();
        self.controls.draw(&mut self.picture, &self.map, Look::Day);
    }

    fn tap(&mut self, (x, y): (f64, f64)) -> Option<Event<u8>> {
        let [down, up] = [Pointer::Down(x, y), Pointer::Up]
            .map(|pointer| self.controls.pointer(&mut self.map, pointer));
        self.draw();
        down.or(up)
    }

    fn key(&mut self, key: Key) -> Option<Event<u8>> {
        let event = self.controls.key(&mut self.map, key);
        self.draw();
        event
    }

    fn long_press(&mut self, (x, y): (f64, f64)) {
        self.controls.pointer(&mut self.map, Pointer::Down(x, y));
        let pause = self.controls.next_in(&self.map).unwrap();
        self.map.wait(pause);
        self.draw();
        assert_eq!(self.controls.pointer(&mut self.map, Pointer::Up), None);
    }

    fn view(&self) -> View {
        self.map.view().unwrap()
    }
}

#[test]
fn buttons_zoom_and_put_north_up_and_the_rest_of_the_screen_is_the_maps() {
    let mut screen = Screen::new(SMALL);
    assert_eq!((screen.tap(ZOOM_IN), screen.view().zoom()), (None, f64::from(ZOOM + 1)));
    assert_eq!(screen.tap(COMPASS), Some(Event::Tap(COMPASS.0, COMPASS.1)));
    screen.map.set_bearing(40.0).unwrap();
    screen.draw();
    assert_eq!((screen.tap(COMPASS), screen.view().bearing()), (None, 0.0));
}

#[test]
fn every_item_of_a_long_menu_can_be_reached_by_turning_its_pages() {
    let mut chosen = Vec::new();
    for (pages, row) in (0..4).flat_map(|pages| (0..6).map(move |row| (pages, row))) {
        let mut screen = Screen::new(SMALL);
        screen.tap(MENU);
        for _ in 0..pages {
            assert_eq!(screen.tap((20.0, 116.0)), None);
        }
        if let Some(Event::Chosen(item)) = screen.tap((20.0, 20.0 + 16.0 * f64::from(row))) {
            chosen.push(item);
        }
    }
    chosen.sort_unstable();
    chosen.dedup();
    assert_eq!(chosen, Vec::from_iter(0..20));
}

#[test]
fn a_search_is_typed_on_the_screen_and_its_result_gets_a_pin() {
    let mut screen = Screen::new(SMALL);
    screen.tap(SEARCH);
    // The keypad's second row begins with q.
    screen.tap((10.0, 93.0));
    let Some(Event::Found(place)) = screen.tap((40.0, 32.0)) else { panic!("nothing was found") };
    assert!(place.name == "Quay" && screen.view().centre().distance_m(QUAY) < 10.0);
    assert!(screen.map.overlays().id_at(80.0, 50.0).is_some());
    assert_eq!((screen.key(Key::Escape), screen.map.overlays().id_at(80.0, 50.0)), (None, None));
}

#[test]
fn the_markers_of_the_map_are_found_too() {
    let (mut screen, tent) = (Screen::new(SMALL), LatLon::new(10.0, 20.0));
    screen.map.add_overlay(Overlay::marker(tent, "Tent"));
    "/te".chars().for_each(|it| assert_eq!(screen.key(Key::Char(it)), None));
    assert!(matches!(screen.key(Key::Enter), Some(Event::Found(place)) if place.name == "Tent"));
}

#[test]
fn a_long_press_marks_a_place_or_measures_from_it() {
    let mut screen = Screen::new(SMALL);
    let (before, at) = (screen.view(), screen.view().to_place(30.0, 60.0));
    screen.long_press((30.0, 60.0));
    assert_eq!((screen.key(Key::Enter), screen.view()), (Some(Event::Mark(at)), before));

    screen.long_press((30.0, 60.0));
    assert_eq!([Key::Down, Key::Enter].map(|key| screen.key(key)), [None, None]);
    assert_eq!(screen.tap((110.0, 60.0)), None);
    let metres = at.distance_m(before.to_place(110.0, 60.0));
    let end = screen.map.overlays().feature_at(110.0, 60.0).unwrap().name.clone();
    assert_eq!(end, format!("{:.1} km", metres / 1000.0));
    screen.key(Key::Escape);
    assert_eq!(screen.tap((110.0, 90.0)), Some(Event::Tap(110.0, 90.0)));
}

#[test]
fn no_input_on_a_screen_of_any_size_panics() {
    let mut random = fastrand::Rng::with_seed(5);
    let keys = [Key::Up, Key::Down, Key::Enter, Key::Escape, Key::Backspace];
    let keys: Vec<_> = keys.into_iter().chain("/mxq é".chars().map(Key::Char)).collect();
    for _ in 0..24 {
        let size = Size::new(random.u32(1..200), random.u32(1..150));
        let mut screen = Screen::new(size);
        screen.controls.offer("A question of several words?", 1, 2);
        for _ in 0..20 {
            match random.bool() {
                true => screen.key(*random.choice(&keys).unwrap()),
                false => screen.tap((random.f64() * 220.0 - 10.0, random.f64() * 170.0 - 10.0)),
            };
            assert_eq!(screen.view().size(), size);
        }
    }
}

#[test]
fn a_flight_takes_time_and_ends_within_the_bounds() {
    let bounds = Bounds { west: 24.0, south: 59.0, east: 26.0, north: 61.0 };
    let builder = Map::builder(source()).size(SMALL).virtual_clock();
    let map = builder.centre(QUAY).zoom(12.0).max_bounds(bounds).open().unwrap();
    let mut player = Player::new(map, SMALL).unwrap();
    player.map().fly_to(LatLon::new(60.0, 27.0), 12.0);
    player.play(&Step::Wait(200)).unwrap();
    assert!(player.map().view().unwrap().zoom() < 10.0);
    player.play(&Step::Wait(2500)).unwrap();
    let view = player.map().view().unwrap();
    assert!(view.zoom() == 12.0 && (view.centre().lon - 26.0).abs() < 1e-3, "{view:?}");
}
