//! What the keys, the menus and the pointer of a display do.

mod cockpit;
mod getter;
mod menus;
mod places;
mod saver;
mod shown;

use std::time::{Duration, Instant};

use anyhow::Result;
use pocketmap::controls::{Controls, Event, Menu, Pointing};
use pocketmap::region::Region;
use pocketmap::{Bounds, Frame, LatLon, Map, Mode, Picture, Size, View};

use self::cockpit::{Cockpit, RideAction};
use self::getter::{Getter, News};
use self::places::MapSearch;
use self::saver::Saver;
use self::shown::Shown;
use crate::args::MapArgs;
use crate::chrome::Chrome;
use crate::display::{Caption, Inbox, Input, Key, Screen};
use crate::night::NightSwitch;
use crate::remembered::Remembered;
use crate::switcher::Switcher;
use crate::{layers, overlays, position, world};

/// How long a rider, whose hands are not on the keys, is shown what the last one did.
const CAPTION_TIME: Duration = Duration::from_secs(8);

/// What an item of a menu, or an answer, stands for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    /// What this key does.
    Key(Key),
    ListAreas,
    ListStyles,
    ListLayers,
    ListRoutes,
    MarkPosition,
    Ride(RideAction),
    GoTo(Bounds),
    #[cfg(feature = "vector")]
    Style(&'static str),
    OfferWorld,
    /// The answers to that offer, to whether the planet may be asked for a size, and to that size.
    SeeWorld(bool),
    AskPlanet(bool),
    Download(bool),
}

pub(crate) struct Viewer {
    args: MapArgs,
    controls: Controls<Action>,
    chrome: Chrome,
    shown: Shown,
    night: NightSwitch,
    switcher: Switcher,
    saver: Saver,
    getter: Option<Getter>,
    cockpit: Option<Cockpit>,
    caption_ends: Option<Instant>,
    search: MapSearch,
    waker: Inbox,
    is_still: bool,
    has_quit: bool,
}

impl Viewer {
    /// A display that no person is at remembers nothing, and offers nothing.
    pub(crate) fn new(
        args: MapArgs,
        map: &Map,
        screen: &Screen,
        remembered: Option<Remembered>,
    ) -> Self {
        let (medium, mut controls) = (screen.medium(), Controls::default());
        controls.set_pointing(medium.pointing);
        controls.set_still(medium.is_still);
        controls.set_bare(args.bare);
        controls.set_notation(args.places.notation.notation());
        let mut viewer = Self {
            controls,
            chrome: Chrome::new(&args, medium),
            cockpit: Cockpit::new(&args, map, remembered.as_ref().map(|it| &it.ride)),
            caption_ends: None,
            shown: Shown::new(&args, map, remembered),
            night: NightSwitch::new(&args),
            switcher: Switcher::default(),
            saver: Saver::default(),
            getter: None,
            search: MapSearch::default(),
            waker: screen.waker(),
            is_still: medium.is_still,
            has_quit: false,
            args,
        };
        viewer.note_new_map(map);
        viewer.chrome.caption =
            viewer.cockpit.as_mut().map(Cockpit::resume_recording).unwrap_or_default();
        if viewer.shown.starts_with_offer() {
            viewer.offer_world();
        }
        viewer
    }

    pub(crate) fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Breaks off any download, which can be resumed.
    pub(crate) fn stop(&mut self) {
        self.getter = None;
    }

    /// Writes down what the next start is to open with.
    pub(crate) fn remember(&self, window: Option<Size>) -> Result<()> {
        self.shown.remember(&self.args, window)
    }

    fn note_new_map(&mut self, map: &Map) {
        self.controls.set_menu(menus::main(self.shown.can_offer(), self.cockpit.is_some()));
        // The search box would cover the road ahead.
        if self.cockpit.is_none() {
            self.search.restart(
                self.args.lookup(map.source()),
                &mut self.controls,
                self.waker.clone(),
            );
        }
        if self.chrome.regions.is_some() {
            self.chrome.regions = Some(self.regions(map));
        }
    }

    /// Takes note of what has gone on behind the screen.
    pub(crate) fn catch_up(&mut self, map: &mut Map) {
        self.controls.catch_up(map);
        self.cockpit.iter_mut().for_each(Cockpit::catch_up);
        if self.caption_ends.take_if(|end| *end <= Instant::now()).is_some() {
            self.chrome.caption.clear();
        }
        if let Some(news) = self.saver.finish(map) {
            self.chrome.caption = news;
            self.note_new_map(map);
        }
        match self.getter.as_ref().and_then(Getter::news) {
            Some(News::Question(question)) => {
                self.controls.offer(&question, Action::Download(true), Action::Download(false));
            }
            Some(News::Ended(news)) => {
                (self.getter, self.chrome.caption) = (None, news);
                if let Some(reach) = self.shown.world() {
                    self.show_world(map, reach);
                }
            }
            None => {}
        }
        if self.getter.is_none()
            && self.shown.has_other_areas(&self.args)
            && let Some(reach) = self.shown.world()
        {
            self.show_world(map, reach);
        }
        let progress = [
            self.saver.progress(map),
            self.getter.as_ref().map(Getter::progress).unwrap_or_default(),
            self.search.progress(),
        ];
        self.chrome.saving =
            progress.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    }

