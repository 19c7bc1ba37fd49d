//! The first five minutes, in the real window.
