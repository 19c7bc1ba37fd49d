//! The one door to bincode, which writes every small stored value.

use alloc::vec::Vec;

use bincode::config::{Configuration, Limit, LittleEndian, Varint};
use bincode::error::EncodeError;
use bincode::{BorrowDecode, Encode};

/// The most memory that decoding one value may claim.
const MAX_VALUE_BYTES: usize = 256 << 20;

const CONFIG: Configuration<LittleEndian, Varint, Limit<MAX_VALUE_BYTES>> =
    bincode::config::standard().with_limit();

struct Appender<'a>(&'a mut Vec<u8>);

impl bincode::enc::write::Writer for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), EncodeError> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

/// Appends a value.
pub(crate) fn put(out: &mut Vec<u8>, value: impl Encode) {
    bincode::encode_into_writer(value, Appender(out), CONFIG).expect("plain data fits in a Vec");
}

/// Takes a value from the front of `bytes`.
pub(crate) fn take<'a, T: BorrowDecode<'a, ()>>(bytes: &mut &'a [u8]) -> Option<T> {
    let (value, length) = bincode::borrow_decode_from_slice(bytes, CONFIG).ok()?;
    *bytes = &bytes[length..];
    Some(value)
}

/// Appends a value that serde describes.
#[cfg(feature = "std")]
pub(crate) fn put_serde(out: &mut Vec<u8>, value: &impl serde::Serialize) {
    put(out, bincode::serde::Compat(value));
}

/// Takes a value that serde describes from the front of `bytes`.
#[cfg(feature = "std")]
pub(crate) fn take_serde<T: serde::de::DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    take::<bincode::serde::Compat<T>>(bytes).map(|value| value.0)
}

/// A [`Validator`](pocketmap_tile::Validator) as it is stored: a kind, a number and a text.
pub(crate) mod validator {
    use pocketmap_tile::Validator;

    pub(crate) fn to_parts(validator: &Validator) -> (u8, u32, &str) {
        match validator {
            Validator::Version(version) => (1, *version, ""),
            Validator::ETag(tag) if tag.len() <= Validator::MAX_ETAG_BYTES => (2, 0, tag),
            Validator::Modified(time_s) => (3, *time_s, ""),
            _ => (0, 0, ""),
        }
    }

    pub(crate) fn from_parts((kind, number, text): (u8, u32, &str)) -> Validator {
        match kind {
            1 => Validator::Version(number),
            2 => Validator::ETag(text.into()),
            3 => Validator::Modified(number),
            _ => Validator::None,
        }
    }
}
