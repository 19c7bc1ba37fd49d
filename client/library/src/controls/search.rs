//! The search box while it is open: a line to type in, and a list to choose from.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use super::layout::{Hits, Layout, Target, rectangle, write_in};
use super::list::{List, Row};
use super::{Key, buttons, keypad};
use crate::Units;
use crate::search::{Answer, Finder, Place, Places, Query, merged};
use crate::{Failure, Map, Pen};

const MAX_RESULTS: usize = 8;
const MAX_TYPED_BYTES: usize = 200;

/// What an empty box offers, of those that there are any of.
const SHORTCUTS: [&str; 6] = ["Water", "Food", "Groceries", "Camping", "Pharmacy", "Toilets"];

/// What a key came to.
pub(super) enum Outcome {
    Open,
    Closed,
    Chosen(Place),
}

enum Choice {
    Place(Place),
    Shortcut(&'static str),
    /// The service is never asked as one types: Nominatim's policy forbids that, and a slow link
    /// could not keep up.
    AskService,
}

pub(super) struct Search {
    finder: Finder,
    query: Query,
    choices: Vec<Choice>,
    pub list: List,
    /// The service's answer, while that is awaited.
    answer: Option<Receiver<Result<Answer, Failure>>>,
    /// What stands under the list.
    note: String,
    units: Units,
}

impl Search {
    pub(super) fn new(finder: Result<Finder, String>, map: &Map) -> Self {
        let mut finder = finder.unwrap_or_else(|error| {
            let mut finder = Finder::new(Places::default(), None);
            finder.caveat = error;
            finder
        });
        finder.add(map.overlays().places().collect());
        let mut query = finder.query("", map.view().map(|view| view.centre()));
        query.limit = MAX_RESULTS;
        let (choices, list, note) = Default::default();
        let mut search =
            Self { finder, query, choices, list, answer: None, note, units: map.builder.units };
        search.look();
        search
    }

    pub(super) fn say(&mut self, note: &str) {
        self.note = [note, &self.finder.caveat].join("\n").trim().into();
    }

    pub(super) fn press(&mut self, key: Key, map: &Map) -> Outcome {
        match key {
            Key::Escape => return Outcome::Closed,
            Key::Enter => return self.choose(self.list.selected, map),
            Key::Up | Key::Down | Key::Tab => self.list.step(key, self.choices.len()),
            Key::Backspace if self.query.text.pop().is_none() => return Outcome::Closed,
            Key::Backspace => self.look(),
            Key::Char(character) if self.query.text.len() < MAX_TYPED_BYTES => {
                self.query.text.push(character);
                self.look();
            }
            _ => {}
        }
        Outcome::Open
    }

    pub(super) fn choose(&mut self, row: usize, map: &Map) -> Outcome {
        match self.choices.get(row) {
            Some(Choice::Place(place)) => return Outcome::Chosen(place.clone()),
            Some(Choice::Shortcut(word)) => {
                self.query.text = word.to_lowercase();
                self.look();
            }
            Some(Choice::AskService) => self.ask_service(map),
            None => {}
        }
        Outcome::Open
    }

    fn look(&mut self) {
        (self.list, self.answer) = (List::default(), None);
        if self.query.text.trim().is_empty() {
            let has_any = |word: &&str| {
                let mut query = self.query.clone();
                (query.text, query.limit) = (word.to_string(), 1);
                self.finder.local(&query).first().is_some_and(|place| place.is_needed_as(word))
            };
            self.choices = SHORTCUTS.into_iter().filter(has_any).map(Choice::Shortcut).collect();
            return self.say(if self.choices.is_empty() { "A name, or coordinates" } else { "" });
        }
        self.choices = self.finder.local(&self.query).into_iter().map(Choice::Place).collect();
        self.choices.extend(self.finder.geocoder().map(|_| Choice::AskService));
        self.say(if self.choices.is_empty() { "Nothing found" } else { "" });
    }

    fn ask_service(&mut self, map: &Map) {
        let Some(geocoder) = self.finder.geocoder().cloned() else { return };
        let (query, shared) = (self.query.clone(), Arc::downgrade(&map.session.shared));
        let (sender, answer) = channel();
        std::thread::spawn(move || {
            if let (Ok(()), Some(shared)) = (sender.send(geocoder.search(&query)), shared.upgrade())
            {
                shared.ask_repaint();
            }
        });
        self.choices.pop();
        (self.answer, self.list) = (Some(answer), List::default());
        self.say("Searching…");
    }

