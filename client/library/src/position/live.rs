//! The threads that bring fixes in real time.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::inbox::Inbox;
use super::recording::Recording;
use super::{Decoder, Fix, OLD_AFTER_MS};

/// The speeds that are tried in turn, the most common first.
const BAUDS: [u32; 6] = [9600, 4800, 38_400, 115_200, 19_200, 57_600];

/// A receiver speaks every second, so after this long the speed is wrong or the line is dead.
const DEVICE_SILENCE: Duration = Duration::from_secs(3);
const NETWORK_SILENCE: Duration = Duration::from_secs(15);
const RETRY: Duration = Duration::from_secs(1);

/// It is the same on every Unix.
const ENOTTY: i32 = 25;

/// Asks gpsd for its reports. A server of plain NMEA takes no notice.
const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true};\n";

/// How a receiver is reached.
#[derive(Clone, Debug)]
pub(super) enum Wire {
    Network(String),
    Device(PathBuf, Option<u32>),
}

type Address = Weak<Inbox>;

fn spawn(job: impl FnOnce() -> Option<()> + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name("position".into()).spawn(job).map(drop)
}

pub(super) fn start_playing(recording: Arc<Recording>, inbox: Address) -> io::Result<()> {
    spawn(move || play(&recording, &inbox))
}

pub(super) fn start_listening(wire: Wire, inbox: Address) -> io::Result<()> {
    let (sender, fixes) = sync_channel(16);
    let reader_inbox = inbox.clone();
    spawn(move || wire.listen(&sender, &reader_inbox))?;
    // Connecting and reading can block for long, so another thread keeps the time.
    spawn(move || {
        let mut fix: Fix = fixes.recv().ok()?;
        loop {
            inbox.upgrade()?.receive(fix);
            fix = match fixes.recv_timeout(Duration::from_millis(OLD_AFTER_MS)) {
                Err(RecvTimeoutError::Timeout) if fix.is_old => fixes.recv().ok()?,
                Err(RecvTimeoutError::Timeout) => Fix { is_old: true, ..fix },
                next => next.ok()?,
            };
        }
    })
}

fn play(recording: &Recording, inbox: &Address) -> Option<()> {
    let (start, mut due_ms) = (Instant::now(), recording.at(0).1);
    loop {
        thread::sleep(Duration::from_millis(due_ms?).saturating_sub(start.elapsed()));
        let (fix, next_ms) = recording.at(start.elapsed().as_millis() as u64);
        inbox.upgrade()?.receive(fix);
        due_ms = next_ms;
    }
}

impl Wire {
    fn listen(&self, fixes: &SyncSender<Fix>, inbox: &Address) -> Option<()> {
        let mut attempt = 0;
        loop {
            let mut decoder = Decoder::default();
            let error = match self.connect(BAUDS[attempt % BAUDS.len()]) {
                Ok(stream) => {
                    let error = self.read(stream, &mut decoder, fixes, inbox)?;
                    attempt += usize::from(decoder.heard == 0);
                    error
                }
                Err(error) => error,
            };
            let cause = self.lack_of_receiver(&decoder).unwrap_or_else(|| self.explain(&error));
            inbox.upgrade()?.report(Some(cause));
            thread::sleep(RETRY);
        }
    }

    fn connect(&self, guessed_baud: u32) -> io::Result<Box<dyn Read>> {
        match self {
            Self::Network(address) => {
                let mut stream = Err(ErrorKind::NotFound.into());
                for address in address.to_socket_addrs()? {
                    stream =
                        stream.or_else(|_| TcpStream::connect_timeout(&address, DEVICE_SILENCE));
                }
                let mut stream = stream?;
                stream.set_read_timeout(Some(NETWORK_SILENCE))?;
                stream.write_all(WATCH)?;
                Ok(Box::new(stream))
            }
            Self::Device(path, _) if is_pipe(path) => Ok(Box::new(File::open(path)?)),
            Self::Device(path, baud) => {
                let mut port = match serial2::SerialPort::open(path, baud.unwrap_or(guessed_baud)) {
                    // The kernel's own GNSS devices, such as /dev/gnss0, have no speed to set.
                    Err(error) if cfg!(unix) && error.raw_os_error() == Some(ENOTTY) => {
                        return Ok(Box::new(File::open(path)?));
                    }
                    opened => opened?,
                };
                port.set_read_timeout(DEVICE_SILENCE)?;
                Ok(Box::new(port))
            }
        }
    }

    /// Passes fixes on until the line fails, and gives why. Gives nothing once the map has gone.
    fn read(
        &self,
        mut stream: impl Read,
        decoder: &mut Decoder,
        fixes: &SyncSender<Fix>,
        inbox: &Address,
    ) -> Option<io::Error> {
        let silence =
            if matches!(self, Self::Network(_)) { NETWORK_SILENCE } else { DEVICE_SILENCE };
        let (mut bytes, mut noise_since) = ([0; 4096], None);
        while noise_since.is_none_or(|since: Instant| since.elapsed() < silence) {
            let (heard, mut newest) = (decoder.heard, None);
            match stream.read(&mut bytes) {
                Ok(0) => return Some(ErrorKind::UnexpectedEof.into()),
                Ok(length) => decoder.push(&bytes[..length], |fix| newest = Some(fix)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Some(error),
            }
            if decoder.heard > heard {
                noise_since = None;
                inbox.upgrade()?.report(self.lack_of_receiver(decoder));
                newest.map_or(Ok(()), |fix| fixes.send(fix)).ok()?;
            } else {
                noise_since.get_or_insert_with(Instant::now);
            }
        }
        Some(ErrorKind::TimedOut.into())
    }

    fn lack_of_receiver(&self, decoder: &Decoder) -> Option<String> {
        let Self::Network(address) = self else { return None };
        let hint = "plug one in, or name it in DEVICES in /etc/default/gpsd";
        decoder.lacks_receiver.then(|| format!("gpsd at {address} has no receiver; {hint}"))
    }

    fn explain(&self, error: &io::Error) -> String {
        let (name, hint) = match self {
            Self::Network(address) => (address.clone(), "is gpsd running?"),
            Self::Device(path, _) if error.kind() == ErrorKind::PermissionDenied => {
                (path.display().to_string(), "join the group that owns it, often dialout")
            }
            Self::Device(path, _) => (path.display().to_string(), "check its cable and its speed"),
        };
        let cause = match error.kind() {
            ErrorKind::TimedOut | ErrorKind::WouldBlock => {
                "it says nothing that can be read".into()
            }
            ErrorKind::UnexpectedEof => "it has closed".into(),
            _ => error.to_string(),
        };
        format!("no GPS at {name}: {cause}; {hint}")
    }
}

#[cfg(unix)]
fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata().is_ok_and(|file| file.file_type().is_fifo())
}

#[cfg(not(unix))]
fn is_pipe(_: &Path) -> bool {
    false
}
