//! A place from a row of a table, or from the properties of a feature.

use pocketmap_tile::LatLon;

use super::Place;
use crate::table::Column;

/// The place that a row describes, unless it has no name. `cell` is empty for a missing column.
pub(super) fn place<S: AsRef<str>>(at: LatLon, cell: impl Fn(Column) -> S) -> Option<Place> {
    let mut place = Place::new(cell(Column::Name).as_ref(), cell(Column::Kind).as_ref(), at);
    // These only order the results, so a cell such as "n/a" is no reason to refuse a table.
    let number = |column| {
        cell(column)
            .as_ref()
            .trim()
            .replace(',', ".")
            .parse()
            .ok()
            .filter(|it: &f64| it.is_finite())
    };
    let by_population = || {
        let text = cell(Column::Population);
        let text = text.as_ref().trim();
        // Thousands are set apart in many ways, and a count has no fraction but a written zero.
        let digits = text.trim_end_matches(".0").replace(|it: char| !it.is_ascii_digit(), "");
        digits.parse::<f64>().ok().map(|people| 0.15 + (people / 1e7).powf(0.25) / 2.0)
    };
    let by_rank = || number(Column::Rank).map(|rank| 0.8f64.powf(rank));
    if let Some(importance) = number(Column::Importance).or_else(by_rank).or_else(by_population) {
        place.importance = importance.clamp(0.0, 1.0);
    }
    (!place.name.is_empty()).then_some(place)
}
