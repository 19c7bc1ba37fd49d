//! A Linux board with no desktop: its framebuffer, its touch screen and its buttons.

mod arrivals;
mod buttons;
mod devices;
mod framebuffer;
mod ioctl;
mod touch;

use std::io::stdin;

pub(crate) use self::devices::DeviceArgs;
pub(super) use self::devices::Devices;
pub(super) use self::framebuffer::Framebuffer;

/// Whether standard input is one of the machine's own text consoles.
pub(super) fn is_on_console() -> bool {
    ioctl::console_mode(stdin()).is_ok()
}
