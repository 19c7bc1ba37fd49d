//! End to end: the real binaries, run as people run them.

mod archives;
#[cfg(unix)]
mod balanced;
mod cache_commands;
mod command_line;
mod configuration;
<<<<<<< HEAD
mod directions;
#[cfg(target_os = "linux")]
mod displays;
=======
>>>>>>> ae30b09 (Recommend tiles from a history that the user chooses to share)
mod flash;
mod http_cases;
mod map_cases;
mod other_servers;
mod pictures;
<<<<<<< HEAD
mod prefetch;
=======
mod recommendations;
>>>>>>> ae30b09 (Recommend tiles from a history that the user chooses to share)
mod regions;
mod render;
mod replay;
mod ride;
mod search;
mod slow_link;
mod support;
mod window;
