//! The attributes that a map is drawn by, under the names that any of the schemas has for them.

use pocketmap_tile::mvt::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Kind,
    Detail,
    Amenity,
    Shop,
    Tourism,
    Historic,
    Brunnel,
    Tunnel,
    Bridge,
    Layer,
    Link,
    OneWay,
    OneWayReverse,
    Bicycle,
    Surface,
    AdminLevel,
    Maritime,
    Rank,
    Size,
    Capital,
    Elevation,
    Number,
    HouseNumber,
    Name,
    /// The name in the language that was asked for.
    Translation,
    LatinName,
    EnglishName,
    Unused,
}

impl Key {
    pub(super) fn of(key: &str, language: Option<&str>) -> Self {
        let named_language = key.strip_prefix("name:").or(key.strip_prefix("name_"));
        if named_language.zip(language).is_some_and(|(it, asked)| it.eq_ignore_ascii_case(asked)) {
            return Self::Translation;
        }
        match key {
            "class" | "kind" => Self::Kind,
            "subclass" | "kind_detail" => Self::Detail,
            "amenity" => Self::Amenity,
            "shop" => Self::Shop,
            "tourism" => Self::Tourism,
            "historic" => Self::Historic,
            "brunnel" => Self::Brunnel,
            "tunnel" | "is_tunnel" => Self::Tunnel,
            "bridge" | "is_bridge" => Self::Bridge,
            "layer" => Self::Layer,
            "ramp" | "link" | "is_link" => Self::Link,
            "oneway" => Self::OneWay,
            "oneway_reverse" => Self::OneWayReverse,
            "bicycle" => Self::Bicycle,
            "surface" => Self::Surface,
            "admin_level" => Self::AdminLevel,
            "maritime" => Self::Maritime,
            "rank" | "min_zoom" => Self::Rank,
            "population" | "way_area" => Self::Size,
            "capital" => Self::Capital,
            "ele" | "elevation" => Self::Elevation,
            "ref" => Self::Number,
            "housenumber" | "addr_housenumber" => Self::HouseNumber,
            "name" => Self::Name,
            "name:latin" => Self::LatinName,
            "name:en" | "name_en" => Self::EnglishName,
            _ => Self::Unused,
        }
    }
}

/// Those of one feature.
#[derive(Default)]
pub(super) struct Tags<'a>([Option<Value<'a>>; Key::Unused as usize + 1]);

impl<'a> Tags<'a> {
    pub(super) fn set(&mut self, key: Key, value: Value<'a>) {
        self.0[key as usize] = Some(value);
    }

    /// Empty where there is none.
    pub(super) fn text(&self, key: Key) -> &'a str {
        match self.0[key as usize] {
            Some(Value::Text(text)) => str::from_utf8(text).unwrap_or_default(),
            _ => "",
        }
    }

    pub(super) fn number(&self, key: Key) -> Option<f64> {
        match self.0[key as usize]? {
            Value::Number(number) => Some(number),
            Value::Bool(is_so) => Some(u8::from(is_so).into()),
            Value::Text(_) => self.text(key).parse().ok(),
        }
    }

    /// Schemas say "yes" with `true`, 1 or the word.
    pub(super) fn is_set(&self, key: Key) -> bool {
        self.text(key) == "yes" || self.number(key).is_some_and(|number| number > 0.0)
    }
}