    /// Takes in the service's answer, if that has come.
    pub(super) fn catch_up(&mut self) {
        let Some(answer) = self.answer.as_ref().and_then(|answer| answer.try_recv().ok()) else {
            return;
        };
        (self.answer, self.list) = (None, List::default());
        match answer {
            Ok(answer) => {
                let attribution = answer.credit.clone();
                let places = merged(&self.query, self.finder.local(&self.query), answer);
                self.say(if places.is_empty() { "Nothing found" } else { &attribution });
                self.choices = places.into_iter().map(Choice::Place).collect();
            }
            Err(failure) => self.say(&failure.message),
        }
    }

    fn row(&self, choice: &Choice) -> Row {
        match choice {
            Choice::Place(place) => Row {
                text: place.full_name(),
                note: Some(place.kind.replace('_', " "))
                    .filter(|kind| !place.is_called(kind))
                    .unwrap_or_default(),
                detail: self
                    .query
                    .near
                    .map(|near| self.units.distance(near.distance_m(place.at), 1.0))
                    .unwrap_or_default(),
            },
            Choice::Shortcut(word) => {
                Row { text: (*word).into(), note: "nearest".into(), ..Row::default() }
            }
            Choice::AskService => Row { text: "Search online".into(), ..Row::default() },
        }
    }

    pub(super) fn draw(
        &mut self,
        pen: &mut Pen<'_>,
        layout: Layout,
        has_keypad: bool,
        hits: &mut Hits,
    ) {
        let Layout { screen, side, gap, padding, width, .. } = layout;
        let (rim, line_px) = (gap / 2, pen.line_px());
        let keypad_px = if has_keypad { keypad::height_px(layout) } else { gap };
        let room_px = screen.height.saturating_sub(gap + side + rim + keypad_px);
        let mut note = pen.wrapped(&self.note, width.saturating_sub(2 * padding));
        note.truncate((room_px / line_px).min(3) as usize);
        let note_px = note.len() as u32 * line_px;
        let list_px = List::height_px(layout, self.choices.len(), room_px - note_px);

        let whole = rectangle(gap, gap, width, side + list_px + note_px + rim);
        pen.card(whole, pen.paper);
        hits.add(whole, Target::Backdrop);
        self.draw_line(pen, layout, hits);
        let rows: Vec<_> = self.choices.iter().map(|choice| self.row(choice)).collect();
        let area = rectangle(gap + rim, gap + side, width.saturating_sub(2 * rim), list_px);
        self.list.draw(pen, layout, &rows, area, hits);
        for (index, line) in (0..).zip(note) {
            let area = rectangle(gap + rim, gap + side + list_px + index * line_px, width, line_px);
            write_in(pen, line, area, padding, pen.faint());
        }
        if has_keypad {
            keypad::draw(pen, layout, hits);
        }
    }

    /// The end of what is typed stays in sight.
    fn draw_line(
        &self,
        pen: &mut Pen<'_>,
        Layout { side, gap, width, .. }: Layout,
        hits: &mut Hits,
    ) {
        let area = rectangle(gap, gap, width.saturating_sub(side), side);
        let room_px = width.saturating_sub(2 * side + 2);
        let mut starts = self.query.text.char_indices().map(|(at, _)| &self.query.text[at..]);
        let shown = starts.find(|rest| pen.width_px(rest) <= room_px).unwrap_or_default();
        if pen.has_type() {
            return write_in(pen, &format!("/{shown}_"), area, 1, pen.ink);
        }
        buttons::draw_magnifier(pen, rectangle(gap, gap, side, side));
        write_in(pen, shown, area, side, pen.ink);
        let (caret_px, line_px) = (gap + side + pen.width_px(shown) + 1, pen.line_px());
        pen.tint(
            rectangle(caret_px, gap + side.saturating_sub(line_px) / 2, 1, line_px),
            pen.ink,
            4,
        );
        let cross = rectangle(gap + area.size.width, gap, side, side);
        buttons::draw_cross(pen, cross);
        hits.add(cross, Target::Key(Key::Escape));
    }
}
