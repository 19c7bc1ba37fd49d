//! What is drawn over the map: the legend, signs, and the controls of a display.

mod inspector;
mod saved;

use std::cell::RefCell;
use std::time::Duration;

use embedded_graphics::geometry::OriginDimensions;
use pocketmap::controls::Controls;
use pocketmap::region::Region;
use pocketmap::{Corner, Frame, Legend, Look, Map, Mode, Palette, Picture, Status};

use crate::args::MapArgs;
use crate::controls::Action;
use crate::display::{Caption, Medium};
use crate::{layers, overlays, position, ride};

/// How often counters on the screen are brought up to date, and the ages of overlays.
const COUNTER_GAP: Duration = Duration::from_millis(100);
const AGE_GAP: Duration = Duration::from_secs(5);

/// On a narrower screen, the signs go under the search box.
const MIN_WIDTH_FOR_ONE_ROW_PX: u32 = 700;

#[derive(Debug)]
pub(crate) struct Chrome {
    is_bare: bool,
    has_receiver: bool,
    palette: Option<Palette>,
    medium: Medium,
    legend: RefCell<Legend>,
    pub is_night: bool,
    /// Each tile's tier, and the counters.
    pub shows_tiles: bool,
    /// What the last key did, where the map does not show that by itself.
    pub caption: String,
    /// What is known of the place that was last tapped.
    pub card: Vec<String>,
    /// How far the saving of an area has come.
    pub saving: String,
    /// The regions, while those are shown.
    pub regions: Option<Vec<Region>>,
}

impl Chrome {
    pub(crate) fn new(args: &MapArgs, medium: Medium) -> Self {
        Self {
            is_bare: args.bare,
            has_receiver: args.position.has_receiver(),
            palette: args.palette.map(Palette::from),
            medium,
            is_night: args.night,
            shows_tiles: false,
            caption: String::new(),
            card: Vec::new(),
            legend: RefCell::default(),
            saving: String::new(),
            regions: None,
        }
    }

    /// When it wants another frame, if it shows something that changes with no change in the map.
    pub(crate) fn next_in(&self, map: &Map) -> Option<Duration> {
        let shows_age = map.overlays().feeds().iter().any(|feed| feed.age.is_some());
        self.shows_tiles.then_some(COUNTER_GAP).or(shows_age.then_some(AGE_GAP))
    }

    /// Finishes a picture, and gives the text that the display is to write in its own type.
    pub(crate) fn draw(
        &self,
        picture: &mut Picture,
        map: &Map,
        frame: &Frame,
        controls: Option<&mut Controls<Action>>,
    ) -> Vec<Caption> {
        let look = match self.palette {
            Some(_) => Look::Stark,
            #[cfg(feature = "vector")]
            None if map.info().is_some_and(|info| info.vector) => look_on(map.style()),
            None if self.is_night => Look::Night,
            None => Look::Day,
        };
        let mut legend = self.legend.borrow_mut();
        let mut pen = legend.pen(picture, map, look, self.medium.has_type);
        let top_px = controls.as_ref().map_or(0, |controls| controls.top_px(&pen));
        if let Some(regions) = &self.regions {
            saved::draw(&mut pen, map, regions, top_px);
        }
        if self.shows_tiles {
            inspector::draw(&mut pen, map, top_px);
        }
        Legend::draw_dashboard(&mut pen, map);
        if !self.is_bare {
            let (status, stack) = (map.status(), map.layers().list());
            let signs = [
                sign(&status, frame, !stack.is_empty()),
                if self.has_receiver { position::sign(map) } else { "" },
                ride::sign(map),
                &layers::signs(&stack),
                &overlays::signs(map),
                &self.saving,
                &self.caption,
            ];
            let mut inset_px = if pen.size().width < MIN_WIDTH_FOR_ONE_ROW_PX { top_px } else { 0 };
            for text in signs {
                inset_px += pen.label(text, Corner::TopRight, inset_px);
            }
            let shows_source = stack.first().is_none_or(|source| source.is_shown);
            pen.label(&notice(&status, frame, shows_source), Corner::Top, top_px.max(inset_px));
        }
        pen.list(&self.card, top_px);
        match controls {
            Some(controls) => controls.draw_with(&mut pen, map),
            None if self.is_bare => {}
            None => Legend::draw_with(&mut pen, map),
        }
        let captions = [map.overlays().captions(), &pen.into_captions()].concat();
        if let Some(palette) = self.palette {
            palette.apply(picture, map.view(), self.is_night);
        }
        captions
    }
}

#[cfg(feature = "vector")]
fn look_on(style: &pocketmap::Style) -> Look {
    match style.background() {
        _ if style.has_few_shades() => Look::Stark,
        colour if pocketmap_tile::pixel::brightness(colour) < 128 => Look::Night,
        _ => Look::Day,
    }
}

/// A word on the state of the link. The layers of a stack have signs of their own.
fn sign(status: &Status, frame: &Frame, is_stack: bool) -> &'static str {
    match status.mode {
        _ if status.over_budget => "data budget spent",
        Mode::Offline => "offline",
        _ if status.trouble.is_some() && frame.complete => "no link",
        _ if status.downloading && !frame.complete && !is_stack => "downloading",
        _ if status.flash_trouble.is_some() => "not saving",
        Mode::Metered => "metered",
        _ => "",
    }
}

/// Why the screen is not as it should be, where waiting will not mend that.
fn notice(status: &Status, frame: &Frame, shows_source: bool) -> String {
    match &status.trouble {
        Some(trouble) if !frame.complete && status.mode != Mode::Offline => trouble.message.clone(),
        _ if status.out_of_memory => "There is not enough memory".into(),
        _ if frame.lacks_detail && shows_source => "No detail here".into(),
        _ => String::new(),
    }
}
