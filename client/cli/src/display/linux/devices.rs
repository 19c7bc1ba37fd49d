//! Touch screens and buttons under /dev/input, and recordings of them.

use std::collections::BTreeSet;
use std::ffi::c_ulong;
use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use anyhow::{Context, Result};
use clap::Args;
use evdev::{AbsoluteAxisCode as Axis, Device, EventSummary, InputEvent, KeyCode, PropType};
use pocketmap::Size;

use super::arrivals::Arrivals;
use super::buttons::{Binding, key_of};
use super::ioctl;
use super::touch::{CONTACTS, Calibration, Correction, Edges, Touch};
use crate::display::{Inbox, Input, Key};

const DEVICES_DIR: &str = "/dev/input";

/// `struct input_event` starts with the time, in two longs.
const TIME_BYTES: usize = 2 * size_of::<c_ulong>();

#[derive(Args, Clone, Debug, Default)]
pub(crate) struct DeviceArgs {
    /// A touch screen or buttons under /dev/input; may be repeated [default: on a framebuffer, all]
    #[arg(long, value_name = "PATH", hide_short_help = true)]
    input: Vec<PathBuf>,
    /// Make a button act as a key, as in KEY_PROG1=+,148=left
    #[arg(long, value_name = "BUTTON=KEY", value_delimiter = ',', hide_short_help = true)]
    button: Vec<Binding>,
    /// How the touch screen's axes differ from the panel's
    #[arg(long, value_enum, value_name = "HOW", value_delimiter = ',', hide_short_help = true)]
    touch: Vec<Correction>,
    /// What a touch screen reports at its edges, as evtest shows it [default: the range that it states]
    #[arg(long, value_name = "X0,X1,Y0,Y1", allow_hyphen_values = true, hide_short_help = true)]
    touch_range: Option<Edges>,
}

struct Source {
    path: PathBuf,
    file: File,
    /// A recording has none.
    device: Option<Device>,
}

pub(in crate::display) struct Devices {
    args: DeviceArgs,
    sources: Vec<Source>,
    /// Where none was named and any of use may be taken.
    search: Option<Search>,
    /// The first device that could not be opened.
    denied: Arc<OnceLock<PathBuf>>,
}

struct Search {
    arrivals: Arrivals,
    /// Those that are being read.
    taken: Taken,
}

type Taken = Arc<Mutex<BTreeSet<PathBuf>>>;

impl Devices {
    /// Opens those that were named. With none named and `may_look`, opens all that are of use.
    pub(in crate::display) fn open(args: &DeviceArgs, may_look: bool) -> Result<Self> {
        let named = args.input.iter().map(|path| {
            let hint = "check --input, and join the group input";
            Source::open(path).with_context(|| format!("cannot read {} ({hint})", path.display()))
        });
        let sources = named.collect::<Result<Vec<_>>>()?;
        let mut devices =
            Self { args: args.clone(), sources, search: None, denied: Arc::default() };
        if devices.sources.is_empty() && may_look {
            let arrivals =
                Arrivals::in_dir(DEVICES_DIR.as_ref()).context("cannot watch for input devices")?;
            let search = devices.search.insert(Search { arrivals, taken: Taken::default() });
            let denied;
            (devices.sources, denied) = search.take_new(&args.button);
            if let Some(path) = denied.into_iter().next() {
                devices.denied.get_or_init(|| path);
            }
        }
        Ok(devices)
    }

    pub(in crate::display) fn has_touch(&self) -> bool {
        self.sources.iter().any(Source::is_touched)
    }

    pub(in crate::display) fn warning(&self) -> Option<String> {
        let path = self.denied.get()?.display();
        Some(format!(
            "cannot read {path}, so touch or buttons may be missing; join the group input"
        ))
    }

    /// Gives each a thread, which sleeps until its device speaks and ends if it is unplugged. One more
    /// sleeps until another is plugged in.
    pub(in crate::display) fn start(&mut self, size: Size, inbox: &Inbox) {
        let taken = self.search.as_ref().map(|search| search.taken.clone()).unwrap_or_default();
        let listener = Listener { args: self.args.clone(), size, inbox: inbox.clone(), taken };
        self.sources.drain(..).for_each(|source| listener.spawn(source));
        let Some(search) = self.search.take() else { return };
        let first_denied = self.denied.clone();
        std::thread::spawn(move || {
            while search.arrivals.wait().is_ok() {
                let (sources, denied) = search.take_new(&listener.args.button);
                if let Some(path) = denied.into_iter().find(|path| is_denied_for_good(path))
                    && first_denied.set(path).is_ok()
                {
                    listener.inbox.wake();
                }
                for source in sources {
                    listener.inbox.send(source.is_touched().then_some(Input::TouchScreen));
                    listener.spawn(source);
                }
            }
        });
    }
}

