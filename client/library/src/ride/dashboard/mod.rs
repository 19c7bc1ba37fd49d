//! The dashboard of a ride: the next turn, some fields, and the height profile.

mod banner;
mod fields;
mod layout;
mod profile;

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

use self::banner::Banner;
pub use self::fields::Field;
use self::layout::{Contents, Layout};
use super::RideOptions;
use super::snapshot::Snapshot;
use crate::text::Letters;
use crate::{LatLon, Pen, Units};

const USUAL_FIELDS: [Field; 3] = [Field::Speed, Field::Left, Field::Arrival];
const USUAL_FIELDS_WITH_NO_ROUTE: [Field; 3] = [Field::Speed, Field::Done, Field::Time];

/// Bold type is never made smaller than this to fit.
const MIN_BOLD_PX: u32 = 10;

/// What a dashboard shows besides the ride itself.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// Since 1970.
    pub time_ms: i64,
    pub units: Units,
    pub position: Option<LatLon>,
    /// That of the map.
    pub bearing: f64,
}

pub(super) struct Dashboard<'a> {
    ride: &'a Snapshot,
    fields: &'a [Field],
    layout: Layout,
}

impl<'a> Dashboard<'a> {
    pub(super) fn new(
        ride: &'a Snapshot,
        options: &'a RideOptions,
        screen: Size,
        has_type: bool,
    ) -> Self {
        let has_route = ride.progress.is_some();
        let usual = if has_route { &USUAL_FIELDS } else { &USUAL_FIELDS_WITH_NO_ROUTE };
        let fields = options.fields.as_deref().unwrap_or(usual);
        let fields = &fields[..fields.len().min(RideOptions::MAX_FIELDS)];
        let contents = Contents {
            has_banner: has_route,
            fields: fields.len() as u32,
            has_profile: ride.profile().is_some(),
        };
        Self { ride, fields, layout: Layout::new(screen, has_type, contents) }
    }

    /// That of what it leaves of the screen, at the top left.
    pub(super) fn map_size(&self) -> Size {
        self.layout.map
    }

    pub(super) fn has_clock(&self) -> bool {
        self.fields.iter().any(|field| matches!(field, Field::Time | Field::Arrival))
    }

    pub(super) fn draw(&self, pen: &mut Pen<'_>, moment: Moment) {
        let (usual_letters, layout) = (pen.letters, &self.layout);
        for (field, &area) in self.fields.iter().zip(&layout.fields) {
            pen.letters = usual_letters;
            clear(pen, area, pen.paper);
            field.reading(self.ride, moment).draw(pen, area);
        }
        pen.letters = usual_letters;
        if let Some(progress) = &self.ride.progress {
            if let Some(profile) = self.ride.profile() {
                clear(pen, layout.profile, pen.paper);
                profile::draw(pen, layout.profile, profile, progress, moment.units);
            }
            Banner::new(progress, moment).draw(pen, layout.banner);
        }
        pen.letters = usual_letters;
    }
}

/// Paints a panel, with a rule along its top and its left, unless the screen ends there.
fn clear(pen: &mut Pen<'_>, area: Rectangle, paper: Rgb888) {
    pen.tint(area, paper, 4);
    let Rectangle { top_left, size: Size { width, height } } = area;
    for (inset, rule) in [(top_left.y, Size::new(width, 1)), (top_left.x, Size::new(1, height))] {
        if inset > 0 && !pen.has_type() {
            pen.tint(Rectangle::new(top_left, rule).intersection(&area), pen.faint(), 4);
        }
    }
}

/// Takes the largest bold type in which a line fits some room, and gives the line's width.
fn fit_bold(pen: &mut Pen<'_>, line: &str, room: Size) -> u32 {
    let mut px = room.height.clamp(MIN_BOLD_PX, 60);
    loop {
        pen.letters = Letters::Bold(px as u8);
        let width_px = pen.width_px(line);
        if width_px <= room.width || px == MIN_BOLD_PX {
            return width_px;
        }
        px = (px * room.width / width_px).clamp(MIN_BOLD_PX, px - 1);
    }
}
