//! How the view moves, and where it is expected to be.

use pocketmap_tile::LatLon;
use pocketmap_tile::pixel::Size;

use crate::View;
use crate::flight::Flight;
use crate::view_bounds::ViewBounds;

/// The time between the frames of an animation.
pub const FRAME_MS: u64 = 16;

/// Moves that follow each other more closely than this are one continuing push.
const PUSH_GAP_MS: u64 = 120;
const STEP_MS: u64 = 160;
const ZOOM_MS: u64 = 200;
const FLING_MS: u64 = 900;

/// A drag slower than this stops when it is let go.
const MIN_FLING_PX_PER_MS: f64 = 0.15;
const FASTEST_FLING_PX_PER_MS: f64 = 4.0;

/// An animated move that starts fast and eases to a stop.
#[derive(Clone, Copy, Debug)]
struct Glide {
    from: View,
    pan_px: (f64, f64),
    zoom: f64,
    /// The position, from the centre, that stays put while the zoom changes.
    anchor_px: (f64, f64),
    /// If there is one, it takes the place of the pan and the zoom.
    flight: Option<Flight>,
    start_ms: u64,
    duration_ms: u64,
}

impl Glide {
    fn progress(&self, now_ms: u64) -> f64 {
        let elapsed_ms = now_ms.saturating_sub(self.start_ms).min(self.duration_ms);
        let left = 1.0 - elapsed_ms as f64 / self.duration_ms as f64;
        1.0 - left * left * left
    }

    fn view_at(&self, now_ms: u64) -> View {
        let done = self.progress(now_ms);
        if let Some(flight) = self.flight {
            return flight.view_at(self.from, done);
        }
        let panned = self.from.panned(self.pan_px.0 * done, self.pan_px.1 * done);
        panned.zoomed(self.zoom + (self.from.zoom() - self.zoom) * (1.0 - done), self.anchor_px)
    }

    fn end_ms(&self) -> u64 {
        self.start_ms + self.duration_ms
    }
}

/// The speed of a drag or of a held key.
#[derive(Clone, Copy, Debug)]
struct Push {
    px_per_ms: (f64, f64),
    last_ms: u64,
}

/// The view, and the drag, fling or zoom that is moving it.
///
/// Pans are in pixels that the centre moves right and down: east and south, unless it is turned.
#[derive(Clone, Debug)]
pub struct Camera {
    view: View,
    glide: Option<Glide>,
    push: Option<Push>,
    heading: (f64, f64),
    is_following: bool,
    /// Where a place that is followed lies, from the centre.
    followed_px: (f64, f64),
}

impl Camera {
    pub(crate) fn new(view: View) -> Self {
        let (heading, followed_px) = ((0.0, 0.0), (0.0, 0.0));
        Self { view, glide: None, push: None, heading, is_following: false, followed_px }
    }

    /// Comes to rest at a view.
    fn rest_at(&mut self, view: View) {
        *self = Self {
            is_following: self.is_following,
            followed_px: self.followed_px,
            ..Self::new(view)
        };
    }

    pub(crate) fn jump_to(&mut self, centre: LatLon, zoom: f64) {
        let view = View::new(centre, zoom, self.view.size()).turned(self.view.bearing());
        self.rest_at(
            view.at_density(self.view.density().ilog2() as u8).kept_within(self.view.view_bounds()),
        );
    }

    pub(crate) fn set_density(&mut self, levels: u8) {
        self.rest_at(self.destination().at_density(levels));
    }

    /// Holds the view to a picture, or lets it go. From somewhere else, it comes to all of it.
    pub(crate) fn set_view_bounds(&mut self, bounds: Option<ViewBounds>) {
        if bounds != self.view.view_bounds() {
            let held = self.view.kept_within(bounds);
            self.rest_at(if is_near(self.view, held) { held } else { held.whole() });
        }
    }

    pub(crate) fn turn_to(&mut self, degrees: f64) {
        self.change_views(|view| view.turned(degrees));
    }

    /// Changes the view without ending an animation.
    fn change_views(&mut self, change: impl Fn(View) -> View) {
        self.view = change(self.view);
        self.glide = self.glide.map(|glide| Glide { from: change(glide.from), ..glide });
    }

