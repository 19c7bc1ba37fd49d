//! Buttons, a search box and menus over a map, worked by mouse, touch and keys.
//!
//! Pass all input to a [`Controls`] in place of the map, and draw it over each frame. It moves the
//! map itself, and gives an [`Event`] for whatever is yours to do.
//!
//! ```
//! use pocketmap::controls::{Controls, Event, Key, Menu};
//! use pocketmap::{Look, Map, Picture, Size, Source};
//!
//! # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
//! let mut map = Map::builder(Source::open(address)?).open()?;
//! let mut controls = Controls::default();
//! controls.set_menu(Menu::new("").item("Quit", "q", "quit"));
//!
//! controls.key(&mut map, Key::Char('m'));
//! assert_eq!(controls.key(&mut map, Key::Enter), Some(Event::Chosen("quit")));
//!
//! let mut picture = Picture::new(Size::new(320, 240))?;
//! map.draw(&mut picture.canvas())?;
//! controls.draw(&mut picture, &map, Look::Day);
//! # Ok::<(), pocketmap::Error>(())
//! ```

mod attribution;
mod buttons;
mod drawing;
mod keypad;
mod layout;
mod list;
mod marks;
mod menu;
mod offer;
mod press;
mod search;
mod steering;

use std::fmt;
use std::time::Duration;

use self::attribution::Attribution;
use self::layout::{Hits, Target};
use self::marks::{Pin, Ruler};
pub use self::menu::Menu;
use self::menu::{Action, OpenMenu};
use self::offer::Offer;
use self::press::{Ending, Presses};
use self::search::{Outcome, Search};
use self::steering::Steering;
use crate::geo::Notation;
use crate::ride::Riding;
use crate::search::{Finder, Place, zoom_for};
use crate::{LatLon, Legend, Map, Pointer};

/// A position in pixels from the screen's top left.
type Spot = (f64, f64);

/// A key that was pressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "their names say it all")]
pub enum Key {
    Left,
    Right,
    Up,
    Down,
    Enter,
    Backspace,
    Escape,
    /// Steps through a menu, and closes it after the last item. With Enter, two buttons work any menu.
    Tab,
    Char(char),
}

/// What the user has done that is for the application to act on. `A` is its own type of action.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<A> {
    /// A tap or a click on the map, at this position. [`Overlays`](crate::Overlays) says what is there.
    Tap(f64, f64),
    /// An item of a menu was chosen, or an offer was answered.
    Chosen(A),
    /// A result of the search was chosen. It has a pin, and the map goes there if it has any of it.
    Found(Place),
    /// "Mark this place" was chosen.
    Mark(LatLon),
    /// A key that the controls have no use for.
    Key(Key),
}

/// What a screen has to be worked with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pointing {
    /// Only keys, so no button is drawn.
    None,
    /// A mouse and a keyboard.
    #[default]
    Mouse,
    /// Fingers, so buttons are larger and a search has keys on the screen.
    Touch,
}

type OpenFinder = Box<dyn FnMut() -> Result<Finder, String>>;

enum Popup<A> {
    Menu(OpenMenu<A>),
    Search(Box<Search>),
}

/// The controls of one map. They also draw its [`Legend`].
///
/// The keys are the arrows, `+` and `-`, `/` to search, `m` for the menu, `x` for what a right click
/// gives, and `N` to put north up.
pub struct Controls<A = ()> {
    pointing: Pointing,
    notation: Notation,
    is_bare: bool,
    steering: Steering,
    presses: Presses,
    /// Whether the pointer went down on a control, and so is not the map's until it is lifted.
    is_held: bool,
    main_menu: Option<Menu<A>>,
    open_finder: Option<OpenFinder>,
    popup: Option<Popup<A>>,
    offer: Option<Offer<A>>,
    attribution: Attribution,
    pin: Pin,
    ruler: Ruler,
    legend: Legend,
    /// What the last frame has where.
    hits: Hits,
}

impl<A> Default for Controls<A> {
    fn default() -> Self {
        Self {
            pointing: Pointing::default(),
            notation: Notation::default(),
            is_bare: false,
            steering: Steering::new(false),
            presses: Presses::default(),
            is_held: false,
            main_menu: None,
            open_finder: None,
            popup: None,
            offer: None,
            attribution: Attribution::default(),
            pin: Pin::default(),
            ruler: Ruler::default(),
            legend: Legend::default(),
            hits: Hits::default(),
        }
    }
}

impl<A: Clone> Controls<A> {
    /// Says what the screen is worked with.
    pub fn set_pointing(&mut self, pointing: Pointing) {
        self.pointing = pointing;
    }

    /// Says how the coordinates of a place are shown.
    pub fn set_notation(&mut self, notation: Notation) {
        self.notation = notation;
    }

