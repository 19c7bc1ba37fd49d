//! The flash store, through its public interface.

mod basics;
mod damage;
mod erasing;
mod failing_disk;
mod format;
mod limits;
#[cfg(target_os = "linux")]
mod network_share;
mod own_device;
mod power_cut;
mod processes;
mod saved;
mod scale;
mod scores;
mod support;
mod visits;
