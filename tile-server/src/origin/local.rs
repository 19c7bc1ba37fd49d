//! An archive as an origin.

use std::sync::Arc;

use pocketmap_render::{EncodedTile, Renderer, Revision, TileRequest};
use pocketmap_source::Archive;
use pocketmap_tile::{Failure, FailureKind};

use super::{CacheUse, Edition, Origin};
use crate::Options;
use crate::workers::{Urgency, Workers};

pub(crate) struct Local {
    archive: Arc<dyn Archive>,
    pub(crate) edition: Edition,
    workers: Workers,
}

impl Local {
    pub(crate) fn new(archive: Arc<dyn Archive>, options: &Options) -> Self {
        let renderer = Arc::new(Renderer::new(
            archive.info().clone(),
            &options.cartography(),
            options.memory_bytes,
        ));
        let edition = Edition { renderer, lifetime_s: options.lifetime_s };
        Self { archive, edition, workers: Workers::new(options.threads) }
    }

    /// Makes a tile on the caller's thread.
    pub(crate) fn cut(&self, want: TileRequest) -> Result<EncodedTile, Failure> {
        let read = |id| {
            self.archive.read(id).map_err(|error| {
                Failure::new(FailureKind::Faulty, format!("source tile {id}: {error}"))
            })
        };
        Ok(self
            .edition
            .renderer
            .render(want, Revision::UNCHANGING, &read)?
            .lasting(self.edition.lifetime_s))
    }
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
        if let Some(served) = self.edition.renderer.remembered(want, Revision::UNCHANGING) {
            return Ok(served.lasting(self.edition.lifetime_s));
        }
        let this = self.clone();
        self.workers.run(*urgency, move || this.cut(want)).await
    }
}
