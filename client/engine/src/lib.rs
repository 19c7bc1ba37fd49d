//! The view, planner and compositor of pocketmap, free of I/O.
