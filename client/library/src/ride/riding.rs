//! A ride on a map: bringing it into each frame.

use std::sync::Arc;
use std::time::Duration;

use embedded_graphics::geometry::Size;

use super::Ride;
use super::dashboard::{Dashboard, Moment};
use super::framing::{AutoZoom, seat};
use super::snapshot::{DrawnRoute, Snapshot};
#[cfg(feature = "vector")]
use super::terrain::Terrain;
use crate::driver::Shared;
use crate::overlay::RideMarks;
use crate::position::{Fix, Follower};
use crate::{Builder, Map, OverlayId, Overlays, Pen};

pub(crate) struct Riding {
    ride: Ride,
    /// That of the last frame.
    snapshot: Arc<Snapshot>,
    /// Those of its route.
    markers: Vec<OverlayId>,
    zoom: AutoZoom,
    #[cfg(feature = "vector")]
    terrain: Option<Terrain>,
}

impl Riding {
    #[cfg_attr(not(feature = "vector"), expect(unused_variables))]
    pub(crate) fn new(ride: Ride, shared: &Arc<Shared>, builder: &Builder) -> Self {
        ride.move_to(shared, 0);
        Self {
            ride,
            snapshot: Arc::default(),
            markers: Vec::new(),
            zoom: AutoZoom::default(),
            #[cfg(feature = "vector")]
            terrain: Terrain::of(builder),
        }
    }

    pub(crate) fn ride(&self) -> &Ride {
        &self.ride
    }

    /// Goes on in a new session, given the time at which the old one ended.
    pub(crate) fn resume(&self, shared: &Arc<Shared>, ended_ms: u64) {
        self.ride.move_to(shared, ended_ms);
    }

    /// Whether the ride has changed since the last frame.
    pub(crate) fn has_news(&self) -> bool {
        !Arc::ptr_eq(&self.snapshot, &self.ride.snapshot())
    }

    /// Takes the ride as it now is, for the next frame.
    pub(crate) fn catch_up(&mut self, shared: &Shared, overlays: &mut Overlays, fix: Option<Fix>) {
        let before = std::mem::replace(&mut self.snapshot, self.ride.snapshot());
        if before.route.as_ref().map(Arc::as_ptr) != self.snapshot.route.as_ref().map(Arc::as_ptr) {
            self.change_route(shared, overlays);
        }
        let (route, progress) = (self.snapshot.route.as_ref(), self.snapshot.progress.as_ref());
        overlays.set_ride(RideMarks {
            route: route.zip(progress).map(|(it, progress)| (it.line.clone(), progress.done_m)),
            rider: fix.map(|fix| fix.at),
            way_back: progress.and_then(|progress| Some(progress.way_back?.to)),
            crumbs: self.snapshot.crumbs.clone(),
        });
    }

    fn change_route(&mut self, shared: &Shared, overlays: &mut Overlays) {
        for id in self.markers.drain(..) {
            overlays.remove(id);
        }
        let mut places = Vec::new();
        if let Some(route) = &self.snapshot.route {
            self.markers.extend(route.markers.iter().map(|marker| overlays.add(marker.clone())));
            places.extend(route.route.points().map(|(at, _)| at));
            self.find_heights(route, shared);
        }
        shared.update(|state, _| state.engine.set_route(&places));
    }

    #[cfg_attr(not(feature = "vector"), expect(unused_variables))]
    fn find_heights(&self, route: &Arc<DrawnRoute>, shared: &Shared) {
        #[cfg(feature = "vector")]
        if let Some(terrain) = self.terrain.as_ref().filter(|_| route.profile.get().is_none()) {
            let mode = shared.lock().engine.status(shared.clock.now_ms()).mode;
            if terrain.start_measuring(route, mode, &self.ride).is_ok() {
                return;
            }
        }
        route.profile.get_or_init(|| None);
    }

    /// Seats the rider in the part of a screen that the dashboard leaves, if the view follows.
    pub(crate) fn frame(
        &mut self,
        shared: &Shared,
        screen: crate::Size,
        has_type: bool,
        follower: &Follower,
    ) {
        let mut state = shared.lock();
        let camera = state.engine.camera();
        if !camera.is_following() || follower.fix().is_none() {
            return;
        }
        let view = camera.destination();
        let (density, pace) = (f64::from(view.density()), self.snapshot.pace);
        let whole = Size::new(screen.width, screen.height) / view.density().into();
        let map = self.dashboard(whole, has_type).map_or(whole, |dashboard| dashboard.map_size());
        let way_back = self.snapshot.progress.as_ref().and_then(|progress| progress.way_back);

        let (x, y) = seat(map, follower.is_heading_up(), way_back.is_some());
        let middle = [screen.width, screen.height].map(|side| f64::from(side / 2));
        camera.follow_off_centre(x * density - middle[0], y * density - middle[1]);

        let speed_levels =
            if self.ride.0.options.zooms_with_speed { pace.zoom_levels() } else { 0.0 };
        let route_px = way_back.map(|way| way.distance_m / view.metres_per_px() / density);
        let levels = self.zoom.step(view.zoom(), speed_levels, route_px, map);
        if levels != 0.0 {
            camera.land();
            camera.zoom_by(levels);
        }
        self.zoom.note_aim(camera.destination().zoom());
        drop(state);
        follower.keep_up(shared);
    }

    fn dashboard(&self, screen: Size, has_type: bool) -> Option<Dashboard<'_>> {
        let options = &self.ride.0.options;
        options.has_dashboard.then(|| Dashboard::new(&self.snapshot, options, screen, has_type))
    }

    pub(crate) fn draw_dashboard(&self, pen: &mut Pen<'_>, map: &Map) {
        let Some(dashboard) = self.dashboard(pen.room, pen.has_type()) else { return };
        let moment = Moment {
            time_ms: self.time_ms(),
            units: map.builder.units,
            position: map.position().map(|fix| fix.at),
            bearing: map.view().map_or(0.0, |view| view.bearing()),
        };
        dashboard.draw(pen, moment);
        pen.room = dashboard.map_size();
    }

    /// When the dashboard's clock next changes, if it has one.
    pub(crate) fn next_minute_in(&self) -> Option<Duration> {
        let has_clock = self.dashboard(Size::zero(), false)?.has_clock();
        has_clock
            .then(|| Duration::from_millis((60_000 - self.time_ms().rem_euclid(60_000)) as u64))
    }

    fn time_ms(&self) -> i64 {
        self.snapshot.clock.time_ms(self.ride.host().map_or(0, |(_, now_ms)| now_ms))
    }
}
