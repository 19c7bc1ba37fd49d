//! Labels on the real streets of Helsinki, each drawn alone.

use std::collections::HashSet;
use std::path::Path;
use std::{format, vec};

use pocketmap_tile::TileId;
use pocketmap_tile::pixel::{Canvas, PixelFormat, Size};

use super::*;
use crate::Pyramid;
use crate::vector::{Painter, Style};

/// Room round a sheet, in which ink would be lost at its edge.
const MARGIN_PX: u32 = 64;

/// Visits the layouts of the middle of the city, in both schemas.
fn for_each_layout(is_turned: bool, mut visit: impl FnMut(Layout, &TileIndex, &mut Painter)) {
    let source = TileId::new(14, 9327, 4742).unwrap();
    for (schema, style, zoom) in [
        ("openmaptiles", "day", 15),
        ("shortbread", "day", 16),
        ("openmaptiles", "mono", 16),
        ("shortbread", "outdoor", 17),
    ] {
        let file = format!("../tests/fixtures/vector/helsinki.{schema}.pmtiles");
        let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        let archive = pocketmap_source::open_archive(&archive).unwrap();
        let style = Style::built_in(style).unwrap().without_system_fonts();
        let index = TileIndex::new(&archive.read(source).unwrap().unwrap(), &style).unwrap();
        let tile = source.descendants(zoom + 2 - source.level()).next().unwrap();
        let task = Pyramid::new(archive.info(), false).task(tile, source, is_turned);
        let mut painter = Painter::new(&style);
        let layout = painter.lay_out(&index, task);
        assert!(layout.labels.len() > 15);
        visit(layout, &index, &mut painter);
    }
}

/// The pixels that each label inks or puts a halo on, from the sheet's corner.
fn ink_of_each(layout: Layout, painter: &mut Painter, degrees: f32) -> Vec<Vec<[i32; 2]>> {
    let (Layout { sheet, labels }, size) = (layout, Size::new(6 * MARGIN_PX, 6 * MARGIN_PX));
    let (sin, cos) = degrees.to_radians().sin_cos();
    let ink_of = |label: Label| {
        let [x, y] = [0, 1].map(|axis| label.low[axis].midpoint(label.high[axis]));
        let middle = [x * cos - y * sin, x * sin + y * cos];
        let corner = middle.map(|px| size.width as i32 / 2 - px as i32);
        let mut pixels = vec![[0; 4]; (size.width * size.height) as usize];
        let mut canvas =
            Canvas::new(pixels.as_flattened_mut(), PixelFormat::Rgba8888, size).unwrap();
        let placement = Placement { corner, fraction: [0.0; 2], east: [cos, sin], density: 1 };
        let alone = Layout { sheet, labels: vec![Label { colour: [0xff; 4], ..label }] };
        alone.draw(&mut canvas, size.rect(), placement, [0, 0, 0, 0xff], &mut painter.setter);
        let inked = (0..).zip(pixels).filter(|(_, pixel)| pixel[0] > 0);
        let width = size.width as i32;
        inked.map(|(at, _)| [at % width - corner[0], at / width - corner[1]]).collect()
    };
    labels.into_iter().map(ink_of).collect()
}

#[track_caller]
fn assert_apart(inks: &[Vec<[i32; 2]>]) {
    let mut taken = HashSet::new();
    for ink in inks {
        assert!(!ink.is_empty());
        assert_eq!(ink.iter().find(|&&pixel| !taken.insert(pixel)), None);
    }
}

#[test]
fn no_label_touches_another_or_is_cut_at_an_edge() {
    for_each_layout(false, |layout, _, painter| {
        let on_sheet = 0..layout.sheet.side_px() as i32;
        let inks = ink_of_each(layout, painter, 0.0);
        assert_apart(&inks);
        let is_off = |pixel: &&[i32; 2]| !pixel.iter().all(|px| on_sheet.contains(px));
        assert_eq!(inks.iter().flatten().find(is_off), None);
    });
}

#[test]
fn one_layout_keeps_its_labels_apart_at_any_bearing() {
    for degrees in [40.0, 165.0, 270.0] {
        for_each_layout(true, |layout, _, painter| {
            assert_apart(&ink_of_each(layout, painter, degrees));
        });
    }
}

#[test]
fn a_street_is_not_named_twice_in_one_place() {
    for_each_layout(false, |layout, index, _| {
        let street_names = layout.labels.iter().filter_map(|label| match &label.body {
            Body::Along { course, .. } => {
                Some((index.names.forms(label.name)[0], course.at(course.length() / 2.0)))
            }
            _ => None,
        });
        let names: Vec<_> = street_names.collect();
        assert!(names.len() > 5);
        for (place, &(name, [x, y])) in names.iter().enumerate() {
            for &(_, [other_x, other_y]) in names[..place].iter().filter(|it| it.0 == name) {
                assert!((x - other_x).hypot(y - other_y) > 100.0, "{name}");
            }
        }
    });
}
