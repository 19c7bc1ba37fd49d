//! What every format is read into. An error is a limit that the file has passed.

use std::mem;
use std::ops::Range;

use pocketmap_tile::LatLon;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::error::{CUT_SHORT, GeoError};
use super::limits::{Allowance, position};
use super::unfixed;
use crate::Properties;
use crate::features::{Area, Features, Line, NamedPoint, Segment};
use crate::guidance::Cue;

#[derive(Default)]
pub(super) struct Collector {
    pub features: Features,
    pub allowance: Allowance,
    /// The line of the text that is being read, where the format says.
    pub line_number: Option<usize>,
    segments: Vec<Segment>,
    segment: Segment,
    /// What the file is refused with, should nothing be left of it.
    first_flaw: Option<GeoError>,
}

/// How many lines, areas and points there were at some moment.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Mark([usize; 3]);

impl Collector {
    /// The place that some numbers stand for. A point that has none is counted as left out.
    pub(super) fn place(&mut self, lat: Option<f64>, lon: Option<f64>) -> Option<LatLon> {
        let Some((lat, lon)) = lat.zip(lon).filter(|(lat, lon)| !lat.is_nan() && !lon.is_nan())
        else {
            self.leave_out(|| "a point lacks a number for lat or lon".into());
            return None;
        };
        let at = position(lat, lon);
        if at.is_none() {
            self.features.flaws.off_earth += 1;
            self.note_flaw(|| format!("lat {lat:?}, lon {lon:?} is not a place on the Earth"));
        }
        at
    }

    /// Counts a point that cannot be read.
    pub(super) fn leave_out(&mut self, problem: impl FnOnce() -> String) {
        self.features.flaws.unreadable += 1;
        self.note_flaw(problem);
    }

    pub(super) fn end_early(&mut self) {
        self.features.flaws.is_cut = true;
        self.note_flaw(|| CUT_SHORT.into());
    }

    pub(super) fn note_flaw(&mut self, problem: impl FnOnce() -> String) {
        if self.first_flaw.is_none() {
            self.first_flaw = Some(self.error(&problem()));
        }
    }

    pub(super) fn error(&self, problem: &str) -> GeoError {
        match self.line_number {
            Some(line) => GeoError::invalid(line, problem),
            None => GeoError::Unreadable(problem.into()),
        }
    }

    pub(super) fn extend_path(&mut self, at: LatLon, time_ms: Option<i64>) -> Result<(), String> {
        if time_ms.is_some() {
            self.segment.times_ms.resize(self.segment.points.len(), None);
            self.segment.times_ms.push(time_ms);
        }
        self.segment.points.push(at);
        self.allowance.take_position()
    }

    /// Gives the point that was last added its height, unless that is no number.
    pub(super) fn note_height(&mut self, height_m: Option<f64>) {
        if let Some(height_m) = height_m.map(|it| it as f32).filter(|it| it.is_finite()) {
            let Segment { points, heights_m, .. } = &mut self.segment;
            heights_m.resize(points.len().saturating_sub(1), None);
            heights_m.push(Some(height_m));
        }
    }

    /// Keeps an instruction that stands on a point of a line.
    pub(super) fn add_cue(&mut self, cue: Cue) -> Result<(), String> {
        self.allowance.take_part().and(self.allowance.take_name(&cue.street))?;
        self.features.cues.push(cue);
        Ok(())
    }

    /// The points since a path last ended, unless there are none.
    pub(super) fn take_path(&mut self) -> Result<Option<Segment>, String> {
        let mut path = mem::take(&mut self.segment);
        if path.points.is_empty() {
            return Ok(None);
        }
        path.points.shrink_to_fit();
        path.times_ms.shrink_to_fit();
        path.heights_m.shrink_to_fit();
        self.allowance.take_part().map(|()| Some(path))
    }

    pub(super) fn end_segment(&mut self) -> Result<(), String> {
        self.take_path().map(|path| self.segments.extend(path))
    }

    pub(super) fn end_line(&mut self) -> Result<(), String> {
        self.end_segment()?;
        let mut segments = mem::take(&mut self.segments);
        segments.shrink_to_fit();
        self.features
            .lines
            .extend((!segments.is_empty()).then(|| Line { segments, ..Line::default() }));
        Ok(())
    }

    /// Their points are counted already.
    pub(super) fn add_area(&mut self, mut rings: Vec<Vec<LatLon>>) {
        rings.shrink_to_fit();
        self.features.areas.extend((!rings.is_empty()).then(|| Area { rings, ..Area::default() }));
    }

    pub(super) fn add_point(
        &mut self,
        at: LatLon,
        name: &str,
        properties: &Properties,
    ) -> Result<(), String> {
        let properties = self.allowance.take_properties(properties);
        self.features.points.push(NamedPoint { properties, ..NamedPoint::new(name, at) });
        self.allowance
            .take_position()
            .and(self.allowance.take_part())
            .and(self.allowance.take_name(name))
    }

    /// Ends a line, and describes it.
    pub(super) fn end_named_line(
        &mut self,
        name: &str,
        properties: &Properties,
    ) -> Result<(), String> {
        let before = self.mark();
        self.end_line()?;
        self.describe(before..self.mark(), name, properties)
    }

    pub(super) fn mark(&self) -> Mark {
        let Features { lines, areas, points, .. } = &self.features;
        Mark([lines.len(), areas.len(), points.len()])
    }

    /// Gives the features between two marks a name, unless that is empty, and the properties that they lack.
    pub(super) fn describe(
        &mut self,
        those: Range<Mark>,
        name: &str,
        more: &Properties,
    ) -> Result<(), String> {
        let Features { lines, areas, points, .. } = &mut self.features;
        let range = |kind: usize| those.start.0[kind]..those.end.0[kind];
        let lines = lines[range(0)].iter_mut().map(|it| (&mut it.name, &mut it.properties));
        let areas = areas[range(1)].iter_mut().map(|it| (&mut it.name, &mut it.properties));
        let points = points[range(2)].iter_mut().map(|it| (&mut it.name, &mut it.properties));
        for (own_name, properties) in lines.chain(areas).chain(points) {
            if !name.is_empty() {
                self.allowance.take_name(name)?;
                name.clone_into(own_name);
            }
            for (key, value) in self.allowance.take_properties(more).iter() {
                properties.add(key, value);
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Features, GeoError> {
        self.features.flaws.unfixed = unfixed::leave_out(&mut self.features);
        if self.features.flaws.unfixed > 0 {
            self.line_number = None;
            self.note_flaw(|| "all of its points are at 0,0: it was recorded with no fix".into());
        }
        match self.first_flaw {
            Some(error) if self.features.positions().next().is_none() => Err(error),
            _ => Ok(self.features),
        }
    }
}

/// Some programs write the decimal mark of their locale.
pub(super) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse().or_else(|_| text.replace(',', ".").parse()).ok()
}

/// A time is UTC unless it says otherwise.
pub(super) fn time_ms(text: &str) -> Option<i64> {
    let parse = |text: &str| OffsetDateTime::parse(text, &Rfc3339).ok();
    let time = parse(text.trim()).or_else(|| parse(&format!("{}Z", text.trim())))?;
    Some(time.unix_timestamp() * 1000 + i64::from(time.millisecond()))
}
