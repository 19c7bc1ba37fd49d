//! The outlines, the measures and the pixels of glyphs, each made once and kept within a limit.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::f32::consts::TAU;

use hashbrown::HashMap;
use skrifa::{DrawMemory, HintOptions, PathSink, RasterTarget, ScalerFont};
use zeno::{Command, Fill, PathBuilder, PathData, Point, Transform};

use super::fonts::{FontId, Fonts};
use super::mask::{Mask, Stamp};
use super::{Face, Glyph, Type};
use crate::Rasterizer;

/// Past this, all pixels and outlines are forgotten. A screen of a city takes a third of it.
const MAX_BYTES: usize = 768 << 10;
const ENTRY_BYTES: usize = 96;
const MAX_SCALERS: usize = 32;

/// The directions in which a glyph is drawn.
const ANGLES: i32 = 120;
/// Within this many of them from level or plumb, a crisp glyph is drawn so, where it is sharpest.
const CRISP_SNAP: i32 = 2;

const SLANT: f32 = 0.2;

/// The size at which a font is drawn. Other scripts have finer strokes than Latin, and need more.
pub(super) fn size_of(font: FontId, kind: Type) -> u8 {
    if font.is_built_in() { kind.size_px } else { kind.size_px.saturating_add(1).max(12) }
}

