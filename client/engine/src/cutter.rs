//! The decode job: from the rows of a source tile to finished tiles in pool buffers.

use alloc::vec::Vec;

use pocketmap_cache::{Buffer, ImageKey, Stamp, Tier};
use pocketmap_render::Content;
use pocketmap_render::raster::{RowCutter, RowTargets};
use pocketmap_tile::{Bytes, FailureKind, Rgba, SourceTile, TileId};

use crate::family::Family;
use crate::{Opaque, Processor};

/// A source tile to decode. One that was downloaded is decoded even when no pixels are wanted of
/// it, since nothing is kept that has not decoded whole.
#[derive(Debug)]
pub struct DecodeJob {
    pub(crate) id: TileId,
    pub(crate) image: Bytes,
    pub(crate) stamp: Stamp,
    pub(crate) origin: Tier,
    /// The tile to put in the heap afterwards, unless it came from there.
    pub(crate) to_keep: Option<SourceTile>,
    pub(crate) side_px: u32,
    pub(crate) outputs: Vec<(TileId, Buffer)>,
    pub(crate) family: Family,
    pub(crate) background: Rgba,
    pub(crate) processing: u32,
    pub(crate) is_restored: bool,
    pub(crate) content: Content,
    /// For a tile that is painted from: the version of the style to index it in, and then its index.
    pub(crate) style: Option<u32>,
    pub(crate) index: Option<Opaque>,
    /// What kind of failure it is, if the job fails.
    pub(crate) fault: FailureKind,
}

impl DecodeJob {
    /// The encoded image.
    pub fn image(&self) -> Bytes {
        self.image.clone()
    }

    /// The side to decode it at.
    pub fn side_px(&self) -> u32 {
        self.side_px
    }

    /// What the tile holds. Any but an image is to be [indexed](Self::set_index) instead.
    #[doc(hidden)]
    pub fn content(&self) -> Content {
        self.content
    }

    #[doc(hidden)]
    pub fn set_index(&mut self, index: Opaque) {
        self.index = Some(index);
    }

    /// Notes that the tile is sound and of the wrong kind, so that to ask again would not help.
    #[doc(hidden)]
    pub fn blame_source(&mut self) {
        self.fault = FailureKind::Unsupported;
    }

    /// Does the job with no decoding, if `copy` can fill each buffer with a tile that was decoded
    /// before, and says whether it could.
    pub fn restore(&mut self, mut copy: impl FnMut(ImageKey, &mut [u8]) -> bool) -> bool {
        let Self { side_px, processing, background, .. } = *self;
        let Some(digest) = self.stamp.digest else { return false };
        if self.origin == Tier::Network {
            return false;
        }
        self.is_restored = !self.outputs.is_empty()
            && self.outputs.iter_mut().all(|(tile, buffer)| {
                copy(ImageKey { tile: *tile, digest, side_px, processing, background }, buffer)
            });
        self.is_restored
    }
}

/// Cuts tiles from rows as a decoder gives them. It holds one row of tiles, and grows to serve the
/// widest image that it has met.
#[derive(Debug, Default)]
pub struct Cutter {
    rows: RowCutter,
}

impl Cutter {
    /// Takes row `y` of a job's image. Rows come in order, each of [`DecodeJob::side_px`] pixels.
    pub fn put_row(&mut self, job: &mut DecodeJob, y: u32, row: &[Rgba], with: &dyn Processor) {
        let targets = RowTargets {
            side_px: job.side_px,
            background: (!job.family.has_alpha).then_some(job.background),
            tiles: &mut job.outputs,
        };
        self.rows.put_row(targets, y, row, |pixels, buffer| {
            with.process(pixels);
            job.family.pack(pixels, buffer);
        });
    }
}
