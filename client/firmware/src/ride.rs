//! Guidance along a route. A board would show what this prints, and sound the alerts.

use alloc::vec::Vec;

use pocketmap_embedded::LatLon;
use pocketmap_geo::guidance::{Alert, Guide, Route};
use semihosting::println;

/// What the example's heap has room for.
const MAX_PLACES: usize = 32;

/// A trace has no clock, so its positions count as a cyclist's, a second apart.
const FIX_GAP_MS: u64 = 1000;
const SPEED_M_PER_S: f64 = 5.0;

#[derive(Default)]
pub struct Ride {
    /// Those of a route that has yet to be started on.
    places: Vec<LatLon>,
    guide: Option<Guide>,
    now_ms: u64,
}

impl Ride {
    pub fn extend_route(&mut self, place: LatLon) -> Result<(), &'static str> {
        if self.places.len() == MAX_PLACES {
            return Err("a route has at most 32 places");
        }
        self.guide = None;
        self.places.push(place);
        Ok(())
    }

    pub fn advance(&mut self, fix: LatLon) {
        if !self.places.is_empty() {
            self.guide = Route::new(core::mem::take(&mut self.places)).map(Guide::new);
        }
        let Some(guide) = &mut self.guide else { return };
        self.now_ms += FIX_GAP_MS;
        guide.advance(fix, None, self.now_ms);
        let alert = match guide.take_alert(SPEED_M_PER_S) {
            Some(Alert::Turn(turn)) => turn.direction.name(),
            Some(Alert::OffRoute(_)) => "off route",
            Some(Alert::WrongWay) => "wrong way",
            _ => "",
        };
        let progress = guide.progress();
        let (done_m, left_m) = (progress.done_m as u32, progress.left_m as u32);
        println!(r#"{{"done_m":{done_m},"left_m":{left_m},"alert":"{alert}"}}"#);
    }
}
