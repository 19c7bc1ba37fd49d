//! The map that a board polls.

use alloc::vec::Vec;
use core::task::Poll;

use embedded_graphics::prelude::DrawTarget;
use embedded_graphics::primitives::Rectangle;
use embedded_storage::nor_flash::NorFlash;
use pocketmap_cache::Stamp;
use pocketmap_engine::sweep::{Outcome, Paint, Sweep};
use pocketmap_engine::{Camera, Download, View};
use pocketmap_tile::compact::CompactError;
use pocketmap_tile::pixel::{Placement, Size};
use pocketmap_tile::{Answer, LatLon, Progress, Quality, TileId};

use crate::overlay::{Lens, Overlay, Spot};
use crate::painter::{Patch, paint_backdrop, paint_tile};
use crate::{Cache, Colour, Error, Tiles};

/// Where a [`Map::poll`] has left the panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// There may be more to draw. Poll again.
    Busy,
    /// All is drawn, and the screen shows what it should.
    Complete,
    /// All is drawn that can be, and somewhere a placeholder or the waiting pattern shows.
    Incomplete,
}

/// A map that keeps no pixels. Every `now_ms` is any clock that does not go back, in milliseconds.
#[derive(Debug)]
pub struct Map<T> {
    tiles: T,
    sweep: Sweep,
    overlay: Overlay,
    last_error: Option<Error>,
}

impl<T: Tiles> Map<T> {
    /// A map of the whole world on a screen of this size, whose top left pixel is at 0, 0.
    pub fn new(tiles: T, size: Size) -> Result<Self, Error> {
        Ok(Self { tiles, sweep: Sweep::new(size)?, overlay: Overlay::default(), last_error: None })
    }

    /// Where the tiles are kept.
    pub fn tiles(&mut self) -> &mut T {
        &mut self.tiles
    }

    /// Jumps to a place and a zoom.
    pub fn go_to(&mut self, centre: LatLon, zoom: f64) {
        self.sweep.go_to(centre, zoom);
    }

    /// The camera, to pan, zoom and follow the position with.
    pub fn camera(&mut self) -> &mut Camera {
        self.sweep.camera()
    }

    /// The view as it is now.
    pub fn view(&self) -> View {
        self.sweep.view()
    }

    /// Moves the position marker, or hides it. A camera that is following moves with it.
    pub fn set_position(&mut self, place: Option<LatLon>) {
        if let Some(place) = place {
            self.camera().follow(place);
        }
        let (lens, marker) = (Lens::of(&self.view()), place.map(Spot::of));
        let spots = [core::mem::replace(&mut self.overlay.marker, marker), marker];
        let squares = spots.map(|spot| spot.map(|spot| lens.marker_bounds(spot)));
        if squares[0] != squares[1] {
            squares.into_iter().flatten().for_each(|square| self.sweep.repaint(square));
        }
    }

    /// Starts an empty track that keeps this many of its latest points, at 8 bytes each.
    pub fn start_track(&mut self, points: usize) -> Result<(), Error> {
        let lens = Lens::of(&self.view());
        for (from, to) in self.overlay.segments() {
            self.sweep.repaint(lens.segment_bounds(from, to));
        }
        self.overlay.start_track(points)
    }

    /// Adds a point to the track, if one has been [started](Self::start_track).
    pub fn extend_track(&mut self, place: LatLon) {
        let lens = Lens::of(&self.view());
        for (from, to) in self.overlay.extend_track(Spot::of(place)).into_iter().flatten() {
            self.sweep.repaint(lens.segment_bounds(from, to));
        }
    }

    /// Has a part of the screen drawn again, as when a menu has closed over it.
    pub fn repaint(&mut self, area: Rectangle) {
        self.sweep.repaint(edges(area));
    }

    /// Whether some part of the screen has changed since it was drawn. In strips, that calls for
    /// another pass from the top.
    pub fn wants_repaint(&mut self, now_ms: u64) -> bool {
        self.sweep.wants_repaint(self.clock_ms(now_ms))
    }

    /// Why a tile could not be read, drawn or stored, until the screen is next complete.
    #[doc(alias = "last_error")]
    pub fn trouble(&self) -> Option<Error> {
        self.last_error
    }

