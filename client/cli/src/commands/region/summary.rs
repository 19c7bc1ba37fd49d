//! What the region commands say of a region, in words and as JSON.

use anyhow::Result;
use pocketmap::region::{self, Coverage, RegionError, Store, Tally};
use serde_json::{Value, json};

use super::report::Report;
use crate::output::{Exit, Output, explained, quoted};
use crate::units::{counted, show_bytes};

/// More gaps in a route than this are counted, and only the JSON names them all.
const MAX_NAMED_GAPS: usize = 8;

pub(super) struct Summary<'a> {
    name: &'a str,
    tally: Tally,
    coverage: Coverage,
    /// An import that never ended has not learnt how many tiles its file has.
    knows_total: bool,
}

impl<'a> Summary<'a> {
    pub(super) fn of(store: &Store, name: &'a str, tally: Tally) -> Result<Self> {
        let region = store.region(name).ok_or_else(|| RegionError::Superseded(name.into()))?;
        let knows_total = !region::is_import(region) || region.complete || region.tiles > 0;
        Ok(Self { name, tally, coverage: region::coverage(store, region)?, knows_total })
    }

    /// Its fields, added to those of an object.
    pub(super) fn json(&self, more: Value) -> Value {
        let Self { name, tally, coverage, .. } = self;
        let to_metres = |km: f64| (km * 1000.0).round() / 1000.0;
        let gaps = coverage.gaps_km.iter().map(|gap| [gap.start, gap.end].map(to_metres));
        let own = json!({
            "name": name,
            "complete": tally.complete,
            "tiles": tally.tiles,
            "done": tally.done,
            "missing": tally.missing(),
            "absent": tally.absent,
            "tile_bytes": tally.tile_bytes,
            "coverage": coverage.share,
            "gaps_km": gaps.collect::<Vec<_>>(),
        });
        merged(more, own)
    }

    /// A line that ends in `more`, and a second if some of the shape has no map.
    pub(super) fn text(&self, more: &str) -> String {
        let Tally { done, tiles, absent, complete, tile_bytes, .. } = self.tally;
        let state = if complete { "complete" } else { "incomplete" };
        let absent =
            if absent > 0 { format!(" (the source lacks {absent})") } else { String::new() };
        let size = show_bytes(tile_bytes);
        let count = match self.knows_total {
            true => format!("{done}/{tiles} tiles"),
            false => counted(done, "tile so far", "tiles so far"),
        };
        let mut text = format!("{}: {state}, {count}{absent}, {size}{more}\n", self.name);
        if self.coverage.share < 1.0 {
            // Rounded down, so that a gap never reads as 100%.
            let percent = (self.coverage.share * 100.0).floor();
            text += &format!("  {percent}% of it has a map at its finest zoom{}\n", self.gaps());
        }
        text
    }

    fn gaps(&self) -> String {
        let gaps = &self.coverage.gaps_km;
        if gaps.is_empty() {
            return String::new();
        }
        let named = gaps.iter().take(MAX_NAMED_GAPS);
        let named: Vec<_> =
            named.map(|gap| format!("{:.1} to {:.1}", gap.start, gap.end)).collect();
        let mut text = format!("; the route has none from km {}", named.join(", "));
        if gaps.len() > MAX_NAMED_GAPS {
            text += &format!(
                ", and in {}",
                counted((gaps.len() - MAX_NAMED_GAPS) as u64, "more place", "more places")
            );
        }
        text
    }

    /// Says how a download ended.
    pub(super) fn report(
        &self,
        last_error: Option<RegionError>,
        more: Value,
        output: &Output,
    ) -> Report {
        let mut json = self.json(more);
        if let Some(last_error) = &last_error {
            output.note(format_args!("{}\n{}", explained(last_error), self.hint(last_error)));
            json["error"] = explained(last_error).into();
            if let RegionError::WouldLose(loss) = last_error {
                json["would_lose"] =
                    json!({ "absent": loss.absent, "placeholders": loss.placeholders });
            }
        }
        let exit = if last_error.is_none() { Exit::Done } else { Exit::Incomplete };
        let was_stopped = matches!(last_error, Some(RegionError::Interrupted));
        Report { json, text: self.text(""), exit, was_stopped }
    }

    fn hint(&self, last_error: &RegionError) -> String {
        let name = quoted(self.name);
        match (last_error, self.tally.missing()) {
            (RegionError::WouldLose(_), _) => format!(
                "nothing was changed; to take the new map all the same, run \
                 `pocketmap region update {name} --yes`"
            ),
            (_, 0) if self.tally.complete => {
                format!("all that was saved is kept; run `pocketmap region update {name}` again")
            }
            (RegionError::Empty, 0) => format!("remove it with `pocketmap region remove {name}`"),
            (_, 0) => format!("go on with `pocketmap region resume {name}`"),
            (_, tiles) => {
                let tiles = counted(tiles, "tile is", "tiles are");
                format!("{tiles} missing; go on with `pocketmap region resume {name}`")
            }
        }
    }
}

pub(super) fn merged(mut json: Value, more: Value) -> Value {
    if let (Value::Object(json), Value::Object(more)) = (&mut json, more) {
        json.extend(more);
    }
    json
}
