//! From a touch screen's events to drags and pinches.

use std::str::FromStr;

use clap::ValueEnum;
use evdev::{AbsoluteAxisCode as Axis, EventSummary, InputEvent, KeyCode, SynchronizationCode};
use pocketmap::{Pointer, Size};

use crate::display::Input;
use crate::display::input::Spot;

const MAX_FINGERS: usize = 10;

/// The buttons that say that a finger is down. Some screens pose as a mouse that knows where it is.
pub(super) const CONTACTS: [KeyCode; 2] = [KeyCode::BTN_TOUCH, KeyCode::BTN_LEFT];

/// Fingers count as at least this far apart, so that noise cannot make a pinch leap.
const MIN_SPREAD_PX: f64 = 8.0;

/// How a touch screen's axes differ from its panel's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Correction {
    SwapXy,
    FlipX,
    FlipY,
}

/// The values of x and of y at a touch screen's edges.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edges(pub [(i32, i32); 2]);

impl FromStr for Edges {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Option<Vec<i32>> = text.split(',').map(|it| it.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[x0, x1, y0, y1]) if x0 != x1 && y0 != y1 => Ok(Self([(x0, x1), (y0, y1)])),
            _ => Err(
                "write x at the left and the right, and y at the top and the bottom, as in 200,3900,3800,250",
            ),
        }
    }
}

/// From a device's units to the display's pixels.
#[derive(Clone, Debug)]
pub(super) struct Calibration {
    /// The values of x and of y at the first edge and the last. With none, values are pixels.
    pub ranges: Option<[(i32, i32); 2]>,
    pub corrections: Vec<Correction>,
    pub size: Size,
}

impl Calibration {
    fn place(&self, raw: [i32; 2]) -> Spot {
        let has = |correction| self.corrections.contains(&correction);
        let along = |axis: usize, px: u32, flip| {
            let (axis, last) = (axis ^ usize::from(has(Correction::SwapXy)), f64::from(px - 1));
            let at = self.ranges.map_or(raw[axis].into(), |ranges| {
                let (start, end) = (f64::from(ranges[axis].0), f64::from(ranges[axis].1));
                (f64::from(raw[axis]) - start) * last / if start == end { 1.0 } else { end - start }
            });
            if has(flip) { last - at } else { at }.clamp(0.0, last)
        };
        (
            along(0, self.size.width, Correction::FlipX),
            along(1, self.size.height, Correction::FlipY),
        )
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Finger {
    is_down: bool,
    /// The kernel sends only what changes, so this outlasts the touch.
    raw: [i32; 2],
}

/// What the first two fingers are doing, and in which slots.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Grip {
    None,
    Drag(usize, Spot),
    Pinch([usize; 2], Spot, f64),
    /// A finger is left over from a pinch, and does nothing until it is lifted.
    Spent,
}

/// Reads the single-touch protocol, and the multi-touch one with slots.
pub(super) struct Touch {
    calibration: Calibration,
    fingers: [Finger; MAX_FINGERS],
    slot: usize,
    /// Such a device also reports its oldest finger as a single touch, which is then ignored.
    has_slots: bool,
    /// The kernel has dropped events, and what is left of their report means nothing.
    is_skipping: bool,
    grip: Grip,
}

impl Touch {
    pub(super) fn new(calibration: Calibration) -> Self {
        let fingers = Default::default();
        Self {
            calibration,
            fingers,
            slot: 0,
            has_slots: false,
            is_skipping: false,
            grip: Grip::None,
        }
    }

    /// Takes the value that an axis had when the device was opened, as the kernel sends only changes.
    pub(super) fn start_from(&mut self, axis: Axis, value: i32) {
        // The axes of a slot have no one value.
        match axis {
            Axis::ABS_X => self.fingers[0].raw[0] = value,
            Axis::ABS_Y => self.fingers[0].raw[1] = value,
            _ => {}
        }
    }

    /// Says whether the event is to be believed.
    pub(super) fn apply(&mut self, event: InputEvent, inputs: &mut Vec<Input>) -> bool {
        match event.destructure() {
            EventSummary::Synchronization(_, SynchronizationCode::SYN_REPORT, _) => {
                self.is_skipping = false;
                self.report(inputs);
            }
            _ if self.is_skipping => {}
            EventSummary::AbsoluteAxis(_, axis, value) => self.note_axis(axis, value),
            EventSummary::Key(_, button, value) if self.is_contact(button) => {
                self.fingers[0].is_down = value != 0;
            }
            // A lift may be among what was lost, and a finger that stays down for ever is worse.
            EventSummary::Synchronization(_, SynchronizationCode::SYN_DROPPED, _) => {
                self.is_skipping = true;
                for finger in &mut self.fingers {
                    finger.is_down = false;
                }
            }
            _ => {}
        }
        !self.is_skipping
    }

    fn is_contact(&self, button: KeyCode) -> bool {
        // A mouse that states no range has no position to click at.
        let is_placed = button == KeyCode::BTN_TOUCH || self.calibration.ranges.is_some();
        CONTACTS.contains(&button) && is_placed && !self.has_slots
    }

    fn note_axis(&mut self, axis: Axis, value: i32) {
        self.has_slots |= axis == Axis::ABS_MT_TRACKING_ID;
        match (axis, self.fingers.get_mut(self.slot)) {
            (Axis::ABS_MT_SLOT, _) => self.slot = value as usize,
            (Axis::ABS_MT_TRACKING_ID, Some(finger)) => finger.is_down = value >= 0,
            (Axis::ABS_MT_POSITION_X, Some(finger)) => finger.raw[0] = value,
            (Axis::ABS_MT_POSITION_Y, Some(finger)) => finger.raw[1] = value,
            (Axis::ABS_X, Some(finger)) if !self.has_slots => finger.raw[0] = value,
            (Axis::ABS_Y, Some(finger)) if !self.has_slots => finger.raw[1] = value,
            _ => {}
        }
    }

