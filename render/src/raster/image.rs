//! One tile from images that are decoded whole, so that its neighbours can share them.

use alloc::sync::Arc;
use alloc::vec::Vec;
use alloc::{format, vec};
use std::sync::OnceLock;

use pocketmap_tile::image::{self, Decoder};
use pocketmap_tile::{Bytes, Failure, FailureKind, Rgba, TileId};

use super::paint_row;
use crate::grid::Piece;
use crate::{Memo, Revision, Supplied};

/// A source tile, decoded by the first thread that needs its pixels.
pub(crate) struct SourceImage {
    piece_px: u32,
    image: Bytes,
    pixels: OnceLock<Result<Vec<Rgba>, Failure>>,
}

/// The source tiles that have lately been decoded.
pub(crate) struct SourceImages(Memo<(TileId, u32, Revision), Arc<SourceImage>>);

impl SourceImages {
    pub(crate) fn new(memory_bytes: usize) -> Self {
        Self(Memo::new(memory_bytes))
    }

    /// The images of those pieces that the source has.
    pub(crate) fn of(
        &self,
        pieces: &[Piece],
        supplied: Supplied<'_>,
    ) -> Result<Vec<(Piece, Arc<SourceImage>)>, Failure> {
        let mut images = Vec::new();
        for &piece in pieces {
            let key = (piece.id, piece.side_px, supplied.revision);
            if let Some(image) = self.0.get(&key) {
                images.push((piece, image));
            } else if let Some(image) = (supplied.read)(piece.id)? {
                let image = SourceImage::new(image, piece.side_px);
                let bytes = image.memory_bytes();
                images.push((piece, self.0.get_or_put(key, Arc::new(image), bytes)));
            }
        }
        Ok(images)
    }
}

impl SourceImage {
    fn new(image: Bytes, piece_px: u32) -> Self {
        Self { piece_px, image, pixels: OnceLock::new() }
    }

    /// The memory that it takes once it is decoded.
    fn memory_bytes(&self) -> usize {
        self.image.len() + self.piece_px.pow(2) as usize * size_of::<Rgba>()
    }
}

/// The source's own image, where that is the very tile of `side_px`.
pub(crate) fn unchanged_image(
    side_px: u32,
    images: &[(Piece, Arc<SourceImage>)],
) -> Option<&Bytes> {
    let [(piece, only)] = images else { return None };
    let fits = piece.side_px == side_px && image::side_px(&only.image) == Ok(side_px);
    fits.then_some(&only.image)
}

/// Paints the pieces into a square, which stays transparent where there is none.
pub(crate) fn paint(
    side_px: u32,
    images: &[(Piece, Arc<SourceImage>)],
) -> Result<Vec<Rgba>, Failure> {
    let mut square = vec![[0; 4]; side_px.pow(2) as usize];
    for (piece, source) in images {
        let pixels = source.pixels.get_or_init(|| {
            Decoder::default().decode(&source.image, source.piece_px).map_err(|error| {
                Failure::new(FailureKind::Garbled, format!("source tile {}: {error}", piece.id))
            })
        });
        let pixels = pixels.as_ref().map_err(Failure::clone)?;
        for (y, row) in (0..).zip(pixels.chunks_exact(source.piece_px as usize)) {
            paint_row(*piece, y, row, &mut square, side_px, |pixel| pixel);
        }
    }
    Ok(square)
}
