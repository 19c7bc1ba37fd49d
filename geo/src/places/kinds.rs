//! What the kinds of places mean: the words that people have for them, and how much each matters.

pub(super) const STREET: &str = "street";

/// What someone on the way asks for, and the kinds that are meant. These are worth finding even
/// where they have no name.
const NEEDS: &[(&[&str], &[&str])] = &[
    (&["water", "drinking water", "tap"], &["drinking water", "water point", "spring"]),
    (&["pharmacy", "chemist", "drugstore"], &["pharmacy", "chemist"]),
    (
        &["camping", "campsite", "camp site", "campground"],
        &["camp site", "caravan site", "campsite"],
    ),
    (&["toilet", "toilets", "wc", "restroom"], &["toilets"]),
    (&["shelter", "hut"], &["shelter", "alpine hut", "wilderness hut"]),
    (&["fuel", "petrol", "gas", "gas station"], &["fuel"]),
    (
        &["groceries", "grocery", "supermarket"],
        &["supermarket", "convenience", "grocery", "general"],
    ),
    (&["food", "restaurant"], &["restaurant", "fast food", "food court"]),
    (&["cafe", "coffee"], &["cafe"]),
    (&["bakery", "bread"], &["bakery"]),
    (&["hotel", "lodging"], &["hotel", "hostel", "guest house", "motel"]),
    (&["hospital", "doctor"], &["hospital", "clinic", "doctors"]),
    (&["bike", "bicycle"], &["bicycle", "bicycle repair station"]),
    (&["atm", "cash"], &["atm", "bank"]),
    (&["train", "station"], &["station", "halt"]),
    (&["viewpoint"], &["viewpoint"]),
];

/// The kinds that some folded words ask for, if they are those of a need.
pub(super) fn asked_for(words: &str) -> Option<&'static [&'static str]> {
    NEEDS.iter().find(|(asked, _)| asked.contains(&words.trim_start())).map(|(_, kinds)| *kinds)
}

pub(super) fn is_needed(kind: &str) -> bool {
    NEEDS.iter().any(|(_, kinds)| kinds.contains(&kind))
}

/// How far a kind of town reaches, against a village. Nothing else gives its name to an address.
pub(super) fn town_reach(kind: &str) -> Option<f64> {
    match kind {
        "capital" | "city" => Some(2.5),
        "town" => Some(1.3),
        "village" => Some(1.0),
        _ => None,
    }
}

/// Whether a kind is drawn along a line, so that any point stands for much more than itself.
pub(super) fn is_long(kind: &str) -> bool {
    matches!(kind, STREET | "river" | "stream" | "canal" | "railway" | "ferry" | "lift")
}

/// The importance of a place on a map.
pub(super) fn importance(kind: &str) -> f64 {
    match kind {
        "continent" | "country" | "ocean" => 0.8,
        "capital" | "city" | "state" | "province" | "region" | "sea" => 0.6,
        "town" => 0.5,
        "village" | "borough" => 0.4,
        "suburb" | "island" | "aerodrome" => 0.35,
        "hamlet" | "quarter" | "neighbourhood" | "peak" | "volcano" | "lake" | "station" => 0.3,
        _ if is_long(kind) => 0.25,
        "bus stop" | "information" | "parking" => 0.1,
        _ => 0.2,
    }
}