    /// Whether [`follow`](Self::follow) moves the view. Any pan ends that.
    pub fn is_following(&self) -> bool {
        self.is_following
    }

    /// Starts or ends following. While it follows, every zoom is about the place that it follows.
    pub fn set_following(&mut self, follows: bool) {
        if follows && !self.is_following {
            self.grab();
        }
        self.is_following = follows;
    }

    /// Puts a place in the middle, if the camera is following.
    pub fn follow(&mut self, place: LatLon) {
        if self.is_following {
            let (right, down) = self.followed_px;
            self.change_views(|view| view.centred(place.project()).panned(-right, -down));
        }
    }

    /// Has [`follow`](Self::follow) put its place some pixels right of the middle and below it.
    #[doc(hidden)]
    pub fn follow_off_centre(&mut self, right_px: f64, down_px: f64) {
        self.followed_px = (right_px, down_px);
    }

    /// The view as it is now.
    pub fn view(&self) -> View {
        self.view
    }

    /// The view once any animation has ended.
    pub fn destination(&self) -> View {
        self.glide.map_or(self.view, |glide| glide.view_at(u64::MAX))
    }

    /// Stops where it is.
    pub fn stop(&mut self) {
        self.glide = None;
        self.push = None;
    }

    /// Pans at once, with no animation.
    pub fn pan_by(&mut self, dx: f64, dy: f64) {
        self.rest_at(self.view.panned(dx, dy));
        self.heading = (dx, dy);
        self.is_following &= (dx, dy) == (0.0, 0.0);
    }

    /// Zooms about the centre at once, with no animation.
    pub fn zoom_by(&mut self, levels: f64) {
        self.rest_at(self.view.zoomed(self.view.zoom() + levels, (0.0, 0.0)));
    }

    /// Pans by one of the many small moves of a drag.
    pub fn drag_by(&mut self, dx: f64, dy: f64, now_ms: u64) {
        let frame_ms = FRAME_MS as f64;
        self.note_push((dx, dy), (dx / frame_ms, dy / frame_ms), now_ms);
        (self.view, self.glide) = (self.view.panned(dx, dy), None);
    }

    /// Lets go of a drag. One that was fast glides on.
    pub fn fling(&mut self, now_ms: u64) {
        let (vx, vy) = self.speed(now_ms);
        let speed = libm::hypot(vx, vy);
        self.push = None;
        if speed >= MIN_FLING_PX_PER_MS {
            // The easing starts at three times its mean speed.
            let reach_ms = FLING_MS as f64 / 3.0 * (FASTEST_FLING_PX_PER_MS / speed).min(1.0);
            self.glide_on((vx * reach_ms, vy * reach_ms), FLING_MS, now_ms);
        }
    }

    /// Pans with a short animation, as a key does. Steps add up when they overlap.
    pub fn glide_by(&mut self, dx: f64, dy: f64, now_ms: u64) {
        self.note_push((dx, dy), (0.0, 0.0), now_ms);
        self.advance(now_ms);
        let (left_x, left_y) = self.glide.map_or((0.0, 0.0), |glide| {
            let left = 1.0 - glide.progress(now_ms);
            (glide.pan_px.0 * left, glide.pan_px.1 * left)
        });
        self.glide_on((left_x + dx, left_y + dy), STEP_MS, now_ms);
    }

    /// Zooms with a short animation, keeping the place at a screen position where it is. Steps add
    /// up when they overlap.
    pub fn glide_zoom_by(&mut self, levels: f64, (x, y): (f64, f64), now_ms: u64) {
        let Size { width, height } = self.view.size();
        let from_centre = (x - f64::from(width / 2), y - f64::from(height / 2));
        let target = self.destination();
        self.advance(now_ms);
        self.push = None;
        self.glide = Some(Glide {
            from: self.view,
            pan_px: (0.0, 0.0),
            zoom: target.zoomed(target.zoom() + levels, (0.0, 0.0)).zoom(),
            anchor_px: if self.is_following { self.followed_px } else { from_centre },
            flight: None,
            start_ms: now_ms,
            duration_ms: ZOOM_MS,
        });
    }

