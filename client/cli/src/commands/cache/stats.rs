//! `pocketmap cache stats`

use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use pocketmap::Limit;
use pocketmap_cache::{Spending, Stats};
use serde_json::{Value, json};

use crate::args::StoreArgs;
use crate::output::{Exit, Output};
use crate::units::counted;

pub(super) fn run(args: &StoreArgs, output: &Output) -> Result<Exit> {
    // A new limit is applied, where the store can be written.
    let limited = args.flash.and_then(|_| args.open().ok());
    let store = limited.map_or_else(|| args.open_to_read(), Ok)?;
    let dir = args.dir()?.display().to_string();
    let Stats {
        tiles,
        pinned_tiles,
        absent_tiles,
        tile_bytes,
        pinned_bytes,
        disk_bytes,
        blocks,
        ..
    } = store.stats()?;
    let (limit_bytes, limit_tiles, limit) = match store.limit() {
        Limit::Bytes(bytes) => (Some(bytes), None, ByteSize(bytes).to_string()),
        Limit::Tiles(tiles) => (None, Some(tiles), counted(tiles, "tile", "tiles")),
        Limit::None => (None, None, "none".into()),
    };
    let sources: Vec<_> = store.sources().collect();
    let (budget_json, budget) = store.spending().map(|it| budget(it, store.clock_s())).unzip();
    let json = json!({
        "dir": dir, "tiles": tiles, "pinned_tiles": pinned_tiles, "absent_tiles": absent_tiles,
        "tile_bytes": tile_bytes, "pinned_bytes": pinned_bytes, "disk_bytes": disk_bytes,
        "blocks": blocks, "limit_bytes": limit_bytes, "limit_tiles": limit_tiles,
        "sources": sources, "budget": budget_json,
    });
    let [images, pinned, disk] = [tile_bytes, pinned_bytes, disk_bytes].map(ByteSize);
    let text = format!(
        "store     {dir}\n\
         tiles     {tiles} in {images}, and {absent_tiles} known to be absent\n\
         regions   {pinned_tiles} of those tiles in {pinned}, on top of the limit\n\
         disk      {disk}\n\
         limit     {limit}\n\
         sources   {}\n\
         budget    {}",
        if sources.is_empty() { "none".into() } else { sources.join(", ") },
        budget.as_deref().unwrap_or("none"),
    );
    output.result(&json, text);
    Ok(Exit::Done)
}

fn budget(spending: Spending, now_s: u32) -> (Value, String) {
    let Spending { limit_bytes, period_s, since_s, .. } = spending;
    let (left_bytes, renews_in_s) =
        (spending.left_bytes(now_s), since_s.saturating_add(period_s).saturating_sub(now_s));
    let json = json!({
        "limit_bytes": limit_bytes, "left_bytes": left_bytes,
        "period_s": period_s, "renews_in_s": renews_in_s,
    });
    let [left, limit] = [left_bytes, limit_bytes].map(|bytes| ByteSize(bytes).display().si());
    let mut text = format!("{left} left of {limit}");
    if renews_in_s > 0 {
        let wait = Duration::from_mins(renews_in_s.div_ceil(60).into());
        text += &format!(", for the next {}", humantime::format_duration(wait));
    }
    (json, text)
}
