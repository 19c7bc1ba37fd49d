//! The marker of the position: an arrow along the course, or a disc, in a circle of accuracy.

use pocketmap_tile::pixel::Placement;
use zeno::{Angle, Command, Fill, Join, PathBuilder, Stroke, Transform};

use super::painter::{Painter, TINT_ALPHA, is_near};
use super::screen::Screen;
use crate::position::Fix;
use crate::{Canvas, Rect, Rgba};

const WHITE: Rgba = [0xff; 4];

/// Dark enough to be black on a panel of one bit, and unlike the colours of routes.
const FRESH: Rgba = [0xd0, 0x10, 0x10, 0xff];

/// An old fix is pale in a grey outline, which leaves it hollow on such a panel.
const OLD: Rgba = [0xe4, 0xe4, 0xe4, 0xff];
const OLD_OUTLINE: Rgba = [0x60, 0x60, 0x60, 0xff];

const ARROW: [[f32; 2]; 4] = [[0.0, -11.0], [8.0, 9.0], [0.0, 4.5], [-8.0, 9.0]];
const DISC_PX: f32 = 7.0;
const REACH_PX: f64 = 14.0;

/// A wider circle would say nothing, and its numbers would be too large to draw with.
const MAX_ACCURACY_PX: f64 = 4096.0;

/// The part of the screen that the arrow takes, whichever way it points.
pub(super) fn area(screen: &Screen, fix: &Fix) -> Option<Rect> {
    let at = screen.place_nearest(fix.at.project());
    let reach = REACH_PX * f64::from(screen.view.density());
    let [left, top, right, bottom] =
        [at.x - reach, at.y - reach, at.x + reach, at.y + reach].map(|px| px as i64);
    Placement { left, top, right, bottom }.within(screen.view.size().rect())
}

pub(super) fn draw(
    painter: &mut Painter,
    canvas: &mut Canvas<'_>,
    screen: &Screen,
    fix: &Fix,
) -> Option<Rect> {
    let at = screen.place_nearest(fix.at.project());
    let scale = f32::from(screen.view.density());
    let middle = [at.x as f32, at.y as f32];
    let metres_per_px = crate::View::new(fix.at, screen.view.zoom(), canvas.size()).metres_per_px()
        / f64::from(scale);
    let (colour, outline) = if fix.is_old { (OLD, OLD_OUTLINE) } else { (FRESH, WHITE) };

    let radius_px = fix.accuracy_m.map(|metres| metres / metres_per_px).filter(|&px| {
        (DISC_PX.into()..MAX_ACCURACY_PX).contains(&px) && is_near(canvas.size(), at, px)
    });
    let circle = radius_px.and_then(|px| {
        let (mut circle, [r, g, b, _]) = (Vec::new(), if fix.is_old { outline } else { colour });
        circle.add_circle(middle, px as f32);
        painter.fill(canvas, &circle, Fill::NonZero.into(), [r, g, b, TINT_ALPHA])
    });
    if !is_near(canvas.size(), at, f64::from(Screen::MARGIN_PX) * f64::from(scale)) {
        return circle;
    }

    let mut shape: Vec<Command> = Vec::new();
    match fix.course_degrees.filter(|degrees| degrees.is_finite()) {
        Some(degrees) => {
            let angle = Angle::from_degrees((degrees % 360.0 - screen.view.bearing()) as f32);
            let place = Transform::rotation(angle)
                .then_scale(scale, scale)
                .then_translate(middle[0], middle[1]);
            let [tip, rest @ ..] = ARROW.map(|corner| place.transform_point(corner.into()));
            shape.push(Command::MoveTo(tip));
            shape.extend(rest.map(Command::LineTo));
            shape.push(Command::Close);
        }
        None => _ = shape.add_circle(middle, DISC_PX * scale),
    }
    let casing =
        painter.fill(canvas, &shape, Stroke::new(4.0 * scale).join(Join::Round).into(), outline);
    let core = painter.fill(canvas, &shape, Fill::NonZero.into(), colour);
    [circle, casing, core].into_iter().flatten().reduce(Rect::union)
}
