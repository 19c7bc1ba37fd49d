//! `pocketmap cache`

mod history;
mod selection;
mod stats;
mod verify;

use anyhow::Result;
use clap::{Args, Subcommand};
use pocketmap_cache::{History, SourceKey, Store, StoredTile};
use pocketmap_source::Download;
use serde_json::json;

use self::selection::SelectionArgs;
use crate::args::StoreArgs;
use crate::output::{Exit, Output, WrongUsage};
use crate::units::counted;

#[derive(Debug, Subcommand)]
pub(super) enum Cache {
    /// Show how much is stored, the limit, and what is left of the data budget
    Stats(StoreArgs),
    /// List the stored tiles
    List(Selected),
    /// Read everything, and report or mend damage
    Verify(verify::Verify),
    /// Erase tiles by source, area, zoom or age. Those of regions stay
    Evict(Selected),
    /// Erase every trace of where you have been. Regions and waypoints stay
    Clear(Clear),
    /// Download the tiles that a pocketmap server expects you to need
    Warm(Box<history::Warm>),
    /// Have a pocketmap server delete the history that you shared
    Forget(Box<history::Forget>),
}

#[derive(Args, Debug)]
pub(super) struct Selected {
    #[command(flatten)]
    selection: SelectionArgs,
    #[command(flatten)]
    store: StoreArgs,
}

#[derive(Args, Debug)]
pub(super) struct Clear {
    /// Remove the regions, imports and waypoints too
    #[arg(long)]
    all: bool,
    /// Keep the ids of shared histories, with which a server can still tell where you have been
    #[arg(long)]
    keep_id: bool,
    #[command(flatten)]
    store: StoreArgs,
}

impl Cache {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        match self {
            Self::Stats(store) => stats::run(&store, output),
            Self::List(selected) => selected.list(output),
            Self::Verify(verify) => verify.run(output),
            Self::Evict(selected) => selected.evict(output),
            Self::Clear(clear) => clear.store.with(output, |store| clear.run(store, output)),
            Self::Warm(warm) => warm.run(output),
            Self::Forget(forget) => forget.run(output),
        }
    }
}

impl Selected {
    fn list(self, output: &Output) -> Result<Exit> {
        let store = self.store.open_to_read()?;
        let sources: Vec<_> = store.sources().map(|name| (SourceKey::of(name), name)).collect();
        let describe = |tile: StoredTile| {
            let StoredTile { id, image_bytes, pinned, .. } = tile;
            let source = sources.iter().find(|(key, _)| *key == tile.source).map(|&(_, name)| name);
            let idle_s = store.clock_s().saturating_sub(tile.used_s);
            let size = image_bytes.map_or("absent".into(), |bytes| bytes.to_string());
            let class = if pinned { "pinned" } else { "temporary" };
            let json = json!({
                "source": source, "level": id.level(), "x": id.x(), "y": id.y(),
                "bytes": image_bytes, "pinned": pinned, "idle_s": idle_s,
            });
            (json, format!("{id}\t{size}\t{class}\t{}", source.unwrap_or("?")))
        };
        let tiles = store.list(&self.selection.resolve(&store)?);
        output.list("tiles", tiles.map(|tile| tile.map(describe)))?;
        Ok(Exit::Done)
    }

    fn evict(self, output: &Output) -> Result<Exit> {
        if self.selection.is_empty() {
            let hint = "say which tiles with --source, --bbox, --zoom or --older-than, \
                        or erase them all with `pocketmap cache clear`";
            return Err(WrongUsage(hint.into()).into());
        }
        self.store.with(output, |store| {
            let erased_tiles = store.evict(&self.selection.resolve(store)?)?;
            report_erasure(erased_tiles, store, output)
        })
    }
}

impl Clear {
    fn run(&self, store: &mut Store, output: &Output) -> Result<Exit> {
        let mut erased_tiles = 0;
        while self.all
            && let Some(region) = store.regions().last()
        {
            erased_tiles += store.remove_region(&region.name.clone())?.unwrap_or(0);
        }
        let id_of = |source: &str| Some((source.to_owned(), store.history(source)?.id));
        let ids: Vec<_> = store.shared_with().filter_map(id_of).collect();
        erased_tiles += store.clear()?;
        Download::remove_unfinished(&self.store.dir()?);
        for (source, id) in ids {
            if self.keep_id {
                store.set_history(&source, Some(&History::new(id)))?;
            } else {
                output.note(format_args!(
                    "the id is erased, and {source} keeps its history until that ages out; \
                     to delete one at once, run `pocketmap cache forget` before clearing"
                ));
            }
        }
        while self.all
            && let Some(waypoint) = store.waypoints().last()
        {
            store.remove_waypoint(&waypoint.name.clone())?;
        }
        report_erasure(erased_tiles, store, output)
    }
}

fn report_erasure(erased_tiles: u64, store: &Store, output: &Output) -> Result<Exit> {
    let pocketmap_cache::Stats { tiles, pinned_tiles, .. } = store.stats()?;
    output.result(
        &json!({ "erased_tiles": erased_tiles, "tiles": tiles, "pinned_tiles": pinned_tiles }),
        format_args!(
            "erased {}; {} left, {pinned_tiles} of them in regions",
            counted(erased_tiles, "tile", "tiles"),
            counted(tiles, "is", "are")
        ),
    );
    Ok(Exit::Done)
}