    fn grip_now(&self) -> Grip {
        let down = self.fingers.iter().enumerate().filter(|(_, finger)| finger.is_down);
        let mut down = down.map(|(slot, finger)| (slot, self.calibration.place(finger.raw)));
        match (down.next(), down.next(), self.grip) {
            (None, ..) => Grip::None,
            (Some((first, a)), Some((second, b)), _) => {
                let spread = (a.0 - b.0).hypot(a.1 - b.1).max(MIN_SPREAD_PX);
                Grip::Pinch([first, second], (a.0.midpoint(b.0), a.1.midpoint(b.1)), spread)
            }
            (_, _, Grip::Pinch(..) | Grip::Spent) => Grip::Spent,
            (Some((slot, at)), ..) => Grip::Drag(slot, at),
        }
    }

    fn report(&mut self, inputs: &mut Vec<Input>) {
        let grip = self.grip_now();
        inputs.extend(match (std::mem::replace(&mut self.grip, grip), grip) {
            (before, now) if before == now => None,
            (Grip::Drag(was, _), Grip::Drag(is, (x, y))) if was == is => {
                Some(Input::Pointer(Pointer::Move(x, y)))
            }
            (_, Grip::Drag(_, (x, y))) => Some(Input::Pointer(Pointer::Down(x, y))),
            (Grip::Drag(..), Grip::None) => Some(Input::Pointer(Pointer::Up)),
            (Grip::Pinch(were, from, before), Grip::Pinch(are, to, spread)) if were == are => {
                Some(Input::Pinch { from, to, levels: (spread / before).log2() })
            }
            (Grip::Pinch(_, at, _), Grip::None | Grip::Spent) => Some(Input::Unpinch(at)),
            _ => None,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const REPORT: (u16, u16, i32) = (0, 0, 0);

    fn inputs(corrections: &[Correction], events: &[(u16, u16, i32)]) -> Vec<Input> {
        let (ranges, size) = (Some([(200, 4200), (0, 1000)]), Size::new(201, 101));
        let mut touch = Touch::new(Calibration { ranges, corrections: corrections.into(), size });
        let mut inputs = Vec::new();
        for &(kind, code, value) in events {
            touch.apply(InputEvent::new(kind, code, value), &mut inputs);
        }
        inputs
    }

    #[test]
    fn a_resistive_screen_is_scaled_swapped_and_flipped_to_its_panel() {
        let tap = [(1, 330, 1), (3, 0, 1200), (3, 1, 100), REPORT, (1, 330, 0), REPORT];
        let tapped = |x, y| [Pointer::Down(x, y), Pointer::Up].map(Input::Pointer);
        assert_eq!(inputs(&[], &tap), tapped(50.0, 10.0));
        assert_eq!(inputs(&[Correction::SwapXy, Correction::FlipY], &tap), tapped(20.0, 75.0));
    }

    #[test]
    fn a_screen_that_poses_as_a_mouse_is_touched_with_its_left_button() {
        let hover = [(3, 0, 1200), (3, 1, 100), REPORT];
        let click = [(1, 272, 1), REPORT, (1, 272, 0), REPORT];
        assert_eq!(
            inputs(&[], &[&hover[..], &click].concat()),
            [Pointer::Down(50.0, 10.0), Pointer::Up].map(Input::Pointer)
        );
    }

    #[test]
    fn a_first_touch_lands_where_the_device_was_before_it_was_opened() {
        let size = Size::new(201, 101);
        let mut touch = Touch::new(Calibration { ranges: None, corrections: Vec::new(), size });
        for (axis, value) in [(Axis::ABS_X, 50), (Axis::ABS_Y, 10), (Axis::ABS_MT_POSITION_X, 0)] {
            touch.start_from(axis, value);
        }
        let mut inputs = Vec::new();
        for (kind, code, value) in [(1, 330, 1), (3, 1, 20), REPORT] {
            touch.apply(InputEvent::new(kind, code, value), &mut inputs);
        }
        assert_eq!(inputs, [Input::Pointer(Pointer::Down(50.0, 20.0))]);
    }

    #[test]
    fn a_calibration_may_run_either_way() {
        let Edges(ranges) = "200, 3900, 3800,300".parse().unwrap();
        let calibration = Calibration {
            ranges: Some(ranges),
            corrections: Vec::new(),
            size: Size::new(101, 101),
        };
        assert_eq!(
            [[200, 3800], [2050, 1000]].map(|raw| calibration.place(raw)),
            [(0.0, 0.0), (50.0, 80.0)]
        );
        assert!(["1,1,0,9", "0,9,0"].iter().all(|text| text.parse::<Edges>().is_err()));
    }

    #[test]
    fn lost_events_lift_the_finger_and_a_slot_out_of_range_is_ignored() {
        let (dropped, rest) = ((0, 3, 0), [(3, 47, 0), (3, 57, 9), (3, 53, 900)]);
        let events = [(3, 57, 7), REPORT, (3, 47, -5), (3, 57, 8), REPORT, dropped];
        let events = [&events[..], &rest, &[REPORT]].concat();
        assert_eq!(
            inputs(&[], &events),
            [Pointer::Down(0.0, 0.0), Pointer::Up].map(Input::Pointer)
        );
    }
}
