//! What a style says of each class, and what that comes to at one zoom.

use alloc::vec;
use alloc::vec::Vec;

use pocketmap_tile::{BACKGROUND, MAX_ZOOM, Rgba};

use super::ink::Pattern;
use crate::text::Face;
use crate::vector::class::Class;
use crate::vector::terrain::Hillshade;

/// A value for each of some zooms, in their order.
#[derive(Clone, Debug)]
pub(super) struct ByZoom<T>(pub Vec<(u8, T)>);

impl<T> Default for ByZoom<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> ByZoom<T> {
    /// That of the last zoom that has been reached, or else of the first.
    fn stepped(&self, zoom: u8) -> Option<T> {
        self.0.iter().rfind(|&&(from, _)| from <= zoom).or(self.0.first()).map(|&(_, value)| value)
    }
}

impl ByZoom<f32> {
    /// Between two zooms it grows by the same factor at each, as the map itself does.
    fn graded(&self, zoom: u8) -> Option<f32> {
        match self.0.windows(2).find(|pair| (pair[0].0..pair[1].0).contains(&zoom)) {
            Some(&[(from, low), (to, high)]) => {
                Some(low * libm::powf(high / low, f32::from(zoom - from) / f32::from(to - from)))
            }
            _ => self.stepped(zoom),
        }
    }
}

/// One class's table in a style. A colour of `None` leaves its part out.
#[derive(Clone, Debug, Default)]
pub(super) struct Rule {
    pub from: u8,
    pub to: Option<u8>,
    pub fill: ByZoom<Option<Rgba>>,
    pub pattern: Option<&'static Pattern>,
    pub marks: ByZoom<Option<Rgba>>,
    pub line: ByZoom<Option<Rgba>>,
    pub width: ByZoom<f32>,
    pub dash: Option<[f32; 2]>,
    pub casing: ByZoom<Option<Rgba>>,
    pub casing_width: ByZoom<f32>,
    pub arrows: ByZoom<Option<Rgba>>,
    pub icon: ByZoom<Option<Rgba>>,
    pub text: ByZoom<Option<Rgba>>,
    pub text_from: u8,
    pub size: ByZoom<f32>,
    pub font: Face,
}

/// A [`Rule`] at one zoom. Lengths are in pixels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Look {
    pub fill: Option<Rgba>,
    pub pattern: Option<&'static Pattern>,
    pub marks: Option<Rgba>,
    pub line: Option<Rgba>,
    pub width: f32,
    pub dash: Option<[f32; 2]>,
    pub casing: Option<Rgba>,
    pub casing_width: f32,
    pub arrows: Option<Rgba>,
    pub icon: Option<Rgba>,
    pub text: Option<Rgba>,
    pub size: u8,
    pub font: Face,
}

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub background: Rgba,
    /// Round text and icons.
    pub halo: Rgba,
    /// The edges of bridges.
    pub bridge: Rgba,
    pub is_smooth: bool,
    pub has_four_greys: bool,
    pub hillshade: Hillshade,
    pub(super) contour_intervals_m: ByZoom<f32>,
    pub(super) classes: Vec<Rule>,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            background: BACKGROUND,
            halo: [0xff; 4],
            bridge: [0, 0, 0, 0xff],
            is_smooth: true,
            has_four_greys: false,
            hillshade: Hillshade::NONE,
            contour_intervals_m: ByZoom::default(),
            classes: vec![Rule::default(); Class::ALL.len()],
        }
    }
}

impl Rules {
    pub(crate) fn contour_interval_m(&self, zoom: u8) -> Option<f32> {
        self.contour_intervals_m.stepped(zoom)
    }

    /// There is none where the class is not drawn.
    pub(crate) fn look(&self, class: Class, zoom: u8) -> Option<Look> {
        let rule = &self.classes[class as usize];
        let colour = |colours: &ByZoom<Option<Rgba>>| colours.stepped(zoom).flatten();
        (rule.from..=rule.to.unwrap_or(MAX_ZOOM)).contains(&zoom).then(|| Look {
            fill: colour(&rule.fill),
            pattern: rule.pattern,
            marks: colour(&rule.marks),
            line: colour(&rule.line),
            width: rule.width.graded(zoom).unwrap_or(1.0),
            dash: rule.dash,
            casing: colour(&rule.casing),
            casing_width: rule.casing_width.graded(zoom).unwrap_or(1.0),
            arrows: colour(&rule.arrows),
            icon: colour(&rule.icon),
            text: if zoom >= rule.text_from { colour(&rule.text) } else { None },
            size: rule.size.graded(zoom).unwrap_or(11.0).round() as u8,
            font: rule.font,
        })
    }
}