    /// Has the map move in single steps, for a screen that is too slow for animation.
    pub fn set_still(&mut self, is_still: bool) {
        self.steering = Steering::new(is_still);
    }

    /// Has nothing drawn but what a key or a press opens.
    #[doc(hidden)]
    pub fn set_bare(&mut self, is_bare: bool) {
        self.is_bare = is_bare;
    }

    /// Adds the button of a menu.
    pub fn set_menu(&mut self, menu: Menu<A>) {
        self.main_menu = Some(menu.toggled_by('m'));
    }

    /// Adds the search box. `open` is called whenever that is opened, and its error is shown there.
    /// The markers of the map are found too.
    pub fn set_search(&mut self, open: impl FnMut() -> Result<Finder, String> + 'static) {
        self.open_finder = Some(Box::new(open));
    }

    /// Opens a menu, in place of whatever is open.
    pub fn open(&mut self, menu: Menu<A>) {
        self.popup = Some(Popup::Menu(OpenMenu::new(menu.map(Action::Own), None)));
    }

    /// Asks a question in one line, while the map stays in use. `y` and `n` answer it too.
    pub fn offer(&mut self, question: &str, yes: A, no: A) {
        self.offer = Some(Offer { question: question.into(), yes, no });
    }

    /// Takes back a question that has not been answered.
    pub fn withdraw_offer(&mut self) {
        self.offer = None;
    }

    /// Takes in what has happened with no input: a long press, or the answer of a search service.
    /// Call it before each frame.
    pub fn catch_up(&mut self, map: &mut Map) {
        if let Some(at) = self.presses.take_long(map.now_ms()) {
            self.secondary_click(map, at.0, at.1);
        }
        if let Some(Popup::Search(search)) = &mut self.popup {
            search.catch_up();
        }
    }

    /// When they want another frame, if they will change with no input.
    pub fn next_in(&self, map: &Map) -> Option<Duration> {
        let due_ms = self.presses.long_at_ms().into_iter().chain(self.attribution.folds_at_ms());
        let pauses =
            due_ms.map(|due_ms| Duration::from_millis(due_ms.saturating_sub(map.now_ms())));
        pauses.chain(map.riding.as_ref().and_then(Riding::next_minute_in)).min()
    }

    /// Takes what a mouse or a finger did.
    pub fn pointer(&mut self, map: &mut Map, pointer: Pointer) -> Option<Event<A>> {
        match pointer {
            Pointer::Down(x, y) => {
                let target = self.hits.at(x, y);
                // A press beside what is open only closes that.
                self.is_held = target.is_some() || self.popup.take().is_some();
                if self.is_held {
                    return self.press(map, target?);
                }
            }
            Pointer::Wheel(_, _, turns) if self.popup.is_some() => {
                return self.key(map, if turns > 0.0 { Key::Up } else { Key::Down });
            }
            Pointer::Wheel(..) => {}
            _ if self.is_held => return None,
            _ => {}
        }
        self.steering.point(map, pointer);
        let Ending::Tap((x, y)) =
            self.presses.follow(pointer, map.now_ms(), f64::from(map.density()))?
        else {
            self.popup = None;
            return None;
        };
        if self.ruler.is_out() {
            self.ruler.extend(map, map.view()?.to_place(x, y));
            return None;
        }
        Some(Event::Tap(x, y))
    }

    /// Takes a right click, which opens the menu of that place. So does a long press.
    pub fn secondary_click(&mut self, map: &Map, x: f64, y: f64) {
        let (Some(view), Some(info)) = (map.view(), map.info()) else { return };
        let (at, scale) = (view.to_place(x, y), f64::from(map.density()));
        let menu = match info.picture_px(at) {
            Some((x, y)) => Menu::new(&format!("{x:.0}, {y:.0} px")),
            None => menu::of_place(at, self.notation, self.ruler.is_out()),
        };
        self.popup = Some(Popup::Menu(OpenMenu::new(menu, Some((x / scale, y / scale)))));
    }

    /// Takes a pinch: the point between two fingers moved, and their spread grew by some zoom levels.
    pub fn pinch(&mut self, map: &mut Map, from: (f64, f64), to: (f64, f64), levels: f64) {
        self.presses.cancel();
        self.steering.pinch(map, from, to, levels);
    }

    /// Ends a pinch at the nearest whole zoom, where tiles are sharp.
    pub fn end_pinch(&mut self, map: &mut Map, at: (f64, f64)) {
        self.steering.unpinch(map, at);
    }

    /// Takes a key.
    pub fn key(&mut self, map: &mut Map, key: Key) -> Option<Event<A>> {
        match self.popup.take() {
            Some(Popup::Search(mut search)) => {
                let outcome = search.press(key, map);
                self.after_search(map, search, outcome)
            }
            Some(Popup::Menu(mut menu)) => match menu.press(key) {
                menu::Outcome::Open => self.keep_open(Popup::Menu(menu)),
                menu::Outcome::Closed => None,
                menu::Outcome::Chosen(action) => self.act(map, action),
                menu::Outcome::NotItsKey => self.key(map, key),
            },
            None => self.key_on_map(map, key),
        }
    }

