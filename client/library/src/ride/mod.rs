//! A ride: guidance along a route, a dashboard, and a recording.
//!
//! Give a [`Ride`] to a map, which then passes it every fix, draws its route and its breadcrumb, and
//! frames the rider. A [`Legend`](crate::Legend) or the [`Controls`](crate::controls::Controls) draw its
//! dashboard.
//!
//! ```
//! use pocketmap::geo::guidance::{Guide, Route};
//! use pocketmap::position::Fix;
//! use pocketmap::ride::{Ride, RideOptions};
//! use pocketmap::{LatLon, Map, Source};
//!
//! # let address = concat!(env!("CARGO_MANIFEST_DIR"), "/../cli/demo.mbtiles");
//! let ride = Ride::new(RideOptions::default());
//! let route = Route::new([LatLon::new(60.17, 24.94), LatLon::new(60.18, 24.94)]);
//! ride.set_guide(route.map(Guide::new), &[]);
//! let mut map = Map::builder(Source::open(address)?).ride(ride.clone()).follow(true).open()?;
//!
//! map.set_position(Some(Fix::new(LatLon::new(60.175, 24.94))));
//! assert_eq!(ride.progress().map(|it| it.left_m.round()), Some(556.0));
//! # Ok::<(), pocketmap::Error>(())
//! ```

mod clock;
mod crumbs;
mod dashboard;
mod framing;
mod navigator;
mod pace;
mod recorder;
mod riding;
mod snapshot;
#[cfg(feature = "vector")]
mod terrain;
mod writer;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};

use pocketmap_geo::guidance::{Alert, Guide, Progress};

pub use self::dashboard::Field;
use self::navigator::Navigator;
pub(crate) use self::riding::Riding;
use self::snapshot::{DrawnRoute, Snapshot};
use crate::driver::Shared;
use crate::geo::NamedPoint;
use crate::position::Fix;
use crate::{Error, lock};

/// How a [`Ride`] is shown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RideOptions {
    /// Whether there is a dashboard. There is by default.
    pub has_dashboard: bool,
    /// The dashboard's fields, [as many as it shows](Self::MAX_FIELDS). By default they are the speed,
    /// the distance left and the arrival; or with no route the speed, the distance done and the time.
    pub fields: Option<Vec<Field>>,
    /// Whether the view zooms out as the speed rises. It does by default.
    pub zooms_with_speed: bool,
}

impl RideOptions {
    /// The most fields that a dashboard shows.
    pub const MAX_FIELDS: usize = 6;
}

impl Default for RideOptions {
    fn default() -> Self {
        Self { has_dashboard: true, fields: None, zooms_with_speed: true }
    }
}

/// A handle on one ride, for any thread. Clones stand for the same ride.
#[derive(Clone)]
pub struct Ride(Arc<Parts>);

type Listener = Arc<dyn Fn(&Alert) + Send + Sync>;

struct Parts {
    options: RideOptions,
    /// Held while tiles are read and files are opened, so never taken by drawing.
    navigator: Mutex<Navigator>,
    snapshot: Mutex<Arc<Snapshot>>,
    host: Mutex<Host>,
    on_alert: Mutex<Option<Listener>>,
}

/// The session of the map that a ride is on.
#[derive(Clone, Default)]
struct Host {
    shared: Weak<Shared>,
    /// That session's time at the start of the ride. Its clock may start lower than the last one's.
    start_ms: i64,
}

impl Ride {
    /// A ride with no route and no recording.
    pub fn new(options: RideOptions) -> Self {
        Self(Arc::new(Parts {
            options,
            navigator: Mutex::default(),
            snapshot: Mutex::default(),
            host: Mutex::default(),
            on_alert: Mutex::default(),
        }))
    }

    /// Follows another route, or none. Its `waypoints` get markers, but for those that are its cues.
    /// A route with no heights gets them from the map's terrain.
    pub fn set_guide(&self, guide: Option<Guide>, waypoints: &[NamedPoint]) {
        let route = guide.as_ref().map(|guide| DrawnRoute::new(guide.route(), waypoints));
        self.change(|navigator| navigator.set_guide(guide.zip(route)));
    }

