//! Overlays that follow a file or an address. A thread of its own watches each.

mod file;
#[cfg(feature = "http")]
mod kept;
#[cfg(feature = "http")]
mod poll;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};
use std::{io, thread};

use super::{Overlay, of_file};
use crate::driver::Shared;
use crate::geo::{Features, GeoError};
use crate::source::short_name;
use crate::{Size, View, lock};

/// The overlays of a [file of features](Features::read), which are read again when it changes. An update that fails,
/// or is half written, leaves the last good ones on the map. Give it to [`Builder::feed`](crate::Builder::feed).
#[derive(Clone, Debug)]
pub struct Feed {
    origin: Origin,
    colour: [u8; 3],
    /// The closest zoom at which the view fits its first overlays, if it does.
    fitting_zoom: Option<u8>,
}

#[derive(Clone, Debug)]
enum Origin {
    /// With what it held when it was opened.
    File(PathBuf, Option<file::Stamp>, Arc<Features>),
    #[cfg(feature = "http")]
    Address(Box<crate::RemoteSpec>, Duration),
}

/// How a [`Feed`] is doing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FeedStatus {
    /// A few words that tell it from the others.
    pub name: String,
    /// Whether it is an address.
    pub is_polled: bool,
    /// Whether an address has yet to answer, well or badly, and is being asked.
    pub is_awaited: bool,
    /// How long ago an address last gave or confirmed what is shown. There is none until it has.
    pub age: Option<Duration>,
    /// Why the last update failed, until one succeeds.
    pub trouble: Option<String>,
    /// What was [left out](Features::warning) of the file that is shown.
    pub warning: Option<String>,
}

impl Feed {
    /// Reads a file now, and watches it from when the map opens.
    pub fn file(path: &Path) -> Result<Self, GeoError> {
        let stamp = file::Stamp::of(path);
        Ok(Self::new(Origin::File(path.into(), stamp, Features::open(path)?.into())))
    }

    /// Asks an address for its file at an interval, of at least a second, unless the map is offline. The
    /// requests are conditional, and count against the map's budget. The last good file is kept in the map's
    /// store, and shown at the next start.
    #[cfg(feature = "http")]
    pub fn address(spec: crate::RemoteSpec, interval: Duration) -> Result<Self, crate::Error> {
        pocketmap_source::Document::new(&spec)?;
        Ok(Self::new(Origin::Address(Box::new(spec), interval.max(Duration::from_secs(1)))))
    }

    fn new(origin: Origin) -> Self {
        Self { origin, colour: Overlay::USUAL_COLOUR, fitting_zoom: None }
    }

    /// Sets the colour of the features that name none.
    #[must_use]
    pub fn colour(mut self, rgb: [u8; 3]) -> Self {
        self.colour = rgb;
        self
    }

    /// Has the view fit its first overlays, at a zoom of at most this, unless it has moved by then.
    #[must_use]
    pub fn fit_view(mut self, max_zoom: u8) -> Self {
        self.fitting_zoom = Some(max_zoom);
        self
    }

    /// What a file held when it was opened.
    pub fn features(&self) -> Option<&Features> {
        match &self.origin {
            Origin::File(.., features) => Some(features),
            #[cfg(feature = "http")]
            Origin::Address(..) => None,
        }
    }

    pub(crate) fn is_polled(&self) -> bool {
        self.features().is_none()
    }

    /// Starts its thread, which ends soon after the inbox has been dropped.
    pub(super) fn start(self, shared: &Arc<Shared>, size: Size) -> io::Result<Arc<Mutex<Inbox>>> {
        let origin = match &self.origin {
            Origin::File(path, ..) => path.display().to_string(),
            #[cfg(feature = "http")]
            Origin::Address(spec, _) => spec.address_without_keys(),
        };
        let inbox = Arc::new(Mutex::new(Inbox {
            name: short_name(&origin),
            is_polled: self.is_polled(),
            is_awaited: self.is_polled(),
            update: None,
            age: None,
            trouble: None,
            warning: None,
            shared: Arc::downgrade(shared),
        }));
        let fitting = self.fitting_zoom.map(|max_zoom| (max_zoom, size));
        let mut post = Post {
            inbox: Arc::downgrade(&inbox),
            origin,
            colour: self.colour,
            fitting,
            shown_points: 0,
        };
        let thread = thread::Builder::new().name("overlay".into());
        match self.origin {
            Origin::File(path, stamp, features) => {
                post.deliver(&features);
                // A pipe cannot be read again.
                if let Some(stamp) = stamp {
                    thread.spawn(move || file::watch(&path, stamp, &mut post))?;
                }
            }
            #[cfg(feature = "http")]
            Origin::Address(spec, interval) => {
                _ = thread.spawn(move || poll::run(&spec, interval, &mut post))?
            }
        }
        Ok(inbox)
    }
}

