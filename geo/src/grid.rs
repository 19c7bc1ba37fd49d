//! UTM and MGRS, and UPS at the poles.

use geoconvert::{Mgrs, UtmUps};
use pocketmap_tile::{LatLon, PositionError};

/// The bands of latitude, 8° each from 80° south. The last is 12°.
const BANDS: &str = "CDEFGHJKLMNPQRSTUVWX";

/// People round a place near the edge of a band over that edge.
const BAND_SLACK_DEGREES: f64 = 0.5;

/// Five digits each way are metres. geoconvert overflows with more.
const MAX_MGRS_DIGITS: usize = 10;

const SQUARE_M: usize = 100_000;

/// There is none for a text that has the form of neither.
pub(crate) fn parse(text: &str) -> Option<Result<LatLon, PositionError>> {
    let text = text.strip_prefix("UTM ").or(text.strip_prefix("MGRS ")).unwrap_or(text);
    let zone_len = text.bytes().take_while(u8::is_ascii_digit).count();
    let (zone, rest) = text.split_at(zone_len);
    let (letters, rest) = rest.split_at(rest.find(|it: char| it.is_ascii_digit())?);
    let letters = letters.replace([' ', ','], "");
    let numbers: Vec<_> = rest.split([' ', ',']).filter(|it| !it.is_empty()).take(5).collect();
    if zone_len > 2 || !letters.bytes().all(|it| it.is_ascii_alphabetic()) {
        return None;
    }
    let place = mgrs(zone, &letters, &numbers).or_else(|| utm(zone, &letters, &numbers))?;
    // With no zone, it is more likely a name than a mistake at a pole.
    (place.is_some() || zone_len > 0).then(|| place.ok_or(PositionError::Grid))
}

/// The outer option is for the form, and the inner for the place.
fn mgrs(zone: &str, letters: &str, numbers: &[&str]) -> Option<Option<LatLon>> {
    let digits = numbers.concat();
    let min_digits = if zone.is_empty() { 6 } else { 4 };
    let has_form = letters.len() == 3
        && numbers.len() <= 2
        && (min_digits..=MAX_MGRS_DIGITS).contains(&digits.len())
        && digits.bytes().all(|it| it.is_ascii_digit());
    has_form.then(|| {
        let are_alike = numbers.iter().all(|it| it.len() == numbers[0].len());
        let square =
            Mgrs::parse_str(&format!("{zone}{letters}{digits}")).ok().filter(|_| are_alike)?;
        place_of(square.to_latlon())
    })
}

fn utm(zone: &str, letters: &str, numbers: &[&str]) -> Option<Option<LatLon>> {
    let numbers =
        numbers.iter().map(|it| it.trim_end_matches(['m', 'E', 'N'])).filter(|it| !it.is_empty());
    let numbers = numbers.map(|it| it.parse::<f64>().ok()).collect::<Option<Vec<_>>>()?;
    let &[east_m, north_m] = &numbers[..] else { return None };
    let word = letters.to_ascii_uppercase();
    if !(1e5..1e7).contains(&east_m) || word.len() != 1 && word != "NORTH" && word != "SOUTH" {
        return None;
    }
    let place = |is_north| {
        let zone = if zone.is_empty() { 0 } else { zone.parse().ok().filter(|&zone| zone > 0)? };
        let grid = UtmUps::create(zone, is_north, east_m, north_m).ok();
        place_of(grid.filter(|_| north_m.is_finite())?.to_latlon())
    };
    let in_band = || {
        let band = BANDS.find(&word)?;
        let south = 8.0 * band as f64 - 80.0;
        let north = south + if band + 1 == BANDS.len() { 12.0 } else { 8.0 };
        place(south >= 0.0)
            .filter(|at| (south - BAND_SLACK_DEGREES..north + BAND_SLACK_DEGREES).contains(&at.lat))
    };
    // A capital S is the band that has Washington and Tokyo, wherever that fits.
    Some(match &*word {
        "N" | "NORTH" => place(true),
        "S" if letters == "S" => in_band().or_else(|| place(false)),
        "S" | "SOUTH" => place(false),
        _ => in_band(),
    })
}

fn place_of(at: geoconvert::LatLon) -> Option<LatLon> {
    LatLon::new(at.latitude(), at.longitude()).checked().ok()
}

fn on_grid(at: LatLon) -> Option<UtmUps> {
    let lon = (at.lon + 180.0).rem_euclid(360.0) - 180.0;
    Some(geoconvert::LatLon::create(at.lat, lon).ok()?.to_utmups())
}

fn band(lat: f64) -> &'static str {
    let band = (((lat + 80.0) / 8.0) as usize).min(BANDS.len() - 1);
    &BANDS[band..=band]
}

/// `32T NT 39427 20860`. geoconvert's own way to write that panics at some places.
pub(crate) fn show_mgrs(at: LatLon) -> Option<String> {
    let grid = on_grid(at)?;
    let (east_m, north_m) = (grid.easting() as usize, grid.northing() as usize);
    let (column, row) = (east_m / SQUARE_M, north_m / SQUARE_M);
    let letter = |letters: &str, index: Option<usize>| letters.chars().nth(index?);
    let (zone, across, up) = match grid.zone() as usize {
        0 => {
            // Each pole has a western half and an eastern, which starts at square 20.
            let (is_east, first) = (column >= 20, if grid.is_north() { 13 } else { 8 });
            let half = 2 * usize::from(grid.is_north()) + usize::from(is_east);
            let columns = ["JKLPQRSTUXYZ", "ABCFGHJKLPQR", "RSTUXYZ", "ABCFGHJ"][half];
            let across = letter(columns, column.checked_sub(if is_east { 20 } else { first }));
            (
                "ABYZ"[half..=half].into(),
                across,
                letter("ABCDEFGHJKLMNPQRSTUVWXYZ", row.checked_sub(first)),
            )
        }
        zone => {
            let across =
                letter(["STUVWXYZ", "ABCDEFGH", "JKLMNPQR"][zone % 3], column.checked_sub(1));
            let up = letter(
                "ABCDEFGHJKLMNPQRSTUV",
                Some((row + if zone % 2 == 0 { 5 } else { 0 }) % 20),
            );
            (format!("{zone:02}{}", band(at.lat)), across, up)
        }
    };
    Some(format!("{zone} {}{} {:05} {:05}", across?, up?, east_m % SQUARE_M, north_m % SQUARE_M))
}

/// `32T 539427 5220860`, or at a pole `north 2000000 2000000`.
pub(crate) fn show_utm(at: LatLon) -> Option<String> {
    let grid = on_grid(at)?;
    let zone = match grid.zone() {
        0 => if grid.is_north() { "north" } else { "south" }.into(),
        zone => format!("{zone}{}", band(at.lat)),
    };
    Some(format!("{zone} {:.0} {:.0}", grid.easting(), grid.northing()))
}
