//! A data budget as people write it.

use std::time::Duration;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Reads `5MB/day` or `100MB/month`. A month is 30 days.
#[doc(hidden)]
pub fn parse_budget(text: &str) -> Result<(u64, Duration), &'static str> {
    let parsed = text.split_once('/').and_then(|(size, period)| {
        let days = match period.trim().to_lowercase().as_str() {
            "day" => 1,
            "month" => 30,
            _ => return None,
        };
        Some((size.trim().parse::<bytesize::ByteSize>().ok()?.0, days * DAY))
    });
    parsed.ok_or("write a budget such as 5MB/day or 100MB/month")
}