    /// Flies to a place and a zoom, by way of a height from which both ends are in sight.
    pub fn fly_to(&mut self, centre: LatLon, zoom: f64, now_ms: u64) {
        self.advance(now_ms);
        let target = self.view.zoomed(zoom, (0.0, 0.0)).centred(centre.project());
        let flight = Flight::new(self.view, target.centre().project(), target.zoom());
        (self.push, self.is_following) = (None, false);
        self.glide = Some(Glide {
            from: self.view,
            pan_px: (0.0, 0.0),
            zoom: target.zoom(),
            anchor_px: (0.0, 0.0),
            flight: Some(flight),
            start_ms: now_ms,
            duration_ms: flight.duration_ms(),
        });
    }

    /// Ends any animation at once, where it was going.
    #[doc(hidden)]
    pub fn land(&mut self) {
        self.rest_at(self.destination());
    }

    fn glide_on(&mut self, pan_px: (f64, f64), duration_ms: u64, start_ms: u64) {
        let (zoom, anchor_px) = (self.destination().zoom(), (0.0, 0.0));
        self.glide = Some(Glide {
            from: self.view,
            pan_px,
            zoom,
            anchor_px,
            flight: None,
            start_ms,
            duration_ms,
        });
    }

    /// Ends a pan where it is, and a zoom at the level that it was heading for.
    pub(crate) fn grab(&mut self) {
        let target = self.destination();
        self.view = if target.zoom() == self.view.zoom() { self.view } else { target };
        self.stop();
    }

    fn note_push(&mut self, (dx, dy): (f64, f64), first_px_per_ms: (f64, f64), now_ms: u64) {
        let px_per_ms = self.live_push(now_ms).map_or(first_px_per_ms, |push| {
            // The mean over this move and the two frames before it.
            let before_ms = 2.0 * FRAME_MS as f64;
            let span_ms = before_ms + now_ms.saturating_sub(push.last_ms) as f64;
            let (vx, vy) = push.px_per_ms;
            ((vx * before_ms + dx) / span_ms, (vy * before_ms + dy) / span_ms)
        });
        (self.push, self.heading) = (Some(Push { px_per_ms, last_ms: now_ms }), (dx, dy));
        self.is_following = false;
    }

    fn live_push(&self, now_ms: u64) -> Option<Push> {
        self.push.filter(|push| now_ms < push.last_ms + PUSH_GAP_MS)
    }

    /// Pixels a millisecond right and down, while a drag or a held key goes on.
    pub(crate) fn speed(&self, now_ms: u64) -> (f64, f64) {
        self.live_push(now_ms).map_or((0.0, 0.0), |push| push.px_per_ms)
    }

    /// The direction of the last pan, east and south.
    pub(crate) fn heading(&self) -> (f64, f64) {
        self.view.turn_to_world(self.heading.0, self.heading.1)
    }

    pub(crate) fn resize(&mut self, size: Size) {
        let before = self.destination();
        let view = before.resized(size).kept_within(before.view_bounds());
        let is_whole = before.zoom() == before.whole().zoom() && is_near(before, before.whole());
        self.rest_at(if is_whole { view.whole() } else { view });
    }

    pub(crate) fn advance(&mut self, now_ms: u64) {
        if let Some(glide) = self.glide {
            self.view = glide.view_at(now_ms);
            if now_ms >= glide.end_ms() {
                self.glide = None;
            }
        }
    }

    pub(crate) fn is_animating(&self) -> bool {
        self.glide.is_some()
    }

    /// When the view will have come to rest if nothing more moves it, unless it already has.
    pub(crate) fn moving_until_ms(&self, now_ms: u64) -> Option<u64> {
        let push_ms = self.live_push(now_ms).map(|push| push.last_ms + PUSH_GAP_MS);
        push_ms.max(self.glide.map(|glide| glide.end_ms())).filter(|&end_ms| end_ms > now_ms)
    }

