//! One tile from those that neighbouring maps have of the same square.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::layer::{FEATURE, GEOMETRY, KEY, TAGS, VALUE};
use super::wire::{Field, Fields, put_field, take_varint};
use super::{LAYER_FIELD, Layer, MvtError, Schema, layers, unpack};
use crate::varint;

/// A tile of all the features of some stored tiles, not compressed. A shape that an earlier tile has is
/// left out, and so is a tile of another schema than the first, or a layer of another extent.
pub fn merge(tiles: &[&[u8]]) -> Result<Vec<u8>, MvtError> {
    let unpacked = tiles.iter().map(|tile| unpack(tile)).collect::<Result<Vec<_>, _>>()?;
    let (mut namesakes, mut first_schema) = (Vec::<Vec<Layer<'_>>>::new(), None);
    for tile in &unpacked {
        let layers = layers(tile)?;
        let schema = Schema::shown_by(&layers.iter().map(|layer| layer.name).collect::<Vec<_>>());
        first_schema = first_schema.or(schema);
        for layer in layers.into_iter().filter(|_| schema.is_none() || schema == first_schema) {
            match namesakes.iter_mut().find(|known| known[0].name == layer.name) {
                Some(known) if known[0].extent == layer.extent => known.push(layer),
                Some(_) => {}
                None => namesakes.push([layer].into()),
            }
        }
    }
    let mut merged = Vec::new();
    for layers in namesakes {
        put_field(&mut merged, LAYER_FIELD, Field::Bytes(&merge_layers(&layers)?));
    }
    Ok(merged)
}

/// The keys and the values of each go after those of the layers before it.
fn merge_layers(layers: &[Layer<'_>]) -> Result<Vec<u8>, MvtError> {
    let (mut merged, mut counts, mut shapes) = (Vec::new(), [0; 2], BTreeSet::new());
    for (place, layer) in layers.iter().enumerate() {
        let (offsets, mut fields, mut own_shapes) =
            (counts, Fields::new(layer.message), Vec::new());
        while let Some((number, field)) = fields.next()? {
            match number {
                FEATURE => {
                    let (feature, shape) = renumbered(field.bytes()?, offsets)?;
                    if !shapes.contains(shape) {
                        put_field(&mut merged, FEATURE, Field::Bytes(&feature));
                        own_shapes.push(shape);
                    }
                }
                KEY | VALUE => {
                    counts[usize::from(number == VALUE)] += 1;
                    put_field(&mut merged, number, field);
                }
                _ if place == 0 => put_field(&mut merged, number, field),
                _ => {}
            }
        }
        shapes.extend(own_shapes);
    }
    Ok(merged)
}

/// A feature whose tags count so much further on in the keys and in the values, and its geometry.
fn renumbered(feature: &[u8], offsets: [u64; 2]) -> Result<(Vec<u8>, &[u8]), MvtError> {
    let (mut out, mut fields, mut geometry) = (Vec::new(), Fields::new(feature), &[][..]);
    while let Some((number, field)) = fields.next()? {
        if number == GEOMETRY {
            geometry = field.bytes()?;
        }
        if number != TAGS {
            put_field(&mut out, number, field);
            continue;
        }
        let (mut old, mut new) = (field.bytes()?, Vec::new());
        for offset in offsets.into_iter().cycle() {
            if old.is_empty() {
                break;
            }
            varint::put(&mut new, take_varint(&mut old)?.saturating_add(offset));
        }
        put_field(&mut out, TAGS, Field::Bytes(&new));
    }
    Ok((out, geometry))
}
