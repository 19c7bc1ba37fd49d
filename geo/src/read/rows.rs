//! A table of points. Those with no name are a track, if they have times or nothing but positions.

use std::io::Read;

use pocketmap_tile::LatLon;

use super::collector::{Collector, number, time_ms};
use super::error::GeoError;
use crate::Properties;
use crate::name::one_line;
use crate::table::{self, Column, Row};

const OF_PLACE: [Column; 6] = [
    Column::Name,
    Column::Lat,
    Column::Lon,
    Column::Position,
    Column::NorthSouth,
    Column::EastWest,
];

/// A last number with so many decimals fewer than any other, and no end of line, has been cut.
const LOST_DECIMALS: usize = 3;

#[derive(Default)]
struct Track {
    /// It waits until it is known to be whole.
    last: Option<(LatLon, Option<i64>, Option<f64>)>,
    last_decimals: Option<usize>,
    fewest_decimals: Option<usize>,
}

pub(super) fn read(
    text: &mut dyn Read,
    lines_before: usize,
    into: &mut Collector,
) -> Result<(), GeoError> {
    let mut track = Track::default();
    let has_line_end = table::read(text, &[], lines_before, &mut |row| {
        into.line_number = Some(row.line);
        add(row, &mut track, into)
    })?;
    let decimals = track.last_decimals.zip(track.fewest_decimals);
    if !has_line_end && decimals.is_some_and(|(last, fewest)| last + LOST_DECIMALS <= fewest) {
        into.end_early();
        return Ok(());
    }
    track.accept_last(into).map_err(|problem| into.error(&problem))
}

impl Track {
    fn accept_last(&mut self, into: &mut Collector) -> Result<(), String> {
        self.fewest_decimals =
            self.fewest_decimals.into_iter().chain(self.last_decimals.take()).min();
        if let Some((at, time_ms, height_m)) = self.last.take() {
            into.extend_path(at, time_ms)?;
            into.note_height(height_m);
        }
        Ok(())
    }
}

fn add(row: &Row<'_>, track: &mut Track, into: &mut Collector) -> Result<(), String> {
    track.accept_last(into)?;
    let at = match row.position() {
        Ok(Some(at)) => at,
        Ok(None) => return Ok(()),
        Err(problem) => {
            into.leave_out(|| problem);
            return Ok(());
        }
    };
    let plain_columns =
        [Column::Height, Column::Number].into_iter().filter(|&it| row.has(it)).count();
    let is_bare = || {
        !row.has(Column::Name)
            && row.others(&OF_PLACE).take(plain_columns + 1).count() == plain_columns
    };
    if row.has(Column::Time) && row.cell(Column::Name).is_empty() || is_bare() {
        let time_ms = time_ms(&row.cell(Column::Time).replacen(' ', "T", 1));
        track.last = Some((at, time_ms, number(&row.cell(Column::Height))));
        track.last_decimals = row.last_decimals();
        return Ok(());
    }
    let mut properties = Properties::default();
    for (heading, cell) in row.others(&OF_PLACE) {
        let Some(cell) = cell else { break };
        properties.add(&one_line(heading), &one_line(cell));
    }
    into.add_point(at, &one_line(&row.cell(Column::Name)), &properties)
}
