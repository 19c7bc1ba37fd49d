//! Keeping the forecast up to date, and deciding how far to act on it.

use pocketmap_cache::EncodedTiles;
use pocketmap_fetch::LinkEstimate;
use pocketmap_tile::LatLon;

use super::source::SourceState;
use crate::context::Context;
use crate::plan::Outlook;
use crate::prefetch::{Extent, Forecast};
use crate::viewport::Target;
use crate::{Prefetch, Settings, View};

#[derive(Debug)]
pub(crate) struct Prefetcher {
    pub forecast: Forecast,
    pub(super) level: Prefetch,
    decodes_margin: bool,
    /// What the forecast was made for, while it holds.
    made_for: Option<Target>,
}

impl Prefetcher {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            #[expect(deprecated, reason = "it must still work")]
            forecast: Forecast::new(settings.model),
            level: settings.prefetch,
            decodes_margin: settings.margin,
            made_for: None,
        }
    }

    pub(crate) fn set_route(&mut self, route: &[LatLon]) {
        self.forecast.set_route(route);
        self.invalidate();
    }

    pub(super) fn invalidate(&mut self) {
        self.made_for = None;
    }

    fn is_on(&self) -> bool {
        self.decodes_margin || self.level != Prefetch::Off
    }

    /// The last frame's view, if it has come to rest somewhere that the forecast has not seen.
    pub(super) fn new_resting_view(&self, context: Context<'_>) -> Option<View> {
        let view = context.viewport.drawn_view?;
        let is_resting = context.viewport.camera.moving_until_ms(context.now_ms).is_none();
        (self.is_on() && is_resting && self.forecast.is_news(view)).then_some(view)
    }

    /// Makes a new forecast if the view calls for one, and says whether it did.
    pub(super) fn update(
        &mut self,
        source: &SourceState,
        link: &LinkEstimate,
        context: Context<'_>,
    ) -> bool {
        let Context { viewport, now_ms, .. } = context;
        if let Some(view) = self.new_resting_view(context) {
            self.forecast.note_rest(view, now_ms);
            self.invalidate();
        }
        let Some(view) = viewport.drawn_view else { return false };
        if !self.is_on() || self.made_for == viewport.target {
            return false;
        }
        let is_pushed = viewport.camera.moving_until_ms(now_ms).is_some();
        let push = is_pushed.then(|| viewport.camera.speed(now_ms));
        self.forecast.look_ahead(view, push, link, &Extent::of(source.info()));
        if !source.allows_far_prefetch() {
            let margin = view.grid().span.grown([1; 4]);
            self.forecast
                .tiles
                .retain(|&(it, _)| it.level() == margin.level && margin.overlaps(it));
        }
        self.made_for = viewport.target;
        true
    }

    /// With w the cost of waiting for a byte and c that of sending it, a tile of odds p is worth
    /// fetching when w·p > (1 − p)·c, that is when p > c / (w + c).
    pub(super) fn outlook(
        &self,
        source: &SourceState,
        link: &LinkEstimate,
        encoded: &EncodedTiles,
    ) -> Outlook<'_> {
        let odds_to_download = match self.level {
            Prefetch::Off => 1.0,
            Prefetch::Eager if source.allows_far_prefetch() => 0.0,
            Prefetch::Thrifty | Prefetch::Eager => 0.5,
        };
        let tile_bytes = link.tile_bytes() + EncodedTiles::OVERHEAD_BYTES;
        Outlook {
            tiles: &self.forecast.tiles,
            odds_to_download,
            max_sources: encoded.limit_bytes() / tile_bytes,
            decodes: self.decodes_margin,
        }
    }
}
