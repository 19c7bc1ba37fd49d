//! What a region will cost: read from the directories of a file, or else judged from a sample.

use std::time::Duration;

use pocketmap_tile::{Cover, SourceInfo, SourceTile};

use super::Downloader;
use super::goal::Goal;
use super::pass::{Report, Task};
use crate::region::{MAX_TILES, Plan, Region, RegionError, Tally, Watch, count, tally};

/// Small tiles differ more from each other than large ones, and cost less to sample.
const BATCH_SAMPLE_TILES: u64 = 512;
const SAMPLE_TILES: u64 = 96;

/// A sample is at most a third of a region, unless that is fewer tiles than this.
const MIN_SAMPLE_TILES: u64 = 32;

/// What a region will cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The source's metadata.
    pub info: SourceInfo,
    /// The region's tiles.
    pub cover: Cover,
    /// How many those are.
    pub tiles: u64,
    /// How many of them the store lacks.
    pub missing_tiles: u64,
    /// About how many of them the source lacks.
    pub absent_tiles: u64,
    /// The size of all their images.
    pub bytes: u64,
    /// The size of those that the store lacks.
    pub missing_bytes: u64,
    /// How long those will take, unless too few tiles were downloaded to tell.
    pub time: Option<Duration>,
    /// Whether the sizes were read from the source's directories, and not judged from a sample.
    pub is_exact: bool,
    /// The size of the tiles that the store has from another version of the map, if it is exact.
    pub outdated_bytes: u64,
    /// The host of the source's mirror, if that is what answers.
    pub mirror: Option<String>,
}

/// The sizes of the tiles that the store does not have as the source has them now.
#[derive(Clone, Copy, Default)]
pub(super) struct ToDownload {
    missing_bytes: u64,
    outdated_bytes: u64,
}

impl ToDownload {
    pub(super) fn count(&mut self, held: Option<&SourceTile>, bytes: Option<u32>) {
        let is_held = held.is_some_and(|held| held.image.is_some());
        let sum = if is_held { &mut self.outdated_bytes } else { &mut self.missing_bytes };
        *sum += u64::from(bytes.unwrap_or(0));
    }
}

impl Downloader<'_> {
    /// Counts a region's tiles and downloads a sample of them, which is kept in the store. Of a
    /// PMTiles file it downloads only the directories.
    ///
    /// Given a name, it adds the region first, so that it can be resumed even if this is cut short.
    pub fn estimate(
        &mut self,
        plan: &Plan,
        name: Option<&str>,
        watch: Watch<'_>,
    ) -> Result<Estimate, RegionError> {
        let (quality, batches) = (self.quality, self.link.fetcher.rules().batches);
        let describe = Task::new(Goal::Describe, quality, Tally::default());
        self.run(Task { is_permitted: true, ..describe }, &mut std::iter::empty(), watch).ended?;
        // A margin would reach past what such a server has saved.
        let has_margin = plan.overview_margin && !self.destination.is_browse_only();
        let plan = &Plan { overview_margin: has_margin, ..plan.clone() };
        let is_permitted =
            self.permit(&plan.cover(&self.destination.info.clone().unwrap_or_default()))?;
        let mut may_plan_again = true;
        loop {
            let (region, tile_px, is_new) = self.destination.plan(plan, name, quality)?;
            let cover = region.cover.clone();
            let tiles = count(&cover)?;
            if self.link.fetcher.rules().ranges && tiles <= MAX_TILES {
                return self.measure(&region, tiles, watch);
            }
            let max_tiles = if batches { BATCH_SAMPLE_TILES } else { SAMPLE_TILES };
            let mut sample: Vec<_> = (0u64..)
                .zip(cover.sample(max_tiles.min(MIN_SAMPLE_TILES.max(tiles / 3))))
                .collect();
            // In this order, the sample is evenly spread wherever a slow link cuts it short.
            sample.sort_unstable_by_key(|(place, _)| place.reverse_bits());

            let asked = Tally { tiles: sample.len() as u64, ..Tally::default() };
            let task = Task { is_permitted, ..Task::new(Goal::Sample, quality, asked) };
            let Report { ended, tally: sampled, time_per_tile, sample, .. } =
                self.run(task, &mut sample.into_iter().map(|(_, id)| id), watch);
            self.sample.extend(sample);
            // A template's tile size is known only from its first tile.
            let learnt = self.destination.info.as_ref();
            if may_plan_again
                && learnt.is_some_and(|it| it.tile_px != tile_px || plan.cover(it) != cover)
            {
                if is_new {
                    self.destination.store.remove_region(&region.name)?;
                }
                may_plan_again = false;
                continue;
            }
            match ended {
                // Some tiles that cannot be had are for the download to report.
                Err(RegionError::Unavailable { .. }) if sampled.done > 0 => {}
                ended => ended?,
            }
            if sampled.absent == tiles {
                return Err(RegionError::Empty);
            }
            let missing_tiles = tally(self.destination.store, &region)?.missing();
            let bytes_of = |tiles: u64| {
                (tiles as f64 * sampled.tile_bytes as f64 / sampled.done as f64).round() as u64
            };
            let time_of = |each: Duration| {
                Duration::try_from_secs_f64(each.as_secs_f64() * missing_tiles as f64).ok()
            };
            return Ok(Estimate {
                info: self.destination.info.clone().unwrap_or_default(),
                cover,
                tiles,
                missing_tiles,
                absent_tiles: tiles.saturating_mul(sampled.absent) / sampled.done.max(1),
                bytes: bytes_of(tiles),
                missing_bytes: bytes_of(missing_tiles),
                time: if missing_tiles == 0 {
                    Some(Duration::ZERO)
                } else {
                    time_per_tile.and_then(time_of)
                },
                is_exact: false,
                outdated_bytes: 0,
                mirror: self.link.wire.mirror_in_use(),
            });
        }
    }

    fn measure(
        &mut self,
        region: &Region,
        tiles: u64,
        watch: Watch<'_>,
    ) -> Result<Estimate, RegionError> {
        let task = Task::new(Goal::Measure, self.quality, Tally { tiles, ..Tally::default() });
        let Report { ended, tally: measured, to_download, .. } =
            self.run(task, &mut region.cover.tiles(), watch);
        ended?;
        if measured.absent == tiles {
            return Err(RegionError::Empty);
        }
        let missing_tiles = tally(self.destination.store, region)?.missing();
        Ok(Estimate {
            info: self.destination.info.clone().unwrap_or_default(),
            cover: region.cover.clone(),
            tiles,
            missing_tiles,
            absent_tiles: measured.absent,
            bytes: measured.tile_bytes,
            missing_bytes: to_download.missing_bytes,
            time: (missing_tiles == 0).then_some(Duration::ZERO),
            is_exact: true,
            outdated_bytes: to_download.outdated_bytes,
            mirror: self.link.wire.mirror_in_use(),
        })
    }
}
