//! Which tiles of a file come in one request. Nothing here does I/O.

use pocketmap_tile::TileId;
use pocketmap_tile::pmtiles::Section;

/// Gaps between tiles are downloaded with them, up to this part of the tiles' own bytes.
const TILE_BYTES_PER_GAP_BYTE: u64 = 14;

/// Some tiles that lie close together, in the order of their bytes. Two may share theirs.
#[derive(Debug, PartialEq)]
pub(super) struct Span {
    pub section: Section,
    pub tiles: Vec<(Section, TileId)>,
}

/// The fewest spans that hold some tiles and waste no more than is allowed.
pub(super) fn plan(mut tiles: Vec<(Section, TileId)>) -> Vec<Span> {
    tiles.sort_unstable_by_key(|(section, _)| (section.offset, section.len));
    let (mut gaps, mut tile_bytes, mut end) = (Vec::new(), 0, None);
    for (index, (section, _)) in tiles.iter().enumerate() {
        let start = section.offset.max(end.unwrap_or(0));
        gaps.extend(end.map(|end| (start - end, index)));
        tile_bytes += section.end().saturating_sub(start);
        end = end.max(Some(section.end()));
    }

    gaps.sort_unstable();
    let (mut spare_bytes, mut joins_previous) =
        (tile_bytes / TILE_BYTES_PER_GAP_BYTE, vec![false; tiles.len()]);
    for (gap_bytes, index) in gaps {
        let Some(left_bytes) = spare_bytes.checked_sub(gap_bytes) else { break };
        (spare_bytes, joins_previous[index]) = (left_bytes, true);
    }

    let mut spans: Vec<Span> = Vec::new();
    for ((section, id), joins_previous) in tiles.into_iter().zip(joins_previous) {
        match spans.last_mut().filter(|_| joins_previous) {
            Some(span) => {
                span.section.len = span.section.len.max(section.end() - span.section.offset);
                span.tiles.push((section, id));
            }
            None => spans.push(Span { section, tiles: vec![(section, id)] }),
        }
    }
    spans
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_gaps_are_bridged_and_shared_bytes_come_once() {
        let tiles = [(1520, 500), (0, 500), (500, 500), (500, 500), (1010, 400), (9000, 200)];
        let spans =
            plan(tiles.map(|(offset, len)| (Section { offset, len }, TileId::WORLD)).into());
        let spans: Vec<_> =
            spans.iter().map(|it| (it.section.offset, it.section.len, it.tiles.len())).collect();
        assert_eq!(spans, [(0, 2020, 5), (9000, 200, 1)]);
    }
}
