//! The instructions that route planners write, and where on the route each belongs.

use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::LatLon;

use super::corners::degrees_at;
use super::line::{Pass, Polyline};
use super::turn::{Bend, Check, Direction};
use crate::NamedPoint;

/// A cue further than this from the route is of another.
const MAX_OFF_M: f64 = 40.0;

/// The route's own course is taken over this far, which clears a small roundabout.
const ARM_M: f64 = 50.0;

/// Words that add nothing to a direction, as in "make a sharp left turn".
const FILLERS: [&str; 10] =
    ["turn", "make", "take", "a", "the", "go", "at", "ahead", "continue", "then"];

/// One of these makes a line an instruction, which may then go on to say where: "turn left at the church".
const VERBS: [&str; 8] = ["turn", "make", "take", "go", "continue", "keep", "bear", "stay"];
const PREPOSITIONS: [&str; 7] = ["at", "after", "before", "into", "to", "toward", "towards"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cue {
    at: LatLon,
    /// There is none for an exit of a roundabout, whose direction comes from the route's shape.
    direction: Option<Direction>,
    pub street: String,
}

/// Whether a file's point is an instruction, such as "Left", and not a place to be shown.
#[doc(hidden)]
pub fn is_cue(point: &NamedPoint) -> bool {
    Cue::of_point(point).is_some()
}

impl Cue {
    /// Reads a line of English such as "Left", "right_sharp" or "Keep left onto Mill Lane". A name
    /// that only holds such a word, as "Left Bank" does, is none.
    pub(crate) fn read(at: LatLon, text: &str) -> Option<Self> {
        let parts = [" onto ", " on ", " to stay on "].iter().filter_map(|it| text.split_once(it));
        let (instruction, street) = parts.min_by_key(|(it, _)| it.len()).unwrap_or((text, ""));
        let instruction = instruction.to_ascii_lowercase();
        // "Right on the corner" says where something is.
        if street.starts_with("the ") && !words(&instruction).any(|word| VERBS.contains(&word)) {
            return None;
        }
        let is_exit = instruction.contains("exit")
            && ["roundabout", "circle", "take "].iter().any(|word| instruction.contains(word));
        let direction = if is_exit { None } else { Some(direction_of(&instruction)?) };
        Some(Self { at, direction, street: street.into() })
    }

    pub(super) fn of_point(point: &NamedPoint) -> Option<Self> {
        let keys = ["cue", "symbol", "type", "comment", "description"];
        let texts = keys.iter().filter_map(|key| point.properties.get(key)).chain([&*point.name]);
        texts.map(|text| Self::read(point.at, text)).fold(None, Self::fuller)
    }

    /// What two texts of one point say together.
    pub(crate) fn fuller(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        match (first, second) {
            (Some(first), Some(second)) if first.street.is_empty() => {
                Some(Self { street: second.street, ..first })
            }
            (first, second) => first.or(second),
        }
    }

    /// Whether it names the street that the one before did, which cannot be turned onto twice.
    #[cfg(feature = "std")]
    pub(crate) fn repeats(&self, before: &Self) -> bool {
        let is_near = self.at.distance_m(before.at) < ARM_M;
        (self.direction, &self.street) == (before.direction, &before.street)
            && (is_near || !self.street.is_empty())
    }

    /// Where a route passes it more than once, that is the first time after the last cue at which the
    /// route turns its way.
    fn place_on(&self, line: &Polyline, last_m: f64) -> Option<f64> {
        let mut best = None;
        let mut consider = |Pass { along_m, .. }| {
            let shape = degrees_at(line, along_m, ARM_M).unwrap_or(0.0);
            let agrees = self.direction.is_none_or(|direction| match direction {
                Direction::UTurn => shape.abs() > 120.0,
                _ => (shape - direction.degrees()).abs() <= 60.0,
            });
            let faults = (along_m < last_m, !agrees);
            if best.is_none_or(|(least, _)| faults < least) {
                best = Some((faults, along_m));
            }
        };
        line.passes(self.at, MAX_OFF_M, 0.0..=f64::INFINITY, &mut consider);
        best.map(|(_, along_m)| along_m)
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn direction_of(instruction: &str) -> Option<Direction> {
    let (mut side, mut degrees, mut has_verb) = (None, 90.0, false);
    for word in words(instruction) {
        has_verb |= VERBS.contains(&word);
        match word {
            _ if has_verb && side.is_some() && PREPOSITIONS.contains(&word) => break,
            _ if FILLERS.contains(&word) => {}
            "left" => side = Some(-1.0),
            "right" => side = Some(1.0),
            "straight" => side = Some(0.0),
            "middle" if has_verb || instruction.contains("fork") => side = Some(0.0),
            "slight" | "slightly" | "keep" | "bear" | "stay" | "fork" => degrees = 45.0,
            "sharp" | "sharply" => degrees = 135.0,
            "u" | "uturn" if instruction.contains("turn") => (side, degrees) = (Some(1.0), 180.0),
            _ => return None,
        }
    }
    Some(Direction::of_degrees(side? * degrees))
}

/// The turns of those cues that lie on a line, in its order.
pub(super) fn place(cues: &[Cue], line: &Polyline) -> Vec<Bend> {
    let (mut bends, mut last_m) = (Vec::<Bend>::new(), 0.0);
    for cue in cues {
        let Some(along_m) = cue.place_on(line, last_m) else { continue };
        let shape = || Direction::of_degrees(degrees_at(line, along_m, ARM_M).unwrap_or(0.0));
        bends.push(Bend {
            along_m,
            direction: cue.direction.unwrap_or_else(shape),
            street: cue.street.clone(),
            is_certain: true,
            check: Check::NotAsked,
        });
        last_m = along_m;
    }
    bends.sort_unstable_by(|a, b| a.along_m.total_cmp(&b.along_m));
    bends.dedup_by(|a, b| a.along_m == b.along_m && a.direction == b.direction);
    bends
}
