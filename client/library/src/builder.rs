//! How a map is set up.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pocketmap_cache::StoreOptions;
use pocketmap_engine::Settings;
use pocketmap_render::{Cartography, Role};

use crate::flash::Site;
use crate::position::Receiver;
use crate::ride::Ride;
use crate::{
    Bounds, Error, Evict, Feed, LatLon, Layer, Limit, Loader, Map, Mode, OnPressure, Overlay,
    PixelFormat, Prefetch, Processor, Quality, Size, Source, Units, Unprocessed,
};

/// Sets up a [`Map`] or a [`Loader`]. Everything has a default.
#[derive(Clone)]
#[must_use]
pub struct Builder {
    pub(crate) source: Source,
    /// Those over the source, from the bottom up.
    pub(crate) layers: Vec<Layer>,
    pub(crate) settings: Settings,
    pub(crate) size: Size,
    pub(crate) centre: Option<LatLon>,
    pub(crate) zoom: Option<f64>,
    pub(crate) resumes: bool,
    pub(crate) has_smooth_labels: bool,
    pub(crate) units: Units,
    pub(crate) max_bounds: Option<Bounds>,
    pub(crate) cache: Option<Site>,
    pub(crate) store: StoreOptions,
    pub(crate) image_table: bool,
    pub(crate) mode: Mode,
    #[cfg(feature = "http")]
    pub(crate) shares_history: bool,
    pub(crate) budget: Option<(u64, Duration)>,
    pub(crate) processor: Arc<dyn Processor>,
    pub(crate) cartography: Cartography,
    pub(crate) decode_threads: Option<usize>,
    pub(crate) on_repaint: Option<Arc<dyn Fn() + Send + Sync>>,
    pub(crate) setup: Setup,
    /// Whether something besides the sources downloads, so that the budget needs the store.
    pub(crate) polls: bool,
    /// The wall time at which a virtual clock starts, where there is one.
    pub(crate) virtual_wall_s: Option<u64>,
}

/// What a map shows over its tiles from its first frame.
#[derive(Clone, Default)]
pub(crate) struct Setup {
    pub overlays: Vec<Overlay>,
    pub feeds: Vec<Feed>,
    pub route: Vec<LatLon>,
    pub receiver: Option<Receiver>,
    pub ride: Option<Ride>,
    pub follows: bool,
    pub is_heading_up: bool,
    pub bearing: f64,
}

impl Builder {
    pub(crate) fn new(source: Source) -> Self {
        Self {
            source,
            layers: Vec::new(),
            settings: Settings::default(),
            size: Size::new(320, 240),
            centre: None,
            zoom: None,
            resumes: false,
            has_smooth_labels: false,
            units: Units::default(),
            max_bounds: None,
            cache: None,
            store: StoreOptions::default(),
            image_table: true,
            mode: Mode::default(),
            #[cfg(feature = "http")]
            shares_history: false,
            budget: None,
            processor: Arc::new(Unprocessed),
            cartography: Cartography::default(),
            decode_threads: None,
            on_repaint: None,
            setup: Default::default(),
            polls: false,
            virtual_wall_s: None,
        }
    }

    /// Opens the store and starts the map's threads. Nothing is asked of the source until the first
    /// frame is drawn.
    ///
    /// A store that is busy, full or read-only is no error: the map works from RAM, and its
    /// [status](Map::status) says why.
    pub fn open(self) -> Result<Map, Error> {
        Map::open(self)
    }

    /// Opens a loader instead of a map. Of the view's settings only the [size](Self::size) counts:
    /// the pool holds from one to four screens of it, as the heap allows.
    pub fn open_loader(mut self) -> Result<Loader, Error> {
        if !self.layers.is_empty() {
            return Err(Error::Unsupported(
                "a loader has one source; open one for each layer".into(),
            ));
        }
        self.on_repaint = None;
        Loader::open(self)
    }

    /// Opens the source as elevation tiles, to be asked for heights.
    #[cfg(feature = "vector")]
    pub fn open_heights(self) -> Result<crate::Heights, Error> {
        crate::Heights::open(self)
    }

