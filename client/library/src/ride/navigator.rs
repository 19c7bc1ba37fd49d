//! What is done with each fix of a ride.

use std::path::Path;
use std::sync::Arc;

use pocketmap_geo::guidance::{Alert, Guide, Streets};

use super::clock::WallClock;
use super::crumbs::Crumbs;
use super::pace::Pace;
use super::recorder::Recorder;
use super::snapshot::{DrawnRoute, Snapshot};
use crate::geo::Line;
use crate::position::Fix;
use crate::{Bytes, Error, TileId};

#[derive(Default)]
pub(super) struct Navigator {
    guide: Option<(Guide, Arc<DrawnRoute>)>,
    streets: Streets,
    /// With its time, unless the receiver has since lost the sky.
    last_fix: Option<(Fix, u64)>,
    pace: Pace,
    clock: WallClock,
    recorder: Option<Recorder>,
    crumbs: Crumbs,
}

impl Navigator {
    pub(super) fn set_guide(&mut self, guide: Option<(Guide, DrawnRoute)>) {
        self.guide = guide.map(|(guide, route)| (guide, Arc::new(route)));
        if let Some(((guide, _), (fix, then_ms))) = self.guide.as_mut().zip(self.last_fix) {
            guide.advance(fix.at, fix.accuracy_m, then_ms);
        }
    }

    pub(super) fn start_recording(&mut self, path: &Path) -> Result<(), Error> {
        self.stop_recording()?;
        self.recorder = Some(Recorder::start(path)?);
        self.crumbs = Crumbs::default();
        self.take_up_earlier_recording();
        Ok(())
    }

    pub(super) fn save_recording(&self) -> Result<(), Error> {
        self.recorder.as_ref().map_or(Ok(()), Recorder::save)
    }

    pub(super) fn stop_recording(&mut self) -> Result<(), Error> {
        self.recorder.take().map_or(Ok(()), |recorder| recorder.finish(self.clock))
    }

    /// `read` gives the map's vector tiles.
    pub(super) fn take_fix(
        &mut self,
        fix: Fix,
        has_moved: bool,
        now_ms: u64,
        read: impl FnMut(TileId) -> Option<Bytes>,
    ) -> Option<Alert> {
        fix.at.checked().ok()?;
        self.pace.note(&fix, has_moved, now_ms);
        self.last_fix = (!fix.is_old).then_some((fix, now_ms));
        if fix.is_old {
            return None;
        }
        if let Some(time_ms) = fix.time_ms {
            self.clock.set(time_ms, now_ms);
        }
        self.record(&fix, has_moved, now_ms);

        let (guide, _) = self.guide.as_mut()?;
        guide.advance(fix.at, fix.accuracy_m, now_ms);
        self.streets.check(guide, read);
        guide.take_alert(self.pace.m_per_s.unwrap_or(0.0))
    }

    fn record(&mut self, fix: &Fix, has_moved: bool, now_ms: u64) {
        let Some(recorder) = &mut self.recorder else { return };
        let is_recorded = recorder.take_fix(fix, has_moved, self.clock, now_ms);
        self.take_up_earlier_recording();
        if is_recorded {
            self.crumbs.add(fix.at);
        }
    }

    /// A recording that is continued brings back its breadcrumb and its distance.
    fn take_up_earlier_recording(&mut self) {
        let lines: Vec<Line> = self.recorder.iter_mut().flat_map(Recorder::take_earlier).collect();
        let mut length_m = 0.0;
        for segment in lines.iter().flat_map(|line| &line.segments) {
            segment.points.iter().for_each(|&at| self.crumbs.add(at));
            length_m += segment.points.windows(2).map(|it| it[0].distance_m(it[1])).sum::<f64>();
        }
        self.pace.ridden_m = self.pace.ridden_m.max(length_m);
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        Snapshot {
            route: self.guide.as_ref().map(|(_, route)| route.clone()),
            progress: self.guide.as_ref().map(|(guide, _)| guide.progress()),
            pace: self.pace,
            clock: self.clock,
            crumbs: self.crumbs.points.clone(),
            is_recording: self.recorder.is_some(),
            recording_trouble: self.recorder.as_ref().and_then(Recorder::trouble),
        }
    }
}
