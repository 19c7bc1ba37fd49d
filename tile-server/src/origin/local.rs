//! An archive as an origin.

use std::sync::Arc;

use pocketmap_render::{EncodedTile, Renderer, Revision, TileRequest};
use pocketmap_source::Archive;
use pocketmap_tile::{Bytes, Failure, FailureKind, TileId};

use super::{CacheUse, Edition, Origin};
use crate::Options;
use crate::workers::{Urgency, Workers};

pub(crate) struct Local {
    archive: Arc<dyn Archive>,
    renderer: Renderer,
    pub(crate) edition: Edition,
    workers: Workers,
}

impl Local {
    pub(crate) fn new(archive: Arc<dyn Archive>, options: &Options) -> Self {
        let renderer =
            Renderer::new(archive.info().clone(), &options.cartography(), options.memory_bytes);
        let edition = Edition::of(&renderer, options.lifetime_s);
        Self { archive, renderer, edition, workers: Workers::new(options.threads) }
    }

    /// Makes a tile on the caller's thread.
    pub(crate) fn cut(&self, want: TileRequest) -> Result<EncodedTile, Failure> {
        let tile =
            self.renderer.render(want, Revision::UNCHANGING, &|id| read(&*self.archive, id))?;
        Ok(tile.lasting(self.edition.lifetime_s))
    }
}

pub(super) fn read(archive: &dyn Archive, id: TileId) -> Result<Option<Bytes>, Failure> {
    archive
        .read(id)
        .map_err(|error| Failure::new(FailureKind::Faulty, format!("source tile {id}: {error}")))
}

impl Origin for Local {
    const IS_DEPENDABLE: bool = true;

    type Plan = Urgency;

    async fn edition(self: &Arc<Self>) -> Result<Edition, Failure> {
        Ok(self.edition.clone())
    }

    async fn prepare(
        self: &Arc<Self>,
        _: &[TileRequest],
        urgency: Urgency,
        _: CacheUse,
    ) -> Urgency {
        urgency
    }

    fn is_at_hand(&self, _: &Urgency, _: TileRequest) -> bool {
        true
    }

    async fn serve(
        self: &Arc<Self>,
        urgency: &mut Urgency,
        want: TileRequest,
    ) -> Result<EncodedTile, Failure> {
        if let Some(served) = self.renderer.remembered(want, Revision::UNCHANGING) {
            return Ok(served.lasting(self.edition.lifetime_s));
        }
        let this = self.clone();
        self.workers.run(*urgency, move || this.cut(want)).await
    }
}
