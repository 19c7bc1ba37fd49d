//! A framebuffer device, or a file that stands for one.
//!
//! It is written to and not mapped: that needs no memory of ours, cannot raise SIGBUS, and tells
//! the driver of an SPI panel at once that there is something to send.

use std::fs::File;
use std::io::stdin;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, bail};
use pocketmap::{Picture, Rect, Size};

use super::ioctl::{self, KD_GRAPHICS, Memory, Mode};
use crate::console::Change;
use crate::display::damage::Damage;
use crate::display::pixels::Pixels;
use crate::display::{Caption, Display, DisplayArgs, Inbox, Unavailable};
use crate::output::WrongUsage;

/// Where the visible pixels lie in the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Layout {
    size: Size,
    pixels: Pixels,
    start_bytes: u64,
    stride_bytes: u64,
}

pub(in crate::display) struct Framebuffer {
    file: File,
    layout: Layout,
    /// Whether the console may be drawing on it too.
    is_device: bool,
    damage: Damage,
    bytes: Vec<u8>,
    change: Option<Change>,
}

impl Framebuffer {
    pub(in crate::display) fn open(args: &DisplayArgs, size: Size) -> Result<Self> {
        let path = args.device.as_deref().unwrap_or(Path::new("/dev/fb0"));
        let unavailable = |why: String| Unavailable(format!("{}: {why}", path.display()));
        let file = File::options().write(true).open(path).map_err(|error| {
            unavailable(format!(
                "{error}; name the framebuffer with --device, and join the group video"
            ))
        })?;
        let metadata = file.metadata()?;
        let layout = if metadata.is_file() {
            Layout::of_file(args, size, metadata.len())?
        } else {
            let (mode, memory) = ioctl::screen_info(&file).map_err(|_| {
                unavailable("not a framebuffer; for raw frames, use --display pipe".into())
            })?;
            Layout::of_device(&mode, &memory).map_err(unavailable)?
        };
        let (is_device, damage) = (!metadata.is_file(), Damage::default());
        Ok(Self { file, layout, is_device, damage, bytes: Vec::new(), change: None })
    }

    pub(in crate::display) fn is_device(&self) -> bool {
        self.is_device
    }

    fn write(&mut self, picture: &Picture, area: Rect) -> std::io::Result<()> {
        let Layout { pixels, start_bytes, stride_bytes, .. } = self.layout;
        let area = if self.is_device { self.layout.noticed(area) } else { area };
        self.bytes.clear();
        pixels.pack(picture, area, &mut self.bytes);
        let row_bytes = pixels.format().row_bytes(area.width);
        // Rows with nothing between them go in one call.
        let run_bytes = if row_bytes as u64 == stride_bytes { self.bytes.len() } else { row_bytes };
        let left = start_bytes + pixels.format().row_bytes(area.x) as u64;
        (u64::from(area.y)..)
            .zip(self.bytes.chunks(run_bytes))
            .try_for_each(|(y, run)| self.file.write_all_at(run, left + y * stride_bytes))
    }
}

impl Display for Framebuffer {
    /// Switches the panel on, and stops the console from drawing its text and its cursor over the map.
    fn start(&mut self, _: &Inbox) -> Result<()> {
        if self.is_device {
            // A driver that cannot set modes has its screen on already.
            let _ = ioctl::switch_on(&self.file);
        }
        if self.is_device
            && let Ok(before) = ioctl::console_mode(stdin())
        {
            self.change = Some(Change::undone_by(move || {
                let _ = ioctl::set_console_mode(stdin(), before);
            }));
            // A cursor that blinks through is no reason to show no map.
            let _ = ioctl::set_console_mode(stdin(), KD_GRAPHICS);
        }
        Ok(())
    }

    fn size(&self) -> Size {
        self.layout.size
    }

    fn present(&mut self, picture: &Picture, _: &[Caption]) -> Result<()> {
        let changes = self.damage.note(picture);
        let written = changes.into_iter().try_for_each(|area| self.write(picture, area));
        written.context("cannot write to the framebuffer")
    }
}

