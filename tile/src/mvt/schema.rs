//! Telling from a tile's layers what its features mean.

/// A convention for the layers and the attributes of a map of OpenStreetMap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schema {
    /// OpenMapTiles 3.
    OpenMapTiles,
    /// Shortbread 1.
    Shortbread,
    /// Protomaps Basemap 4.
    Protomaps,
}

impl Schema {
    const ALL: [Self; 3] = [Self::OpenMapTiles, Self::Shortbread, Self::Protomaps];

    /// The schema of a tile with these layers. One with few layers may fit two, which then draw it alike.
    pub fn of(layers: &[&str]) -> Option<Self> {
        let fits = |schema: &Self| layers.iter().all(|layer| schema.layers().contains(layer));
        Self::shown_by(layers).or_else(|| Self::ALL.into_iter().find(fits))
    }

    /// The schema that some layer leaves no doubt of, whatever others a map has added.
    pub fn shown_by(layers: &[&str]) -> Option<Self> {
        layers.iter().find_map(|&layer| match layer {
            "transportation" | "transportation_name" | "water_name" => Some(Self::OpenMapTiles),
            "streets" | "place_labels" | "water_polygons" => Some(Self::Shortbread),
            // Other maps have a layer of roads too.
            "earth" => Some(Self::Protomaps),
            _ => None,
        })
    }

    /// Its name in small letters.
    pub const fn name(self) -> &'static str {
        match self {
            Self::OpenMapTiles => "openmaptiles",
            Self::Shortbread => "shortbread",
            Self::Protomaps => "protomaps",
        }
    }

    #[rustfmt::skip]
    fn layers(self) -> &'static [&'static str] {
        match self {
            Self::OpenMapTiles => &[
                "aerodrome_label", "aeroway", "boundary", "building", "housenumber", "landcover",
                "landuse", "mountain_peak", "park", "place", "poi", "water", "waterway",
            ],
            Self::Shortbread => &[
                "addresses", "aerialways", "boundaries", "boundary_labels", "bridges", "buildings",
                "dam_lines", "dam_polygons", "ferries", "land", "ocean", "pier_lines",
                "pier_polygons", "pois", "public_transport", "sites", "street_labels",
                "street_labels_points", "street_polygons", "streets_polygons_labels", "water_lines",
                "water_lines_labels", "water_polygons_labels",
            ],
            Self::Protomaps => &[
                "boundaries", "buildings", "landcover", "landuse", "places", "pois", "roads",
                "transit", "water",
            ],
        }
    }
}
