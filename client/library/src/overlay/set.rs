//! The overlays of a map, the order in which they are drawn, and what has changed among them.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};

use pocketmap_render::Cartography;
use pocketmap_tile::Point;

use super::feed::Inbox;
use super::labels::Labels;
use super::painter::Painter;
use super::screen::Screen;
use super::{Feature, Feed, FeedStatus, Overlay, OverlayId, RideMarks, Shape, hit, rider};
use crate::driver::Shared;
use crate::position::Fix;
use crate::search::{Place, own_place};
use crate::text::Cut;
use crate::{Canvas, Caption, Frame, PixelFormat, Rect, Size, View, lock};

/// An edition of something, and the rectangle that it was drawn in. In the same view, equal marks
/// have equal pixels.
type Mark = (u64, [u32; 4]);

/// A feed's overlays as they now are, and their edition.
#[derive(Debug)]
struct Followed {
    inbox: Arc<Mutex<Inbox>>,
    edition: u64,
    overlays: Vec<Overlay>,
}

/// What a [`Map`](crate::Map) draws over its tiles.
#[derive(Debug, Default)]
pub struct Overlays {
    feeds: Vec<Followed>,
    /// Each with its edition.
    overlays: BTreeMap<OverlayId, (u64, Overlay)>,
    ride: Option<(u64, RideMarks)>,
    rider: Option<(u64, Fix)>,
    editions: u64,
    painter: Painter,
    marks: Vec<Mark>,
    /// The sorted marks of the last frame in each format.
    drawn: Vec<(PixelFormat, Vec<Mark>)>,
    labels: Labels,
    /// That of the last frame that had anything to draw.
    view: Option<View>,
    /// That of the first frame, which a feed may still fit to its overlays.
    first_view: Option<View>,
}

impl Overlays {
    /// The marker, line or area at a position in the last frame, if it has a name or other properties.
    /// A marker goes before a line, and that before the smallest area. A near miss counts.
    pub fn feature_at(&self, x: f64, y: f64) -> Option<&Feature> {
        let overlays = all(&self.feeds, &self.overlays).map(|(_, overlay)| (overlay, overlay));
        let feature = |overlay, segment| {
            Some(&Overlay::part_of(overlay, segment)?.feature).filter(|it| !it.is_blank())
        };
        hit::best(
            overlays.filter(|(it, _)| it.parts.is_some()),
            &Screen::new(self.view?),
            Point { x, y },
            feature,
        )
    }

    /// The same, of the overlays that were [added](crate::Map::add_overlay), named or not.
    pub fn id_at(&self, x: f64, y: f64) -> Option<OverlayId> {
        let overlays = self.overlays.iter().map(|(&id, (_, overlay))| (overlay, id));
        hit::best(overlays, &Screen::new(self.view?), Point { x, y }, |id, _| Some(id))
    }

