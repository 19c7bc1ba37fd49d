//! A display as commands use it: one picture out, a batch of inputs in, at the display's pace.

use std::fmt;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::Result;
use pocketmap::controls::Pointing;
use pocketmap::{Picture, Size};

use super::input::MAX_WAITING;
use super::pipe::Pipe;
use super::transform::Transform;
use super::{Caption, Display, DisplayArgs, Inbox, Input, Kind};

/// About as long as an e-ink panel takes to redraw.
const EINK_GAP: Duration = Duration::from_secs(1);

/// A display cannot be had, though another may.
#[derive(Debug)]
pub(crate) struct Unavailable(pub String);

impl fmt::Display for Unavailable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Unavailable {}

/// What a screen is like, for those who draw on it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Medium {
    /// It shows [captions](Caption), in cells one pixel wide and two high.
    pub has_type: bool,
    /// What it is worked with.
    pub pointing: Pointing,
    /// It is too slow for animation.
    pub is_still: bool,
}

pub(crate) struct Screen {
    display: Box<dyn Display>,
    #[cfg(target_os = "linux")]
    devices: super::linux::Devices,
    /// Keeps the terminal raw while keys are read from it.
    #[cfg(unix)]
    keyboard: super::terminal::Keyboard,
    transform: Transform,
    /// The picture as the display takes it, where that differs from what was drawn.
    turned: Option<Picture>,
    medium: Medium,
    inbox: Inbox,
    inputs: Receiver<Input>,
    /// When the last frame was begun.
    ticked: Option<Instant>,
}

impl Screen {
    /// Measures a display, and touches nothing yet. `size` is for one that has none of its own.
    pub(crate) fn open(kind: Kind, args: &DisplayArgs, size: Size) -> Result<Self> {
        #[cfg_attr(not(unix), expect(unused_mut))]
        let mut transform = Transform::new(args.rotate, args.scale.scale);
        let mut medium = Medium { is_still: args.eink, pointing: Pointing::None, has_type: false };
        // Only a map on the machine's own panel may take its input devices unasked.
        #[cfg(target_os = "linux")]
        let mut is_panel = false;
        #[cfg_attr(not(unix), expect(unused_variables))]
        let (display, reads_terminal): (Box<dyn Display>, _) = match kind {
            #[cfg(feature = "window")]
            Kind::Window => {
                medium.pointing = Pointing::Mouse;
                (Box::new(super::window::Window::new(size)), false)
            }
            #[cfg(target_os = "linux")]
            Kind::Framebuffer => {
                let framebuffer = super::linux::Framebuffer::open(args, size)?;
                is_panel = framebuffer.is_device();
                (Box::new(framebuffer), true)
            }
            #[cfg(unix)]
            Kind::Terminal => {
                // Type can be neither turned nor magnified.
                transform = Transform::new(None, None);
                medium.has_type = true;
                (Box::new(super::terminal::Terminal::open()?), true)
            }
            Kind::Pipe => (Box::new(Pipe::open(args, size)?), true),
        };
        #[cfg(target_os = "linux")]
        let devices = super::linux::Devices::open(&args.devices, is_panel)?;
        #[cfg(target_os = "linux")]
        if devices.has_touch() {
            medium.pointing = Pointing::Touch;
        }
        let (inbox, inputs) = Inbox::new();
        Ok(Self {
            display,
            #[cfg(target_os = "linux")]
            devices,
            #[cfg(unix)]
            keyboard: super::terminal::Keyboard::new(reads_terminal, medium.has_type),
            transform,
            turned: None,
            medium,
            inbox,
            inputs,
            ticked: None,
        })
    }

    /// What may be missing of its input.
    pub(crate) fn warning(&self) -> Option<String> {
        #[cfg(target_os = "linux")]
        return self.devices.warning();
        #[cfg(not(target_os = "linux"))]
        None
    }

    /// Leaves standard input to the caller.
    pub(crate) fn spare_stdin(&mut self) {
        #[cfg(unix)]
        self.keyboard.disable();
    }

    /// Takes the display and its input over, until this is dropped.
    pub(crate) fn start(&mut self) -> Result<()> {
        self.display.start(&self.inbox)?;
        #[cfg(unix)]
        self.keyboard.start(&self.inbox)?;
        #[cfg(target_os = "linux")]
        self.devices.start(self.display.size(), &self.inbox);
        Ok(())
    }

    /// How many of its pixels lie across each of the map's.
    pub(crate) fn scale(&self) -> u32 {
        self.transform.scale
    }

    /// Says how many pixels of the pictures lie across each of the map's from now on.
    pub(crate) fn set_density(&mut self, density: u32) {
        self.transform.density = density;
    }

    /// Its size in its own pixels.
    pub(crate) fn own_size(&self) -> Size {
        self.display.size()
    }

    /// The size of the map that fills it.
    pub(crate) fn size(&self) -> Size {
        self.transform.picture_size(self.display.size())
    }

    pub(crate) fn medium(&self) -> Medium {
        self.medium
    }

    /// A way for any thread to [ask for a frame](Inbox::wake).
    pub(crate) fn waker(&self) -> Inbox {
        self.inbox.clone()
    }

    /// Shows a picture. One of another size than the screen's is cut, or padded with black.
    pub(crate) fn show(&mut self, picture: &Picture, captions: &[Caption]) -> Result<()> {
        let size = self.display.size();
        self.ticked.get_or_insert_with(Instant::now);
        if self.transform.is_identity() && picture.size() == size {
            return self.display.present(picture, captions);
        }
        let turned = match &mut self.turned {
            Some(turned) if turned.size() == size => turned,
            slot => slot.insert(Picture::new(size)?),
        };
        self.transform.apply(picture, turned);
        self.display.present(turned, captions)
    }

    /// Sleeps until the display can take a frame and there is cause for one: some input, or that
    /// `timeout` has passed since the last was begun. Unless the display is polled, nothing wakes
    /// in between.
    pub(crate) fn wait(&mut self, timeout: Option<Duration>) -> Vec<Input> {
        let deadline = timeout.map(|it| self.ticked.unwrap_or_else(Instant::now) + it);
        std::thread::sleep(self.rest());
        let mut inputs = self.take_inputs();
        while inputs.is_empty() {
            let left = deadline.map(|at| at.saturating_duration_since(Instant::now()));
            let poll = self.display.is_polled().then(|| self.display.frame_gap());
            let first = match left.into_iter().chain(poll).min() {
                Some(Duration::ZERO) => break,
                Some(pause) => self.inputs.recv_timeout(pause).ok(),
                None => self.inputs.recv().ok(),
            };
            inputs = self.with_inputs(first.into_iter().collect());
        }
        self.tick();
        inputs
    }

    /// How long it is until the display can take a frame.
    pub(crate) fn rest(&self) -> Duration {
        let gap = if self.medium.is_still { EINK_GAP } else { self.display.frame_gap() };
        self.ticked.map_or(Duration::ZERO, |at| gap.saturating_sub(at.elapsed()))
    }

    /// Notes that a frame is begun.
    pub(crate) fn tick(&mut self) {
        self.ticked = Some(Instant::now());
    }

    /// The input that has come, with no wait.
    pub(crate) fn take_inputs(&mut self) -> Vec<Input> {
        self.with_inputs(Vec::new())
    }

    fn with_inputs(&mut self, mut inputs: Vec<Input>) -> Vec<Input> {
        inputs.extend(self.inputs.try_iter().take(MAX_WAITING));
        self.display.poll(&mut inputs);
        for input in &mut inputs {
            *input = input.placed(|spot| self.transform.to_picture(spot, self.display.size()));
        }
        inputs
    }
}
