//! What the controls put on the map itself: the pin of a search, and a line that is being measured.

use crate::search::Place;
use crate::{Icon, LatLon, Map, Overlay, OverlayId};

const PIN_COLOUR: [u8; 3] = [0xc8, 0x20, 0x20];
const RULER_COLOUR: [u8; 3] = [0x20, 0x20, 0x20];

#[derive(Default)]
pub(super) struct Pin(Option<OverlayId>);

impl Pin {
    pub(super) fn put(&mut self, map: &mut Map, place: &Place) {
        self.remove(map);
        let pin = Overlay::marker(place.at, &place.name).icon(Icon::pin()).colour(PIN_COLOUR);
        self.0 = Some(map.add_overlay(pin.unsearchable()));
    }

    /// Says whether there was one.
    pub(super) fn remove(&mut self, map: &mut Map) -> bool {
        self.0.take().and_then(|id| map.remove_overlay(id)).is_some()
    }
}

#[derive(Default)]
pub(super) struct Ruler {
    points: Vec<LatLon>,
    overlays: Vec<OverlayId>,
}

impl Ruler {
    pub(super) fn is_out(&self) -> bool {
        !self.points.is_empty()
    }

    /// Goes on to a place, and writes the whole length there.
    pub(super) fn extend(&mut self, map: &mut Map, to: LatLon) {
        let mut points = std::mem::take(&mut self.points);
        self.put_away(map);
        points.push(to);
        let length_m = points.windows(2).map(|ends| ends[0].distance_m(ends[1])).sum();
        let label = if points.len() == 1 {
            "Choose a second point".into()
        } else {
            map.builder.units.distance(length_m, 1.0)
        };
        let overlays = [
            Overlay::line([&points]).width_px(2.0),
            Overlay::marker(points[0], ""),
            Overlay::marker(to, &label).unsearchable(),
        ];
        self.overlays = overlays.map(|it| map.add_overlay(it.colour(RULER_COLOUR))).into();
        self.points = points;
    }

    pub(super) fn put_away(&mut self, map: &mut Map) {
        for id in std::mem::take(self).overlays {
            map.remove_overlay(id);
        }
    }
}
