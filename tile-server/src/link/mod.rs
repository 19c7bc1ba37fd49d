//! A slow link: its figures, and the one model of it that sockets and the simulation share.

pub(crate) mod shaper;

use std::fmt;
use std::str::FromStr;

const MAX_RTT_MS: u32 = 60_000;

/// A slow link: one channel that all connections and both directions take turns on.
///
/// Bytes arrive half a round trip after they are sent, and a new connection waits one round trip.
///
/// ```
/// use pocketmap_server::Link;
///
/// assert_eq!("2g".parse::<Link>()?, "3KB/s,750ms".parse()?);
/// # Ok::<(), pocketmap_server::LinkError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    bytes_per_s: u32,
    rtt_ms: u32,
}

/// Why some text is not a [`Link`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// It is neither a known name nor two parts.
    #[error("write a link as 2g or as RATE,RTT, such as 20KB/s,100ms")]
    Form,
    /// The rate has no unit, or is out of range.
    #[error("a link's rate runs from 1B/s to 4000MB/s, in B/s, KB/s, KiB/s, MB/s or MiB/s")]
    Rate,
    /// The round trip has no unit, or is out of range.
    #[error("a link's round trip runs from 0ms to 60s, in ms or s")]
    RoundTrip,
}

impl Link {
    /// 3000 B/s, with round trips of 750 ms.
    pub const TWO_G: Self = Self { bytes_per_s: 3000, rtt_ms: 750 };

    /// How many bytes the link carries in a second, both directions together.
    pub const fn bytes_per_s(self) -> u32 {
        self.bytes_per_s
    }

    /// The time of a round trip.
    pub const fn rtt_ms(self) -> u32 {
        self.rtt_ms
    }

    pub(crate) fn rtt_us(self) -> u64 {
        u64::from(self.rtt_ms) * 1000
    }

    /// The most that one sender puts on the channel before the next has its turn.
    pub(crate) fn turn_bytes(self) -> usize {
        (self.bytes_per_s / 12).clamp(64, 4096) as usize
    }
}

impl FromStr for Link {
    type Err = LinkError;

    fn from_str(text: &str) -> Result<Self, LinkError> {
        let text = text.trim().to_ascii_lowercase();
        if text == "2g" {
            return Ok(Self::TWO_G);
        }
        let (rate, rtt) = text.split_once(',').ok_or(LinkError::Form)?;
        let rates = [
            ("b/s", 1),
            ("kb/s", 1000),
            ("kib/s", 1 << 10),
            ("mb/s", 1_000_000),
            ("mib/s", 1 << 20),
        ];
        let bytes_per_s = quantity(rate, &rates).filter(|&rate| rate > 0);
        let rtt_ms = quantity(rtt, &[("ms", 1), ("s", 1000)]).filter(|&rtt| rtt <= MAX_RTT_MS);
        Ok(Self {
            bytes_per_s: bytes_per_s.ok_or(LinkError::Rate)?,
            rtt_ms: rtt_ms.ok_or(LinkError::RoundTrip)?,
        })
    }
}

fn quantity(text: &str, units: &[(&str, u32)]) -> Option<u32> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let (_, scale) = units.iter().find(|(name, _)| *name == unit.trim())?;
    let value = (number.trim().parse::<f64>().ok()? * f64::from(*scale)).round();
    (0.0..=f64::from(u32::MAX)).contains(&value).then_some(value as u32)
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}B/s,{}ms", self.bytes_per_s, self.rtt_ms)
    }
}

/// A link in use. It reads no clock.
#[derive(Debug)]
pub(crate) struct Channel {
    link: Link,
    free_us: u64,
}

/// When some bytes cross a [`Channel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Turn {
    /// When the last of them has left, so that their sender may ask for another turn.
    pub(crate) sent_us: u64,
    /// When they reach the other end.
    pub(crate) arrives_us: u64,
}

impl Channel {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, free_us: 0 }
    }

    /// Queues bytes behind those that the channel has already taken.
    pub(crate) fn take_turn(&mut self, now_us: u64, bytes: usize) -> Turn {
        let duration_us = (bytes as u64 * 1_000_000).div_ceil(self.link.bytes_per_s.into());
        self.free_us = self.free_us.max(now_us) + duration_us;
        Turn { sent_us: self.free_us, arrives_us: self.free_us + self.link.rtt_us() / 2 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_is_read_in_any_case_and_unit() {
        let read = |text: &str| text.parse::<Link>().map(|link| link.to_string());
        assert_eq!(read("2G").unwrap(), "3000B/s,750ms");
        assert_eq!(read("20KB/s,100ms").unwrap(), "20000B/s,100ms");
        assert_eq!(read(" 1.5 KiB/s, 1.2s ").unwrap(), "1536B/s,1200ms");
    }

    #[test]
    fn a_bad_link_names_the_part_that_is_wrong() {
        let error = |text: &str| text.parse::<Link>().unwrap_err();
        assert_eq!(error("3g"), LinkError::Form);
        for text in ["3000,750ms", "0B/s,1ms", "-1KB/s,1ms", "9999MB/s,1ms", "nanB/s,1ms"] {
            assert_eq!(error(text), LinkError::Rate, "{text}");
        }
        for text in ["1B/s,750", "1B/s,61s", "1B/s,-5ms", "1B/s,"] {
            assert_eq!(error(text), LinkError::RoundTrip, "{text}");
        }
    }

    #[test]
    fn senders_queue_on_one_channel_and_idle_time_is_not_saved_up() {
        let mut channel = Channel::new(Link::TWO_G);
        assert_eq!(channel.take_turn(0, 300), Turn { sent_us: 100_000, arrives_us: 475_000 });
        assert_eq!(channel.take_turn(0, 300).sent_us, 200_000);
        assert_eq!(channel.take_turn(9_000_000, 300).sent_us, 9_100_000);
    }
}
