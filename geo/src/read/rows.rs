//! A table of points. One with no names is a track, if it has times or nothing but positions.

use std::io::Read;

use super::collector::{Collector, time_ms};
use super::error::GeoError;
use crate::Properties;
use crate::name::one_line;
use crate::table::{self, Column, Row};

pub(super) fn read(
    text: &mut dyn Read,
    lines_before: usize,
    into: &mut Collector,
) -> Result<(), GeoError> {
    table::read(text, &[], lines_before, &mut |row| {
        into.line_number = Some(row.line);
        add(row, into)
    })?;
    into.end_line().map_err(|problem| into.error(&problem))
}

fn add(row: &Row<'_>, into: &mut Collector) -> Result<(), String> {
    let at = match row.position() {
        Ok(Some(at)) => at,
        Ok(None) => return Ok(()),
        Err(problem) => {
            into.leave_out(|| problem);
            return Ok(());
        }
    };
    let others = || row.others(&[Column::Name, Column::Lat, Column::Lon, Column::Position]);
    let is_bare = || others().count() == usize::from(row.has(Column::Height));
    if !row.has(Column::Name) && (row.has(Column::Time) || is_bare()) {
        return into.extend_path(at, time_ms(&row.cell(Column::Time).replacen(' ', "T", 1)));
    }
    let mut properties = Properties::default();
    for (heading, cell) in others() {
        properties.add(&one_line(heading), &one_line(cell));
    }
    into.add_point(at, &one_line(&row.cell(Column::Name)), &properties)
}
