//! The countries that are built in, each with an outline that lies around all of its land.

use pocketmap::geo::{Area, Features};
use pocketmap::search::Place;
use pocketmap::{LatLon, TileId};
use pocketmap_tile::Cover;

/// `tools/make-countries` makes it, and describes it.
const TABLE: &str = include_str!("../countries.tsv");

const UNITS_PER_DEGREE: f64 = 100.0;

/// Its tiles are some hundreds of metres wide.
const FINE_LEVEL: u8 = 16;

#[derive(Clone, Copy)]
pub(crate) struct Country {
    names: &'static str,
    rings: &'static str,
}

impl Country {
    fn all() -> impl Iterator<Item = Self> {
        TABLE
            .lines()
            .filter_map(|line| line.split_once('\t'))
            .map(|(names, rings)| Self { names, rings })
    }

    pub(crate) fn named(text: &str) -> Option<Self> {
        let is_meant = |name| Place::new(name, "", LatLon::default()).is_called(text);
        Self::all().find(|country| country.names.split('|').any(is_meant))
    }

    /// Near a border there may be several.
    pub(crate) fn around(place: LatLon) -> impl Iterator<Item = Self> {
        let tile = TileId::containing(place.project(), FINE_LEVEL);
        Self::all().filter(move |country| {
            let Features { areas, .. } = country.outline();
            Cover::of_area(areas.iter().map(|area| &area.rings[..]), FINE_LEVEL..=FINE_LEVEL)
                .contains(tile)
        })
    }

    pub(crate) fn name(self) -> &'static str {
        self.names.split('|').next().unwrap_or_default()
    }

    pub(crate) fn outline(self) -> Features {
        let mut features = Features::default();
        for ring in self.rings.split('\t') {
            let mut area = Area::default();
            area.rings.push(decode(ring));
            features.areas.push(area);
        }
        features
    }
}

/// Reads an encoded polyline: steps north and east, each in groups of five bits with the sign last.
fn decode(text: &str) -> Vec<LatLon> {
    let is_last_group = |byte: &u8| *byte < 63 + 32;
    let steps: Vec<_> = (text.as_bytes().split_inclusive(is_last_group))
        .map(|groups| groups.iter().rfold(0, |bits, byte| bits << 5 | i32::from(byte - 63) & 31))
        .map(|bits| if bits & 1 == 1 { !(bits >> 1) } else { bits >> 1 })
        .collect();
    let (mut north, mut east) = (0, 0);
    let place = |&[to_north, to_east]: &[i32; 2]| {
        (north, east) = (north + to_north, east + to_east);
        LatLon::new(f64::from(north) / UNITS_PER_DEGREE, f64::from(east) / UNITS_PER_DEGREE)
    };
    steps.as_chunks().0.iter().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_country_has_its_far_corners_and_not_its_neighbours_middle() {
        for (lat, lon, name) in [
            (47.141, 9.521, "liechtenstein"),
            (43.739, 7.427, "Monaco"),
            (41.902, 12.454, "Vatican"),
            (21.31, -157.86, "USA"),
            (-16.8, -179.98, "Fiji"),
            (64.73, 177.5, "Russia"),
            (-54.8, -68.3, "Argentina"),
        ] {
            let country = Country::named(name).unwrap().name();
            assert!(
                Country::around(LatLon::new(lat, lon)).any(|it| it.name() == country),
                "{name}"
            );
        }
        let around_munich: Vec<_> =
            Country::around(LatLon::new(48.14, 11.58)).map(Country::name).collect();
        assert_eq!(around_munich, ["Germany"]);
    }
}
