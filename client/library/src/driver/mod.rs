//! What runs the engine's jobs: threads in real time, or one loop on a virtual clock.

#[cfg(feature = "http")]
mod download;
mod fetch;
mod jobs;
mod look;
mod shared;
#[cfg(feature = "server")]
mod stepper;
mod threads;

use std::sync::atomic::AtomicBool;

#[cfg(feature = "http")]
pub(crate) use fetch::fetch_from;
pub(crate) use fetch::for_ever;
pub(crate) use jobs::{Decoder, Reads, flash_error_text};
pub(crate) use shared::{Shared, Until};
#[cfg(feature = "server")]
pub(crate) use stepper::Stepper;
pub(crate) use threads::Threads;

pub(crate) enum Driver {
    Threads(Threads),
    #[cfg(feature = "server")]
    Stepper(Box<Stepper>),
}

impl Driver {
    /// Lets jobs run until a condition holds, which is the result, or a time has come, or `stop` is set.
    pub(crate) fn wait(
        &mut self,
        shared: &Shared,
        until: Until,
        deadline_ms: u64,
        stop: &AtomicBool,
    ) -> bool {
        match self {
            Self::Threads(_) => shared.wait(until, deadline_ms, stop),
            #[cfg(feature = "server")]
            Self::Stepper(stepper) => stepper.run(shared, until, deadline_ms, stop),
        }
    }

    /// Ends all jobs. Downloads are cut off, and the others finished.
    pub(crate) fn stop(&mut self, shared: &Shared) {
        match self {
            Self::Threads(threads) => threads.join(shared),
            #[cfg(feature = "server")]
            Self::Stepper(_) => {}
        }
    }
}
