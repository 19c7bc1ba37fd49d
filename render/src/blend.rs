//! Laying the tiles of a stack's layers over each other.

use pocketmap_tile::{Rgba, TILE_AREA, TILE_PX, TileId};

/// The pixels of a 64 px tile, row by row. Their colours are not multiplied by their alpha.
pub type TilePixels = [Rgba; TILE_AREA];

/// How much a layer hides of those under it, in thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Opacity(u16);

impl Opacity {
    /// That of a layer that is drawn as it is.
    pub const FULL: Self = Self(1000);

    /// The nearest to a share from 0 to 1.
    pub fn new(share: f32) -> Self {
        Self((share.clamp(0.0, 1.0) * 1000.0 + 0.5) as u16)
    }

    /// The share, from 0 to 1.
    pub fn share(self) -> f32 {
        f32::from(self.0) / 1000.0
    }
}

/// Whether nothing shows through some pixels.
pub fn is_opaque(pixels: &[Rgba]) -> bool {
    pixels.iter().fold(0xff, |all, pixel| all & pixel[3]) == 0xff
}

/// Lays pixels over opaque ones.
pub fn lay(under: &mut [Rgba], over: &[Rgba], opacity: Opacity) {
    const WHOLE: u32 = 255 * 1000;
    for (under, over) in under.iter_mut().zip(over) {
        match u32::from(over[3]) * u32::from(opacity.0) {
            0 => {}
            WHOLE => *under = *over,
            share => {
                for (under, &over) in under.iter_mut().zip(over).take(3) {
                    let sum = u32::from(over) * share + u32::from(*under) * (WHOLE - share);
                    *under = ((sum + WHOLE / 2) / WHOLE) as u8;
                }
            }
        }
    }
}

/// Fills a tile with its part of an ancestor, `levels` above it.
pub fn magnify(tile: TileId, levels: u8, ancestor: &[Rgba], pixels: &mut TilePixels) {
    let (column, row) = tile.place_under(levels);
    let side = u64::from(TILE_PX);
    let from = |tiles: u32, px: u64| ((u64::from(tiles) * side + px) >> levels) as usize;
    for (y, line) in (0..).zip(pixels.chunks_exact_mut(TILE_PX as usize)) {
        let source = &ancestor[from(row, y) * TILE_PX as usize..];
        for (x, pixel) in (0..).zip(line) {
            *pixel = source[from(column, x)];
        }
    }
}

/// Fills a quarter of a tile with the child that lies there. Children are counted row by row.
pub fn reduce(place: usize, child: &[Rgba], pixels: &mut TilePixels) {
    let (side, half) = (TILE_PX as usize, TILE_PX as usize / 2);
    for y in 0..half {
        let line = &mut pixels[(place / 2 * half + y) * side + place % 2 * half..][..half];
        for (pixel, &from) in line.iter_mut().zip(child[2 * y * side..].iter().step_by(2)) {
            *pixel = from;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blend_is_within_rounding_of_the_exact_one() {
        for share in [0.0, 0.1, 0.33, 0.5, 0.9, 1.0] {
            for alpha in 0..=255 {
                let mut pixel = [[255, 0, 100, 255]];
                lay(&mut pixel, &[[0, 255, 100, alpha]], Opacity::new(share));
                let exact = f32::from(alpha) * share;
                let [red, green, blue, alpha] = pixel[0].map(f32::from);
                assert!((green - exact).abs() < 1.0 && (255.0 - red - exact).abs() < 1.0);
                assert_eq!((blue, alpha), (100.0, 255.0));
            }
        }
    }

    #[test]
    fn a_reduced_child_is_magnified_back_to_itself() {
        let child: TilePixels = core::array::from_fn(|at| [at as u8 & 62, (at / 128) as u8, 0, 9]);
        let (mut parent, mut again) = ([[0; 4]; TILE_AREA], [[0; 4]; TILE_AREA]);
        reduce(2, &child, &mut parent);
        magnify(TileId::new(1, 0, 1).unwrap(), 1, &parent, &mut again);
        assert_eq!(again, child);
    }
}
