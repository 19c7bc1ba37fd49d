//! Quantities as people write them on a command line.

use std::ops::RangeInclusive;
use std::time::Duration;

use pocketmap::{Evict, Limit, OnPressure, Prefetch, Quality};
use pocketmap_geo::{PositionError, parse_position};

/// `2MiB`, `5MB` or `4096`. KB is 1000 bytes and KiB is 1024.
pub(crate) fn bytes(text: &str) -> Result<u64, String> {
    let size = text.trim().parse::<bytesize::ByteSize>();
    size.map(|size| size.0).map_err(|_| "write a size such as 500KB or 2MiB".into())
}

pub(crate) fn show_bytes(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().si().to_string()
}

/// A count, and the words that agree with it.
pub(crate) fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// A size, a count such as `1000tiles`, or `none`.
pub(crate) fn limit(text: &str) -> Result<Limit, String> {
    let text = text.trim().to_lowercase();
    let limit = match text.strip_suffix("tiles") {
        Some(count) => count.trim().parse().ok().map(Limit::Tiles),
        None if text == "none" => Some(Limit::None),
        None => bytes(&text).ok().map(Limit::Bytes),
    };
    limit.ok_or_else(|| "write a size such as 256MiB, a count such as 1000tiles, or none".into())
}

/// `2m`, `500ms`, or a number of seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse().ok().map(Duration::from_secs);
    let duration = seconds.or_else(|| humantime::parse_duration(text.trim()).ok());
    duration.ok_or_else(|| "write a time such as 500ms, 30s, 2m or 7d".into())
}

/// Coordinates in any form.
pub(crate) fn position(text: &str) -> Result<pocketmap::LatLon, PositionError> {
    parse_position(text)?.ok_or(PositionError::NotAPlace)
}

pub(crate) fn zoom(text: &str) -> Result<f64, String> {
    let zoom = text.trim().parse().ok().filter(|zoom| (0.0..=24.0).contains(zoom));
    zoom.ok_or_else(|| "a zoom is a number from 0 to 24".into())
}

pub(crate) fn degrees(text: &str) -> Result<f64, String> {
    let degrees = text.trim().trim_end_matches('°').parse().ok().filter(|it: &f64| it.is_finite());
    degrees.ok_or_else(|| "write degrees clockwise from north, such as 90".into())
}

/// `12-16`, or one zoom.
pub(crate) fn zooms(text: &str) -> Result<RangeInclusive<u8>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last && last <= 24 => Ok(first..=last),
        _ => Err("write zooms from 0 to 24 with the coarsest first, such as 12-16".into()),
    }
}

pub(crate) fn quality(text: &str) -> Result<Quality, String> {
    let names: Vec<_> = Quality::ALL.iter().rev().map(|&it| (it.name(), it)).collect();
    choice(text, &names)
}

pub(crate) fn prefetch(text: &str) -> Result<Prefetch, String> {
    choice(
        text,
        &[("off", Prefetch::Off), ("thrifty", Prefetch::Thrifty), ("eager", Prefetch::Eager)],
    )
}

pub(crate) fn evict(text: &str) -> Result<Evict, String> {
    use Evict::{Fifo, Largest, Lru, Score};
    choice(text, &[("score", Score), ("lru", Lru), ("fifo", Fifo), ("largest", Largest)])
}

pub(crate) fn on_pressure(text: &str) -> Result<OnPressure, String> {
    use OnPressure::{Fail, Free, FreeAndRetry};
    choice(text, &[("fail", Fail), ("free", Free), ("retry", FreeAndRetry)])
}

fn choice<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    chosen.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("choose one of {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use pocketmap_source::parse_budget;

    use super::*;

    #[test]
    fn quantities_are_read_in_their_units() {
        assert_eq!(
            [bytes("2KB"), bytes("2kib"), bytes("1.5 MB")],
            [Ok(2000), Ok(2048), Ok(1_500_000)]
        );
        assert_eq!(limit("1000tiles"), Ok(Limit::Tiles(1000)));
        assert_eq!(limit("1MiB"), Ok(Limit::Bytes(1 << 20)));
        assert_eq!(duration("2m"), Ok(Duration::from_secs(120)));
        assert_eq!(parse_budget("5MB/day"), Ok((5_000_000, Duration::from_secs(86_400))));
    }

    #[test]
    fn a_wrong_quantity_is_told_how_to_write_it() {
        assert!(bytes("-1MB").unwrap_err().contains("2MiB"));
        assert!(parse_budget("5MB").unwrap_err().contains("5MB/day"));
        assert_eq!(quality("best").unwrap_err(), "choose one of exact, good, low, grey");
        assert!(zoom("nan").is_err());
    }
}
