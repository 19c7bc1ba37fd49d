//! Where the parts of a dashboard go. They keep to the right and the bottom, so that nothing covers
//! the road ahead.

use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

/// On a screen whose shorter side is the first, the parts have these sizes. They grow and shrink with
/// it, within the bounds.
const USUAL_SIDE_PX: u32 = 240;
const SIDE_BOUNDS_PX: (u32, u32) = (140, 400);
const BANNER_PX: u32 = 44;
const ROW_PX: u32 = 42;
const PROFILE_PX: u32 = 30;
const COLUMN_PX: u32 = 116;

/// A line of a terminal.
const LINE_PX: u32 = 2;

#[derive(Clone, Copy)]
pub(super) struct Contents {
    pub has_banner: bool,
    pub fields: u32,
    pub has_profile: bool,
}

/// A part that is not there has no size.
#[derive(Debug)]
pub(super) struct Layout {
    pub map: Size,
    pub banner: Rectangle,
    pub fields: Vec<Rectangle>,
    pub profile: Rectangle,
}

impl Layout {
    pub(super) fn new(screen: Size, has_type: bool, contents: Contents) -> Self {
        let side_px = screen.width.min(screen.height).clamp(SIDE_BOUNDS_PX.0, SIDE_BOUNDS_PX.1);
        let scaled = |px: u32| if has_type { LINE_PX } else { px * side_px / USUAL_SIDE_PX };
        let (mut map, mut fields) = (screen, Vec::new());
        let profile = if !has_type && 5 * screen.width >= 6 * screen.height {
            let cells = contents.fields + u32::from(contents.has_profile);
            let width = if cells == 0 { 0 } else { scaled(COLUMN_PX).min(screen.width * 3 / 10) };
            map.width -= width;
            let column =
                Rectangle::new(Point::new(map.width as i32, 0), Size::new(width, map.height));
            fields.extend((0..cells).map(|cell| part_down(column, cell, cells)));
            fields.split_off(contents.fields as usize).pop().unwrap_or_default()
        } else {
            let profile =
                take_bottom(&mut map, u32::from(contents.has_profile) * scaled(PROFILE_PX));
            let rows = contents.fields.div_ceil(3);
            let strip = take_bottom(&mut map, rows * scaled(ROW_PX));
            for row in 0..rows {
                let cells = (contents.fields - fields.len() as u32).div_ceil(rows - row);
                fields.extend(
                    (0..cells).map(|cell| part_across(part_down(strip, row, rows), cell, cells)),
                );
            }
            profile
        };
        let banner = take_bottom(&mut map, u32::from(contents.has_banner) * scaled(BANNER_PX));
        Self { map, banner, fields, profile }
    }
}

fn take_bottom(map: &mut Size, height: u32) -> Rectangle {
    let height = height.min(map.height);
    map.height -= height;
    Rectangle::new(Point::new(0, map.height as i32), Size::new(map.width, height))
}

/// The start and the length of one of some equal parts of a length.
fn part(length: u32, index: u32, parts: u32) -> (u32, u32) {
    let start = length * index / parts;
    (start, length * (index + 1) / parts - start)
}

fn part_down(area: Rectangle, index: u32, parts: u32) -> Rectangle {
    let (top, height) = part(area.size.height, index, parts);
    Rectangle::new(area.top_left + Size::new(0, top), Size::new(area.size.width, height))
}

fn part_across(area: Rectangle, index: u32, parts: u32) -> Rectangle {
    let (left, width) = part(area.size.width, index, parts);
    Rectangle::new(area.top_left + Size::new(left, 0), Size::new(width, area.size.height))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_and_the_map_cover_any_screen_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let screen = Size::new(random.u32(0..90) * 5, random.u32(0..90) * 5);
            let (has_banner, has_profile) = (random.bool(), random.bool());
            let contents = Contents { has_banner, fields: random.u32(0..=6), has_profile };
            let Layout { map, banner, mut fields, profile } =
                Layout::new(screen, random.bool(), contents);
            assert_eq!(fields.len() as u32, contents.fields);
            fields.extend([Rectangle::new(Point::zero(), map), banner, profile]);
            let area = |size: Size| size.width * size.height;
            assert_eq!(fields.iter().map(|it| area(it.size)).sum::<u32>(), area(screen));
            for (index, part) in fields.iter().enumerate() {
                assert!(fields[..index].iter().all(|it| it.intersection(part).is_zero_sized()));
            }
        }
    }
}
