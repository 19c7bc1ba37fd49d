//! The flash store, through its public interface.

mod basics;
mod damage;
mod erasing;
mod failing_disk;
mod limits;
mod power_cut;
mod processes;
mod scores;
mod support;
