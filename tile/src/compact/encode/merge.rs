//! Makes a lossy palette by merging a tile's colours, the cheapest pair first.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::cluster::Cluster;
use super::colours::Colours;
use crate::Rgba;
use crate::compact::palette::MAX_COLOURS;
use crate::compact::priors::Priors;

/// Merging takes quadratic time, so it starts from no more clusters than this.
const MAX_CLUSTERS: usize = 640;

/// One colour fewer saves about this much, and a bit more for each pixel that changes.
const COLOUR_BITS: f32 = 40.0;

/// Merges until the next merge would pass `max_error` in all, or `max_bit_price` for each bit that
/// it saves. Gives the palette, and the price of a bit at that point.
pub(super) fn palette(
    priors: &Priors,
    colours: &Colours,
    max_error: f32,
    max_bit_price: f32,
) -> (Vec<Rgba>, f32) {
    let (mut clusters, mut error) = seeds(colours);
    let mut offers: Vec<Offer> = (0..clusters.len()).map(|of| Offer::best(&clusters, of)).collect();
    let mut bit_price = 0.0;
    while let Some(a) = (0..offers.len()).min_by_key(|&of| offers[of].bit_price.to_bits()) {
        let Offer { bit_price: asked, partner: b } = offers[a];
        bit_price = asked.clamp(bit_price, max_bit_price);
        error += clusters[a].merging(&clusters[b]).0;
        if (asked > max_bit_price || error > max_error) && clusters.len() <= MAX_COLOURS {
            break;
        }
        let (kept, gone, last) = (a.min(b), a.max(b), clusters.len() - 1);
        let absorbed = clusters.swap_remove(gone);
        clusters[kept].absorb(&absorbed);
        offers.swap_remove(gone);
        for (of, offer) in offers.iter_mut().enumerate() {
            if of == kept || offer.partner == kept || offer.partner == gone {
                *offer = Offer::best(&clusters, of);
            } else if offer.partner == last {
                offer.partner = gone;
            }
        }
    }
    (clusters.iter().map(|cluster| cluster.colour(priors, bit_price)).collect(), bit_price)
}

/// A cluster's cheapest merge.
#[derive(Clone, Copy)]
struct Offer {
    /// Never negative, so its bits sort as it does.
    bit_price: f32,
    partner: usize,
}

impl Offer {
    fn best(clusters: &[Cluster], of: usize) -> Self {
        let mut best = Self { bit_price: f32::INFINITY, partner: of };
        for (partner, other) in clusters.iter().enumerate() {
            let (error, moved) = clusters[of].merging(other);
            let bit_price = error / (COLOUR_BITS + moved);
            if bit_price < best.bit_price && partner != of {
                best = Self { bit_price, partner };
            }
        }
        best
    }
}

/// The clusters to start from, and their error: a colour each, or else the cells of the finest
/// grid that gives few enough.
fn seeds(colours: &Colours) -> (Vec<Cluster>, f32) {
    let mut seeds: Vec<Cluster> = colours.distinct.iter().map(Cluster::of).collect();
    let mut error = 0.0;
    let mut cell_side = 2.0;
    while seeds.len() > MAX_CLUSTERS {
        let mut cells = BTreeMap::<[i32; 4], Cluster>::new();
        for seed in seeds.extract_if(.., |seed| !seed.is_flat) {
            let cell = cells.entry(seed.mean.map(|value| (value / cell_side) as i32));
            cell.and_modify(|cluster| {
                error += cluster.merging(&seed).0;
                cluster.absorb(&seed);
            })
            .or_insert(seed);
        }
        seeds.extend(cells.into_values());
        cell_side *= 2.0;
    }
    (seeds, error)
}
