//! Fitting requests to what is left of a data budget.

/// What a tile of unknown size is taken to cost: that of a compact one.
const TYPICAL_TILE_BYTES: u64 = 500;

/// What a link adds to the tiles of a file, in gaps and packet headers, is under this part of them.
const TILE_BYTES_PER_EXTRA_BYTE: u64 = 8;

/// The most tiles that are worth gathering for a request.
pub(super) fn max_tiles(left_bytes: u64) -> usize {
    usize::try_from(left_bytes / TYPICAL_TILE_BYTES).unwrap_or(usize::MAX).max(1)
}

/// What the requests in flight are expected to cost, each by its ticket.
#[derive(Default)]
pub(super) struct Allowance(Vec<(u64, u64)>);

impl Allowance {
    /// How many tiles of these sizes there is room for, from the first, and what they will cost.
    pub(super) fn fit(
        &self,
        sizes: impl Iterator<Item = Option<u32>>,
        left_bytes: u64,
    ) -> (usize, u64) {
        let promised_bytes: u64 = self.0.iter().map(|(_, bytes)| bytes).sum();
        let (mut count, mut cost_bytes) = (0, 0);
        for size in sizes {
            let bytes = size.map_or(TYPICAL_TILE_BYTES, u64::from);
            let with_it = cost_bytes + bytes + bytes / TILE_BYTES_PER_EXTRA_BYTE;
            // The last tile may overshoot, or a large one would never come.
            let is_alone = count == 0 && self.0.is_empty();
            if promised_bytes + with_it > left_bytes && !is_alone {
                break;
            }
            (count, cost_bytes) = (count + 1, with_it);
        }
        (count, cost_bytes)
    }

    pub(super) fn promise(&mut self, ticket: u64, bytes: u64) {
        self.0.push((ticket, bytes));
    }

    pub(super) fn release(&mut self, ticket: u64) {
        self.0.retain(|&(open, _)| open != ticket);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_in_flight_count_and_only_a_lone_tile_may_overshoot() {
        let (mut allowance, sizes) = (Allowance::default(), || [Some(800); 5].into_iter());
        assert_eq!(allowance.fit(sizes(), 3000), (3, 2700));
        allowance.promise(1, 2700);
        assert_eq!(allowance.fit(sizes(), 3000), (0, 0));
        allowance.release(1);
        assert_eq!(allowance.fit(sizes(), 300), (1, 900));
    }
}
