//! OpenStreetMap's words, and those that the schemas have added, as our classes.

use crate::vector::class::Class;

pub(super) fn land(word: &str) -> Option<Class> {
    Some(match word {
        "residential" | "urban_area" | "farmyard" => Class::Residential,
        "commercial" | "retail" => Class::Commercial,
        "industrial" | "railway" | "garages" | "aerodrome" | "landfill" => Class::Industrial,
        "farmland" | "allotments" | "orchard" | "vineyard" | "plant_nursery" => Class::Farmland,
        "grass" | "grassland" | "meadow" | "village_green" | "golf_course" => Class::Grass,
        "scrub" | "heath" | "fell" | "tundra" => Class::Scrub,
        "wood" | "forest" => Class::Wood,
        "wetland" | "marsh" | "swamp" | "bog" | "string_bog" | "wet_meadow" => Class::Wetland,
        "sand" | "beach" | "dune" | "barren" => Class::Sand,
        "rock" | "bare_rock" | "scree" | "shingle" | "quarry" => Class::Rock,
        "ice" | "glacier" | "ice_shelf" => Class::Ice,
        "park" | "garden" | "recreation_ground" | "zoo" | "camp_site" => Class::Park,
        "cemetery" | "grave_yard" => Class::Cemetery,
        "pitch" | "playground" | "stadium" | "sports_centre" => Class::Pitch,
        "school" | "college" | "university" | "kindergarten" | "hospital" => Class::Campus,
        "parking" => Class::Parking,
        "national_park" | "nature_reserve" | "protected_area" => Class::Reserve,
        "pedestrian" => Class::Plaza,
        "pier" | "dam" => Class::Pier,
        "runway" | "taxiway" => Class::Runway,
        _ => return None,
    })
}

pub(super) fn way(word: &str) -> Option<Class> {
    Some(match word.trim_end_matches("_link") {
        "motorway" | "highway" => Class::Motorway,
        "trunk" => Class::Trunk,
        "primary" => Class::Primary,
        "secondary" => Class::Secondary,
        "tertiary" | "major_road" => Class::Tertiary,
        "minor" | "minor_road" | "residential" | "unclassified" | "living_street" => Class::Minor,
        "service" | "busway" | "bus_guideway" | "raceway" | "taxiway" => Class::Service,
        "pedestrian" => Class::Pedestrian,
        "track" => Class::Track,
        "cycleway" => Class::Cycleway,
        "path" | "bridleway" => Class::Path,
        "footway" | "sidewalk" | "crossing" => Class::Footway,
        "steps" => Class::Steps,
        "rail" | "narrow_gauge" | "preserved" => Class::Rail,
        "tram" | "transit" | "light_rail" | "funicular" | "monorail" => Class::Tram,
        "aerialway" | "cable_car" | "gondola" | "chair_lift" => Class::Aerialway,
        "ferry" => Class::Ferry,
        "runway" => Class::Runway,
        "pier" => Class::Pier,
        _ => return None,
    })
}

pub(super) fn place(word: &str) -> Option<Class> {
    Some(match word {
        "country" => Class::Country,
        "state" | "province" | "region" => Class::State,
        "city" | "capital" | "state_capital" => Class::City,
        "town" => Class::Town,
        "village" => Class::Village,
        "suburb" | "borough" | "macrohood" => Class::Suburb,
        "hamlet" | "quarter" | "neighbourhood" | "isolated_dwelling" | "farm" | "locality"
        | "island" => Class::Hamlet,
        _ => return None,
    })
}

pub(super) fn point_of_interest(word: &str) -> Option<Class> {
    Some(match word {
        "aerodrome" => Class::Airport,
        "station" | "halt" | "subway" | "ferry_terminal" => Class::Station,
        "peak" | "volcano" => Class::Peak,
        "hospital" => Class::Hospital,
        "camp_site" | "caravan_site" => Class::Camping,
        "shelter" | "alpine_hut" | "wilderness_hut" => Class::Shelter,
        "drinking_water" | "water_point" | "spring" => Class::DrinkingWater,
        "toilets" => Class::Toilets,
        "fuel" => Class::Fuel,
        "pharmacy" => Class::Pharmacy,
        "supermarket" | "convenience" | "bakery" | "greengrocer" | "general" => Class::Groceries,
        "bicycle" | "bicycle_repair_station" => Class::Bicycle,
        "viewpoint" => Class::Viewpoint,
        "museum" | "castle" | "ruins" | "theatre" | "library" | "townhall" | "monument" => {
            Class::Sight
        }
        "place_of_worship" => Class::Worship,
        "information" => Class::Information,
        "restaurant" | "fast_food" | "food_court" => Class::Food,
        "cafe" | "pub" | "biergarten" => Class::Cafe,
        "hotel" | "hostel" | "guest_house" | "motel" => Class::Lodging,
        "bus_stop" | "bus_station" | "tram_stop" => Class::BusStop,
        "parking" => Class::CarPark,
        _ => return None,
    })
}
