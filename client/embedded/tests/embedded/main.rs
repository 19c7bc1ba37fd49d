//! The map on simulated hardware.

extern crate alloc;

mod board;
mod card;
mod downloads;
mod drawing;
mod http;
mod nor;
mod support;
