//! The flash store, through its public interface.

mod basics;
mod support;
