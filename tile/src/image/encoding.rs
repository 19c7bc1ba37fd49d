//! Tells from its first bytes what a tile is, or what came instead of one.

use core::fmt;

use super::ImageError;
use crate::compact;

/// How a tile's pixels are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// PNG of any colour type and depth.
    Png,
    /// JPEG, baseline or progressive.
    Jpeg,
    /// WebP, lossy or lossless.
    WebP,
    /// pocketmap's own [compact] format.
    Compact,
}

impl Encoding {
    /// The encoding that `bytes` begin in. The rest of them may still be damaged.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            [0xff, 0xd8, 0xff, ..] => Some(Self::Jpeg),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some(Self::WebP),
            _ => compact::is_compact(bytes).then_some(Self::Compact),
        }
    }

    /// Like [`of`](Self::of), with an error that says what the bytes are instead.
    pub fn require(bytes: &[u8]) -> Result<Self, ImageError> {
        Self::of(bytes).ok_or_else(|| ImageError::Unsupported { found: describe(bytes) })
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::WebP => "WebP",
            Self::Compact => "compact",
        })
    }
}

fn describe(bytes: &[u8]) -> &'static str {
    match bytes {
        [] => "empty",
        [0x1f, 0x8b, ..] => "gzip data, most likely a vector tile",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "zstd data, most likely a vector tile",
        [0x78, 0x01 | 0x9c | 0xda, ..] => "zlib data, most likely a vector tile",
        // Protocol Buffers' tag for field 3, a vector tile's layers.
        [0x1a, ..] => "a vector tile",
        [b'G', b'I', b'F', b'8', ..] => "a GIF image",
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => "a TIFF image",
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => "an AVIF or HEIF image",
        [0, 0, 0, 12, b'j', b'P', ..] | [0xff, 0x4f, 0xff, 0x51, ..] => "a JPEG 2000 image",
        _ => describe_text(bytes),
    }
}

fn describe_text(bytes: &[u8]) -> &'static str {
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let head = &text[..text.len().min(256)];
    let has = |word: &[u8]| head.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word));
    match head {
        [b'<', ..] if has(b"html") => "an HTML page",
        [b'<', ..] if has(b"<svg") => "an SVG drawing",
        [b'<', ..] => "an XML document",
        [b'{' | b'[', ..] => "a JSON document",
        _ if head.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) => {
            "plain text"
        }
        _ => "in an unknown format",
    }
}
