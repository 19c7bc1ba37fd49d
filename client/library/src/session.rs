//! A map's engine, store and driver, from opening to closing.

use std::sync::Arc;

use pocketmap_cache::{ImageKey, SourceKey, Store, StoreError};
use pocketmap_engine::{Budget, Engine, Supply};
use pocketmap_render::{MAX_LAYERS, Role};
use pocketmap_tile::Freshness;

use crate::clock::{Clock, wall_s};
use crate::driver::{Decoder, Driver, Reads, Shared, Threads, flash_error_text, for_ever};
use crate::flash::{Flash, SharedReader, Site};
use crate::images::Images;
#[cfg(feature = "server")]
use crate::source::server_options;
use crate::{Builder, Error, Layer, lock};

pub(crate) struct Session {
    pub shared: Arc<Shared>,
    pub driver: Driver,
    /// That of any layer that is kept in flash.
    pub flash_reader: SharedReader,
    #[cfg(feature = "server")]
    identity: String,
    saves_downloads: bool,
    saves_view: bool,
    is_open: bool,
}

impl Session {
    pub(crate) fn open(with: &Builder) -> Result<Self, Error> {
        let mut engine = open_engine(with)?;
        let mut flash = open_flash(with, &mut engine)?;
        let store = flash.as_ref().and_then(Flash::opened);
        let (spent, clock_s) = match (store, &with.cache) {
            (Some(store), _) => (store.spending(), store.clock_s()),
            (None, Some(Site::Directory(dir))) if with.budget.is_some() => {
                Store::peek_spending(dir, wall_s()).map_or((None, 0), |it| (Some(it.0), it.1))
            }
            _ => (None, 0),
        };
        let clock = Clock::new(clock_s, with.virtual_wall_s.is_some());
        if let Some((bytes, period)) = with.budget {
            let period_s = u32::try_from(period.as_secs()).unwrap_or(u32::MAX);
            engine.set_budget(Budget::new(bytes, period_s, spent, clock.now_s()));
        }
        if let Some(flash) = &mut flash {
            flash.inform(&mut engine, clock.now_ms());
        }
        if let Some(saved) = with.source.saved.as_ref().and_then(|saved| saved.info()) {
            // What is saved is drawn before the source has ever answered, and a view starts there.
            let stored = flash
                .as_ref()
                .and_then(Flash::opened)
                .and_then(|store| store.info(SourceKey::of(with.source.identity())));
            let (mut info, freshness) = stored.unwrap_or((saved.clone(), Freshness::default()));
            (info.centre, info.zoom) = (saved.centre, saved.zoom);
            engine.layer(0).regions().set_saved([].iter(), Some(saved));
            engine.set_info(info, freshness);
        }
        #[cfg(feature = "server")]
        if let (crate::source::Kind::Served(archive, _), Some(stored)) =
            (&with.source.kind, engine.info())
            && archive.info().vector
            && stored.version != with.cartography.version_of(archive.info())
        {
            // What is stored was drawn in another style, so the server is asked at once.
            engine.set_info(stored.clone(), Freshness::default());
        }
        match flash.as_ref().and_then(Flash::last_view) {
            Some(last) if with.resumes && with.centre.is_none() => {
                engine.go_to(Some(last.centre), with.zoom.or(Some(last.zoom)));
            }
            _ => engine.go_to(with.centre, with.zoom),
        }

        let reader =
            |layer| flash.as_ref().map(|flash: &Flash| flash.reader(layer)).unwrap_or_default();
        let stored = with.stack().position(|layer| layer.source.in_place().is_none());
        let flash_reader = reader(stored.unwrap_or(0));
        let reads = with.stack().enumerate().map(|(index, layer)| {
            match layer.source.drawn_as(layer.role) {
                Some(archive) => Reads::Archive(archive),
                None => Reads::Flash(reader(index), layer.source.saved),
            }
        });
        let reads = reads.collect();
        let shared = Arc::new(Shared::new(engine, clock, flash, reads, with));
        let driver = start_driver(&shared, with)?;
        let (saves_downloads, saves_view) = (stored.is_some() || with.polls, with.resumes);
        Ok(Self {
            shared,
            driver,
            flash_reader,
            #[cfg(feature = "server")]
            identity: with.source.identity().into(),
            saves_downloads,
            saves_view,
            is_open: true,
        })
    }

    /// Goes on from a session that has been closed, with its view and its counts.
    pub(crate) fn take_over(&mut self, earlier: &mut Self) {
        self.shared.lock().engine.take_over(&earlier.shared.lock().engine);
        #[cfg(feature = "server")]
        if let (Driver::Stepper(new), Driver::Stepper(old)) =
            (&mut self.driver, &mut earlier.driver)
            && self.identity == earlier.identity
        {
            new.inherit(old, earlier.shared.clock.elapsed_us());
        }
    }

    /// Makes all that has been downloaded durable, and the view too where that is kept.
    pub(crate) fn save(&self) -> Result<(), StoreError> {
        if self.saves_downloads {
            self.shared.write(true)?;
        }
        let view = self.shared.lock().engine.view();
        match (&self.shared.flash, view) {
            (Some(flash), Some(view)) if self.saves_view => lock(flash).set_last_view(view),
            _ => Ok(()),
        }
    }

    pub(crate) fn images_in_view(&self) -> Vec<ImageKey> {
        self.shared.lock().engine.images_in_view(self.shared.clock.now_ms())
    }

    pub(crate) fn save_images(&self, keys: &[ImageKey]) {
        if let Some(images) = &self.shared.images {
            images.save(keys, &self.shared);
        }
    }

