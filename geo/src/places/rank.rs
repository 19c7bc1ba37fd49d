//! In what order the places that match come, and which of them are the same.

use std::f64::consts::PI;
use std::sync::Arc;

use pocketmap_tile::LatLon;
use pocketmap_tile::earth::MEAN_RADIUS_M;

use super::fold::fold;
use super::matching::{Fit, Terms, fits};
use super::segment::{Record, Segment};
use super::{Place, Query, kinds};

// A whole name beats any part of one. Among equal matches a distant city is just ahead of a shop
// next door, and of two shops the nearer wins.
const WHOLE_NAME: f64 = 3.0;
const START_OF_NAME: f64 = 0.3;
const IMPORTANCE: f64 = 2.0;
const NEARNESS: f64 = 0.4;

// Places of a kind go by their distance alone. Those that meet a need come before a shop that
// has the word for its name, and after a town that has.
const NEED: f64 = 3.9;
const KIND: f64 = 2.8;
const NEARNESS_OF_KIND: f64 = 0.1;

const FAR_SIDE_KM: f64 = PI * MEAN_RADIUS_M / 1000.0;

/// How many matches are kept for each result, since some may turn out to be the same place.
const MATCHES_PER_RESULT: usize = 4;

/// With fewer matches than this in a segment, each is read alone.
const FEW_MATCHES: usize = 64;

/// How far apart two maps may put one thing, and one town or street.
const SAME_SPOT_M: f64 = 150.0;
const SAME_TOWN_M: f64 = 10_000.0;

struct Match {
    score: f64,
    /// Its part, its segment there, and its number in that.
    address: (usize, usize, u16),
}

/// The best of the matches so far.
struct Best {
    matches: Vec<Match>,
    count: usize,
    /// No match of this score or less is among them in the end.
    floor: f64,
}

impl Best {
    fn push(&mut self, found: Match) {
        self.matches.push(found);
        if self.matches.len() > self.count.saturating_mul(2) {
            self.sort();
        }
    }

    /// Ties keep the table's order.
    fn sort(&mut self) {
        self.matches
            .sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.address.cmp(&b.address)));
        self.floor = self.matches.get(self.count).map_or(self.floor, |next| next.score);
        self.matches.truncate(self.count);
    }
}

pub(super) fn best(parts: &[Arc<[Segment]>], query: &Query) -> Vec<Place> {
    let (terms, count) = (Terms::of(&query.text), query.limit.saturating_mul(MATCHES_PER_RESULT));
    let mut best = Best { matches: Vec::new(), count, floor: f64::NEG_INFINITY };
    let mut reach = Reach::default();
    for (part, segments) in parts.iter().enumerate() {
        for (number, segment) in segments.iter().enumerate() {
            for_each_match(segment, &terms, |place, fit, record| {
                if let Some(score) = score(fit, record, query.near, best.floor, &mut reach) {
                    best.push(Match { score, address: (part, number, place) });
                }
            });
        }
    }
    best.sort();

    let mut found: Vec<(usize, Place)> = Vec::new();
    for Match { address: (part, number, place), .. } in best.matches {
        if found.len() < query.limit
            && let Some(place) =
                parts[part][number].place(place).map(|it| named_as_asked(it, &terms))
        {
            // Each row of a table is a place of its own. Only those of a map have a town.
            let is_twin = |(of, other): &(usize, Place)| {
                (*of != part || !place.town.is_empty()) && are_same(&place, other)
            };
            if !found.iter().any(is_twin) {
                found.push((part, place));
            }
        }
    }
    found.into_iter().map(|(_, place)| place).collect()
}

fn for_each_match(segment: &Segment, terms: &Terms, mut each: impl FnMut(u16, Fit, Record)) {
    let fits = fits(segment, terms);
    let matches =
        || fits.iter().zip(0..=u16::MAX).filter_map(|(fit, place)| Some((place, (*fit)?)));
    let all = matches().nth(FEW_MATCHES).map(|_| segment.all_records());
    for (place, fit) in matches() {
        let record = match &all {
            Some(all) => Record::among(all, place),
            None => segment.records(place.into()..u32::from(place) + 1).pop(),
        };
        if let Some(record) = record {
            each(place, fit, record);
        }
    }
}

/// There is none if it would be no more than `floor`.
fn score(
    fit: Fit,
    record: Record,
    near: Option<LatLon>,
    floor: f64,
    reach: &mut Reach,
) -> Option<f64> {
    let by_importance = IMPORTANCE * record.importance;
    let (base, weight) = match fit {
        Fit::Words => (by_importance, NEARNESS),
        Fit::StartOfName => (START_OF_NAME + by_importance, NEARNESS),
        Fit::WholeName => (WHOLE_NAME + by_importance, NEARNESS),
        Fit::Kind => (KIND, NEARNESS_OF_KIND),
        Fit::Need => (NEED, NEARNESS_OF_KIND),
    };
    let above_floor = |score: f64| (score > floor).then_some(score);
    let Some(near) = near else { return above_floor(base) };
    // The way north or south alone rules most places out, and is quickly had.
    let at_least_m = (near.lat - record.at.lat).abs().to_radians() * MEAN_RADIUS_M;
    if at_least_m > reach.of((floor - base) / weight) {
        return None;
    }
    above_floor(base + weight * nearness(near.distance_m(record.at)))
}

/// The inverse of [`nearness`], of the last that was asked about: it is mostly asked about the same.
#[derive(Default)]
struct Reach(Option<(f64, f64)>);

impl Reach {
    fn of(&mut self, nearness: f64) -> f64 {
        let reach_m = || 1000.0 * ((1.0 - nearness) * FAR_SIDE_KM.ln_1p()).exp_m1();
        self.0.take_if(|(last, _)| *last != nearness);
        self.0.get_or_insert_with(|| (nearness, reach_m())).1
    }
}

/// From 1 on the spot to 0 on the far side of the Earth, by the logarithm of the distance.
fn nearness(distance_m: f64) -> f64 {
    1.0 - (distance_m / 1000.0).ln_1p() / FAR_SIDE_KM.ln_1p()
}

/// Puts first the name that has most of the query, so that it comes in the language that was typed.
fn named_as_asked(mut place: Place, terms: &Terms) -> Place {
    let fit = |name: &String| {
        let name = fold(name);
        (name == terms.text, terms.words.iter().filter(|word| name.contains(word.as_str())).count())
    };
    let own = fit(&place.name);
    if let Some(better) =
        place.other_names.iter_mut().rev().max_by_key(|it| fit(it)).filter(|it| fit(it) > own)
    {
        std::mem::swap(&mut place.name, better);
    }
    place
}

fn are_same(a: &Place, b: &Place) -> bool {
    let are_towns = [a, b].iter().all(|place| kinds::town_reach(&place.kind).is_some());
    let reach_m = match a.kind.as_str() {
        _ if are_towns => SAME_TOWN_M,
        kind if kind != b.kind => return false,
        "country" => f64::INFINITY,
        kind if kinds::is_long(kind)
            && (a.town == b.town || a.town.is_empty() || b.town.is_empty()) =>
        {
            SAME_TOWN_M
        }
        _ => SAME_SPOT_M,
    };
    a.at.distance_m(b.at) <= reach_m && a.is_called(&b.name)
}
