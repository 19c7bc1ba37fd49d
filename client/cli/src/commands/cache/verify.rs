//! `pocketmap cache verify`

use anyhow::Result;
use clap::Args;
use pocketmap_cache::Findings;
use serde_json::json;

use crate::args::StoreArgs;
use crate::output::{Exit, Output};
use crate::units::counted;

#[derive(Args, Debug)]
pub(in crate::commands) struct Verify {
    /// Keep what is whole and drop the rest, so that it is fetched again
    #[arg(long)]
    repair: bool,
    #[command(flatten)]
    store: StoreArgs,
}

impl Verify {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let findings = if self.repair {
            self.store.with(output, |store| Ok(store.verify(true)?))?
        } else {
            self.store.open_to_read()?.verify(false)?
        };
        let Findings { whole_tiles, damaged_tiles, damaged_blocks, damaged_files, .. } = findings;
        let is_sound = findings.is_sound();
        let json = json!({
            "sound": is_sound, "repaired": self.repair && !is_sound, "whole_tiles": whole_tiles,
            "damaged_tiles": damaged_tiles, "damaged_blocks": damaged_blocks,
            "damaged_files": damaged_files, "damaged_catalog": findings.catalog_rebuilt,
            "broken_regions": findings.broken_regions,
        });
        let mut lines = vec![counted(whole_tiles, "tile is whole", "tiles are whole")];
        if damaged_tiles > 0 {
            let tiles = counted(damaged_tiles, "tile is", "tiles are");
            lines.push(format!("{tiles} damaged, in {damaged_blocks} of the blocks"));
        }
        if damaged_files > 0 {
            lines.push(format!("damage was found in {damaged_files} of the files of settings"));
        }
        if findings.catalog_rebuilt {
            lines.push("the catalog is damaged, which loses no tile".into());
        }
        let lost =
            |name| format!("the region {name} has lost tiles; resume it, or import it again");
        lines.extend(findings.broken_regions.iter().map(lost));
        let (verdict, exit) = match (is_sound, self.repair) {
            (true, _) => ("no damage was found", Exit::Done),
            (false, true) => ("the store has been repaired", Exit::Done),
            (false, false) => {
                ("mend the store with `pocketmap cache verify --repair`", Exit::Failed)
            }
        };
        output.result(&json, format_args!("{}\n{verdict}", lines.join("\n")));
        Ok(exit)
    }
}
