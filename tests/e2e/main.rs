//! End to end: the real binaries, run as people run them.

mod archives;
#[cfg(unix)]
mod balanced;
mod cache_commands;
mod command_line;
mod configuration;
mod directions;
#[cfg(target_os = "linux")]
mod displays;
mod files;
mod firmware;
mod flash;
mod guidance;
#[cfg(target_os = "linux")]
mod guides;
mod http_cases;
mod layers;
mod manual;
mod map_cases;
mod other_servers;
mod pi_zero;
mod pictures;
mod prefetch;
mod recommendations;
mod regions;
#[cfg(target_os = "linux")]
mod relay;
mod released;
mod render;
mod replay;
mod ride;
mod saved;
mod search;
mod slow_link;
mod support;
mod vector;
mod window;
mod world;
