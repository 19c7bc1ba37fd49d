//! A map's use of the image table: read by the decode threads, and written on the way out.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use pocketmap_cache::{ImageKey, ImageLayout, ImageTable, SourceKey};
use pocketmap_engine::DecodeJob;

use crate::driver::Shared;
use crate::flash::Flash;
use crate::{Builder, PixelFormat, lock};

/// A table has room for a second view, of another source or by night, and for a window that grows.
const VIEWS: u32 = 2;
const SLOT_STEP: u32 = 32;

pub(crate) struct Images {
    path: PathBuf,
    source: SourceKey,
    layout: ImageLayout,
    /// Opened by the first job to need it, and again after each save.
    table: Mutex<Option<Option<Arc<ImageTable>>>>,
    written_bytes: AtomicU64,
}

impl Images {
    pub(crate) fn new(flash: &mut Flash, with: &Builder) -> Option<Self> {
        let is_of_stored_tiles = with.source.in_place().is_none() && with.layers.is_empty();
        if !with.image_table || !is_of_stored_tiles || flash.opened().is_none() {
            return None;
        }
        let (store, source) = flash.source(0).ok()?;
        let formats = PixelFormat::ALL.iter().filter(|it| with.settings.formats.contains(it));
        // Another release may decode or dither otherwise.
        let format = format!("{} {:?}", env!("CARGO_PKG_VERSION"), Vec::from_iter(formats.clone()));
        let layout = ImageLayout {
            format: crc32fast::hash(format.as_bytes()),
            image_bytes: formats.map(|format| format.tile_bytes() as u32).sum(),
            slots: 0,
        };
        let path = store.image_table(0).ok()??;
        Some(Self { path, source, layout, table: Mutex::new(None), written_bytes: 0.into() })
    }

    /// Does a job by copying, if the table has all that it wants.
    pub(crate) fn restore(&self, job: &mut DecodeJob) -> bool {
        let open = || ImageTable::open(&self.path, self.layout).map(Arc::new);
        let table = lock(&self.table).get_or_insert_with(open).clone();
        table.is_some_and(|table| job.restore(|key, pixels| table.read(self.source, key, pixels)))
    }

    /// Writes those of the pool's images that the table lacks. Nothing is lost if that fails.
    pub(crate) fn save(&self, keys: &[ImageKey], shared: &Shared) {
        let Some(flash) = &shared.flash else { return };
        if keys.is_empty() {
            return;
        }
        let slots = (VIEWS * keys.len() as u32).next_multiple_of(SLOT_STEP);
        let layout = ImageLayout { slots, ..self.layout };
        // Held throughout, so that nothing erases tiles while their pixels are being written.
        let mut flash = lock(flash);
        if let Ok(Some(path)) = flash.store().and_then(|it| it.image_table(layout.file_bytes())) {
            let written = ImageTable::save(&path, layout, (self.source, keys), |key, pixels| {
                shared.lock().engine.image(key).map(|image| pixels.copy_from_slice(image)).is_some()
            });
            self.written_bytes.fetch_add(written.unwrap_or(0), Ordering::Relaxed);
            *lock(&self.table) = None;
        }
    }

    pub(crate) fn written_bytes(&self) -> u64 {
        self.written_bytes.load(Ordering::Relaxed)
    }
}