    fn key_on_map(&mut self, map: &mut Map, key: Key) -> Option<Event<A>> {
        let target = match key {
            Key::Left | Key::Right | Key::Up | Key::Down => {
                let along = |back, on| f64::from(i8::from(key == on) - i8::from(key == back));
                self.steering.step(map, along(Key::Left, Key::Right), along(Key::Up, Key::Down));
                return None;
            }
            Key::Char('x') => {
                let (x, y) = steering::middle(map);
                self.secondary_click(map, x, y);
                return None;
            }
            Key::Escape if self.ruler.is_out() => return self.act(map, Action::StopMeasuring),
            Key::Char('y') if self.offer.is_some() => Target::Answer(true),
            Key::Char('n') | Key::Escape if self.offer.is_some() => Target::Answer(false),
            Key::Escape if self.pin.remove(map) => return None,
            Key::Char('+' | '=') => Target::Zoom(1),
            Key::Char('-' | '_') => Target::Zoom(-1),
            Key::Char('N') => Target::Compass,
            Key::Char('m') if self.main_menu.is_some() => Target::Menu,
            Key::Char('/') if self.open_finder.is_some() => Target::Search,
            _ => return Some(Event::Key(key)),
        };
        self.press(map, target)
    }

    fn press(&mut self, map: &mut Map, target: Target) -> Option<Event<A>> {
        match (target, self.popup.take()) {
            (Target::Zoom(levels), _) => self.steering.zoom(map, levels.into()),
            // Putting north up needs no more memory, so neither can fail.
            (Target::Compass, _) => {
                drop(map.set_heading_up(false).and_then(|()| map.set_bearing(0.0)))
            }
            (Target::Menu, Some(Popup::Menu(_))) => {}
            (Target::Menu, _) => self.open(self.main_menu.clone()?),
            (Target::Search, _) => {
                let search = Search::new(self.open_finder.as_mut()?(), map);
                self.popup = Some(Popup::Search(search.into()));
            }
            (Target::Attribution, _) => self.attribution.unfold(map.now_ms()),
            (Target::Answer(is_yes), _) => {
                let Offer { yes, no, .. } = self.offer.take()?;
                return Some(Event::Chosen(if is_yes { yes } else { no }));
            }
            (Target::Row(row), Some(Popup::Menu(menu))) => return self.act(map, menu.choose(row)?),
            (Target::Row(row), Some(Popup::Search(mut search))) => {
                let outcome = search.choose(row, map);
                return self.after_search(map, search, outcome);
            }
            (Target::NextPage, Some(Popup::Menu(mut menu))) => {
                menu.list.turn_page();
                self.popup = Some(Popup::Menu(menu));
            }
            (Target::NextPage, Some(Popup::Search(mut search))) => {
                search.list.turn_page();
                self.popup = Some(Popup::Search(search));
            }
            (Target::Key(key), popup @ Some(_)) => {
                self.popup = popup;
                return self.key(map, key);
            }
            (_, popup) => self.popup = popup,
        }
        None
    }

    fn keep_open(&mut self, popup: Popup<A>) -> Option<Event<A>> {
        self.popup = Some(popup);
        None
    }

    fn act(&mut self, map: &mut Map, action: Action<A>) -> Option<Event<A>> {
        match action {
            Action::Own(action) => return Some(Event::Chosen(action)),
            Action::Mark(at) => return Some(Event::Mark(at)),
            Action::MeasureFrom(at) => {
                self.ruler.put_away(map);
                self.ruler.extend(map, at);
            }
            Action::MeasureTo(at) => self.ruler.extend(map, at),
            Action::StopMeasuring => self.ruler.put_away(map),
        }
        None
    }

    fn after_search(
        &mut self,
        map: &mut Map,
        mut search: Box<Search>,
        outcome: Outcome,
    ) -> Option<Event<A>> {
        let place = match outcome {
            Outcome::Open => return self.keep_open(Popup::Search(search)),
            Outcome::Closed => return None,
            Outcome::Chosen(place) => place,
        };
        let zoom = zoom_for(&place).or(map.view().map(|view| view.zoom())).unwrap_or_default();
        let Some(zoom) = map.source().zoom_with_detail(place.at, zoom) else {
            search.say("That is off this map");
            return self.keep_open(Popup::Search(search));
        };
        self.pin.put(map, &place);
        self.steering.travel(map, place.at, zoom);
        Some(Event::Found(place))
    }
}

impl<A> fmt::Debug for Controls<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controls").finish_non_exhaustive()
    }
}
