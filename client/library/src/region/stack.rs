//! A region of a stack: a region of each layer's source, under names that say how they go together.
//!
//! That of the bottom source has the stack's own name. The others add `#terrain`, or `#layer` and a
//! number, as in `camp#layer2,opacity=0.5`. An empty region whose name ends in `,unsaved` stands for a layer
//! that is yet to be saved, so that the stack is not taken for whole.

use pocketmap_render::Role;
use pocketmap_render::blend::Opacity;

use super::{Plan, Region, RegionError, Store};
use crate::{Layer, Quality, Source, SourceInfo};

const TERRAIN: &str = "terrain";
const LAYER: &str = "layer";
const OPACITY: &str = ",opacity=";
const UNSAVED: &str = ",unsaved";
const UNSAVED_PREFIX: &str = "unsaved:";

/// The name of each layer's region, in a stack of some name. A map's own source is not among `layers`.
#[doc(hidden)]
pub fn part_names(stack: &str, layers: &[Layer]) -> Vec<String> {
    let mut number = 0;
    let name = |layer: &Layer| {
        let Role::Over(opacity) = layer.role else { return format!("{stack}#{TERRAIN}") };
        number += 1;
        match opacity {
            Opacity::FULL => format!("{stack}#{LAYER}{number}"),
            _ => format!("{stack}#{LAYER}{number}{OPACITY}{}", opacity.share()),
        }
    };
    layers.iter().map(name).collect()
}

/// Where in a stack the region of some name belongs, counted from the bottom, if it is a part of it.
fn place_in(stack: &str, name: &str) -> Option<(u32, Role)> {
    let rest = name.strip_prefix(stack)?;
    let rest = rest.strip_suffix(UNSAVED).unwrap_or(rest);
    if rest.is_empty() {
        return Some((0, Role::Base));
    }
    match rest.strip_prefix('#')? {
        TERRAIN => Some((1, Role::Terrain)),
        layer => {
            let layer = layer.strip_prefix(LAYER)?;
            let (number, share) = layer.split_once(OPACITY).unwrap_or((layer, "1"));
            Some((
                u32::from(number.parse::<u8>().ok()?) + 1,
                Role::Over(Opacity::new(share.parse().ok()?)),
            ))
        }
    }
}

/// The regions that a name stands for, from the bottom up: its own, and those of its layers.
pub fn parts<'a>(store: &'a Store, name: &str) -> Vec<&'a Region> {
    let mut parts: Vec<_> =
        store.regions().iter().filter(|it| place_in(name, &it.name).is_some()).collect();
    // A download that was killed leaves both a layer's region and the note of it.
    parts.retain(|it| it.name.strip_suffix(UNSAVED).is_none_or(|own| store.region(own).is_none()));
    parts.sort_by_key(|region| place_in(name, &region.name).map(|(place, _)| place));
    parts
}

/// A source as the layer that the region of some name is of its stack, if it is one.
#[doc(hidden)]
pub fn as_layer(name: &str, source: Source) -> Option<Layer> {
    let (_, role) = place_in(name.rsplit_once('#')?.0, name)?;
    Some(Layer { source, role })
}

/// The regions that have the same place in a stack as one of its parts, under another name.
#[doc(hidden)]
pub fn rivals<'a>(store: &'a Store, stack: &str, part: &str) -> Vec<&'a Region> {
    let place = |name: &str| place_in(stack, name).map(|(place, _)| place);
    let is_rival =
        |it: &&Region| it.name != part && place(part).is_some() && place(&it.name) == place(part);
    store.regions().iter().filter(is_rival).collect()
}

/// Notes that a part of a stack is yet to be saved, unless it has a region or such a note. Gives the
/// name of a new note.
#[doc(hidden)]
pub fn note_unsaved(
    store: &mut Store,
    part: &str,
    source: &Source,
    plan: &Plan,
) -> Result<Option<String>, RegionError> {
    let name = format!("{part}{UNSAVED}");
    if store.region(part).or(store.region(&name)).is_some() {
        return Ok(None);
    }
    let (identity, info) =
        (format!("{UNSAVED_PREFIX}{}", source.identity()), SourceInfo::default());
    let region = Region::new(&name, &identity, plan.cover(&info), Quality::Exact);
    store.put_described_region(region, Some(info))?;
    Ok(Some(name))
}

/// Removes any note that a part of a stack is yet to be saved.
#[doc(hidden)]
pub fn forget_unsaved(store: &mut Store, stack: &str, part: &str) -> Result<(), RegionError> {
    let notes = rivals(store, stack, part).into_iter().filter(|region| is_unsaved(region));
    for name in notes.map(|region| region.name.clone()).collect::<Vec<_>>() {
        store.remove_region(&name)?;
    }
    Ok(())
}

/// Whether a region only stands for a layer that could not be saved.
#[doc(hidden)]
pub fn is_unsaved(region: &Region) -> bool {
    region.source.starts_with(UNSAVED_PREFIX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_its_layers_are_parts_of_a_stack() {
        let places = ["camp", "camp#terrain", "camp#layer2,opacity=0.5"]
            .map(|it| place_in("camp", it).unwrap());
        assert_eq!(
            places,
            [(0, Role::Base), (1, Role::Terrain), (3, Role::Over(Opacity::new(0.5)))]
        );
        for other in ["camp2", "camp#", "camp#north", "camp#1", "camp#layer1#layer1", "cam"] {
            assert_eq!(place_in("camp", other), None, "{other}");
        }
    }
}