    pub(crate) fn flash_written_bytes(&self) -> u64 {
        let (flash, images) = (self.shared.flash.as_ref(), self.shared.images.as_ref());
        flash.map_or(0, |flash| lock(flash).written_bytes())
            + images.map_or(0, Images::written_bytes)
    }

    pub(crate) fn close(&mut self) -> Result<(), StoreError> {
        if !std::mem::take(&mut self.is_open) {
            return Ok(());
        }
        self.driver.stop(&self.shared);
        let in_view = self.images_in_view();
        // Downloads that were waiting for a decoder have been paid for.
        self.shared.lock().engine.want_nothing();
        let mut decoder = Decoder::default();
        while decoder.run(&self.shared) {}
        let saved = self.save();
        self.save_images(&in_view);
        let Some(flash) = &self.shared.flash else { return saved };
        #[cfg_attr(not(feature = "http"), expect(unused_mut))]
        let Some(mut store) = lock(flash).take_store() else { return saved };
        #[cfg(feature = "http")]
        {
            let status = self.shared.lock().engine.status(self.shared.clock.now_ms());
            let may_send = status.mode == crate::Mode::Online && status.trouble.is_none();
            let recorder = lock(flash).recorder.take();
            if let Some(recorder) = recorder {
                recorder.finish(&mut store, may_send);
            }
        }
        saved.and(store.close(self.shared.clock.now_s()))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Whoever wants the error closes the map first.
        let _ = self.close();
    }
}

/// An engine that knows what the sources in this process say of themselves.
fn open_engine(with: &Builder) -> Result<Engine, Error> {
    if with.layers.len() >= MAX_LAYERS {
        let most = MAX_LAYERS - 1;
        return Err(Error::Unsupported(format!("a map has at most {most} layers; leave some out")));
    }
    let over: Vec<_> =
        with.layers.iter().map(|layer| (layer.source.supply(), layer.role)).collect();
    let mut engine =
        Engine::stacked(with.settings.clone(), with.source.supply(), &over, with.size)?;
    engine.set_mode(with.mode);
    engine.set_max_bounds(with.max_bounds);
    for (index, Layer { source, role }) in with.stack().enumerate() {
        let refusal = |why| Error::Unsupported(format!("{}: {why}", source.identity()));
        let drawn = source.drawn_as(role);
        let Some(info) = drawn.as_ref().or(source.slow()).map(|archive| archive.info()) else {
            if role == Role::Terrain
                && matches!(source.supply(), Supply::Remote(rules) if rules.batches)
            {
                return Err(refusal(Role::NO_SMALL_TERRAIN.to_owned()));
            }
            continue;
        };
        if !info.is_valid() {
            let hint = "see SourceInfo for the range of each field";
            return Err(Error::Unsupported(format!("the source describes itself wrongly; {hint}")));
        } else if let Some(why) = role.objection(info) {
            return Err(refusal(why));
        }
        let freshness = if source.slow().is_some() { for_ever() } else { Freshness::default() };
        engine.layer(index).set_info(info.clone(), freshness);
    }
    Ok(engine)
}

/// Opens the store. A newer one and wrong options are errors.
/// After any other failure it is tried again.
fn open_flash(with: &Builder, engine: &mut Engine) -> Result<Option<Flash>, Error> {
    let is_stored = |(_, layer): &(usize, Layer)| layer.source.in_place().is_none();
    let stored: Vec<_> =
        with.stack().enumerate().filter(is_stored).map(|(index, _)| index).collect();
    let needs_store = with.resumes || !stored.is_empty() || with.polls;
    let (Some(site), true) = (with.cache.clone(), needs_store) else {
        engine.forgo_flash(None);
        return Ok(None);
    };
    let wall_s = with.virtual_wall_s.unwrap_or_else(wall_s);
    let identities = with.stack().map(|layer| layer.source.identity().into());
    let mut flash = Flash::new(site, with.store.clone(), wall_s, identities);
    flash.saved_areas.clone_from(&with.source.saved);
    #[cfg(feature = "http")]
    if with.shares_history {
        flash.recorder = crate::history::Recorder::of(&with.source);
    }
    if stored.is_empty() {
        return Ok(flash.store().is_ok().then_some(flash));
    }
    match stored.into_iter().try_for_each(|layer| flash.source(layer).map(drop)) {
        Ok(()) => {}
        Err(
            error @ (StoreError::Newer { .. } | StoreError::LimitTooSmall | StoreError::BlockSize),
        ) => return Err(error.into()),
        Err(error) => engine.set_flash_trouble(flash_error_text(&error)),
    }
    Ok(Some(flash))
}

fn start_driver(shared: &Arc<Shared>, with: &Builder) -> Result<Driver, Error> {
    #[cfg(feature = "server")]
    if with.virtual_wall_s.is_some() {
        let stepper = crate::driver::Stepper::new(simulations(with)?);
        return Ok(Driver::Stepper(Box::new(stepper)));
    }
    Ok(Driver::Threads(Threads::start(shared, with)?))
}

/// A link and a server for the source, and for each layer that is not read in place.
#[cfg(feature = "server")]
fn simulations(with: &Builder) -> Result<Vec<(usize, pocketmap_server::Simulation)>, Error> {
    let mut simulations = Vec::new();
    for (index, layer) in with.stack().enumerate() {
        match layer.source.kind {
            crate::source::Kind::InPlace(_) if layer.role != Role::Base => {}
            crate::source::Kind::Served(archive, Some(link)) => {
                let options = server_options(&with.cartography);
                simulations.push((
                    index,
                    pocketmap_server::Simulation::with_options(archive, link, options),
                ));
            }
            _ => {
                let why = "the virtual clock needs an archive served through a link";
                return Err(Error::Unsupported(why.into()));
            }
        }
    }
    Ok(simulations)
}