    /// Finishes a frame, and gives the text that the display is to write in its own type.
    pub(crate) fn draw(&mut self, picture: &mut Picture, map: &Map, frame: &Frame) -> Vec<Caption> {
        if frame.next_in.is_none() && self.getter.is_none() && self.shown.has_just_left_detail(map)
        {
            self.offer_world();
        }
        self.chrome.draw(picture, map, frame, Some(&mut self.controls))
    }

    /// When it wants another frame, with no change in the map.
    pub(crate) fn next_in(&self, map: &Map) -> Option<Duration> {
        let caption_left =
            self.caption_ends.map(|end| end.saturating_duration_since(Instant::now()));
        [self.chrome.next_in(map), self.controls.next_in(map), caption_left]
            .into_iter()
            .flatten()
            .min()
    }

    pub(crate) fn apply(&mut self, input: Input, map: &mut Map) {
        let controls = &mut self.controls;
        let event = match input {
            Input::Pointer(pointer) => controls.pointer(map, pointer),
            Input::Key(Key::Escape) if !self.chrome.card.is_empty() => {
                return self.chrome.card.clear();
            }
            Input::Key(key) => {
                self.chrome.caption.clear();
                self.chrome.card.clear();
                controls.key(map, key)
            }
            Input::Secondary((x, y)) => return controls.secondary_click(map, x, y),
            Input::Pinch { from, to, levels } => return controls.pinch(map, from, to, levels),
            Input::Unpinch(at) => return controls.end_pinch(map, at),
            Input::TouchScreen => return controls.set_pointing(Pointing::Touch),
            Input::Close => return self.has_quit = true,
            Input::Repaint => None,
        };
        let Some(event) = event else { return };
        self.chrome.caption.clear();
        match event {
            Event::Key(key) => self.press(key, map),
            Event::Chosen(action) => self.act(action, map),
            Event::Tap(x, y) => self.chrome.card = overlays::card(map, (x, y)),
            Event::Mark(at) => self.mark(map, at),
            Event::Found(place) => self.shown.note_found(place),
            _ => {}
        }
        let is_passing = self.cockpit.is_some() && !self.chrome.caption.is_empty();
        self.caption_ends = is_passing.then(|| Instant::now() + CAPTION_TIME);
    }

    fn act(&mut self, action: Action, map: &mut Map) {
        match action {
            Action::Key(key) => self.apply(Input::Key(key), map),
            Action::ListAreas => self.controls.open(menus::areas(&self.regions(map))),
            Action::ListStyles => {
                self.controls.open(menus::styles(map, &self.args, self.chrome.is_night))
            }
            Action::ListLayers => self.controls.open(menus::layers(map)),
            Action::ListRoutes => match self.cockpit.as_ref().map(Cockpit::routes) {
                Some(Ok(menu)) => self.controls.open(menu),
                Some(Err(error)) => self.chrome.caption = format!("{error:#}"),
                None => {}
            },
            Action::MarkPosition => match map.position() {
                Some(fix) => self.mark(map, fix.at),
                None => self.chrome.caption = "no position to mark".into(),
            },
            Action::Ride(action) => {
                self.chrome.caption =
                    self.cockpit.as_mut().map(|it| it.act(action)).unwrap_or_default()
            }
            Action::GoTo(bounds) => {
                let size = map.view().map(|view| view.size()).unwrap_or_default();
                let view = View::of_bounds(bounds, position::STREET_ZOOM, size);
                self.travel(map, view.centre(), view.zoom());
            }
            #[cfg(feature = "vector")]
            Action::Style(name) => {
                (self.args.style.style, self.chrome.is_night) = (Some(name.into()), false);
                self.night.choose_style(map, name);
            }
            Action::OfferWorld => self.offer_world(),
            Action::SeeWorld(true) => {
                self.shown.agree_to(world::ELSEWHERE, &self.args);
                self.show_world(map, world::Reach::Everywhere);
                if let Some((at, zoom)) = self.shown.take_found(map) {
                    self.travel(map, at, zoom);
                }
            }
            Action::SeeWorld(false) => self.shown.decline(),
            Action::AskPlanet(true) => {
                self.shown.agree_to(world::PLANET, &self.args);
                self.save(map);
            }
            Action::AskPlanet(false) => {}
            Action::Download(is_agreed) => {
                self.getter.iter().for_each(|getter| getter.answer(is_agreed))
            }
        }
    }