    /// How far the rider has come along the route, if there is one.
    pub fn progress(&self) -> Option<Progress> {
        self.snapshot().progress.clone()
    }

    /// Sets what is called ahead of each turn, and on leaving the route. It is called on the thread
    /// that brings the fixes, and should not keep that waiting.
    pub fn on_alert(&self, listener: impl Fn(&Alert) + Send + Sync + 'static) {
        *lock(&self.0.on_alert) = Some(Arc::new(listener));
    }

    /// Records into a GPX file, or into a file for the day in a folder. A file that an earlier
    /// recording left is completed and continued; any other is refused, untouched. A power cut loses
    /// some five seconds.
    pub fn start_recording(&self, path: &Path) -> Result<(), Error> {
        self.change(|navigator| navigator.start_recording(path))
    }

    /// Writes the last points of any recording, and ends it. Closing the map does this too.
    pub fn stop_recording(&self) -> Result<(), Error> {
        self.change(Navigator::stop_recording)
    }

    /// Whether a recording has been started, and not stopped.
    pub fn is_recording(&self) -> bool {
        self.snapshot().is_recording
    }

    /// Why the recording cannot be written, until it can again. An hour's points wait in memory.
    pub fn recording_trouble(&self) -> Option<String> {
        self.snapshot().recording_trouble.clone()
    }

    /// Whether the route's heights are still being taken from the terrain.
    #[doc(hidden)]
    pub fn awaits_heights(&self) -> bool {
        self.snapshot().route.as_ref().is_some_and(|route| route.profile.get().is_none())
    }

    pub(crate) fn save_recording(&self) -> Result<(), Error> {
        lock(&self.0.navigator).save_recording()
    }

    /// `has_moved` is false for a fix that leaves the marker where it is.
    pub(crate) fn take_fix(&self, fix: Fix, has_moved: bool) {
        let Some((shared, now_ms)) = self.host() else { return };
        let mut navigator = lock(&self.0.navigator);
        let alert = navigator.take_fix(fix, has_moved, now_ms, |id| shared.local_vector_tile(id));
        let snapshot = navigator.snapshot();
        // A fix that has moved calls for its own frame.
        let is_news = !has_moved && snapshot.tells_more_than(&self.snapshot());
        if has_moved || is_news {
            *lock(&self.0.snapshot) = Arc::new(snapshot);
        }
        drop(navigator);

        if is_news {
            shared.ask_repaint();
        }
        let listener = lock(&self.0.on_alert).clone();
        if let Some((listener, alert)) = listener.zip(alert) {
            listener(&alert);
        }
    }

    fn change<T>(&self, change: impl FnOnce(&mut Navigator) -> T) -> T {
        let mut navigator = lock(&self.0.navigator);
        let result = change(&mut navigator);
        *lock(&self.0.snapshot) = Arc::new(navigator.snapshot());
        drop(navigator);
        self.host().inspect(|(shared, _)| shared.ask_repaint());
        result
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        lock(&self.0.snapshot).clone()
    }

    /// Its map's session, and the time since the start of the ride.
    fn host(&self) -> Option<(Arc<Shared>, u64)> {
        let Host { shared, start_ms } = lock(&self.0.host).clone();
        let shared = shared.upgrade()?;
        let now_ms = shared.clock.now_ms().saturating_add_signed(-start_ms);
        Some((shared, now_ms))
    }

    /// Goes on in a session, given the time at which the one before ended.
    fn move_to(&self, shared: &Arc<Shared>, ended_ms: u64) {
        let mut host = lock(&self.0.host);
        host.shared = Arc::downgrade(shared);
        host.start_ms += shared.clock.now_ms() as i64 - ended_ms as i64;
    }
}

impl fmt::Debug for Ride {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ride").finish_non_exhaustive()
    }
}
