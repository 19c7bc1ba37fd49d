//! A style at one zoom, as the inks and the pens that shapes are drawn with.

use alloc::vec;
use alloc::vec::Vec;

use pocketmap_tile::Rgba;
use pocketmap_tile::pixel::over;

use super::class::{Class, Group};
use super::stroke::Pen;
use super::style::{Ink, Look, Rules};
use crate::Task;

/// From this zoom a bridge has edges of its own.
const MIN_BRIDGE_ZOOM: u8 = 15;
/// A narrower road has no room for an arrow.
const MIN_ARROW_ROAD_PX: f32 = 6.0;

/// A thinner line falls between the samples here and there.
const MIN_SMOOTH_PX: f32 = 0.5;
/// Turning a picture drops some of its pixels, and a thinner line of one bit would come apart.
const MIN_TURNED_PX: f32 = 2.0;

/// With no shades, a path is told from the contours only if they keep this far from it.
const CLEARING_PX: f32 = 3.0;

/// How much of the background shows through a tunnel, of 255.
const TUNNEL_FADING: u8 = 110;

/// How bare land, and what grows on it, is inked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Land {
    Plain,
    /// It alone has an alpha, so that terrain can be drawn on it and on nothing else.
    Marked,
    /// What lies under the block shows through bare land.
    Clear,
}

/// The thinnest line that can be drawn.
pub(super) fn min_width_px(rules: &Rules, is_turned: bool) -> f32 {
    match (rules.is_smooth, is_turned) {
        (true, _) => MIN_SMOOTH_PX,
        (false, false) => 1.0,
        (false, true) => MIN_TURNED_PX,
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct ClassPens {
    pub fill: Option<u8>,
    pub outline: Option<Pen>,
    pub line: Option<Pen>,
    pub casing: Option<Pen>,
    pub tunnel: Option<Pen>,
    pub tunnel_casing: Option<Pen>,
    pub bridge_casing: Option<Pen>,
    pub bridge_deck: Option<Pen>,
    pub arrow: Option<u8>,
}

pub(super) struct Pens {
    /// The first is the background.
    pub inks: Vec<Ink>,
    /// How far from its line any pen reaches.
    pub reach_px: f32,
    /// Pixels for each of the style's.
    pub density: f32,
    classes: Vec<ClassPens>,
    min_width_px: f32,
    /// That of the inks of all but land.
    alpha: u8,
}

impl Pens {
    /// How wide a slip road is beside its road.
    pub(super) const LINK_SHARE: f32 = 0.65;

    pub(super) fn new(rules: &Rules, task: Task, land: Land) -> Self {
        let zoom = task.zoom();
        let mut pens = Self {
            inks: vec![Ink::plain(if land == Land::Clear { [0; 4] } else { rules.background })],
            reach_px: 0.0,
            density: task.density(),
            classes: Vec::new(),
            min_width_px: min_width_px(rules, task.is_turned),
            alpha: if land == Land::Marked { 0 } else { 0xff },
        };
        for &class in Class::ALL.iter().filter(|class| class.group() != Group::Point) {
            let look = rules.look(class, zoom);
            let own = look.map(|look| pens.make(class, &look, rules, zoom));
            pens.classes.push(own.unwrap_or_default());
        }
        pens
    }

    pub(super) fn of(&self, class: Class) -> &ClassPens {
        &self.classes[class as usize]
    }

    pub(super) fn shows(&self, class: Class) -> bool {
        let pens = self.of(class);
        pens.fill.is_some() || pens.line.is_some() || pens.outline.is_some()
    }

    fn make(&mut self, class: Class, look: &Look, rules: &Rules, zoom: u8) -> ClassPens {
        let width_px = (look.width * self.density).max(self.min_width_px);
        let border_px = (look.casing_width * self.density).max(self.min_width_px);
        self.reach_px = self.reach_px.max(width_px + 2.0 * border_px + 8.0 * self.density);
        let dash_px = look.dash.map(|dash| dash.map(|px| px * self.density));
        let plain = Pen { ink: 0, width_px, border_px: 0.0, dash_px: None, has_round_ends: true };
        let line = self.pen(look.line, Pen { dash_px, ..plain });
        let casing = self.pen(look.casing, Pen { border_px, ..plain });
        let is_among_contours = self.alpha == 0 && !rules.is_smooth;
        let clearing = Pen { border_px: CLEARING_PX * self.density, ..plain };
        let is_cleared = is_among_contours && line.is_some();
        let clearing = self.pen(is_cleared.then_some(rules.background), clearing);
        // Half of the outline of a water is under it.
        let outline_px = if class.group() == Group::Water { 2.0 * border_px } else { border_px };
        let fill = look.fill.map(|colour| match class.group() {
            // In one bit, a pattern would drown the contours.
            Group::Land if is_among_contours => Ink::plain(colour),
            Group::Land => Ink::of_fill(colour, look),
            _ => Ink::of_fill(colour, look).with_alpha(self.alpha),
        });
        let mut pens = ClassPens {
            fill: fill.map(|ink| self.ink(ink)),
            outline: self.pen(look.casing, Pen { width_px: outline_px, dash_px, ..plain }),
            line,
            casing: casing.or(clearing),
            bridge_casing: casing,
            ..ClassPens::default()
        };
        let (Some(colour), Group::Way) = (look.line, class.group()) else { return pens };

        let tunnel_dash = Some([4.0, 3.0].map(|px| px * self.density));
        let [r, g, b, _] = rules.background;
        let faded = if rules.is_smooth { over([r, g, b, TUNNEL_FADING], colour) } else { colour };
        let dash_px = if casing.is_some() { dash_px } else { dash_px.or(tunnel_dash) };
        pens.tunnel = self.pen(Some(faded), Pen { dash_px, ..plain });
        pens.tunnel_casing = casing.map(|pen| Pen { dash_px: tunnel_dash, ..pen });
        if zoom >= MIN_BRIDGE_ZOOM {
            // What has no casing lies on a deck, so that its own edges show.
            let deck_px = if casing.is_some() { width_px } else { width_px + 2.0 * self.density };
            let deck = Pen { width_px: deck_px, has_round_ends: false, ..plain };
            let border_px = border_px.max(self.density);
            pens.bridge_casing = self.pen(Some(rules.bridge), Pen { border_px, ..deck });
            pens.bridge_deck = Some(Pen { ink: casing.map_or(0, |pen| pen.ink), ..deck });
        }
        if look.width >= MIN_ARROW_ROAD_PX {
            pens.arrow =
                look.arrows.map(|colour| self.ink(Ink::plain(colour).with_alpha(self.alpha)));
        }
        pens
    }

    fn pen(&mut self, colour: Option<Rgba>, like: Pen) -> Option<Pen> {
        Some(Pen { ink: self.ink(Ink::plain(colour?).with_alpha(self.alpha)), ..like })
    }

    /// There are under 50 classes of shapes with up to five inks each, so a byte numbers them all.
    fn ink(&mut self, ink: Ink) -> u8 {
        let known = self.inks.iter().position(|&known| known == ink);
        known.unwrap_or_else(|| {
            self.inks.push(ink);
            self.inks.len() - 1
        }) as u8
    }
}
