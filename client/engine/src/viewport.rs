//! Where the map looks, and which cells that puts on the screen. It knows nothing of tiles.

use pocketmap_tile::pixel::Size;
use pocketmap_tile::{LatLon, SourceInfo};

use crate::grid::Span;
use crate::pointer::Gestures;
use crate::view_bounds::ViewBounds;
use crate::{Camera, Pointer, View};

/// The cells that a frame asks for: where the view is, and where it is going.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Target {
    pub screen: Span,
    pub destination: Span,
    pub margin: Span,
}

/// A jump that waits for the source to give the part that was left out.
#[derive(Clone, Copy, Debug, Default)]
struct PendingJump {
    centre: Option<LatLon>,
    zoom: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Viewport {
    pub camera: Camera,
    /// That of the last frame. Until there is one, nothing is wanted.
    pub target: Option<Target>,
    /// That of the last frame, if it was known what to show in it.
    pub drawn_view: Option<View>,
    /// What the user holds the view to. A flat source's own bounds go first.
    pub max_bounds: Option<ViewBounds>,
    gestures: Gestures,
    pending_jump: Option<PendingJump>,
    has_margin: bool,
}

impl Viewport {
    pub(crate) fn new(size: Size, has_margin: bool) -> Self {
        Self {
            camera: Camera::new(View::new(LatLon::default(), 0.0, size)),
            target: None,
            drawn_view: None,
            max_bounds: None,
            gestures: Gestures::default(),
            pending_jump: Some(PendingJump::default()),
            has_margin,
        }
    }

    /// The view, unless it waits for the source to say where its centre is.
    pub(crate) fn view(&self) -> Option<View> {
        self.pending_jump.is_none().then(|| self.camera.view())
    }

    pub(crate) fn size(&self) -> Size {
        self.camera.view().size()
    }

    pub(crate) fn pointer(&mut self, pointer: Pointer, now_ms: u64) {
        self.gestures.apply(pointer, &mut self.camera, now_ms);
    }

    /// Takes the bounds, the centre and the zoom of the source, if it has described itself.
    pub(crate) fn adopt(&mut self, info: Option<&SourceInfo>) {
        self.camera.set_view_bounds(info.and_then(ViewBounds::of).or(self.max_bounds));
        if let Some(PendingJump { centre, zoom }) = self.pending_jump {
            self.go_to(centre, zoom, info);
        }
    }

    /// Jumps to a place and a zoom. What is left out is the source's own.
    pub(crate) fn go_to(
        &mut self,
        centre: Option<LatLon>,
        zoom: Option<f64>,
        info: Option<&SourceInfo>,
    ) {
        let (own_centre, own_zoom) = info.map(|info| self.home(info)).unzip();
        if let (Some(centre), Some(zoom)) = (centre.or(own_centre), zoom.or(own_zoom)) {
            self.camera.jump_to(centre, zoom);
            self.pending_jump = None;
        } else {
            self.pending_jump = Some(PendingJump { centre, zoom });
        }
    }

    fn home(&self, info: &SourceInfo) -> (LatLon, f64) {
        if info.flat {
            let whole = self.camera.view().whole();
            (whole.centre(), whole.zoom())
        } else {
            (info.centre, info.zoom.into())
        }
    }

    /// Goes on with the view of an earlier viewport, but with north up. Gives the bearing that it had.
    pub(crate) fn take_over(&mut self, earlier: &Self, info: Option<&SourceInfo>) -> Option<f64> {
        let mut bearing = None;
        if let (Some(view), Some(_)) = (earlier.view(), self.view()) {
            self.camera = Camera::new(view.resized(self.size()).turned(0.0).at_density(0));
            self.adopt(info);
            bearing = Some(view.bearing());
        }
        self.camera.set_following(earlier.camera.is_following());
        bearing
    }

    /// What a frame drawn now would ask for. The margin is wider in the direction of travel.
    pub(crate) fn target_at(&self, screen: Span) -> Target {
        let camera = &self.camera;
        let destination =
            if camera.is_animating() { camera.destination().grid().span } else { screen };
        if !self.has_margin {
            return Target { screen, destination, margin: screen };
        }
        let (dx, dy) = camera.heading();
        let width = |ahead: f64, across: f64| if ahead > libm::fabs(across) / 2.0 { 2 } else { 1 };
        let margin = screen.grown([width(-dx, dy), width(-dy, dx), width(dx, dy), width(dy, dx)]);
        Target { screen, destination, margin }
    }

    /// Lets a layer plan though no frame has been drawn, for tiles that are asked for by name.
    pub(crate) fn wake(&mut self) {
        self.target.get_or_insert_default();
    }

    pub(crate) fn drop_margin(&mut self) {
        if let Some(target) = &mut self.target {
            target.margin = target.screen;
        }
    }

    pub(crate) fn forget_last_frame(&mut self) {
        self.target = None;
        self.drawn_view = None;
    }
}