/// New overlays, and the view that is to fit them.
#[derive(Debug)]
pub(super) struct Update {
    pub overlays: Vec<Overlay>,
    pub view: Option<View>,
}

/// Where a feed's thread leaves what it learns.
#[derive(Debug)]
pub(super) struct Inbox {
    name: String,
    is_polled: bool,
    is_awaited: bool,
    /// The newest, until a frame takes it.
    pub update: Option<Update>,
    /// The age of what is shown, at some time.
    age: Option<(Duration, Instant)>,
    trouble: Option<String>,
    warning: Option<String>,
    /// Whom to wake, and whose budget to spend.
    pub shared: Weak<Shared>,
}

impl Inbox {
    pub(super) fn status(&self) -> FeedStatus {
        let age = self.age.filter(|_| self.is_polled).map(|(age, then)| age + then.elapsed());
        FeedStatus {
            name: self.name.clone(),
            is_polled: self.is_polled,
            is_awaited: self.is_awaited,
            age,
            trouble: self.trouble.clone(),
            warning: self.warning.clone(),
        }
    }
}

/// A thread's end of an inbox. Each method gives `None` once the map has gone.
struct Post {
    inbox: Weak<Mutex<Inbox>>,
    /// Its path, or its address without keys.
    origin: String,
    colour: [u8; 3],
    fitting: Option<(u8, Size)>,
    shown_points: usize,
}

impl Post {
    /// Judges an update. One that ends early is half written, unless it is a recording that has grown.
    fn check(&self, read: Result<Features, GeoError>, may_grow: bool) -> Result<Features, String> {
        let features = read.map_err(|error| format!("cannot read {}: {error}", self.origin))?;
        let has_grown = may_grow && features.positions().count() > self.shown_points;
        match features.is_cut() && self.shown_points > 0 && !has_grown {
            true => Err(format!("cannot read {}: the file is cut short", self.origin)),
            false => Ok(features),
        }
    }

    fn deliver(&mut self, features: &Features) -> Option<()> {
        self.show(features, Duration::ZERO)?;
        self.tell(Ok(()))
    }

    fn show(&mut self, features: &Features, age: Duration) -> Option<()> {
        let overlays = of_file::overlays(features, self.colour).collect();
        let view =
            self.fitting.and_then(|(zoom, size)| View::fitting(features.positions(), zoom, size));
        self.fitting.take_if(|_| view.is_some());
        self.shown_points = features.positions().count();
        self.change(|inbox| {
            inbox.warning = features.warning().map(|warning| format!("{}: {warning}", self.origin));
            let view = view.or(inbox.update.take().and_then(|untaken| untaken.view));
            inbox.update = Some(Update { overlays, view });
            inbox.age = Some((age, Instant::now()));
        })
    }

    /// Notes that what was last delivered still holds, or why that is not known.
    fn tell(&self, outcome: Result<(), String>) -> Option<()> {
        self.change(|inbox| {
            if outcome.is_ok() {
                inbox.age = Some((Duration::ZERO, Instant::now()));
            }
            inbox.is_awaited = false;
            inbox.trouble = outcome.err();
        })
    }

    fn change(&self, change: impl FnOnce(&mut Inbox)) -> Option<()> {
        let inbox = self.inbox.upgrade()?;
        let mut inbox = lock(&inbox);
        change(&mut inbox);
        let shared = inbox.shared.upgrade();
        drop(inbox);
        shared.inspect(|shared| shared.ask_repaint());
        Some(())
    }
}