    /// The views that are worth downloading for when a tile takes `wait_ms` to come: the one
    /// expected by then, and the one where a glide that nothing pushes on will end.
    pub(crate) fn expected(&self, now_ms: u64, wait_ms: u64) -> [View; 2] {
        let (vx, vy) = self.speed(now_ms);
        if (vx, vy) != (0.0, 0.0) {
            return [self.view.panned(vx * wait_ms as f64, vy * wait_ms as f64); 2];
        }
        let then = self.glide.map_or(self.view, |glide| glide.view_at(now_ms + wait_ms));
        [then, self.destination()]
    }
}

/// Whether two views have their centres within a pixel of each other.
fn is_near(view: View, other: View) -> bool {
    let (east, south) = view.offset_to(other);
    libm::hypot(east, south) < 1.0
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOME: LatLon = LatLon::new(0.0, 0.0);

    fn camera() -> Camera {
        Camera::new(View::new(HOME, 10.0, Size::new(320, 240)))
    }

    fn travelled_px(view: View) -> f64 {
        160.0 - view.to_screen(HOME).0
    }

    fn dragged(px_per_frame: f64) -> Camera {
        let mut camera = camera();
        (0..10).for_each(|frame| camera.drag_by(px_per_frame, 0.0, frame * FRAME_MS));
        camera
    }

    #[test]
    fn a_fast_drag_glides_on_and_a_slow_or_paused_one_stops() {
        for (px_per_frame, let_go_ms, end_px) in
            [(16., 160, 460.), (1., 160, 10.), (16., 400, 160.)]
        {
            let mut camera = dragged(px_per_frame);
            camera.fling(let_go_ms);
            assert_eq!(travelled_px(camera.destination()), end_px);
        }
    }

    #[test]
    fn bounds_that_end_at_the_antimeridian_hold_a_view_there() {
        let mut camera = camera();
        let bounds = "170,-45,180,-35".parse().unwrap();
        camera.set_view_bounds(Some(ViewBounds::around(bounds)));
        camera.jump_to(LatLon::new(-40.0, 179.9), 10.0);
        for _ in 0..3 {
            camera.pan_by(500.0, 0.0);
            assert!(camera.view().centre().lon > 179.99, "{}", camera.view().centre());
        }
    }

    #[test]
    fn a_drag_is_expected_to_go_on_until_it_pauses() {
        assert_eq!(travelled_px(dragged(16.0).expected(150, 1000)[0]), 1160.0);
        assert_eq!(travelled_px(dragged(16.0).expected(400, 1000)[0]), 160.0);
    }

    #[test]
    fn following_goes_on_through_a_zoom_and_ends_with_a_pan() {
        let (mut camera, place) = (camera(), LatLon::new(1.0, 2.0));
        camera.set_following(true);
        camera.glide_zoom_by(1.0, (0.0, 0.0), 0);
        camera.follow(place);
        assert_eq!(camera.destination(), View::new(place, 11.0, Size::new(320, 240)));
        camera.drag_by(5.0, 0.0, 1000);
        let view = camera.view();
        camera.follow(HOME);
        assert_eq!((camera.view(), camera.is_following()), (view, false));
    }

    #[test]
    fn a_place_that_is_followed_off_centre_stays_there_through_a_zoom() {
        let (mut camera, place) = (camera(), LatLon::new(1.0, 2.0));
        camera.set_following(true);
        camera.follow_off_centre(-40.0, 60.0);
        camera.turn_to(90.0);
        camera.glide_zoom_by(2.0, (0.0, 0.0), 0);
        camera.follow(place);
        for view in [camera.view(), camera.destination()] {
            let (x, y) = view.to_screen(place);
            assert!(libm::hypot(x - 120.0, y - 180.0) < 1.0, "{x},{y}");
        }
    }

    #[test]
    fn overlapping_steps_add_up() {
        let mut camera = camera();
        camera.glide_by(64.0, 0.0, 0);
        camera.glide_by(64.0, 0.0, 50);
        assert_eq!(travelled_px(camera.destination()), 128.0);

        camera.glide_zoom_by(1.0, (160.0, 120.0), 1000);
        camera.glide_zoom_by(1.0, (160.0, 120.0), 1050);
        assert!(camera.view().zoom() > 10.0 && camera.view().zoom() < 11.0);
        camera.advance(2000);
        assert_eq!((camera.view().zoom(), camera.is_animating()), (12.0, false));
    }
}
