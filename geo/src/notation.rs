//! The ways in which coordinates are shown.

use pocketmap_tile::LatLon;

use crate::grid;

/// How a place is written, to a metre or two. [`parse_position`](crate::parse_position) reads each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// `47.14000, 9.52000`
    #[default]
    Decimal,
    /// `47°08.400'N 9°31.200'E`
    Minutes,
    /// `47°08'24.0"N 9°31'12.0"E`
    Seconds,
    /// `32T 539427 5220853`, where the letter is the band of latitude.
    Utm,
    /// `32T NT 39427 20853`
    Mgrs,
}

impl Notation {
    /// Writes a place.
    pub fn show(self, at: LatLon) -> String {
        let in_parts = |units_per_degree: u32, parts: fn(u32) -> String| {
            let angle = |degrees: f64, [up, down]: [char; 2]| {
                let units = (degrees.abs() * f64::from(units_per_degree)).round() as u32;
                let side = if degrees < 0.0 { down } else { up };
                format!("{}°{}{side}", units / units_per_degree, parts(units % units_per_degree))
            };
            Some(format!("{} {}", angle(at.lat, ['N', 'S']), angle(at.lon, ['E', 'W'])))
        };
        let text = match self {
            Self::Decimal => None,
            Self::Minutes => in_parts(60_000, |it| format!("{:02}.{:03}'", it / 1000, it % 1000)),
            Self::Seconds => {
                in_parts(36_000, |it| format!("{:02}'{:02}.{}\"", it / 600, it % 600 / 10, it % 10))
            }
            Self::Utm => grid::show_utm(at),
            Self::Mgrs => grid::show_mgrs(at),
        };
        text.unwrap_or_else(|| format!("{:.5}, {:.5}", at.lat, at.lon))
    }
}
