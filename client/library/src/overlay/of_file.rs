//! The overlays of a file, in the colours and widths that it gives.

use std::sync::Arc;

use pocketmap_geo::Properties;
use pocketmap_tile::pixel::brightness;

use super::{Overlay, Part};
use crate::geo::{Features, Line};

/// A colour that is paler than this gets a dark casing.
const MAX_BRIGHTNESS_ON_WHITE: u8 = 165;
const DARK_CASING: [u8; 3] = [0x20; 3];

/// Lines in more looks than this are not searched for one that matches.
const MAX_SHARED_LOOKS: usize = 64;

/// Each area, the lines of each look as one, and each point. `usual` is for those that name no colour.
pub(super) fn overlays(features: &Features, usual: [u8; 3]) -> impl Iterator<Item = Overlay> {
    let areas = features.areas.iter().map(move |area| {
        let properties = &area.properties;
        let fill = colour(properties, "fill");
        let unstroked = Overlay::area(&area.rings).colour(seen(fill).unwrap_or(usual));
        let overlay = stroked(unstroked, properties);
        let rgb = fill.map_or(overlay.pen.colour, |(rgb, _)| rgb);
        let own_opacity = fill.map(|(_, opacity)| opacity).filter(|&opacity| opacity < 1.0);
        let overlay = match (fill, number(properties, "fill-opacity").or(own_opacity)) {
            (None, None) => overlay,
            (_, opacity) => overlay.fill(rgb, opacity.unwrap_or(Overlay::TINT_OPACITY)),
        };
        described(overlay, [Part::new(0, &area.name, properties)])
    });
    let markers = features.points.iter().map(move |point| {
        let rgb = seen(colour(&point.properties, "marker-color")).unwrap_or(usual);
        let marker = coloured(Overlay::marker(point.at, ""), rgb);
        let marker = match point.properties.get("marker-size") {
            Some("small") => marker.width_px(6.0),
            Some("large") => marker.width_px(12.0),
            _ => marker,
        };
        described(marker, [Part::new(0, &point.name, &point.properties)])
    });
    areas.chain(lines(&features.lines, usual)).chain(markers)
}

/// Lines that share a path are thinned together, which keeps a year of commutes quick to draw.
fn lines(all: &[Line], usual: [u8; 3]) -> impl Iterator<Item = Overlay> {
    let blank = Overlay::line(std::iter::empty::<&[_]>()).colour(usual);
    let mut looks: Vec<(Overlay, Vec<&Line>)> = Vec::new();
    for line in all {
        let look = stroked(blank.clone(), &line.properties);
        let mut recent = looks.iter_mut().rev().take(MAX_SHARED_LOOKS);
        match recent.find(|(known, _)| known.pen == look.pen) {
            Some((_, lines)) => lines.push(line),
            None => looks.push((look, vec![line])),
        }
    }
    if looks.is_empty() {
        looks.push((blank, Vec::new()));
    }
    looks.into_iter().map(|(look, lines)| {
        let segments = lines.iter().flat_map(|line| &line.segments);
        let overlay = Overlay { pen: look.pen, ..Overlay::line(segments.map(|it| &it.points)) };
        let parts = lines.iter().scan(0, |segments, line| {
            let first_segment = std::mem::replace(segments, *segments + line.segments.len());
            Some(Part::new(first_segment, &line.name, &line.properties))
        });
        described(overlay, parts)
    })
}

fn described(overlay: Overlay, parts: impl IntoIterator<Item = Part>) -> Overlay {
    let parts: Arc<[Part]> = parts.into_iter().collect();
    let says_something = parts.iter().any(|part| !part.feature.is_blank());
    Overlay { parts: says_something.then_some(parts), ..overlay }
}

fn stroked(mut overlay: Overlay, properties: &Properties) -> Overlay {
    let stroke = colour(properties, "stroke");
    let rgb = seen(stroke).unwrap_or(overlay.pen.colour);
    let mut opacity =
        number(properties, "stroke-opacity").or(stroke.map(|(_, it)| it)).unwrap_or(1.0);
    match number(properties, "stroke-width") {
        Some(0.0) => opacity = 0.0,
        Some(px) => overlay = overlay.width_px(px),
        None => {}
    }
    coloured(overlay, rgb).opacity(opacity)
}

fn coloured(overlay: Overlay, rgb @ [red, green, blue]: [u8; 3]) -> Overlay {
    let is_pale = brightness([red, green, blue, 0xff]) > MAX_BRIGHTNESS_ON_WHITE;
    let overlay = overlay.colour(rgb);
    if is_pale { overlay.casing(DARK_CASING) } else { overlay }
}

/// A colour as CSS writes it, and its opacity.
fn colour(properties: &Properties, key: &str) -> Option<([u8; 3], f32)> {
    let colour = match properties.get(key)? {
        "none" => return Some(([0; 3], 0.0)),
        text => csscolorparser::parse(text).ok()?,
    };
    let [red, green, blue, _] = colour.to_rgba8();
    Some(([red, green, blue], colour.a))
}

/// A colour, unless it is clear.
fn seen(colour: Option<([u8; 3], f32)>) -> Option<[u8; 3]> {
    colour.filter(|&(_, opacity)| opacity > 0.0).map(|(rgb, _)| rgb)
}

fn number(properties: &Properties, key: &str) -> Option<f32> {
    properties.get(key)?.trim_end_matches("px").parse().ok().filter(|it: &f32| it.is_finite())
}
