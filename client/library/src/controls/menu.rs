//! Menus.

use super::layout::{Hits, Layout, Target, rectangle, write_in};
use super::list::{List, Row};
use super::{Key, Spot};
use crate::geo::Notation;
use crate::{LatLon, Pen};

/// Some things to choose from, each with an action of your own.
#[derive(Clone, Debug)]
#[must_use]
pub struct Menu<A> {
    title: String,
    items: Vec<Item<A>>,
    toggle: Option<char>,
}

#[derive(Clone, Debug)]
struct Item<A> {
    label: String,
    hint: String,
    action: A,
}

impl<A> Menu<A> {
    /// An empty menu. Its title may be empty too.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), items: Vec::new(), toggle: None }
    }

    /// Adds an item. Its hint stands at the right: a key that does the same, or its state.
    pub fn item(mut self, label: &str, hint: &str, action: A) -> Self {
        self.items.push(Item { label: label.into(), hint: hint.into(), action });
        self
    }

    /// Names the key that opens it, so that this also closes it.
    pub fn toggled_by(mut self, key: char) -> Self {
        self.toggle = Some(key);
        self
    }

    pub(super) fn map<B>(self, change: impl Fn(A) -> B) -> Menu<B> {
        let item = |Item { label, hint, action }| Item { label, hint, action: change(action) };
        Menu {
            title: self.title,
            items: self.items.into_iter().map(item).collect(),
            toggle: self.toggle,
        }
    }
}

/// What an item does.
#[derive(Clone)]
pub(super) enum Action<A> {
    /// Whatever the application has it do.
    Own(A),
    Mark(LatLon),
    MeasureFrom(LatLon),
    MeasureTo(LatLon),
    StopMeasuring,
}

/// What a right click or a long press gives.
pub(super) fn of_place<A>(at: LatLon, notation: Notation, is_measuring: bool) -> Menu<Action<A>> {
    let mut menu = Menu::new(&notation.show(at)).toggled_by('x');
    if is_measuring {
        menu = menu.item("Measure to here", "", Action::MeasureTo(at));
        menu = menu.item("Stop measuring", "esc", Action::StopMeasuring);
    }
    menu.item("Mark this place", "", Action::Mark(at)).item(
        "Measure from here",
        "",
        Action::MeasureFrom(at),
    )
}

/// What a key came to.
pub(super) enum Outcome<A> {
    Open,
    Closed,
    Chosen(Action<A>),
    /// It closes the menu, and means what it does without.
    NotItsKey,
}

pub(super) struct OpenMenu<A> {
    menu: Menu<Action<A>>,
    /// The position that it is about.
    anchor: Option<Spot>,
    pub list: List,
}

impl<A: Clone> OpenMenu<A> {
    pub(super) fn new(menu: Menu<Action<A>>, anchor: Option<Spot>) -> Self {
        Self { menu, anchor, list: List::default() }
    }

    pub(super) fn choose(&self, row: usize) -> Option<Action<A>> {
        self.menu.items.get(row).map(|item| item.action.clone())
    }

    pub(super) fn press(&mut self, key: Key) -> Outcome<A> {
        match key {
            Key::Tab if self.list.selected + 1 >= self.menu.items.len() => Outcome::Closed,
            Key::Up | Key::Down | Key::Tab => {
                self.list.step(key, self.menu.items.len());
                Outcome::Open
            }
            Key::Enter | Key::Right => {
                self.choose(self.list.selected).map_or(Outcome::Closed, Outcome::Chosen)
            }
            Key::Char(character) if Some(character) != self.menu.toggle => Outcome::NotItsKey,
            _ => Outcome::Closed,
        }
    }

    /// It goes under the top row of controls, which takes `top_px`, if it has room there.
    pub(super) fn draw(&mut self, pen: &mut Pen<'_>, layout: Layout, top_px: u32, hits: &mut Hits) {
        let (Layout { screen, gap, padding, .. }, Menu { title, items, .. }) = (layout, &self.menu);
        let row = |item: &Item<_>| Row {
            text: item.label.clone(),
            detail: item.hint.clone(),
            ..Row::default()
        };
        let rows: Vec<_> = items.iter().map(row).collect();
        let widths = rows
            .iter()
            .map(|row| pen.width_px(&row.text) + pen.width_px(&row.detail) + 3 * padding);
        let text_px = widths.max().unwrap_or(0).max(pen.width_px(title));
        let (rim, title_px) = (gap / 2, if title.is_empty() { 0 } else { layout.row });
        let width = (text_px + 2 * (padding + rim)).min(layout.width);
        let list_px = List::height_px(
            layout,
            rows.len(),
            screen.height.saturating_sub(title_px + 2 * (gap + rim)),
        );
        let height = title_px + list_px + 2 * rim;

        let (left, top) =
            self.anchor.map_or((gap, top_px.max(gap)), |(x, y)| (x as u32 + 1, y as u32 + 1));
        let left = left.min(screen.width.saturating_sub(width + gap));
        // A terminal's cells start on even rows.
        let top = top.min(screen.height.saturating_sub(height + gap)) & !1;
        pen.card(rectangle(left, top, width, height), pen.paper);
        hits.add(rectangle(left, top, width, height), Target::Backdrop);
        let (left, top, width) = (left + rim, top + rim, width.saturating_sub(2 * rim));
        let title = pen.shortened(title, width.saturating_sub(2 * padding));
        write_in(pen, &title, rectangle(left, top, width, title_px), padding, pen.ink);
        self.list.draw(pen, layout, &rows, rectangle(left, top + title_px, width, list_px), hits);
    }
}
