//! From what a mouse or a finger does to how the view moves.

use crate::Camera;

const DOUBLE_CLICK_MS: u64 = 400;

/// How far a pointer may stray and still have clicked.
const CLICK_SLOP_PX: f64 = 6.0;

/// Something that a mouse or a finger did, at a position in pixels from the screen's top left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pointer {
    /// It was pressed. The map follows it from here.
    Down(f64, f64),
    /// It moved.
    Move(f64, f64),
    /// It was let go. A fast drag glides on, and a second click zooms in.
    Up,
    /// The wheel turned over this position by a number of zoom levels; positive is in.
    Wheel(f64, f64, f64),
}

#[derive(Clone, Copy, Debug)]
struct Press {
    start: (f64, f64),
    last: (f64, f64),
    strayed: bool,
}

/// Recognises drags, flings and double clicks.
#[derive(Debug, Default)]
pub(crate) struct Gestures {
    press: Option<Press>,
    last_click: Option<((f64, f64), u64)>,
}

fn is_near(a: (f64, f64), b: (f64, f64)) -> bool {
    libm::hypot(a.0 - b.0, a.1 - b.1) <= CLICK_SLOP_PX
}

impl Gestures {
    pub(crate) fn apply(&mut self, pointer: Pointer, camera: &mut Camera, now_ms: u64) {
        match pointer {
            Pointer::Down(x, y) => {
                camera.grab();
                self.press = Some(Press { start: (x, y), last: (x, y), strayed: false });
            }
            Pointer::Move(x, y) => {
                if let Some(press) = self.press.as_mut().filter(|press| press.last != (x, y)) {
                    press.strayed |= !is_near(press.start, (x, y));
                    // A finger that shakes as it taps must not end following.
                    if press.strayed || !camera.is_following() {
                        camera.drag_by(press.last.0 - x, press.last.1 - y, now_ms);
                        press.last = (x, y);
                    }
                }
            }
            Pointer::Up => match self.press.take() {
                Some(Press { strayed: true, .. }) => camera.fling(now_ms),
                Some(press) => self.click(press.last, camera, now_ms),
                None => {}
            },
            Pointer::Wheel(x, y, levels) => camera.glide_zoom_by(levels, (x, y), now_ms),
        }
    }

    fn click(&mut self, at: (f64, f64), camera: &mut Camera, now_ms: u64) {
        match self.last_click.take() {
            Some((before, then_ms))
                if is_near(before, at) && now_ms < then_ms + DOUBLE_CLICK_MS =>
            {
                camera.glide_zoom_by(1.0, at, now_ms);
            }
            _ => self.last_click = Some((at, now_ms)),
        }
    }
}

#[cfg(test)]
mod tests {
    use pocketmap_tile::LatLon;
    use pocketmap_tile::pixel::Size;

    use super::*;
    use crate::View;

    fn after(events: &[(u64, Pointer)]) -> View {
        let mut camera = Camera::new(View::new(LatLon::default(), 5.0, Size::new(200, 200)));
        let mut gestures = Gestures::default();
        for &(now_ms, pointer) in events {
            gestures.apply(pointer, &mut camera, now_ms);
        }
        camera.destination()
    }

    #[test]
    fn the_map_follows_a_pressed_pointer_only() {
        let (down, up) = (Pointer::Down(100.0, 100.0), Pointer::Up);
        let (near, far) = (Pointer::Move(70.0, 110.0), Pointer::Move(0.0, 0.0));
        let view = after(&[(0, far), (1, down), (9, near), (500, up), (501, far)]);
        assert_eq!(view.to_screen(LatLon::default()), (70.0, 110.0));
    }

    #[test]
    fn two_quick_clicks_zoom_in_and_two_slow_ones_do_not() {
        let (down, up) = (Pointer::Down(10.0, 10.0), Pointer::Up);
        assert_eq!(after(&[(0, down), (50, up), (150, down), (200, up)]).zoom(), 6.0);
        assert_eq!(after(&[(0, down), (50, up), (950, down), (999, up)]).zoom(), 5.0);
    }
}
