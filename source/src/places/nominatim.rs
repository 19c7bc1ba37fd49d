//! Nominatim's `/search`, for those who ask and those who answer.

use pocketmap_geo::one_line;
use pocketmap_geo::places::{Place, Query};
use pocketmap_tile::{Bounds, LatLon};
use serde::Deserialize;
use serde_json::{Value, json};

/// Half the side of the box that stands for "near", in degrees.
const NEAR_DEGREES: f64 = 0.1;

/// What a service found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// In the service's order. Each has its full address for a name.
    pub places: Vec<Place>,
    /// The attribution to show with them, or empty.
    #[doc(alias = "attribution")]
    pub credit: String,
}

#[derive(Deserialize)]
struct Found {
    lat: Value,
    lon: Value,
    display_name: String,
    #[serde(rename = "type")]
    kind: Option<String>,
    /// It tells a city from a country, where the type of both is `administrative`.
    addresstype: Option<String>,
    importance: Option<f64>,
    licence: Option<String>,
    /// South, north, west and east.
    #[serde(default)]
    boundingbox: Value,
}

impl Answer {
    /// Reads the `json` or `jsonv2` format, or gives `None` for anything else.
    pub fn from_json(bytes: &[u8]) -> Option<Self> {
        let degrees = |value: &Value| value.as_f64().or_else(|| value.as_str()?.parse().ok());
        let mut answer = Self::default();
        for found in serde_json::from_slice::<Vec<Found>>(bytes).ok()? {
            let at = LatLon::new(degrees(&found.lat)?, degrees(&found.lon)?).checked().ok()?;
            let kind = match found.kind.as_deref() {
                None | Some("administrative") => found.addresstype,
                _ => found.kind,
            };
            let mut place = Place::new(&found.display_name, &kind.unwrap_or_default(), at);
            place.importance = found.importance.unwrap_or(place.importance).clamp(0.0, 1.0);
            let edges = [0, 1, 2, 3].map(|edge| degrees(&found.boundingbox[edge]));
            if let [Some(south), Some(north), Some(west), Some(east)] = edges
                && south < north
            {
                place.bounds = format!("{west},{south},{east},{north}").parse::<Bounds>().ok();
            }
            answer.places.push(place);
            answer.credit = found.licence.as_deref().map_or(answer.credit, one_line);
        }
        Some(answer)
    }
}

/// Writes places with the fields that clients of the `json` and `jsonv2` formats read.
pub fn to_json(places: &[Place]) -> String {
    let found = places.iter().map(|place| {
        let (lat, lon) = (place.at.lat.to_string(), place.at.lon.to_string());
        json!({
            "lat": lat,
            "lon": lon,
            "name": place.name,
            "display_name": place.full_name(),
            "class": "place",
            "category": "place",
            "type": place.kind,
            "importance": (place.importance * 1000.0).round() / 1000.0,
            "boundingbox": [lat, lat, lon, lon],
        })
    });
    Value::from_iter(found).to_string()
}

/// The query string that asks a query. It tells where the asker is only to about 10 km.
pub fn to_query_string(query: &Query) -> String {
    let mut text = form_urlencoded::Serializer::new(String::new());
    text.append_pair("q", &query.text).append_pair("format", "jsonv2");
    text.append_pair("limit", &query.limit.min(Query::MAX_LIMIT).to_string());
    if let Some(LatLon { lat, lon }) = query.near {
        let corner = |by: f64| {
            format!("{:.1},{:.1}", (lon + by).clamp(-180.0, 180.0), (lat + by).clamp(-90.0, 90.0))
        };
        text.append_pair("viewbox", &[corner(-NEAR_DEGREES), corner(NEAR_DEGREES)].join(","));
    }
    text.finish()
}

/// Reads `q`, `limit` and `viewbox` from a query string, or says what is wrong with it.
pub fn from_query_string(text: &str) -> Result<Query, &'static str> {
    let value = |name: &str| {
        form_urlencoded::parse(text.as_bytes()).find(|(key, _)| key == name).map(|pair| pair.1)
    };
    let mut query = Query::new(&value("q").ok_or("say what to look for, as /search?q=TEXT")?);
    if value("format").is_some_and(|format| format != "json" && format != "jsonv2") {
        return Err("the format must be json or jsonv2");
    }
    if let Some(limit) = value("limit") {
        let limit: usize = limit.parse().map_err(|_| "the limit must be a whole number")?;
        query.limit = limit.clamp(1, Query::MAX_LIMIT);
    }
    if let Some(corners) = value("viewbox").filter(|corners| !corners.is_empty()) {
        let numbers: Option<Vec<f64>> = corners.split(',').map(|it| it.parse().ok()).collect();
        let middle = match numbers.as_deref() {
            Some(&[x1, y1, x2, y2]) => LatLon::new(y1.midpoint(y2), x1.midpoint(x2)).checked().ok(),
            _ => None,
        };
        query.near = Some(middle.ok_or("write the viewbox as LON,LAT,LON,LAT")?);
    }
    Ok(query)
}
