//! What the columns of a table, or the properties of a feature, mean.

use crate::places::fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    Name,
    Lat,
    Lon,
    /// Both coordinates in one cell, in any form.
    Position,
    /// The hemisphere of a latitude that has no sign, and of such a longitude.
    NorthSouth,
    EastWest,
    Number,
    Time,
    Height,
    Kind,
    Importance,
    Rank,
    Population,
}

impl Column {
    pub(crate) const ALL: [Self; 13] = [
        Self::Name,
        Self::Lat,
        Self::Lon,
        Self::Position,
        Self::NorthSouth,
        Self::EastWest,
        Self::Number,
        Self::Time,
        Self::Height,
        Self::Kind,
        Self::Importance,
        Self::Rank,
        Self::Population,
    ];

    /// Whether a [heading] is that of any column.
    pub(crate) fn is_known(heading: &str) -> bool {
        Self::ALL.iter().any(|column| column.headings().contains(&heading))
    }

    fn headings(self) -> &'static [&'static str] {
        match self {
            Self::Name => &["name", "placename", "title", "label", "displayname", "city", "place"],
            Self::Lat => &["lat", "latitude", "latitudens", "y"],
            Self::Lon => &["lon", "longitude", "longitudeew", "lng", "long", "x"],
            Self::Position => &["mgrs", "utm", "coordinates", "coords", "position"],
            Self::NorthSouth => &["ns"],
            Self::EastWest => &["ew"],
            Self::Number => &["no", "index"],
            Self::Time => &["time", "timestamp", "datetime", "date"],
            Self::Height => &["ele", "elevation", "alt", "altitude", "height", "z"],
            Self::Kind => &["kind", "type", "category", "class", "featurecla"],
            Self::Importance => &["importance"],
            Self::Rank => &["rank", "scalerank"],
            Self::Population => &["population", "pop", "popmax"],
        }
    }

    /// Which of some [headings](heading) is this column's. Earlier spellings are preferred.
    pub(crate) fn among(self, headings: &[String]) -> Option<usize> {
        self.headings().iter().find_map(|wanted| headings.iter().position(|it| it == wanted))
    }
}

/// A heading without its case, its spacing and any unit in brackets.
pub(crate) fn heading(text: &str) -> String {
    fold(text.split(['(', '[']).next().unwrap_or_default()).replace(' ', "")
}
