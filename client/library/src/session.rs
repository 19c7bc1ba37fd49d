//! One source's engine, store and driver, from opening to closing.

use std::sync::Arc;

use pocketmap_cache::{ImageKey, Store, StoreError};
use pocketmap_engine::{Budget, Engine};
use pocketmap_tile::Freshness;

use crate::clock::{Clock, wall_s};
use crate::driver::{Decoder, Driver, Reads, Shared, Threads, flash_error_text, for_ever};
use crate::flash::{Flash, SharedReader, Site};
use crate::images::Images;
#[cfg(feature = "server")]
use crate::source::server_options;
use crate::{Builder, Error, lock};

pub(crate) struct Session {
    pub shared: Arc<Shared>,
    pub driver: Driver,
    pub flash_reader: SharedReader,
    #[cfg(feature = "server")]
    pub identity: String,
    saves_tiles: bool,
    saves_view: bool,
    is_open: bool,
}

impl Session {
    pub(crate) fn open(with: &Builder) -> Result<Self, Error> {
        let archive = with.source.in_place();
        if archive.or(with.source.slow()).is_some_and(|archive| !archive.info().is_valid()) {
            let hint = "see SourceInfo for the range of each field";
            return Err(Error::Unsupported(format!("the source describes itself wrongly; {hint}")));
        }
        let mut engine = Engine::new(with.settings.clone(), with.source.supply(), with.size)?;
        engine.set_mode(with.mode);
        if let Some(archive) = archive {
            engine.set_info(archive.info().clone(), Freshness::default());
        }

        let mut flash = open_flash(with, &mut engine)?;
        if let Some(slow) = with.source.slow() {
            engine.set_info(slow.info().clone(), for_ever());
        }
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
        match flash.as_ref().and_then(Flash::last_view) {
            Some(last) if with.resumes && with.centre.is_none() => {
                engine.go_to(Some(last.centre), with.zoom.or(Some(last.zoom)));
            }
            _ => engine.go_to(with.centre, with.zoom),
        }

        let flash_reader = flash.as_ref().map(Flash::reader).unwrap_or_default();
        let reads = match archive {
            Some(archive) => Reads::Archive(archive.clone()),
            None => Reads::Flash(flash_reader.clone()),
        };
        let shared = Arc::new(Shared::new(engine, clock, flash, with));
        let driver = start_driver(&shared, reads, with)?;
        let (saves_tiles, saves_view) = (archive.is_none(), with.resumes);
        Ok(Self {
            shared,
            driver,
            flash_reader,
            #[cfg(feature = "server")]
            identity: with.source.identity().into(),
            saves_tiles,
            saves_view,
            is_open: true,
        })
    }

    /// Makes all that has been downloaded durable, and the view too where that is kept.
    pub(crate) fn save(&self) -> Result<(), StoreError> {
        if self.saves_tiles {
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

/// Opens the store. A newer one and wrong options are errors.
/// After any other failure it is tried again.
fn open_flash(with: &Builder, engine: &mut Engine) -> Result<Option<Flash>, Error> {
    let is_in_place = with.source.in_place().is_some();
    let needs_store = with.resumes || !is_in_place;
    let (Some(site), true) = (with.cache.clone(), needs_store) else {
        engine.forgo_flash(None);
        return Ok(None);
    };
    let wall_s = with.virtual_wall_s.unwrap_or_else(wall_s);
    let mut flash = Flash::new(site, with.store.clone(), wall_s, with.source.identity());
    #[cfg(feature = "http")]
    if with.shares_history {
        flash.recorder = crate::history::Recorder::of(&with.source);
    }
    if is_in_place {
        return Ok(flash.store().is_ok().then_some(flash));
    }
    match flash.source() {
        Ok(_) => {}
        Err(
            error @ (StoreError::Newer { .. } | StoreError::LimitTooSmall | StoreError::BlockSize),
        ) => return Err(error.into()),
        Err(error) => engine.set_flash_trouble(flash_error_text(&error)),
    }
    Ok(Some(flash))
}

fn start_driver(shared: &Arc<Shared>, reads: Reads, with: &Builder) -> Result<Driver, Error> {
    match (with.virtual_wall_s, &with.source.kind) {
        (None, _) => Ok(Driver::Threads(Threads::start(shared, reads, with)?)),
        #[cfg(feature = "server")]
        (Some(_), crate::source::Kind::Served(archive, Some(link))) => {
            let stepper = crate::driver::Stepper::new(
                reads,
                archive.clone(),
                *link,
                server_options(&with.cartography),
            );
            Ok(Driver::Stepper(Box::new(stepper)))
        }
        (Some(_), _) => Err(Error::Unsupported(
            "the virtual clock needs an archive served through a link".into(),
        )),
    }
}
