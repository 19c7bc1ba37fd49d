//! Following a route: the rider's place on it, the next turn, and the way back to it.
//!
//! It has no clock and does no I/O. Give a [`Guide`] each fix, with any time that does not go back.
//!
//! ```
//! use pocketmap_geo::LatLon;
//! use pocketmap_geo::guidance::{Direction, Guide, Route};
//!
//! let north_then_east = [(60.0, 25.0), (60.01, 25.0), (60.01, 25.02)];
//! let route = Route::new(north_then_east.map(|(lat, lon)| LatLon::new(lat, lon))).unwrap();
//! let mut guide = Guide::new(route);
//! guide.advance(LatLon::new(60.005, 25.0001), None, 0);
//!
//! let progress = guide.progress();
//! assert_eq!(progress.done_m.round(), 556.0);
//! assert_eq!(progress.next_turn.unwrap().direction, Direction::Right);
//! ```

mod corners;
mod cue;
mod guide;
mod line;
mod of_file;
mod off_route;
mod plane;
mod profile;
mod route;
#[cfg(feature = "std")]
mod streets;
mod tracker;
mod travel;
mod turn;
mod way_back;

pub(crate) use self::cue::Cue;
pub use self::cue::is_cue;
pub use self::guide::{Alert, Guide, Progress};
pub use self::plane::{between, course_degrees};
pub use self::profile::Profile;
pub use self::route::Route;
#[cfg(feature = "std")]
pub use self::streets::Streets;
pub use self::turn::{Direction, Turn};
pub use self::way_back::WayBack;
