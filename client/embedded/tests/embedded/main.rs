//! The map on simulated hardware.

mod card;
mod downloads;
mod drawing;
mod nor;
mod support;
