//! The options that say where a region lies.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{ArgGroup, Args};
use pocketmap::Bounds;
use pocketmap::geo::Features;
use pocketmap::region::{Plan, Shape};

use crate::output::Output;
use crate::tracks;
use crate::units::zooms;

const MAX_WIDTH_M: f64 = 1_000_000.0;

#[derive(Args, Debug)]
#[command(next_help_heading = "Region", group(ArgGroup::new("shape").required(true)))]
pub(super) struct ShapeArgs {
    /// A box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, group = "shape")]
    bbox: Option<Bounds>,
    /// The polygons of a GeoJSON or KML file
    #[arg(long, value_name = "FILE", group = "shape")]
    area: Option<PathBuf>,
    /// A corridor along the lines of a track: GPX, FIT, TCX, KML, GeoJSON or CSV
    #[arg(long, value_name = "FILE", group = "shape")]
    along: Option<PathBuf>,
    /// How far the corridor reaches on either side
    #[arg(long, value_name = "DISTANCE", value_parser = metres, default_value = "500m")]
    #[arg(conflicts_with_all = ["bbox", "area"])]
    width: u32,
    /// The zooms to save, such as 12-16
    #[arg(id = "zooms", long = "zoom", value_name = "A-B", value_parser = zooms)]
    zoom: RangeInclusive<u8>,
    /// Leave out the coarser zooms and their margin
    #[arg(long)]
    no_overview: bool,
}

impl ShapeArgs {
    pub(super) fn plan(&self, output: &Output) -> Result<Plan> {
        let read = |path: &Path| read_features(path, output);
        let shape = match (self.bbox, &self.area, &self.along) {
            (_, Some(path), _) => match read(path)? {
                features if features.areas.is_empty() => {
                    bail!("{} has no polygon; for lines and points, use --along", path.display())
                }
                features => Shape::Areas(features),
            },
            (_, _, Some(path)) => match read(path)? {
                features if features.lines.is_empty() && features.points.is_empty() => {
                    bail!("{} has no line or point; for polygons, use --area", path.display())
                }
                features => Shape::Corridor { features, reach_m: self.width },
            },
            (bounds, ..) => Shape::Box(bounds.context("give --bbox, --area or --along")?),
        };
        warn_of_far_side(&shape, output);
        let mut plan = Plan::new(shape, self.zoom.clone());
        plan.overview = !self.no_overview;
        Ok(plan)
    }
}

pub(super) fn read_features(path: &Path, output: &Output) -> Result<Features> {
    let features = tracks::read(path)?;
    features.warning().inspect(|warning| output.warn(&format!("{}: {warning}", path.display())));
    Ok(features)
}

/// Two longitudes have the world between them either way round, and people mean either.
pub(super) fn warn_of_far_side(shape: &Shape, output: &Output) {
    match shape {
        Shape::Box(Bounds { west, east, .. })
            if (0.0..180.0).contains(&(west - east)) && west != east =>
        {
            output.warn(&format!(
                "the box goes from {west}° east round most of the world to {east}°; for what lies \
                 between them, give the west first"
            ));
        }
        Shape::Areas(features) => {
            let edges =
                features.areas.iter().flat_map(|area| &area.rings).flat_map(|ring| ring.windows(2));
            let mut edges =
                edges.map(|ends| (ends[0].lon.min(ends[1].lon), ends[0].lon.max(ends[1].lon)));
            if let Some((west, east)) =
                edges.find(|(west, east)| east - west > 180.0 && east - west < 360.0)
            {
                output.warn(&format!(
                    "an edge between {west}° and {east}° is taken the short way, across the antimeridian; \
                     for the side that has {:.0}°, add a corner there, or use --bbox",
                    west.midpoint(east)
                ));
            }
        }
        _ => {}
    }
}

/// `500m`, `1.5km`, or a number of metres.
pub(super) fn metres(text: &str) -> Result<u32, String> {
    let text = text.trim().to_lowercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit_m = match &text[number.len()..] {
        "" | "m" => 1.0,
        "km" => 1000.0,
        "ft" => 0.3048,
        "mi" => 1609.344,
        _ => f64::NAN,
    };
    let metres = number.trim().parse().map_or(f64::NAN, |number: f64| number * unit_m);
    match (0.0..=MAX_WIDTH_M).contains(&metres) {
        true => Ok(metres.ceil() as u32),
        false => Err("write a distance up to 1000km, such as 500m, 2km or 1mi".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zooms_and_distances_are_read_as_people_write_them() {
        assert_eq!([zooms("12-16"), zooms("5")], [Ok(12..=16), Ok(5..=5)]);
        assert_eq!(["500m", "1.5 KM", "20"].map(metres), [Ok(500), Ok(1500), Ok(20)]);
        assert!(["16-12", "0-25", "-3"].map(zooms).iter().all(Result::is_err));
        assert!(["-1m", "5 parsecs", "inf", ""].map(metres).iter().all(Result::is_err));
    }
}
