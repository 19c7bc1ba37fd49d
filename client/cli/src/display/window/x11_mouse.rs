//! The mouse on X11. minifb keeps only the state of the buttons, and so loses a click that begins
//! and ends between two frames, as a touchpad's does. So an unseen window lies over minifb's and takes
//! the mouse's events, on a connection of its own. Keys pass through it.
#![expect(unsafe_code, reason = "Xlib is a C library")]

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use anyhow::{Context, Result};
use pocketmap::Pointer;
use x11_dl::xlib::{self, XEvent, XSetWindowAttributes, Xlib};

use crate::display::Input;
use crate::display::input::MAX_WAITING;

/// No window is larger, so this one need never be resized.
const SIDE_PX: u32 = i16::MAX as u32;

pub(super) struct Mouse {
    xlib: Box<Xlib>,
    display: NonNull<xlib::Display>,
}

impl Mouse {
    pub(super) fn new(window: &minifb::Window) -> Result<Self> {
        let xlib = Box::new(Xlib::open()?);
        // SAFETY: a null name means the display that minifb has opened too.
        let display = NonNull::new(unsafe { (xlib.XOpenDisplay)(ptr::null()) });
        let display = display.context("the X server takes no more connections")?;
        // SAFETY: the attributes are plain numbers, for which zero is valid.
        let mut attributes: XSetWindowAttributes = unsafe { std::mem::zeroed() };
        attributes.event_mask =
            xlib::ButtonPressMask | xlib::ButtonReleaseMask | xlib::Button1MotionMask;
        let (parent, class) = (window.get_window_handle() as xlib::Window, xlib::InputOnly as u32);
        // SAFETY: the display is open, minifb has mapped the parent, and the attributes outlive the call.
        unsafe {
            let own = (xlib.XCreateWindow)(
                display.as_ptr(),
                parent,
                0,
                0,
                SIDE_PX,
                SIDE_PX,
                0,
                0,
                class,
                ptr::null_mut(),
                xlib::CWEventMask,
                &mut attributes,
            );
            (xlib.XMapWindow)(display.as_ptr(), own);
            (xlib.XFlush)(display.as_ptr());
        }
        Ok(Self { xlib, display })
    }

    /// Its events wait in their queue.
    pub(super) fn note_update(&mut self, _: &minifb::Window) {}

    pub(super) fn take_inputs(&mut self, inputs: &mut Vec<Input>) {
        let mut events: Vec<_> = std::iter::from_fn(|| self.next_event())
            .take(MAX_WAITING)
            .filter_map(input_of)
            .collect();
        // Of a run of moves only the last counts, so that a drag has one for each frame.
        events.dedup_by(|next, kept| {
            let are_moves =
                [*next, *kept].iter().all(|it| matches!(it, Input::Pointer(Pointer::Move(..))));
            if are_moves {
                *kept = *next;
            }
            are_moves
        });
        inputs.append(&mut events);
    }

    fn next_event(&mut self) -> Option<XEvent> {
        let (display, mut event) = (self.display.as_ptr(), MaybeUninit::zeroed());
        // SAFETY: the display is open. An event is waiting, so the call fills one in and does not block.
        unsafe {
            ((self.xlib.XPending)(display) > 0).then(|| {
                (self.xlib.XNextEvent)(display, event.as_mut_ptr());
                event.assume_init()
            })
        }
    }
}

fn input_of(event: XEvent) -> Option<Input> {
    // The events of motion have their position where those of buttons do.
    let xlib::XButtonEvent { x, y, button, .. } = event.into();
    let (x, y) = (f64::from(x), f64::from(y));
    Some(Input::Pointer(match (event.get_type(), button) {
        (xlib::MotionNotify, _) => Pointer::Move(x, y),
        (xlib::ButtonPress, xlib::Button1) => Pointer::Down(x, y),
        (xlib::ButtonRelease, xlib::Button1) => Pointer::Up,
        (xlib::ButtonPress, xlib::Button3) => return Some(Input::Secondary((x, y))),
        (xlib::ButtonPress, xlib::Button4) => Pointer::Wheel(x, y, 1.0),
        (xlib::ButtonPress, xlib::Button5) => Pointer::Wheel(x, y, -1.0),
        _ => return None,
    }))
}

impl Drop for Mouse {
    fn drop(&mut self) {
        // SAFETY: the display is open, and is not used again. Its window goes with it.
        unsafe { (self.xlib.XCloseDisplay)(self.display.as_ptr()) };
    }
}
