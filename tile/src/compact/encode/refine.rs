//! Fits a palette to the pixels that have chosen from it.

use alloc::vec;
use alloc::vec::Vec;

use super::Picture;
use super::cluster::Cluster;
use super::colours::{Colours, Point};
use crate::compact::priors::Priors;

/// Dropping a colour saves about this much, and then `START_BITS` for each patch of it.
const COLOUR_BITS: f32 = 24.0;
const START_BITS: f32 = 1.5;

/// Moves each colour that is not flat to the mean of its pixels.
pub(super) fn recentre(priors: &Priors, colours: &Colours, picture: &mut Picture, bit_price: f32) {
    let mut totals = vec![([0; 4], 0u32); picture.palette.len()];
    for (pixel, &index) in picture.indices.iter().enumerate() {
        let (sums, count) = &mut totals[usize::from(index)];
        sums.iter_mut().zip(colours.point(pixel).0).for_each(|(sum, value)| *sum += value);
        *count += 1;
    }
    for (colour, (sums, count)) in picture.palette.iter_mut().zip(totals) {
        if count > 0 && !colours.is_flat(*colour) {
            let mean = sums.map(|sum| sum as f32 / count as f32);
            *colour =
                Cluster { mean, count: count as f32, is_flat: false }.colour(priors, bit_price);
        }
    }
}

/// Hands the pixels of the least useful colour to their next best, if that pays.
pub(super) fn prune(colours: &Colours, picture: &mut Picture, bit_price: f32) {
    let starts = picture.starts();
    let used = picture.palette.iter().enumerate().filter(|&(index, _)| starts[index] > 0);
    let used: Vec<(usize, Point)> = used.map(|(index, &rgba)| (index, Point::of(rgba))).collect();
    let mut gains: Vec<Option<f32>> = vec![None; picture.palette.len()];
    for &(index, _) in used.iter().filter(|(index, _)| !colours.is_flat(picture.palette[*index])) {
        gains[index] = Some(bit_price * (COLOUR_BITS + START_BITS * starts[index] as f32));
    }

    let mut next_best = picture.indices.clone();
    for (pixel, next_best) in next_best.iter_mut().enumerate() {
        let (index, point) = (usize::from(*next_best), colours.point(pixel));
        let Some(gain) = &mut gains[index] else { continue };
        let others = used.iter().filter(|(other, _)| *other != index);
        let Some((error, other)) = others.map(|&(other, at)| (point.error(at), other)).min() else {
            return;
        };
        *gain -= (error - point.error(Point::of(picture.palette[index]))) as f32;
        *next_best = other as u8;
    }

    let paying = (0..gains.len()).filter_map(|index| Some((gains[index]?, index)));
    if let Some((_, worst)) =
        paying.filter(|(gain, _)| *gain > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))
    {
        let pixels = picture.indices.iter_mut().zip(next_best);
        pixels
            .filter(|(index, _)| usize::from(**index) == worst)
            .for_each(|(index, other)| *index = other);
    }
}
