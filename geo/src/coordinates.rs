//! Coordinates as people write them.

use alloc::borrow::ToOwned;
use alloc::string::String;
use alloc::vec::Vec;

use pocketmap_tile::{LatLon, PositionError};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token {
    Number(f64),
    /// N, S, E or W.
    Side(char),
    /// The sign after a number of degrees.
    Degrees,
    Comma,
}

/// Reads decimal degrees, degrees and minutes with or without seconds, or a `geo:` URI; and with
/// the feature `std`, UTM and MGRS. The latitude comes first, unless letters say otherwise.
///
/// Text that is none of these gives `None`, and may be a name. Numbers out of range are an error.
///
/// ```
/// use pocketmap_geo::parse_position;
///
/// assert_eq!(parse_position("33°30'S 70°45'W"), parse_position("geo:-33.5,-70.75"));
/// assert_eq!(parse_position("Route 66"), Ok(None));
/// ```
pub fn parse_position(text: &str) -> Result<Option<LatLon>, PositionError> {
    let text = text.trim();
    #[cfg(feature = "std")]
    if let Some(place) = crate::grid::parse(text) {
        return place.map(Some);
    }
    match text.split_at_checked(4) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("geo:") => geo_uri(rest).map(Some),
        _ => pair(text).map(|(lat, lon)| checked(lat, lon)).transpose(),
    }
}

/// A latitude or a longitude alone, as in a table's cell. `sides` are the letters that it may have.
#[cfg(feature = "std")]
pub(crate) fn parse_angle(text: &str, sides: [char; 2]) -> Option<f64> {
    let text = text.replace(',', ".");
    let (degrees, side) = match text.trim().parse::<f64>() {
        Ok(degrees) => (degrees, None),
        // A spreadsheet's brackets may mean a negative number, or nothing.
        Err(_) if text.contains('(') => return None,
        Err(_) => angle(&tokens(&text)?)?,
    };
    (degrees.is_finite() && side.is_none_or(|side| sides.contains(&side))).then_some(degrees)
}

pub(crate) fn checked(lat: f64, lon: f64) -> Result<LatLon, PositionError> {
    LatLon::new(lat, lon).checked()
}

/// RFC 5870, and Android's `geo:0,0?q=LAT,LON(label)`.
fn geo_uri(uri: &str) -> Result<LatLon, PositionError> {
    let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
    let read = |text: &str| {
        let mut numbers =
            text.split([';', '(']).next()?.split(',').map(|it| it.trim().parse().ok());
        Some((numbers.next()??, numbers.next()??))
    };
    let asked = query.split('&').find_map(|pair| pair.strip_prefix("q="));
    let numbers = match (read(path), asked) {
        (Some((0.0, 0.0)), Some(asked)) => read(asked),
        (numbers, _) => numbers,
    };
    numbers.map_or(Err(PositionError::NotAPlace), |(lat, lon)| checked(lat, lon))
}

fn pair(text: &str) -> Option<(f64, f64)> {
    let tokens = tokens(&with_decimal_points(text))?;
    let (first, second) = tokens.split_at(middle(&tokens)?);
    match (angle(first)?, angle(second)?) {
        ((lat, None | Some('N' | 'S')), (lon, None | Some('E' | 'W')))
        | ((lon, Some('E' | 'W')), (lat, Some('N' | 'S'))) => Some((lat, lon)),
        _ => None,
    }
}

/// Two commas with digits on both sides are decimal, as in `60,17 24,94`. One parts two numbers.
fn with_decimal_points(text: &str) -> String {
    let is_inner = |&at: &usize| {
        let is_digit = |it: char| it.is_ascii_digit();
        text[..at].ends_with(is_digit) && text[at + 1..].starts_with(is_digit)
    };
    let inner: Vec<_> = text.match_indices(',').map(|(at, _)| at).filter(is_inner).collect();
    let mut text = text.to_owned();
    if inner.len() == 2 && !text.contains('.') {
        for at in inner {
            text.replace_range(at..=at, ".");
        }
    }
    text
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let text = text.replace(['−', '–'], "-").to_ascii_uppercase();
    let (mut rest, mut tokens) = (text.as_str(), Vec::new());
    while let Some(first) = rest.chars().next() {
        let mut bytes = first.len_utf8();
        match first {
            '0'..='9' | '.' | '-' | '+' => {
                bytes += rest[1..].bytes().take_while(|it| b"0123456789.".contains(it)).count();
                tokens.push(Token::Number(rest[..bytes].parse().ok()?));
            }
            'N' | 'S' | 'E' | 'W' => tokens.push(Token::Side(first)),
            '°' | 'º' | '˚' => tokens.push(Token::Degrees),
            ',' | ';' | '/' => tokens.push(Token::Comma),
            _ if first.is_whitespace() || "'\"′″’”´:()[]".contains(first) => {}
            _ => return None,
        }
        rest = &rest[bytes..];
    }
    Some(tokens)
}

/// Where the second angle starts.
fn middle(tokens: &[Token]) -> Option<usize> {
    let all = |is: fn(&Token) -> bool| (0..tokens.len()).filter(|&at| is(&tokens[at])).collect();
    let commas: Vec<_> = all(|it| *it == Token::Comma);
    let sides: Vec<_> = all(|it| matches!(it, Token::Side(_)));
    let degrees: Vec<_> = all(|it| *it == Token::Degrees);
    let numbers: Vec<_> = all(|it| matches!(it, Token::Number(_)));
    match (&commas[..], &sides[..], &degrees[..]) {
        (&[at], ..) | ([], &[0, at], _) => Some(at),
        ([], &[at, _], _) => Some(at + 1),
        ([], [], &[_, at]) => Some(at - 1),
        ([], [], []) if numbers.len() % 2 == 0 => Some(numbers.len() / 2),
        _ => None,
    }
}

/// The signed degrees, and the letter that came with them.
fn angle(tokens: &[Token]) -> Option<(f64, Option<char>)> {
    let (mut numbers, mut side) = (Vec::new(), None);
    for token in tokens {
        match *token {
            Token::Number(number) => numbers.push(number),
            Token::Side(letter) if side.replace(letter).is_some() => return None,
            _ => {}
        }
    }
    let (&degrees, parts) = numbers.split_first()?;
    let is_sound = parts.len() <= 2
        && parts.iter().all(|part| (0.0..60.0).contains(part))
        && numbers[..parts.len()].iter().all(|number| number % 1.0 == 0.0)
        && (side.is_none() || degrees.is_sign_positive());
    let size = numbers.iter().rev().fold(0.0, |smaller, number| number.abs() + smaller / 60.0);
    let is_negative = degrees.is_sign_negative() || matches!(side, Some('S' | 'W'));
    is_sound.then_some((if is_negative { -size } else { size }, side))
}
