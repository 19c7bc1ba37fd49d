//! Where on the screen a rider sits, and at which zoom.

use embedded_graphics::geometry::Size;

/// With the heading up, the rider sits this far down the map.
const LOW_SHARE: f64 = 0.72;

/// Off the route, that is kept within this share of the way from the rider to the nearest edge, and
/// so clear of the legend. The view zooms in again once it would be within the second.
const SIGHT_SHARE: f64 = 0.72;
const RETURN_SHARE: f64 = 0.55;

/// The rider's place in a map of some size. The way back may lie on any side.
pub(super) fn seat(map: Size, is_heading_up: bool, is_off_route: bool) -> (f64, f64) {
    let share = if is_heading_up && !is_off_route { LOW_SHARE } else { 0.5 };
    (f64::from(map.width / 2), (f64::from(map.height) * share).floor())
}

/// It moves the zoom by whole levels from the user's own.
#[derive(Debug, Default)]
pub(super) struct AutoZoom {
    /// The zoom as it last left it.
    aimed: Option<f64>,
    /// How far it has moved that, for the speed and to keep the route in sight.
    speed_levels: f64,
    levels_out: f64,
    /// Whether the user has zoomed since leaving the route.
    is_overruled: bool,
}

impl AutoZoom {
    /// The levels to zoom in by. `route_px` is how far off the route is at `zoom`, if it has been left.
    pub(super) fn step(
        &mut self,
        zoom: f64,
        speed_levels: f64,
        route_px: Option<f64>,
        map: Size,
    ) -> f64 {
        if self.aimed.is_some_and(|aimed| aimed != zoom) {
            (self.levels_out, self.is_overruled) = (0.0, true);
        }
        self.is_overruled &= route_px.is_some();
        let for_speed = speed_levels - std::mem::replace(&mut self.speed_levels, speed_levels);
        let levels_out = route_px.filter(|_| !self.is_overruled).map_or(0.0, |px| {
            let edge_px = f64::from(map.width.min(map.height).max(1)) / 2.0;
            let needed = |share: f64| {
                let levels = (px / (edge_px * share)).log2() + self.levels_out + for_speed;
                levels.ceil().min((zoom + self.levels_out + for_speed).floor()).max(0.0)
            };
            self.levels_out.clamp(needed(SIGHT_SHARE), needed(RETURN_SHARE))
        });
        for_speed + std::mem::replace(&mut self.levels_out, levels_out) - levels_out
    }

    pub(super) fn note_aim(&mut self, zoom: f64) {
        self.aimed = Some(zoom);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The zoom after each of some moments: the user's own zooming, the speed's levels, and how far off
    /// the route is at zoom 16.
    fn zooms<const N: usize>(moments: [(f64, f64, Option<f64>); N]) -> [f64; N] {
        let (mut auto, mut zoom) = (AutoZoom::default(), 16.0);
        moments.map(|(by_user, speed_levels, px)| {
            zoom += by_user;
            let px = px.map(|px| px * f64::exp2(zoom - 16.0));
            zoom += auto.step(zoom, speed_levels, px, Size::new(300, 200));
            auto.note_aim(zoom);
            zoom
        })
    }

    #[test]
    fn the_route_is_kept_in_sight_without_flutter_and_the_zoom_comes_back() {
        let off = [70.0, 80.0, 70.0, 1000.0, 50.0, 1e12].map(|px| (0.0, 0.0, Some(px)));
        assert_eq!(zooms(off), [16.0, 15.0, 15.0, 12.0, 16.0, 0.0]);
        assert_eq!(zooms([(0.0, 0.0, Some(1000.0)), (0.0, -1.0, None)]), [12.0, 15.0]);
    }

    #[test]
    fn the_users_own_zoom_holds() {
        assert_eq!(zooms([(0., 0., None), (1., 0., None), (0., -1., None)]), [16.0, 17.0, 16.0]);
        let far = Some(1000.0);
        let moments = [(0., 0., far), (3., 0., far), (0., 0., far), (0., 0., None), (0., 0., far)];
        assert_eq!(zooms(moments), [12.0, 15.0, 15.0, 15.0, 12.0]);
    }
}