impl Search {
    /// The devices of use that are not being read yet, and those that may not be opened.
    fn take_new(&self, bindings: &[Binding]) -> (Vec<Source>, Vec<PathBuf>) {
        let (mut sources, mut denied) = (Vec::new(), Vec::new());
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        for path in self.arrivals.list().into_iter().filter(|path| !taken.contains(path)) {
            match Source::open(&path) {
                Ok(source) if source.device.as_ref().is_some_and(|it| is_useful(it, bindings)) => {
                    sources.push(source)
                }
                Err(error) if error.kind() == ErrorKind::PermissionDenied => denied.push(path),
                _ => {}
            }
        }
        taken.extend(sources.iter().map(|source| source.path.clone()));
        (sources, denied)
    }
}

#[derive(Clone)]
struct Listener {
    args: DeviceArgs,
    size: Size,
    inbox: Inbox,
    taken: Taken,
}

impl Listener {
    fn spawn(&self, source: Source) {
        let listener = self.clone();
        std::thread::spawn(move || listener.listen(source));
    }

    fn listen(self, Source { path, file, device }: Source) {
        let Self { args, size, inbox, taken } = self;
        let ranges = args.touch_range.map(|edges| edges.0).or(device.as_ref().and_then(ranges));
        let mut touch = Touch::new(Calibration { ranges, corrections: args.touch, size });
        for (axis, info) in device.iter().flat_map(Device::get_absinfo).flatten() {
            touch.start_from(axis, info.value());
        }
        if device.is_some() {
            // Or else the console would get each press as well.
            let _ = ioctl::grab(&file);
        }
        let (mut file, mut inputs) = (BufReader::new(file), Vec::new());
        while let Some(event) = read_event(&mut file) {
            if touch.apply(event, &mut inputs) {
                inputs.extend(press(event, &args.button).map(Input::Key));
            }
            if !inbox.send(inputs.drain(..)) {
                break;
            }
        }
        taken.lock().unwrap_or_else(PoisonError::into_inner).remove(&path);
    }
}

impl Source {
    fn open(path: &Path) -> std::io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self { device: Device::try_from(file.try_clone()?).ok(), path: path.into(), file })
    }

    fn is_touched(&self) -> bool {
        self.device.as_ref().is_none_or(|device| ranges(device).is_some())
    }
}

/// Taking a device keeps it from others, so the power button is left alone. So is the console's
/// keyboard, whose keys come through the terminal in their proper layout.
fn is_useful(device: &Device, bindings: &[Binding]) -> bool {
    let has = |button| device.supported_keys().is_some_and(|keys| keys.contains(button));
    let mut buttons = device.supported_keys().into_iter().flat_map(|keys| keys.iter());
    let is_touchpad = device.properties().contains(PropType::POINTER);
    let is_touch_screen = ranges(device).is_some() && CONTACTS.into_iter().any(has) && !is_touchpad;
    let is_console_keyboard = has(KeyCode::KEY_A) && has(KeyCode::KEY_Z) && super::is_on_console();
    is_touch_screen || !is_console_keyboard && buttons.any(|it| key_of(it, bindings).is_some())
}

/// A new device is root's alone until udev has seen to it, which may happen at any moment.
fn is_denied_for_good(path: &Path) -> bool {
    path.metadata().is_ok_and(|node| is_shared(node.gid(), node.mode()))
        && File::open(path).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
}

fn is_shared(gid: u32, mode: u32) -> bool {
    const GROUP_READS: u32 = 0o040;
    gid != 0 && mode & GROUP_READS != 0
}

fn ranges(device: &Device) -> Option<[(i32, i32); 2]> {
    let range = |wanted| {
        let (_, info) = device.get_absinfo().ok()?.find(|&(axis, _)| axis == wanted)?;
        Some((info.minimum(), info.maximum()))
    };
    let pair = |x, y| Some([range(x)?, range(y)?]);
    pair(Axis::ABS_MT_POSITION_X, Axis::ABS_MT_POSITION_Y)
        .or_else(|| pair(Axis::ABS_X, Axis::ABS_Y))
}

fn read_event(from: &mut impl Read) -> Option<InputEvent> {
    let mut bytes = [0; TIME_BYTES + 8];
    from.read_exact(&mut bytes).ok()?;
    let [.., k0, k1, c0, c1, v0, v1, v2, v3] = bytes;
    let (kind, code) = (u16::from_ne_bytes([k0, k1]), u16::from_ne_bytes([c0, c1]));
    Some(InputEvent::new(kind, code, i32::from_ne_bytes([v0, v1, v2, v3])))
}

/// The key that an event presses. Only arrows repeat while their button is held.
fn press(event: InputEvent, bindings: &[Binding]) -> Option<Key> {
    let EventSummary::Key(_, button, value) = event.destructure() else { return None };
    let repeats = |key: &Key| matches!(key, Key::Left | Key::Right | Key::Up | Key::Down);
    key_of(button, bindings).filter(|key| value == 1 || value == 2 && repeats(key))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_device_is_not_given_up_on_until_udev_has_set_its_group_and_its_mode() {
        let nodes = [(0, 0o600), (0, 0o660), (101, 0o600), (101, 0o660)];
        assert_eq!(nodes.map(|(gid, mode)| is_shared(gid, mode)), [false, false, false, true]);
    }
}
