//! The heap cache and the flash store of pocketmap.
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod score;

pub use score::{Evict, Score, Scorer};