    /// Adds a layer over the source and over the earlier ones, up to 15. A map has one terrain, the last
    /// that is given, and that goes under the other layers.
    pub fn layer(mut self, layer: Layer) -> Self {
        if layer.role == Role::Terrain {
            self.layers.retain(|earlier| earlier.role != Role::Terrain);
            self.layers.insert(0, layer);
        } else {
            self.layers.push(layer);
        }
        self
    }

    /// The source and the layers, from the bottom up.
    pub(crate) fn stack(&self) -> impl Iterator<Item = Layer> {
        [Layer { source: self.source.clone(), role: Role::Base }]
            .into_iter()
            .chain(self.layers.clone())
    }

    /// The size of the screen, until a canvas of another size is drawn into. 320 × 240 by default.
    pub fn size(mut self, size: Size) -> Self {
        self.size = size;
        self
    }

    /// Where the view starts. By default, at the source's centre.
    pub fn centre(mut self, centre: LatLon) -> Self {
        self.centre = Some(centre);
        self
    }

    /// The zoom at which the view starts. By default, the source's.
    pub fn zoom(mut self, zoom: f64) -> Self {
        self.zoom = Some(zoom);
        self
    }

    /// Keeps the centre of the view within a box, and the view from rising far above it.
    pub fn max_bounds(mut self, bounds: Bounds) -> Self {
        self.max_bounds = Some(bounds);
        self
    }

    /// Stores the view on closing, and starts from the stored one unless a centre is given.
    pub fn resume(mut self, resumes: bool) -> Self {
        self.resumes = resumes;
        self
    }

    /// Overlays that stay for as long as the map. [`Map::add_overlay`] adds ones that can change.
    pub fn overlays(mut self, overlays: impl IntoIterator<Item = Overlay>) -> Self {
        self.setup.overlays.extend(overlays);
        self
    }

    /// Whether the labels of overlays have soft edges. By default they have none, so that any
    /// [`Palette`](crate::Palette) keeps them.
    pub fn smooth_labels(mut self, are_smooth: bool) -> Self {
        self.has_smooth_labels = are_smooth;
        self
    }

    /// Overlays that follow a file or an address, for as long as the map.
    pub fn feed(mut self, feed: Feed) -> Self {
        self.polls |= feed.is_polled();
        self.setup.feeds.push(feed);
        self
    }

    /// The [route](Map::set_route) whose tiles are fetched ahead of need.
    pub fn route(mut self, route: Vec<LatLon>) -> Self {
        self.setup.route = route;
        self
    }

    /// Where the position comes from. A recording plays on the map's own clock.
    pub fn receiver(mut self, receiver: Receiver) -> Self {
        self.setup.receiver = Some(receiver);
        self
    }

    /// A ride, which is given every fix and is drawn on the map. It serves one map.
    pub fn ride(mut self, ride: Ride) -> Self {
        self.setup.ride = Some(ride);
        self
    }

    /// How the scale bar, the controls and a ride show distances. Metric by default.
    pub fn units(mut self, units: Units) -> Self {
        self.units = units;
        self
    }

    /// Whether the view starts by [following](Map::is_following) the position.
    pub fn follow(mut self, follows: bool) -> Self {
        self.setup.follows = follows;
        self
    }

    /// Whether the view [turns with the course](Map::set_heading_up) while it follows.
    pub fn heading_up(mut self, heading_up: bool) -> Self {
        self.setup.is_heading_up = heading_up;
        self
    }

    /// The formats that frames can be drawn in; one download and one decode serve them all.
    /// [`PixelFormat::Xrgb8888`] by default.
    pub fn formats(mut self, formats: &[PixelFormat]) -> Self {
        self.settings.formats = formats.into();
        self
    }

    /// What shows where the source has nothing, and through what is transparent. A vector map has
    /// its style's.
    pub fn background(mut self, [r, g, b]: [u8; 3]) -> Self {
        self.settings.background = [r, g, b, 0xff];
        self
    }

    /// A step that each tile goes through before it is kept, such as [`Night`](crate::Night).
    pub fn processor(mut self, processor: impl Processor + 'static) -> Self {
        self.processor = Arc::new(processor);
        self
    }

