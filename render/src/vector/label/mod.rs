//! Names and icons: where they go, and drawing them.
//!
//! Labels are placed a *sheet* at a time: a square of up to 1,024 px within one source tile. None
//! crosses the edge of its sheet, and one that would is moved. So no label is cut, and a block needs no
//! source tile but its own.

mod course;
mod draw;
mod heights;
mod lines;
mod occupancy;
mod points;
#[cfg(test)]
mod tests;
mod wrap;

use alloc::vec::Vec;
use core::fmt;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::Rect;

use self::course::Course;
pub use self::draw::Placement;
use self::occupancy::{Footprint, Occupancy};
use super::class::Class;
use super::index::{Name, TileIndex, UnitBox};
use super::projection::Projection;
use super::style::{Look, Rules};
use super::surface::Px;
use crate::text::{Line, Type, Typesetter};
use crate::{Square, Task};

/// Past this many positions tried on a sheet, the rest goes unnamed. The fullest real sheets take
/// under a fifth of it.
const MAX_TRIES: usize = 100_000;

/// The labels of one sheet, in pixels of the style from its corner.
pub struct Layout {
    sheet: Square,
    labels: Vec<Label>,
}

struct Label {
    /// A box round all of it while north is up, and at any bearing if the layout is for a turned view.
    low: Px,
    high: Px,
    colour: Rgba,
    name: Name,
    body: Body,
}

enum Body {
    Icon {
        at: Px,
        class: Class,
    },
    /// Upright lines, each with the start of its baseline from `at`.
    Text {
        at: Px,
        lines: Vec<(Px, Line)>,
        plate: Option<Plate>,
    },
    Along {
        course: Course,
        line: Line,
    },
}

/// What a road's number stands on.
#[derive(Clone, Copy)]
struct Plate {
    reach: Px,
    fill: Rgba,
    edge: Rgba,
}

impl Layout {
    pub(super) fn new(
        index: &TileIndex,
        task: Task,
        rules: &Rules,
        setter: &mut Typesetter,
    ) -> Self {
        let (sheet, density) = (task.sheet, task.density());
        let whole = Rect { x: 0, y: 0, width: sheet.side_px(), height: sheet.side_px() };
        let (projection, side_px) =
            (Projection::new(task.source, sheet), sheet.side_px() as f32 / density);
        let mut placer = Placer {
            index,
            setter,
            looks: Class::ALL.iter().map(|&class| rules.look(class, task.zoom())).collect(),
            projection: projection.coarser(density),
            near: projection.units_under(whole, 0.0),
            side_px,
            is_turned: task.is_turned,
            occupancy: Occupancy::new(side_px),
            labels: Vec::new(),
            tries_left: MAX_TRIES,
        };
        // A street's name can slide along it, so the few icons that matter most go before it.
        placer.place_points(Class::Country..=Class::Peak);
        let mut icons = placer.place_icons(Class::Hospital..=Class::Pharmacy);
        placer.place_lines(Class::Pedestrian..=Class::Motorway);
        placer.place_road_numbers();
        placer.place_points(Class::Hamlet..=Class::Lake);
        placer.place_lines(Class::Ditch..=Class::Service);
        placer.place_lines(Class::Tram..=Class::Aerialway);
        icons.extend(placer.place_icons(Class::Groceries..=Class::CarPark));
        for icon in icons {
            placer.name_icon(icon);
        }
        placer.place_points(Class::OtherPoint..=Class::HouseNumber);
        Self { sheet, labels: placer.labels }
    }

    /// The square that it is of.
    pub fn sheet(&self) -> Square {
        self.sheet
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layout").field("sheet", &self.sheet).finish_non_exhaustive()
    }
}

/// The making of a layout. Whatever comes first gets the room.
struct Placer<'a> {
    index: &'a TileIndex,
    setter: &'a mut Typesetter,
    looks: Vec<Option<Look>>,
    projection: Projection,
    near: UnitBox,
    side_px: f32,
    /// If so, upright labels keep apart at every bearing, and so need never move.
    is_turned: bool,
    occupancy: Occupancy,
    labels: Vec<Label>,
    tries_left: usize,
}

impl Placer<'_> {
    fn may_try(&mut self) -> bool {
        self.tries_left = self.tries_left.saturating_sub(1);
        self.tries_left > 0
    }

    /// What `set` makes of the first form of a name that the fonts have.
    fn set<T>(
        &mut self,
        name: Name,
        look: &Look,
        set: impl Fn(&mut Typesetter, &str, Type) -> Option<T>,
    ) -> Option<T> {
        let forms = self.index.names.forms(name).into_iter().filter(|form| !form.is_empty());
        let kind = Type { face: look.font, size_px: look.size };
        forms.into_iter().find_map(|form| set(self.setter, form, kind))
    }

    fn add(&mut self, footprints: &[Footprint], colour: Rgba, name: Name, body: Body) {
        let (mut low, mut high) = ([f32::MAX; 2], [f32::MIN; 2]);
        for &footprint in footprints {
            self.occupancy.take(footprint);
            let (middle, reach) = footprint.middle_and_reach();
            low = [0, 1].map(|axis| low[axis].min(middle[axis] - reach[axis]));
            high = [0, 1].map(|axis| high[axis].max(middle[axis] + reach[axis]));
        }
        self.labels.push(Label { low, high, colour, name, body });
    }

    /// Whether a name stands within some distance of a point already.
    fn is_repeat(&self, name: Name, at: Px, distance_px: f32) -> bool {
        self.labels.iter().filter(|label| label.name == name).any(|Label { low, high, .. }| {
            let [dx, dy] = [0, 1].map(|axis| low[axis].midpoint(high[axis]) - at[axis]);
            dx * dx + dy * dy < distance_px * distance_px
        })
    }
}
