//! The pocketmap command: a map in a window, a picture or a replay.