impl Layout {
    /// What to write so that the driver sends all of `area` to its panel.
    ///
    /// DRM takes a write within one row that ends where the next row starts for one of no width, and
    /// the panel keeps the old pixels. So that edge is reached only by two or more whole rows.
    fn noticed(self, area: Rect) -> Rect {
        let end_bytes = self.pixels.format().row_bytes(area.x + area.width) as u64;
        if end_bytes != self.stride_bytes {
            return area;
        }
        let height = area.height.max(2).min(self.size.height);
        Rect { x: 0, y: area.y.min(self.size.height - height), width: self.size.width, height }
    }

    fn of_device(mode: &Mode, memory: &Memory) -> Result<Self, String> {
        let pixels = match (mode.bits_per_pixel, mode.red.offset, mode.green.length) {
            _ if mode.xres == 0 || mode.yres == 0 => return Err("no screen is attached".into()),
            (32, 16, 8) => Pixels::Xrgb8888,
            (32, 0, 8) => Pixels::Rgba8888,
            (16, 11, 6) => Pixels::Rgb565le,
            (16, 0, 6) => Pixels::Bgr565le,
            (bits, ..) => {
                return Err(format!(
                    "its {bits}-bit pixels are neither RGB565 nor XRGB8888; try fbset -depth 16"
                ));
            }
        };
        let bytes = |px| pixels.format().row_bytes(px) as u64;
        // Some drivers leave the stride at zero.
        let stride_bytes = u64::from(memory.line_length).max(bytes(mode.xres));
        let start_bytes = u64::from(mode.yoffset) * stride_bytes + bytes(mode.xoffset);
        Ok(Self { size: Size::new(mode.xres, mode.yres), pixels, start_bytes, stride_bytes })
    }

    fn of_file(args: &DisplayArgs, size: Size, file_bytes: u64) -> Result<Self> {
        let pixels = args.pixels.unwrap_or_default();
        let row_bytes = pixels.format().row_bytes(size.width) as u64;
        let stride_bytes = args.stride.map_or(row_bytes, u64::from);
        let needed_bytes = stride_bytes * u64::from(size.height);
        if stride_bytes < row_bytes {
            bail!(WrongUsage(format!("rows would overlap; make --stride at least {row_bytes}")));
        } else if file_bytes != needed_bytes {
            // Nor is a file that was named by mistake then overwritten.
            bail!(WrongUsage(format!(
                "a framebuffer of {size} takes {needed_bytes} bytes, and the file has \
                 {file_bytes}; check --size, --pixels and --stride"
            )));
        }
        Ok(Self { size, pixels, start_bytes: 0, stride_bytes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(bits: u32, red_offset: u32, green_bits: u32) -> Result<Layout, String> {
        let (mut mode, mut memory) = (Mode::default(), Memory::default());
        (mode.xres, mode.yres, mode.xoffset, mode.yoffset) = (100, 50, 2, 50);
        (mode.bits_per_pixel, mode.red.offset, mode.green.length) = (bits, red_offset, green_bits);
        memory.line_length = 512;
        Layout::of_device(&mode, &memory)
    }

    #[test]
    fn the_end_of_a_row_is_written_only_with_two_or_more_whole_rows() {
        let padded = layout(32, 16, 8).unwrap();
        let tight = Layout { stride_bytes: 400, ..padded };
        let rect = |x, y, width, height| Rect { x, y, width, height };
        assert_eq!(tight.noticed(rect(96, 10, 4, 5)), rect(0, 10, 100, 5));
        assert_eq!(tight.noticed(rect(0, 49, 100, 1)), rect(0, 48, 100, 2));
        assert_eq!(tight.noticed(rect(0, 10, 96, 1)), rect(0, 10, 96, 1));
        assert_eq!(padded.noticed(rect(96, 10, 4, 5)), rect(96, 10, 4, 5));
    }

    #[test]
    fn a_device_is_drawn_on_in_its_own_format_and_on_its_visible_page() {
        let (size, pixels) = (Size::new(100, 50), Pixels::Xrgb8888);
        let second_page = Layout { size, pixels, start_bytes: 50 * 512 + 8, stride_bytes: 512 };
        assert_eq!(layout(32, 16, 8), Ok(second_page));
        assert_eq!(layout(16, 0, 6).unwrap().pixels, Pixels::Bgr565le);
        assert!(layout(24, 16, 8).unwrap_err().contains("24-bit"));
    }
}
