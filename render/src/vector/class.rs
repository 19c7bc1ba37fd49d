//! What a feature is, whichever schema it came in. A style knows only these.

macro_rules! classes {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Class {
            $($variant,)*
        }

        impl Class {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            /// What a style calls it.
            pub(crate) const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

// Shapes are in the order in which they are drawn, and points in that in which they get room.
classes! {
    Residential "residential",
    Commercial "commercial",
    Industrial "industrial",
    Farmland "farmland",
    Grass "grass",
    Scrub "scrub",
    Wood "wood",
    Wetland "wetland",
    Sand "sand",
    Rock "rock",
    Ice "ice",
    Park "park",
    Cemetery "cemetery",
    Pitch "pitch",
    Campus "campus",
    Parking "parking",
    OtherArea "other_area",
    Reserve "reserve",
    Ditch "ditch",
    Stream "stream",
    River "river",
    Sea "sea",
    Water "water",
    Pier "pier",
    Plaza "plaza",
    Building "building",
    Ferry "ferry",
    Runway "runway",
    Footway "footway",
    Steps "steps",
    Path "path",
    Cycleway "cycleway",
    Track "track",
    Service "service",
    Pedestrian "pedestrian",
    Minor "minor",
    OtherLine "other_line",
    Tertiary "tertiary",
    Secondary "secondary",
    Primary "primary",
    Trunk "trunk",
    Motorway "motorway",
    Tram "tram",
    Rail "rail",
    Aerialway "aerialway",
    StateBorder "state_border",
    CountryBorder "country_border",

    Country "country",
    Ocean "ocean",
    City "city",
    State "state",
    Town "town",
    Village "village",
    Suburb "suburb",
    Airport "airport",
    Station "station",
    Peak "peak",
    Hospital "hospital",
    Camping "camping",
    Shelter "shelter",
    DrinkingWater "drinking_water",
    Toilets "toilets",
    Fuel "fuel",
    Pharmacy "pharmacy",
    Hamlet "hamlet",
    Lake "lake",
    Groceries "groceries",
    Bicycle "bicycle",
    Viewpoint "viewpoint",
    Sight "sight",
    Worship "worship",
    Information "information",
    Food "food",
    Cafe "cafe",
    Lodging "lodging",
    BusStop "bus_stop",
    CarPark "car_park",
    OtherPoint "other_point",
    HouseNumber "house_number",
    RoadNumber "road_number",

    // These come from elevation tiles.
    Contour "contour",
    IndexContour "index_contour",
}

/// The classes that are drawn together, from the bottom up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Group {
    Land,
    Reserve,
    Water,
    Paving,
    Building,
    Way,
    Border,
    Point,
}

impl Class {
    pub(crate) fn group(self) -> Group {
        let lasts = [
            (Self::OtherArea, Group::Land),
            (Self::Reserve, Group::Reserve),
            (Self::Water, Group::Water),
            (Self::Plaza, Group::Paving),
            (Self::Building, Group::Building),
            (Self::Aerialway, Group::Way),
            (Self::CountryBorder, Group::Border),
        ];
        lasts.into_iter().find(|&(last, _)| self <= last).map_or(Group::Point, |(_, group)| group)
    }

    /// Whether a point of this class is nothing without its name.
    pub(crate) fn is_place(self) -> bool {
        (Self::Country..=Self::Suburb).contains(&self)
            || matches!(self, Self::Hamlet | Self::Lake | Self::OtherPoint | Self::HouseNumber)
    }
}
