//! Reads the edges around a pixel as three contexts of ten bits, for its near questions.
//!
//! Each neighbour's share of all three comes from one table, since picking out the bits for every
//! pixel would take a microcontroller longer than the question itself.

use super::cell::Around;
use super::contrast::step;

const BITS: u32 = 10;

/// For each `edges` of west, north and north-east, its bits of the three contexts.
static SHARES: [[u32; 256]; 3] = {
    const fn pack(outline: u32, across: u32, along: u32) -> u32 {
        outline | across << BITS | along << (2 * BITS)
    }
    let mut shares = [[0; 256]; 3];
    let mut place = 0;
    while place < 256 {
        let edges = place as u32;
        let (west, north, diagonals) = (edges & 7, edges >> 3 & 7, edges >> 6);
        let unlike = (west != 0) as u32 | ((north != 0) as u32) << 1 | diagonals << 2;
        shares[0][place] = pack(unlike, north | (diagonals >> 1) << 9, west << 3);
        shares[1][place] = pack(unlike << 4, west << 3, north << 6);
        shares[2][place] = pack((unlike & 3) << 8, west << 6, 0);
        place += 1;
    }
    shares
};

/// The *outline* of which neighbours are alike; the steps *across* the way to the pixel, from west
/// round to north-east; and the steps *along* the ways to it from the west and from the north.
#[inline(always)]
pub(super) fn contexts(around: &Around, is_long: bool) -> [usize; 3] {
    let ([w, n, ne], [west, north, ..]) = (around.edges().map(usize::from), around.near());
    let extra = u32::from(step(west, north)) | u32::from(is_long) << 9;
    let all = SHARES[0][w] | SHARES[1][n] | SHARES[2][ne] | extra << (2 * BITS);
    [0, 1, 2].map(|nth| (all >> (nth * BITS)) as usize % (1 << BITS))
}
