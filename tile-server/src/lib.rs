//! The tile server that feeds pocketmap.