    fn press(&mut self, key: Key, map: &mut Map) {
        let chrome = &mut self.chrome;
        match key {
            Key::Escape | Key::Char('q') => self.has_quit = true,
            Key::Char('?' | 'h') => self.controls.open(menus::help()),
            Key::Tab => match &self.cockpit {
                Some(cockpit) => self.controls.open(cockpit.menu(map)),
                None => self.apply(Input::Key(Key::Char('m')), map),
            },
            Key::Char('s') => self.switch_source(1, map),
            Key::Char('S') => self.switch_source(-1, map),
            Key::Char('f') => chrome.caption = position::follow(map),
            Key::Char('u') => chrome.caption = position::turn(map),
            Key::Char('d') => self.save(map),
            Key::Char('r') => {
                self.chrome.regions = self.chrome.regions.is_none().then(|| self.regions(map))
            }
            Key::Char('l') => chrome.caption = layers::switch_all(map),
            Key::Char(digit @ '0'..='9') => {
                chrome.caption = layers::switch(map, usize::from(digit as u8 - b'0'))
            }
            Key::Enter => {
                let Size { width, height } = map.view().map(|view| view.size()).unwrap_or_default();
                chrome.card = overlays::card(map, ((width / 2).into(), (height / 2).into()));
            }
            Key::Char('t') => chrome.shows_tiles ^= true,
            Key::Char('n') => {
                chrome.is_night ^= true;
                self.night.set(map, chrome.is_night);
            }
            Key::Char('o') => map.set_mode(match map.mode() {
                Mode::Online => Mode::Metered,
                Mode::Metered => Mode::Offline,
                _ => Mode::Online,
            }),
            _ => {}
        }
    }

    fn travel(&self, map: &mut Map, to: LatLon, zoom: f64) {
        let zoom = map.source().zoom_with_detail(to, zoom).unwrap_or(zoom);
        if self.is_still { map.go_to(to, zoom) } else { map.fly_to(to, zoom) }
    }

    fn offer_world(&mut self) {
        let host = world::host_of(world::ELSEWHERE).unwrap_or_else(|| "nobody".into());
        let question = format!("See the whole world? This contacts OpenFreeMap ({host}).");
        self.controls.offer(&question, Action::SeeWorld(true), Action::SeeWorld(false));
    }

    fn show_world(&mut self, map: &mut Map, reach: world::Reach) {
        match self.shown.show_world(map, &self.args, reach) {
            Ok(()) => self.switcher = Switcher::default(),
            Err(error) => self.chrome.caption = format!("{error:#}"),
        }
        self.note_new_map(map);
    }

    fn switch_source(&mut self, places: isize, map: &mut Map) {
        self.chrome.caption = self.switcher.advance(places, map);
        self.shown.note_switch(map, self.switcher.is_at_first(map));
        if self.getter.is_none() {
            self.controls.withdraw_offer();
        }
        self.note_new_map(map);
    }

    /// The regions that the map draws.
    fn regions(&self, map: &Map) -> Vec<Region> {
        if self.shown.world().is_some() {
            let world = self.args.store.dir().and_then(|dir| Ok(pocketmap::World::open(&dir)?));
            return world
                .map(|world| world.regions().into_iter().rev().collect())
                .unwrap_or_default();
        }
        let identity = map.source().identity();
        map.regions()
            .into_iter()
            .filter(|it| it.source == identity || it.name == identity)
            .collect()
    }

    /// On the world it does what `get` does. Any other map saves its own tiles.
    fn save(&mut self, map: &mut Map) {
        let Some(view) = map.view().filter(|_| self.shown.world().is_some()) else {
            self.chrome.caption = self.saver.start(map);
            self.chrome.regions = self.chrome.regions.as_ref().map(|_| self.regions(map));
            return;
        };
        match self.shown.host_to_agree_to(world::PLANET) {
            _ if map.mode() == Mode::Offline => {
                self.chrome.caption = "offline: nothing can be saved".into()
            }
            _ if self.getter.is_some() => self.controls.open(
                Menu::new("An area is being saved").item("Stop that", "", Action::Download(false)),
            ),
            Some(host) => {
                let question = format!("Save this area? This contacts Protomaps ({host}).");
                self.controls.offer(&question, Action::AskPlanet(true), Action::AskPlanet(false));
            }
            None => {
                self.getter = Some(Getter::start(view.bounds(), &self.args, self.waker.clone()))
            }
        }
    }

    fn mark(&mut self, map: &mut Map, at: LatLon) {
        self.chrome.caption = match overlays::add_waypoint(&self.args.store, map, at) {
            Ok(name) => format!("marked as {name}"),
            Err(error) => format!("{error:#}"),
        };
    }
}