    /// How vector tiles are drawn. Its fonts also serve the labels of overlays, and the legend.
    #[cfg(feature = "vector")]
    pub fn style(mut self, style: crate::Style) -> Self {
        self.cartography.style = style;
        self
    }

    /// The compass direction that is up at the start.
    pub fn bearing(mut self, degrees: f64) -> Self {
        self.setup.bearing = degrees;
        self
    }

    /// The directory of the flash store. With none, downloads are kept in RAM only.
    pub fn cache(mut self, dir: impl Into<PathBuf>) -> Self {
        self.cache = Some(Site::Directory(dir.into()));
        self
    }

    /// The limit of the flash store. By default the last one given, or 256 MiB.
    pub fn flash(mut self, limit: Limit) -> Self {
        self.store.limit = Some(limit);
        self
    }

    /// The size of a block of flash, the unit of eviction. By default it follows the limit.
    pub fn block_bytes(mut self, bytes: u32) -> Self {
        self.store.block_bytes = Some(bytes);
        self
    }

    /// Writes each download to flash at once, which suits a fast disk. By default, downloads of a
    /// few seconds share one write.
    pub fn write_through(mut self, write_through: bool) -> Self {
        self.settings.write_through = write_through;
        self
    }

    /// Whether the last view is kept decoded in the store, so that the next start copies it instead
    /// of decoding. It is by default, where that takes at most an eighth of the store's limit.
    pub fn image_table(mut self, image_table: bool) -> Self {
        self.image_table = image_table;
        self
    }

    /// The most memory for tiles. By default, the larger of 2 MiB and three screens, where a screen
    /// of a stack counts once blended and once for each layer.
    pub fn heap_bytes(mut self, bytes: usize) -> Self {
        self.settings.heap_bytes = Some(bytes);
        self
    }

    /// What happens when there is no memory for a tile.
    pub fn on_pressure(mut self, policy: OnPressure) -> Self {
        self.settings.on_pressure = policy;
        self
    }

    /// Whether stored tiles around the screen are decoded before they are needed. They are by default.
    pub fn margin(mut self, margin: bool) -> Self {
        self.settings.margin = margin;
        self
    }

    /// Which tiles go when the heap or flash is full.
    pub fn evict(mut self, evict: Evict) -> Self {
        (self.settings.evict, self.store.evict) = (evict, evict);
        self
    }

    /// What is asked of our own server. Other sources give exact tiles.
    pub fn quality(mut self, quality: Quality) -> Self {
        self.settings.quality = quality;
        self
    }

    /// How much is downloaded before it is needed.
    pub fn prefetch(mut self, prefetch: Prefetch) -> Self {
        self.settings.prefetch = prefetch;
        self
    }

    /// Whether our own server is told which tiles came on screen, so that it can make
    /// [recommendations](crate::history). It is not by default. It needs a [`cache`](Self::cache),
    /// and closing the map then takes up to five seconds longer.
    #[cfg(feature = "http")]
    pub fn share_history(mut self, shares: bool) -> Self {
        self.shares_history = shares;
        self
    }

    /// What may be downloaded at the start.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.mode = mode;
        self
    }

    /// The most bytes that may cross the link in each period. The count is kept in the store.
    pub fn budget(mut self, bytes: u64, period: Duration) -> Self {
        self.budget = Some((bytes, period));
        self
    }

    /// How many threads decode tiles, from 1 to 64. By default one less than the cores, up to four.
    pub fn decode_threads(mut self, threads: usize) -> Self {
        self.decode_threads = Some(threads.clamp(1, 64));
        self
    }

    /// What to call when a new frame would differ from the last. It is called once for each frame
    /// drawn at most, from any thread, and should only wake your event loop.
    pub fn on_repaint(mut self, wake: impl Fn() + Send + Sync + 'static) -> Self {
        self.on_repaint = Some(Arc::new(wake));
        self
    }

    /// Runs the map with no threads, on a clock that moves only in [`Map::wait`] and
    /// [`Map::settle`], so that a month takes seconds and every run is the same. The source must be
    /// [served](Source::served) through a link.
    #[cfg(feature = "server")]
    pub fn virtual_clock(mut self) -> Self {
        self.virtual_wall_s = Some(crate::clock::wall_s());
        self
    }
}
