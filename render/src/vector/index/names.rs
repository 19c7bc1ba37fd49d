//! The names of a tile's features, each kept once.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use hashbrown::HashMap;

use super::tags::{Key, Tags};
use crate::vector::class::Class;

/// Longer text is a description, and has no room on a map.
const MAX_NAME_BYTES: usize = 200;
const MAX_NUMBER_BYTES: usize = 12;
/// Names past this much text are left out. A small tile can give one long name to each of its peaks.
const MAX_TEXT_BYTES: usize = 8 << 20;

/// Stands for a name. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name(u32);

impl Name {
    pub(crate) fn is_none(self) -> bool {
        self.0 == 0
    }
}

#[derive(Default)]
pub(crate) struct Names {
    text: String,
    /// Where each name starts in `text`, where its Latin form does, and where that ends.
    entries: Vec<[u32; 3]>,
}

impl Names {
    /// The name, and the form to fall back on where no font has that. Either may be empty.
    pub(crate) fn forms(&self, name: Name) -> [&str; 2] {
        let Some(place) = (name.0 as usize).checked_sub(1) else { return [""; 2] };
        let [start, middle, end] = self.entries[place].map(|offset| offset as usize);
        [&self.text[start..middle], &self.text[middle..end]]
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.entries[..])
    }
}

/// Gathers the names of one tile.
#[derive(Default)]
pub(super) struct NameTable<'a> {
    names: Names,
    known: HashMap<&'a str, Name>,
}

impl<'a> NameTable<'a> {
    pub(super) fn name_of(&mut self, class: Class, tags: &Tags<'a>) -> Name {
        if class == Class::HouseNumber {
            return match (tags.text(Key::HouseNumber), tags.number(Key::HouseNumber)) {
                ("", Some(number)) => self.add(&(number as u32).to_string(), ""),
                (text, _) => self.number(text),
            };
        }
        let first_of = |keys: &[Key]| {
            let mut names = keys.iter().map(|&key| tags.text(key).trim());
            names.find(|name| (1..=MAX_NAME_BYTES).contains(&name.len())).unwrap_or_default()
        };
        let name = first_of(&[Key::Translation, Key::Name, Key::LatinName, Key::EnglishName]);
        let latin = first_of(&[Key::LatinName, Key::EnglishName]);
        let latin = if latin == name || name.is_ascii() { "" } else { latin };
        // OpenStreetMap lists the names of a place with several.
        let [name, latin] = [name, latin].map(|it| it.split(';').next().unwrap_or_default());
        match tags.number(Key::Elevation) {
            Some(metres) if class == Class::Peak => {
                let with_height = |name| format!("{name}\n{} m", metres as i32);
                self.add(with_height(name).trim(), with_height(latin).trim())
            }
            _ => self.intern(name, latin),
        }
    }

    /// The first of the numbers of a road or a house.
    pub(super) fn number(&mut self, numbers: &'a str) -> Name {
        let first = numbers.split([';', '\n', ',']).next().unwrap_or_default().trim();
        if first.len() <= MAX_NUMBER_BYTES { self.intern(first, "") } else { Name::default() }
    }

    fn intern(&mut self, name: &'a str, latin: &str) -> Name {
        if name.is_empty() {
            return Name::default();
        } else if let Some(&known) = self.known.get(name) {
            return known;
        }
        let added = self.add(name, latin);
        self.known.insert(name, added);
        added
    }

    fn add(&mut self, name: &str, latin: &str) -> Name {
        let Names { text, entries } = &mut self.names;
        let start = text.len();
        if start >= MAX_TEXT_BYTES {
            return Name::default();
        }
        text.extend([name, latin]);
        entries.push([start, start + name.len(), text.len()].map(|offset| offset as u32));
        Name(entries.len() as u32)
    }

    pub(super) fn finish(mut self) -> Names {
        self.names.text.shrink_to_fit();
        self.names
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::mvt::Value;

    use super::*;

    #[test]
    fn peaks_that_share_one_long_name_take_bounded_memory() {
        let (mut table, mut tags) = (NameTable::default(), Tags::default());
        tags.set(Key::Name, Value::Text(&[b'a'; MAX_NAME_BYTES]));
        tags.set(Key::Elevation, Value::Number(100.0));
        let names: Vec<_> = (0..100_000).map(|_| table.name_of(Class::Peak, &tags)).collect();
        assert!(!names[0].is_none());
        assert!(table.finish().bytes() < 10 << 20);
    }
}
