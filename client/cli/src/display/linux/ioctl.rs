//! The few requests to the kernel that framebuffers, consoles and input devices need, after
//! `linux/fb.h`, `linux/kd.h` and `linux/input.h`.
#![expect(unsafe_code, reason = "an ioctl has no safe form")]

use std::ffi::{c_int, c_ulong};
use std::os::fd::AsFd;

use rustix::io::Result;
use rustix::ioctl::{Getter, IntegerSetter, Opcode, Updater, ioctl, opcode};

pub(super) const KD_GRAPHICS: c_int = 1;

const FB_ACTIVATE_FORCE: u32 = 128;

/// `struct fb_bitfield`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Channel {
    pub offset: u32,
    pub length: u32,
    msb_right: u32,
}

/// `struct fb_var_screeninfo`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mode {
    pub xres: u32,
    pub yres: u32,
    virtual_res: [u32; 2],
    pub xoffset: u32,
    pub yoffset: u32,
    pub bits_per_pixel: u32,
    grayscale: u32,
    pub red: Channel,
    pub green: Channel,
    blue_to_nonstd: [u32; 7],
    activate: u32,
    rest: [u32; 18],
}

/// `struct fb_fix_screeninfo`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Memory {
    id: [u8; 16],
    smem_start: c_ulong,
    smem_len_to_visual: [u32; 4],
    steps: [u16; 3],
    pub line_length: u32,
    mmio_start: c_ulong,
    mmio_len_and_accel: [u32; 2],
    capabilities_and_reserved: [u16; 3],
}

const _: () = assert!(size_of::<Mode>() == 160);
const _: () = assert!(size_of::<Memory>() == if size_of::<c_ulong>() == 8 { 80 } else { 68 });

pub(super) fn screen_info(framebuffer: impl AsFd) -> Result<(Mode, Memory)> {
    let (mut mode, mut memory) = (Mode::default(), Memory::default());
    // SAFETY: FBIOGET_VSCREENINFO and FBIOGET_FSCREENINFO each fill one of these structures, in
    // which any bits are valid.
    unsafe {
        ioctl(&framebuffer, Updater::<0x4600, _>::new(&mut mode))?;
        ioctl(&framebuffer, Updater::<0x4602, _>::new(&mut memory))?;
    }
    Ok((mode, memory))
}

/// Sets the mode that it has. A DRM panel that no console has used stays off until then.
pub(super) fn switch_on(framebuffer: impl AsFd) -> Result<()> {
    let mut mode = Mode { activate: FB_ACTIVATE_FORCE, ..screen_info(&framebuffer)?.0 };
    // SAFETY: FBIOPUT_VSCREENINFO reads this structure, and writes it back.
    unsafe { ioctl(&framebuffer, Updater::<0x4601, _>::new(&mut mode)) }
}

pub(super) fn console_mode(console: impl AsFd) -> Result<c_int> {
    // SAFETY: KDGETMODE writes one int.
    unsafe { ioctl(console, Getter::<0x4b3b, c_int>::new()) }
}

pub(super) fn set_console_mode(console: impl AsFd, mode: c_int) -> Result<()> {
    // SAFETY: KDSETMODE takes its argument as a number, and touches no memory.
    unsafe { ioctl(console, IntegerSetter::<0x4b3a>::new_usize(mode as usize)) }
}

/// Keeps an input device's events from others until the file is closed. The grab of the crate evdev
/// would print an error of its own whenever a device is unplugged.
pub(super) fn grab(device: impl AsFd) -> Result<()> {
    const EVIOCGRAB: Opcode = opcode::write::<c_int>(b'E', 0x90);
    // SAFETY: it takes its argument as a number, and touches no memory.
    unsafe { ioctl(device, IntegerSetter::<EVIOCGRAB>::new_usize(1)) }
}
