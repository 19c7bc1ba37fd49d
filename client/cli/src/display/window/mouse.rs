//! The mouse as minifb has it: the state of its buttons after each update.

use anyhow::Result;
use minifb::{MouseButton, MouseMode};
use pocketmap::Pointer;

use crate::display::Input;
use crate::display::input::Spot;

#[derive(Default)]
pub(super) struct Mouse {
    inputs: Vec<Input>,
    wheel_turns: f64,
    /// Where the pointer last was, while its left button is down.
    pressed_at: Option<Spot>,
    is_right_down: bool,
}

impl Mouse {
    pub(super) fn new(_: &minifb::Window) -> Result<Self> {
        Ok(Self::default())
    }

    /// Each update forgets the wheel, so the mouse is read after every one.
    pub(super) fn note_update(&mut self, window: &minifb::Window) {
        let (x, y) = window.get_mouse_pos(MouseMode::Pass).unwrap_or_default();
        let (x, y) = (f64::from(x), f64::from(y));
        let pressed_at = window.get_mouse_down(MouseButton::Left).then_some((x, y));
        let pointer = match (std::mem::replace(&mut self.pressed_at, pressed_at), pressed_at) {
            (before, now) if before == now => &[][..],
            (None, _) => &[Pointer::Down(x, y)],
            (_, None) => &[Pointer::Move(x, y), Pointer::Up],
            _ => &[Pointer::Move(x, y)],
        };
        self.inputs.extend(pointer.iter().copied().map(Input::Pointer));
        let is_right_down = window.get_mouse_down(MouseButton::Right);
        if !std::mem::replace(&mut self.is_right_down, is_right_down) && is_right_down {
            self.inputs.push(Input::Secondary((x, y)));
        }
        self.wheel_turns += window.get_scroll_wheel().map_or(0.0, |(_, turns)| turns.into());
        if self.wheel_turns.abs() >= 1.0 {
            let turns = std::mem::take(&mut self.wheel_turns).signum();
            self.inputs.push(Input::Pointer(Pointer::Wheel(x, y, turns)));
        }
    }

    pub(super) fn take_inputs(&mut self, inputs: &mut Vec<Input>) {
        inputs.append(&mut self.inputs);
    }
}
