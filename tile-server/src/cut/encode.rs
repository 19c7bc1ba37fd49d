//! From the images of source tiles to the image of one served tile.

use std::sync::{Arc, OnceLock};

use pocketmap_tile::image::{self, Decoder, Encoding};
use pocketmap_tile::{Bytes, Failure, FailureKind, Quality, Rgba, TILE_AREA, TILE_PX};

use super::Form;
use super::grid::Piece;

/// A source tile, decoded by the first thread that needs its pixels.
pub(super) struct Original {
    image: Bytes,
    pixels: OnceLock<Result<Vec<Rgba>, Failure>>,
}

impl Original {
    pub(super) fn new(image: Bytes) -> Self {
        Self { image, pixels: OnceLock::new() }
    }
}

/// The served image, and how much of the source's pixels it keeps.
pub(super) fn encode(
    form: Form,
    originals: &[(Piece, Arc<Original>)],
) -> Result<(Bytes, Quality), Failure> {
    let side_px = form.side_px();
    let whole = |encoding| match originals {
        [(piece, original)] if piece.side_px == side_px => Some(&original.image).filter(|image| {
            Encoding::of(image) == Some(encoding) && image::side_px(image).ok() == Some(side_px)
        }),
        _ => None,
    };
    let Form::Batch(quality) = form else {
        let png = match whole(Encoding::Png) {
            Some(png) => png.clone(),
            None => image::encode_png(&compose(side_px, originals)?, side_px).into(),
        };
        return Ok((png, Quality::Exact));
    };

    // Grey is a look as well as a saving, so a smaller image in colour does not replace it.
    let stored = whole(Encoding::Compact).filter(|_| quality != Quality::Grey);
    if let (Some(stored), Quality::Exact) = (stored, quality) {
        return Ok((stored.clone(), Quality::Exact));
    }
    let mut pixels = [[0; 4]; TILE_AREA];
    pixels.copy_from_slice(&compose(TILE_PX, originals)?);
    let encoded = image::encode_tile(&pixels, quality);
    if let Some(stored) = stored.filter(|stored| stored.len() <= encoded.len()) {
        return Ok((stored.clone(), Quality::Exact));
    }
    // A plain tile loses nothing at any quality. Saying so saves fetching it again at a better one.
    let is_exact = quality == Quality::Exact
        || Decoder::default().decode(&encoded, TILE_PX).is_ok_and(|kept| kept == pixels);
    Ok((encoded.into(), if is_exact { Quality::Exact } else { quality }))
}

/// Draws the pieces into a square, which stays transparent where there is none.
fn compose(side_px: u32, originals: &[(Piece, Arc<Original>)]) -> Result<Vec<Rgba>, Failure> {
    let side = side_px as usize;
    let mut square = vec![[0; 4]; side * side];
    for (piece, original) in originals {
        let pixels = original.pixels.get_or_init(|| {
            Decoder::default().decode(&original.image, piece.side_px).map_err(|error| {
                Failure::new(FailureKind::Garbled, format!("source tile {}: {error}", piece.id))
            })
        });
        let pixels = pixels.as_ref().map_err(Failure::clone)?;
        let overlap = side.min(piece.side_px as usize);
        // An offset is into the piece where it is negative, and into the square where it is not.
        let split = |offset: i32| ((-offset).max(0) as usize, offset.max(0) as usize);
        let ((from_x, to_x), (from_y, to_y)) = (split(piece.left_px), split(piece.top_px));
        let from_rows = pixels.chunks_exact(piece.side_px as usize).skip(from_y);
        for (from, to) in from_rows.zip(square.chunks_exact_mut(side).skip(to_y)) {
            to[to_x..][..overlap].copy_from_slice(&from[from_x..][..overlap]);
        }
    }
    Ok(square)
}
