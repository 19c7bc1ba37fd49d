//! Whether a source tile is sound, be it an image or a vector tile.

use crate::image::{self, Decoder, ImageError};
use crate::mvt::{self, MvtError};

/// Why a source tile cannot be drawn.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ContentError {
    /// It should be an image.
    #[error(transparent)]
    Image(#[from] ImageError),
    /// It should be a vector tile.
    #[error(transparent)]
    Vector(#[from] MvtError),
}

/// Reads a tile of a source that is vector, or is not, to its end.
pub fn check(tile: &[u8], is_vector: bool, decoder: &mut Decoder) -> Result<(), ContentError> {
    if !is_vector {
        Ok(decoder.check(tile)?)
    } else if mvt::is_vector(tile) {
        Ok(mvt::check(tile)?)
    } else {
        Err(MvtError::Damaged("it does not start as one").into())
    }
}

/// As [`check`], but quicker and less thorough for an image.
pub fn is_whole(tile: &[u8], is_vector: bool) -> bool {
    if is_vector { mvt::is_vector(tile) && mvt::check(tile).is_ok() } else { image::is_whole(tile) }
}
