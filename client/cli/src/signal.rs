//! Ctrl-C, SIGTERM and SIGHUP.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;
use std::{io, thread};

use signal_hook::consts::{SIGINT, SIGTERM};

type Stop = Box<dyn FnOnce() + Send>;

static STOP: Mutex<Option<Stop>> = Mutex::new(None);
static IS_STOPPED: AtomicBool = AtomicBool::new(false);

/// Has the next signal set [`is_stopped`]. That stays set, so a signal that comes between two steps
/// of a command stops the second.
pub(crate) fn defer_stop() {
    if !is_stopped() {
        on_stop(|| IS_STOPPED.store(true, Ordering::Relaxed));
    }
}

pub(crate) fn is_stopped() -> bool {
    IS_STOPPED.load(Ordering::Relaxed)
}

/// Has the next signal call `stop`, so that the command can save and end. One after that ends the
/// process at once, which the store survives as it does a power cut.
pub(crate) fn on_stop(stop: impl FnOnce() + Send + 'static) {
    static HANDLER: Once = Once::new();
    *STOP.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(stop));
    HANDLER.call_once(|| {
        // With no handler a signal just ends the process, and a few seconds of downloads are lost.
        let _ = watch();
    });
}

#[cfg(unix)]
fn watch() -> io::Result<()> {
    use signal_hook::consts::SIGHUP;

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    thread::Builder::new().name("signals".into()).spawn(move || {
        for _ in &mut signals {
            stop();
        }
    })?;
    Ok(())
}

/// Here a signal can only set a flag, so that is polled.
#[cfg(not(unix))]
fn watch() -> io::Result<()> {
    use std::sync::Arc;

    let has_come = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, signal_hook::consts::SIGBREAK] {
        signal_hook::flag::register(signal, has_come.clone())?;
    }
    thread::Builder::new().name("signals".into()).spawn(move || {
        loop {
            thread::sleep(Duration::from_millis(100));
            if has_come.swap(false, Ordering::Relaxed) {
                stop();
            }
        }
    })?;
    Ok(())
}

fn stop() {
    let stop = STOP.lock().unwrap_or_else(PoisonError::into_inner).take();
    match stop {
        Some(stop) => stop(),
        None => end_at_once(),
    }
}

fn end_at_once() {
    #[cfg(unix)]
    {
        // What holds the command up may be the terminal itself, so restoring it gets a limit.
        let (restored, wait) = std::sync::mpsc::channel();
        thread::spawn(move || {
            crate::console::restore();
            restored.send(())
        });
        let _ = wait.recv_timeout(Duration::from_secs(2));
    }
    std::process::exit(130);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_between_two_steps_stops_the_second_and_the_next_one_ends_the_process() {
        defer_stop();
        stop();
        defer_stop();
        assert!(is_stopped());
        assert!(STOP.lock().unwrap().is_none());
    }
}