/// A character of the built-in font.
#[derive(Clone, Copy)]
pub(super) struct Letter {
    pub id: u32,
    pub advance: f32,
    /// From the pen to the glyph's origin.
    pub shift: f32,
    /// How far it reaches above the baseline, and below.
    pub ink: [f32; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OutlineKey {
    font: FontId,
    id: u32,
    size_px: u16,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum MaskKey {
    Glyph {
        outline: OutlineKey,
        is_slanted: bool,
        angle: i32,
        phase: [u8; 2],
        density: u8,
    },
    /// By the address of its path.
    Icon(usize, u8),
}

pub(super) struct Glyphs {
    fonts: Fonts,
    is_crisp: bool,
    scalers: HashMap<(FontId, u16), ScalerFont>,
    letters: HashMap<(char, Type), Option<Letter>>,
    outlines: HashMap<OutlineKey, Arc<[Command]>>,
    masks: HashMap<MaskKey, Arc<Mask>>,
    bytes: usize,
    rasterizer: Rasterizer,
}

impl Glyphs {
    pub(super) fn new(fonts: Fonts, is_crisp: bool) -> Self {
        let (scalers, letters, outlines, masks) = Default::default();
        Self {
            fonts,
            is_crisp,
            scalers,
            letters,
            outlines,
            masks,
            bytes: 0,
            rasterizer: Rasterizer::default(),
        }
    }

    pub(super) fn is_crisp(&self) -> bool {
        self.is_crisp
    }

    pub(super) fn letter(&mut self, character: char, kind: Type) -> Option<Letter> {
        if let Some(&known) = self.letters.get(&(character, kind)) {
            return known;
        }
        let letter = self.measure(character, kind);
        self.count(0);
        self.letters.insert((character, kind), letter);
        letter
    }

    fn measure(&mut self, character: char, kind: Type) -> Option<Letter> {
        let font = FontId::built_in(kind.face);
        let file = self.fonts.get(font)?;
        let id = file.charmap().map_unicode(character)?;
        let scale = f32::from(kind.size_px) / f32::from(file.units_per_em());
        let (advance, extents) =
            (file.glyph_metrics().h_advance(id), file.glyph_metrics().extents(id));
        let ink = extents.map_or([0.0; 2], |it| [it.y_bearing, it.height.abs() - it.y_bearing]);
        let letter = Letter {
            id: id.to_u32(),
            advance: advance * scale,
            shift: 0.0,
            ink: ink.map(|it| it * scale),
        };
        if !self.is_crisp || advance == 0.0 {
            return Some(letter);
        }
        // Rounded advances would leave some letters touching and others apart.
        let glyph = Glyph { font, id: letter.id, at: [0.0; 2], pivot: 0.0 };
        let gap = (f32::from(kind.size_px) / 10.0).round().max(1.0);
        Some(match self.stamp(&glyph, kind, 1, [0.0; 2], 0.0).and_then(|it| it.inked_columns()) {
            Some(inked) => {
                Letter { advance: inked.len() as f32 + gap, shift: -inked.start as f32, ..letter }
            }
            None => Letter { advance: letter.advance.ceil(), ..letter },
        })
    }

    /// A glyph with its origin at a position, turned clockwise by `radians`.
    pub(super) fn stamp(
        &mut self,
        glyph: &Glyph,
        kind: Type,
        density: u8,
        at: [f32; 2],
        radians: f32,
    ) -> Option<Stamp> {
        let mut angle = ((radians / TAU * ANGLES as f32).round() as i32).rem_euclid(ANGLES);
        let past_axis = (angle + CRISP_SNAP) % (ANGLES / 4) - CRISP_SNAP;
        if self.is_crisp && past_axis <= CRISP_SNAP {
            angle = (angle - past_axis) % ANGLES;
        }
        // The positions within a pixel, across and down. Hinting needs a whole one across the line.
        let phases = match (self.is_crisp, angle % (ANGLES / 2)) {
            (true, angle) if angle % (ANGLES / 4) == 0 => [1, 1],
            (false, 0) => [4, 1],
            (false, angle) if angle == ANGLES / 4 => [1, 4],
            _ => [3, 3],
        };
        let steps = [0, 1].map(|axis| (at[axis] * phases[axis] as f32 + 0.5).floor() as i32);
        let phase = [0, 1].map(|axis| steps[axis].rem_euclid(phases[axis]) as u8);
        let size_px = u16::from(size_of(glyph.font, kind)) * u16::from(density);
        let outline = OutlineKey { font: glyph.font, id: glyph.id, size_px };
        let is_slanted = kind.face == Face::Italic && glyph.font.is_built_in();

        let key = MaskKey::Glyph { outline, is_slanted, angle, phase, density };
        let mask = match self.masks.get(&key) {
            Some(mask) => Arc::clone(mask),
            None => {
                let (sin, cos) = libm::sincosf(angle as f32 / ANGLES as f32 * TAU);
                let slant = if is_slanted { SLANT } else { 0.0 };
                let [x, y] = [0, 1].map(|axis| f32::from(phase[axis]) / phases[axis] as f32);
                // An outline's y is up.
                let place = Transform::new(cos, sin, slant * cos + sin, slant * sin - cos, x, y);
                let outline = self.outline(outline)?;
                self.keep(key, &outline[..], place, Fill::NonZero, density)
            }
        };
        Some(Stamp::new(mask, [0, 1].map(|axis| steps[axis].div_euclid(phases[axis]))))
    }

    pub(super) fn icon(&mut self, path: &'static str, at: [f32; 2], density: u8) -> Stamp {
        let key = MaskKey::Icon(path.as_ptr().addr(), density);
        let place = Transform::scale(density.into(), density.into());
        let known = self.masks.get(&key).cloned();
        let mask = known.unwrap_or_else(|| {
            // Each kind of path would get a rasteriser of its own, of some 100 KB.
            let path: Vec<_> = path.commands().collect();
            self.keep(key, &path, place, Fill::EvenOdd, density)
        });
        Stamp::new(mask, at.map(|px| px.round() as i32))
    }

    fn keep(
        &mut self,
        key: MaskKey,
        path: &[Command],
        place: Transform,
        fill: Fill,
        density: u8,
    ) -> Arc<Mask> {
        let mask = Arc::new(Mask::of_path(
            path,
            place,
            fill,
            self.is_crisp,
            density,
            &mut self.rasterizer,
        ));
        self.count(mask.bytes());
        self.masks.insert(key, Arc::clone(&mask));
        mask
    }

    fn outline(&mut self, key: OutlineKey) -> Option<Arc<[Command]>> {
        if let Some(outline) = self.outlines.get(&key) {
            return Some(Arc::clone(outline));
        }
        if self.scalers.len() == MAX_SCALERS {
            self.scalers.clear();
        }
        let font = self.fonts.get(key.font)?;
        let target = if self.is_crisp { RasterTarget::Mono } else { RasterTarget::Light };
        let scaler = self.scalers.entry((key.font, key.size_px)).or_insert_with(|| {
            ScalerFont::hinted(
                font.clone(),
                key.size_px.into(),
                HintOptions::auto().with_target(target),
            )
        });
        let mut path = Path::default();
        scaler.outline(key.id.into())?.draw(DrawMemory::Scratch, &mut path).ok()?;
        let outline: Arc<[Command]> = path.0.into();
        self.count(size_of_val(&outline[..]));
        self.outlines.insert(key, Arc::clone(&outline));
        Some(outline)
    }

    /// Makes room for an entry.
    fn count(&mut self, bytes: usize) {
        if self.bytes > MAX_BYTES {
            self.letters.clear();
            self.outlines.clear();
            self.masks.clear();
            self.bytes = 0;
        }
        self.bytes += ENTRY_BYTES + bytes;
    }
}

#[derive(Default)]
struct Path(Vec<Command>);

impl PathSink for Path {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(Point::new(x, y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(Point::new(x, y));
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        self.0.quad_to(Point::new(cx, cy), Point::new(x, y));
    }

    fn curve_to(&mut self, cx0: f32, cy0: f32, cx1: f32, cy1: f32, x: f32, y: f32) {
        self.0.curve_to(Point::new(cx0, cy0), Point::new(cx1, cy1), Point::new(x, y));
    }

    fn close(&mut self) {
        self.0.close();
    }
}