    /// The markers that have a name, to be searched.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        all(&self.feeds, &self.overlays).filter_map(|(_, overlay)| match overlay.shape {
            Shape::Marker(point) if overlay.is_searchable => {
                let name = &overlay.part_of(0)?.feature.name;
                (!name.is_empty()).then(|| own_place(name, point.unproject()))
            }
            _ => None,
        })
    }

    /// How each [feed](crate::Builder::feed) is doing, in the order in which they were given.
    pub fn feeds(&self) -> Vec<FeedStatus> {
        self.feeds.iter().map(|feed| lock(&feed.inbox).status()).collect()
    }

    /// The labels of the last frame, where the display writes text itself.
    #[doc(hidden)]
    pub fn captions(&self) -> &[Caption] {
        self.labels.captions.as_deref().unwrap_or_default()
    }

    pub(crate) fn has_captions(&self) -> bool {
        self.labels.captions.is_some()
    }

    pub(crate) fn gather_captions(&mut self) {
        self.labels.captions = Some(Vec::new());
    }

    pub(crate) fn follow(
        &mut self,
        feeds: Vec<Feed>,
        shared: &Arc<Shared>,
        size: Size,
    ) -> io::Result<()> {
        for feed in feeds {
            self.feeds.push(Followed {
                inbox: feed.start(shared, size)?,
                edition: 0,
                overlays: Vec::new(),
            });
        }
        Ok(())
    }

    /// Has the feeds serve a new session of the same map.
    pub(crate) fn resume(&mut self, shared: &Arc<Shared>) {
        for feed in &self.feeds {
            lock(&feed.inbox).shared = Arc::downgrade(shared);
        }
    }

    /// Takes up what the feeds have brought, and gives any view that one wants.
    pub(crate) fn catch_up(&mut self, shared: &Shared) -> Option<View> {
        let mut wanted = None;
        for feed in &mut self.feeds {
            if let Some(update) = lock(&feed.inbox).update.take() {
                self.editions += 1;
                (feed.edition, feed.overlays) = (self.editions, update.overlays);
                wanted = wanted.or(update.view);
            }
        }
        if self.feeds.is_empty() || (wanted.is_none() && self.first_view.is_some()) {
            return None;
        }
        let view = shared.lock().engine.view();
        self.first_view = self.first_view.or(view);
        let place = |view: Option<View>| view.map(|view| (view.centre(), view.zoom()));
        wanted.filter(|_| place(view) == place(self.first_view))
    }

    /// Whether a feed has brought something since then.
    pub(crate) fn has_news(&self) -> bool {
        self.feeds.iter().any(|feed| lock(&feed.inbox).update.is_some())
    }

    pub(crate) fn add(&mut self, overlay: Overlay) -> OverlayId {
        self.editions += 1;
        self.overlays.insert(OverlayId(self.editions), (self.editions, overlay));
        OverlayId(self.editions)
    }

    pub(crate) fn replace(&mut self, id: OverlayId, overlay: Overlay) -> Option<Overlay> {
        self.editions += 1;
        Some(std::mem::replace(self.overlays.get_mut(&id)?, (self.editions, overlay)).1)
    }

    pub(crate) fn remove(&mut self, id: OverlayId) -> Option<Overlay> {
        Some(self.overlays.remove(&id)?.1)
    }

    pub(crate) fn set_rider(&mut self, fix: Option<Fix>) {
        if self.rider.map(|(_, shown)| shown) != fix {
            self.editions += 1;
            self.rider = fix.map(|fix| (self.editions, fix));
        }
    }

    pub(crate) fn set_ride(&mut self, marks: RideMarks) {
        if self.ride.as_ref().is_none_or(|(_, shown)| !shown.is_same(&marks)) {
            self.editions += 1;
            self.ride = Some((self.editions, marks));
        }
    }

    /// Whether a frame has nothing to draw, and nothing gone to report.
    pub(crate) fn is_idle(&self) -> bool {
        self.overlays.is_empty()
            && self.feeds.is_empty()
            && self.ride.is_none()
            && self.rider.is_none()
            && self.drawn.iter().all(|(_, marks)| marks.is_empty())
    }

    /// Draws over a frame, and adds to its changed rectangles.
    pub(crate) fn draw(
        &mut self,
        canvas: &mut Canvas<'_>,
        view: View,
        (cartography, cut): (&Cartography, Cut),
        frame: &mut Frame,
    ) {
        self.painter.lettering.prepare(cartography, view.density(), cut);
        self.view = Some(view);
        self.paint(canvas, &Screen::new(view));
        self.marks.sort_unstable();
        let known = self.drawn.iter().position(|(format, _)| *format == canvas.format());
        let index = known.unwrap_or_else(|| {
            self.drawn.push((canvas.format(), Vec::new()));
            self.drawn.len() - 1
        });
        let before = &mut self.drawn[index].1;
        // After a change of size everything has changed, and old marks may lie off the screen.
        if frame.changed() != [canvas.size().rect()] {
            for (these, those) in [(&*before, &self.marks), (&self.marks, &*before)] {
                for mark in these.iter().filter(|mark| those.binary_search(mark).is_err()) {
                    let [x, y, width, height] = mark.1;
                    frame.add_changed(Rect { x, y, width, height });
                }
            }
        }
        std::mem::swap(before, &mut self.marks);
    }

    fn paint(&mut self, canvas: &mut Canvas<'_>, screen: &Screen) {
        let Self { feeds, overlays, ride, rider, painter, marks, labels, .. } = self;
        marks.clear();
        painter.start(canvas.size());
        labels.start(canvas.size());
        let density = screen.view.density();
        let shapes = || {
            all(feeds, overlays)
                .map(|(edition, it)| (edition, &it.shape, it.pen.magnified(density)))
        };
        let mut mark = |edition: u64, rect: Option<Rect>| {
            marks.extend(rect.map(|it| (edition, [it.x, it.y, it.width, it.height])));
        };
        for (edition, shape, pen) in shapes() {
            if let Shape::Area(rings) = shape {
                mark(edition, painter.tint(canvas, screen, rings, pen));
                mark(edition, painter.stroke(canvas, screen, rings, pen));
            }
        }
        for (edition, shape, pen) in shapes() {
            if let Shape::Line(path) = shape {
                mark(edition, painter.stroke(canvas, screen, std::slice::from_ref(path), pen));
            }
        }
        if let Some((edition, ride)) = ride {
            mark(*edition, ride.draw(painter, canvas, screen));
        }
        for (edition, overlay) in all(feeds, overlays) {
            if let Shape::Marker(point) = overlay.shape {
                let (at, pen) = (screen.place_nearest(point), overlay.pen.magnified(density));
                let dot = match &overlay.icon {
                    Some(icon) => icon.draw((painter, canvas), at, pen, density),
                    None => painter.dot(canvas, at, pen),
                };
                dot.into_iter().for_each(|dot| labels.keep_clear(dot));
                mark(edition, dot);
            }
        }
        if let Some(area) = rider.and_then(|(_, fix)| rider::area(screen, &fix)) {
            labels.keep_clear(area);
        }
        // A marker's name has the fewest places to go.
        for wants_markers in [true, false] {
            for (edition, overlay) in all(feeds, overlays) {
                if matches!(overlay.shape, Shape::Marker(_)) == wants_markers {
                    labels
                        .draw(overlay, (painter, canvas, screen), |rect| mark(edition, Some(rect)));
                }
            }
        }
        if let Some((edition, fix)) = rider {
            mark(*edition, rider::draw(painter, canvas, screen, fix));
        }
    }
}

/// Each with its edition: those of the feeds, and over them the map's own.
fn all<'a>(
    feeds: &'a [Followed],
    own: &'a BTreeMap<OverlayId, (u64, Overlay)>,
) -> impl Iterator<Item = (u64, &'a Overlay)> {
    let fed =
        feeds.iter().flat_map(|feed| feed.overlays.iter().map(|overlay| (feed.edition, overlay)));
    fed.chain(own.values().map(|(edition, overlay)| (*edition, overlay)))
}
