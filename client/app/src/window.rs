//! The desktop window.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use minifb::{InputCallback, MouseButton, MouseMode, ScaleMode, WindowOptions};
use pocketmap::{Picture, Pointer, Size};

use crate::controls::{Input, Key};

/// minifb has no event to wait on, so input is polled at the rate of frames.
const POLL: Duration = Duration::from_micros(16_667);

/// Nor does it say when it has been uncovered, so its pixels are put back this often.
const REFRESH: Duration = Duration::from_millis(500);

pub(crate) struct Window {
    window: minifb::Window,
    keys: Rc<RefCell<Vec<Input>>>,
    wheel_turns: f64,
    is_pressed: bool,
    polled: Instant,
    presented: Instant,
}

/// Hears every key, even one that is pressed and let go between two polls.
struct Keyboard(Rc<RefCell<Vec<Input>>>);

impl Keyboard {
    /// Keys that nobody collects, as during a replay, are dropped past this.
    const MOST_WAITING: usize = 256;

    fn push(&self, key: Key) {
        let mut keys = self.0.borrow_mut();
        if keys.len() < Self::MOST_WAITING {
            keys.push(Input::Key(key));
        }
    }
}

impl InputCallback for Keyboard {
    fn add_char(&mut self, code: u32) {
        if let Some(character) = char::from_u32(code).filter(|it| !it.is_control()) {
            self.push(Key::Char(character));
        }
    }

    fn set_key_state(&mut self, key: minifb::Key, is_down: bool) {
        match key {
            _ if !is_down => {}
            minifb::Key::Left => self.push(Key::Left),
            minifb::Key::Right => self.push(Key::Right),
            minifb::Key::Up => self.push(Key::Up),
            minifb::Key::Down => self.push(Key::Down),
            minifb::Key::Escape => self.push(Key::Escape),
            _ => {}
        }
    }
}

impl Window {
    pub(crate) fn open(size: Size) -> Result<Self> {
        let options =
            WindowOptions { resize: true, scale_mode: ScaleMode::UpperLeft, ..Default::default() };
        let mut window =
            minifb::Window::new("pocketmap", size.width as usize, size.height as usize, options)
                .map_err(|_| {
                    anyhow!("there is no display to open a window on (is DISPLAY set?)")
                })?;
        let keys = Rc::default();
        window.set_input_callback(Box::new(Keyboard(Rc::clone(&keys))));
        window.set_target_fps(0);
        let now = Instant::now();
        Ok(Self { window, keys, wheel_turns: 0.0, is_pressed: false, polled: now, presented: now })
    }

    pub(crate) fn is_open(&self) -> bool {
        self.window.is_open()
    }

    pub(crate) fn size(&self) -> Size {
        let (width, height) = self.window.get_size();
        Size::new(width.max(1) as u32, height.max(1) as u32)
    }

    /// Whether the window may have lost its pixels since it was last given any.
    pub(crate) fn is_blank(&self) -> bool {
        self.presented.elapsed() >= REFRESH
    }

    pub(crate) fn present(&mut self, picture: &Picture) {
        let Size { width, height } = picture.size();
        // This fails only for a buffer that is shorter than its size, and a picture's never is.
        let _ = self.window.update_with_buffer(picture.pixels(), width as usize, height as usize);
        self.presented = Instant::now();
        self.note_wheel();
    }

    /// Sleeps out the frame, and gives what the user did during it.
    pub(crate) fn wait_for_input(&mut self) -> Vec<Input> {
        std::thread::sleep(POLL.saturating_sub(self.polled.elapsed()));
        self.polled = Instant::now();
        self.window.update();
        self.note_wheel();

        let mut inputs = self.keys.take();
        let (x, y) = self.window.get_mouse_pos(MouseMode::Pass).unwrap_or_default();
        let (x, y) = (f64::from(x), f64::from(y));
        let is_pressed = self.window.get_mouse_down(MouseButton::Left);
        let pointer = match (std::mem::replace(&mut self.is_pressed, is_pressed), is_pressed) {
            (false, true) => &[Pointer::Down(x, y)][..],
            (true, true) => &[Pointer::Move(x, y)],
            (true, false) => &[Pointer::Move(x, y), Pointer::Up],
            (false, false) => &[],
        };
        inputs.extend(pointer.iter().copied().map(Input::Pointer));
        if self.wheel_turns.abs() >= 1.0 {
            inputs.push(Input::Pointer(Pointer::Wheel(x, y, self.wheel_turns.signum())));
            self.wheel_turns = 0.0;
        }
        inputs
    }

    /// Each update forgets the wheel, so it is read after every one.
    fn note_wheel(&mut self) {
        self.wheel_turns += self.window.get_scroll_wheel().map_or(0.0, |(_, turns)| turns.into());
    }
}
