//! What the menus hold.

use pocketmap::Map;
use pocketmap::controls::Menu;
use pocketmap::region::{self, Region};

use super::Action;
use crate::args::MapArgs;
use crate::display::Key;

/// The help: what can be done, the keys for it, and the one that choosing it presses.
const KEYS: &[(&str, &str, Key)] = &[
    ("Pan", "arrows", Key::Up),
    ("Zoom", "+ -", Key::Char('+')),
    ("Search", "/", Key::Char('/')),
    ("Menu", "m", Key::Char('m')),
    ("What is here", "enter", Key::Enter),
    ("Mark or measure", "x", Key::Char('x')),
    ("Follow the GPS", "f", Key::Char('f')),
    ("Heading up, north up", "u N", Key::Char('u')),
    ("Save this area", "d", Key::Char('d')),
    ("Shade what is saved", "r", Key::Char('r')),
    ("Layers on or off", "l 0-9", Key::Char('l')),
    ("Night", "n", Key::Char('n')),
    ("Online, metered, offline", "o", Key::Char('o')),
    ("Next or last source", "s S", Key::Char('s')),
    ("Tiles and counters", "t", Key::Char('t')),
    ("Quit", "q", Key::Char('q')),
];

pub(super) fn key(character: char) -> Action {
    Action::Key(Key::Char(character))
}

fn state(is_on: bool) -> &'static str {
    if is_on { "on" } else { "off" }
}

pub(super) fn main(can_offer_world: bool, is_riding: bool) -> Menu<Action> {
    let mut menu = Menu::new("");
    if is_riding {
        menu = menu.item("Ride…", "tab", Action::Key(Key::Tab));
    }
    if can_offer_world {
        menu = menu.item("The whole world…", "", Action::OfferWorld);
    }
    menu.item("Save this area", "d", key('d'))
        .item("Saved areas…", "", Action::ListAreas)
        .item("Style…", "", Action::ListStyles)
        .item("Layers…", "", Action::ListLayers)
        .item("Help", "?", key('?'))
}

pub(super) fn help() -> Menu<Action> {
    let add =
        |menu: Menu<_>, &(label, keys, key): &(_, _, _)| menu.item(label, keys, Action::Key(key));
    KEYS.iter().fold(Menu::new("").toggled_by('?'), add)
}

pub(super) fn areas(regions: &[Region]) -> Menu<Action> {
    if regions.is_empty() {
        return Menu::new("Nothing of this map is saved").item("Save this area", "d", key('d'));
    }
    let add = |menu: Menu<_>, region: &Region| {
        let hint = if region.complete { "" } else { "incomplete" };
        menu.item(&region.name, hint, Action::GoTo(region.cover.bounds()))
    };
    let areas = regions.iter().rev().filter(|region| !region::is_import(region));
    areas.fold(Menu::new(""), add).item("Shade what is saved", "r", key('r'))
}

#[cfg_attr(not(feature = "vector"), expect(unused_variables, unused_mut))]
pub(super) fn styles(map: &Map, args: &MapArgs, is_night: bool) -> Menu<Action> {
    let mut menu = Menu::new("");
    #[cfg(feature = "vector")]
    if map.info().is_some_and(|info| info.vector) {
        let usual = args.palette.is_none().then_some("day");
        let chosen = args.style.style.as_deref().or(usual).filter(|_| !is_night);
        for (name, label) in [
            ("day", "Day"),
            ("outdoor", "Outdoor"),
            ("night", "Night"),
            ("grey", "Grey"),
            ("mono", "Black and white"),
        ] {
            menu =
                menu.item(label, if chosen == Some(name) { "on" } else { "" }, Action::Style(name));
        }
        return menu;
    }
    menu.item("Night", state(is_night), key('n'))
}

pub(super) fn layers(map: &Map) -> Menu<Action> {
    let layers = map.layers().list();
    let title = if layers.is_empty() { "This map has no layers" } else { "" };
    let add = |menu: Menu<_>, (digit, layer): (char, &pocketmap::LayerStatus)| {
        menu.item(&layer.name, state(layer.is_shown), key(digit))
    };
    ('0'..='9').zip(&layers).fold(Menu::new(title), add).item("Shade what is saved", "r", key('r'))
}