    /// Takes one step: it reads and decodes at most one tile, and draws no cell twice.
    ///
    /// It draws only within the panel's bounding box, and all of a box other than the last. So to
    /// draw in strips, poll each strip from the top down until it is no longer [`Step::Busy`].
    /// The only error is the panel's, after which the same step is taken again.
    pub fn poll<P>(&mut self, panel: &mut P, now_ms: u64) -> Result<Step, P::Error>
    where
        P: DrawTarget<Color: Colour>,
    {
        let now_ms = self.clock_ms(now_ms);
        let window = edges(panel.bounding_box()).within(self.view().size().rect());
        let Some(paint) = self.sweep.next_paint(window.unwrap_or_default(), now_ms) else {
            let is_complete = self.sweep.is_complete();
            self.last_error.take_if(|_| is_complete);
            return Ok(if is_complete { Step::Complete } else { Step::Incomplete });
        };
        let mut patches: Vec<Patch> = self.sweep.areas(paint).map(Patch::new).collect();
        let outcome = match paint {
            Paint::Tile(id) => self.show_tile(id, &mut patches, panel)?,
            backdrop => {
                paint_backdrop(backdrop == Paint::Waiting, &mut patches, panel)?;
                Poll::Ready(Outcome::Painted)
            }
        };
        let Poll::Ready(outcome) = outcome else { return Ok(Step::Busy) };
        if matches!(outcome, Outcome::Painted | Outcome::Held(Stamp { digest: Some(_), .. })) {
            let lens = Lens::of(&self.view());
            patches.iter().try_for_each(|patch| self.overlay.draw(&lens, patch.area, panel))?;
        }
        self.sweep.paint_done(paint, outcome, now_ms);
        Ok(Step::Busy)
    }

    fn show_tile<P: DrawTarget<Color: Colour>>(
        &mut self,
        id: TileId,
        patches: &mut [Patch],
        panel: &mut P,
    ) -> Result<Poll<Outcome>, P::Error> {
        let Poll::Ready(found) = self.tiles.read(id) else { return Ok(Poll::Pending) };
        let error = match found {
            Ok(None) => return Ok(Poll::Ready(Outcome::Missing)),
            Ok(Some(tile)) => {
                let painted = tile.image.as_ref().map(|image| paint_tile(image, patches, panel));
                match painted.transpose()? {
                    Some(Err(error)) => error.into(),
                    _ => return Ok(Poll::Ready(Outcome::Held(Stamp::of(&tile)))),
                }
            }
            Err(error) => error,
        };
        self.last_error = Some(error);
        Ok(Poll::Ready(if error.is_of_one_tile() { Outcome::Missing } else { Outcome::Failed }))
    }

    fn clock_ms(&self, now_ms: u64) -> u64 {
        u64::from(self.tiles.start_s()) * 1000 + now_ms
    }
}

/// What a board with a network adds to its loop. One that is offline calls none of it.
impl<F: NorFlash> Map<Cache<F>> {
    /// Sets what is asked of the server from now on.
    pub fn set_quality(&mut self, quality: Quality) {
        self.sweep.set_quality(quality);
    }

    /// The next thing to do about downloads. Ask whenever [`poll`](Self::poll) is not busy. At
    /// most one order is under way, so end one that has fallen silent with a failure.
    pub fn next_download(&mut self, now_ms: u64) -> Download {
        match self.sweep.next_download(self.clock_ms(now_ms)) {
            Download::Wait(at_ms) => {
                Download::Wait(at_ms.map(|at_ms| at_ms.saturating_sub(self.clock_ms(0))))
            }
            download => download,
        }
    }

    /// Takes news of the order with this ticket. A tile is in flash on return, which may have
    /// taken the erasing of a block.
    pub fn download_progress(&mut self, ticket: u64, progress: Progress, now_ms: u64) {
        let now_ms = self.clock_ms(now_ms);
        if matches!(progress, Progress::Answer(Answer::TooLarge(_))) {
            self.last_error = Some(Error::TileTooLarge);
        }
        self.sweep.download_progress(ticket, progress, now_ms, |id, tile| {
            let written = self.tiles.write(id, tile);
            self.last_error = written.err().or(self.last_error);
            // Asking again cannot help a tile that this build has no way to draw.
            !matches!(written, Err(Error::Flash(_) | Error::Tile(CompactError::Damaged)))
        });
    }
}

fn edges(Rectangle { top_left, size }: Rectangle) -> Placement {
    let (left, top) = (i64::from(top_left.x), i64::from(top_left.y));
    Placement {
        left,
        top,
        right: left + i64::from(size.width),
        bottom: top + i64::from(size.height),
    }
}
