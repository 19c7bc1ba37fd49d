//! What a reply's headers say about time. Only the server's clock is trusted: ours may say 1970.

use std::time::{SystemTime, UNIX_EPOCH};

use pocketmap_tile::{Freshness, Validator};
use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};

/// The longest that a `Retry-After` is obeyed, so that a mistake cannot silence a source for good.
const MAX_RETRY_AFTER_S: u32 = 24 * 3600;

/// The freshness of a reply, with `default_s` as its lifetime if it states none.
pub(super) fn of(headers: &HeaderMap, default_s: u32) -> Freshness {
    let age_s = text(headers, header::AGE).and_then(seconds).unwrap_or(0);
    Freshness {
        checked_s: 0,
        lifetime_s: stated_lifetime_s(headers)
            .map_or(default_s, |life_s| life_s.saturating_sub(age_s)),
        validator: validator(headers),
    }
}

/// The header that makes a request conditional.
pub(super) fn condition(validator: &Validator) -> Option<(HeaderName, HeaderValue)> {
    match validator {
        Validator::ETag(tag) => Some((header::IF_NONE_MATCH, HeaderValue::from_str(tag).ok()?)),
        Validator::Modified(since_s) => {
            let time = UNIX_EPOCH + std::time::Duration::from_secs((*since_s).into());
            Some((header::IF_MODIFIED_SINCE, httpdate::fmt_http_date(time).try_into().ok()?))
        }
        _ => None,
    }
}

/// How long a reply asks to be left alone, or zero.
pub(super) fn retry_after_s(headers: &HeaderMap) -> u32 {
    let wait_s = text(headers, header::RETRY_AFTER)
        .and_then(|value| seconds(value).or_else(|| seconds_until(value, headers)));
    wait_s.unwrap_or(0).min(MAX_RETRY_AFTER_S)
}

fn stated_lifetime_s(headers: &HeaderMap) -> Option<u32> {
    let lists =
        headers.get_all(header::CACHE_CONTROL).into_iter().filter_map(|list| list.to_str().ok());
    let lifetimes = lists.flat_map(|list| list.split(',')).filter_map(|directive| match directive
        .trim()
        .to_ascii_lowercase()
        .as_str()
    {
        "no-cache" | "no-store" => Some(0),
        other => Some(seconds(other.strip_prefix("max-age=")?.trim_matches('"')).unwrap_or(0)),
    });
    // RFC 9111 takes a date that cannot be read, "0" above all, as one in the past.
    let expires = || Some(seconds_until(text(headers, header::EXPIRES)?, headers).unwrap_or(0));
    lifetimes.min().or_else(expires)
}

fn validator(headers: &HeaderMap) -> Validator {
    let tag = text(headers, header::ETAG)
        .filter(|tag| (1..=Validator::MAX_ETAG_BYTES).contains(&tag.len()));
    let modified = || {
        let time = httpdate::parse_http_date(text(headers, header::LAST_MODIFIED)?).ok()?;
        time.duration_since(UNIX_EPOCH).ok()?.as_secs().try_into().ok().map(Validator::Modified)
    };
    tag.map(|tag| Validator::ETag(tag.into())).or_else(modified).unwrap_or_default()
}

fn seconds_until(date: &str, headers: &HeaderMap) -> Option<u32> {
    let sent = text(headers, header::DATE).and_then(|date| httpdate::parse_http_date(date).ok());
    let wait =
        httpdate::parse_http_date(date).ok()?.duration_since(sent.unwrap_or_else(SystemTime::now));
    Some(wait.unwrap_or_default().as_secs().try_into().unwrap_or(u32::MAX))
}

fn seconds(digits: &str) -> Option<u32> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u32::MAX))
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATE: &str = "date: Sun, 06 Nov 1994 08:49:37 GMT";

    fn headers(lines: &[&str]) -> HeaderMap {
        let pairs = lines.iter().map(|line| line.split_once(": ").unwrap());
        pairs.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    #[test]
    fn lifetimes_follow_the_headers_and_the_servers_clock() {
        let expires = "expires: Sun, 06 Nov 1994 09:49:37 GMT";
        for (lines, lifetime_s) in [
            (&[][..], 7),
            (&["cache-control: public, s-maxage=5", "age: 100"], 7),
            (&["cache-control: Max-Age=\"60\"", "age: 10", DATE, expires], 50),
            (&["cache-control: max-age=0"], 0),
            (&["cache-control: max-age=-1"], 0),
            (&["cache-control: max-age=99999999999999"], u32::MAX),
            (&["cache-control: max-age=60", "cache-control: no-cache"], 0),
            (&[DATE, expires], 3600),
            (&[DATE, "expires: 0"], 0),
        ] {
            assert_eq!(of(&headers(lines), 7).lifetime_s, lifetime_s, "{lines:?}");
        }
    }

    #[test]
    fn an_entity_tag_too_long_to_keep_gives_way_to_the_date() {
        let date = "Sun, 06 Nov 1994 08:49:37 GMT";
        let reply =
            headers(&[&format!("etag: {}", "x".repeat(200)), &format!("last-modified: {date}")]);
        let (name, value) = condition(&of(&reply, 0).validator).unwrap();
        assert_eq!((name, value.to_str().unwrap()), (header::IF_MODIFIED_SINCE, date));
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_and_at_most_a_day() {
        assert_eq!(retry_after_s(&headers(&["retry-after: 2"])), 2);
        assert_eq!(
            retry_after_s(&headers(&[DATE, "retry-after: Sun, 06 Nov 1994 08:50:37 GMT"])),
            60
        );
        assert_eq!(retry_after_s(&headers(&["retry-after: 99999999"])), 86_400);
        assert_eq!(retry_after_s(&headers(&["retry-after: soon"])), 0);
    }
}
