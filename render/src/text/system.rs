//! The system's fonts. They are looked for only once a name needs a letter that no other font has.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cmp::Reverse;
use std::collections::HashMap;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use skrifa::Font;
use unicode_script::{Script, UnicodeScript};

/// A font is judged by how many it has of this many letters of a script.
const SAMPLE_LETTERS: usize = 48;
const MAX_FONTS_OF_A_SCRIPT: usize = 4;

struct Installed {
    path: PathBuf,
    /// Its place in a file of several.
    index: u32,
    is_sans: bool,
    /// Mapped for good, once it is used.
    font: OnceLock<Option<Font>>,
}

/// The upright fonts of ordinary weight, in an order that does not depend on the file system.
static INSTALLED: LazyLock<Vec<Installed>> = LazyLock::new(|| {
    let mut database = fontdb::Database::new();
    database.load_system_fonts();
    let ordinary = database.faces().filter(|face| {
        face.style == fontdb::Style::Normal
            && face.stretch == fontdb::Stretch::Normal
            && (350..=500).contains(&face.weight.0)
    });
    let installed = ordinary.filter_map(|face| {
        let fontdb::Source::File(path) = &face.source else { return None };
        let is_sans = face.post_script_name.contains("Sans") && !face.monospaced;
        Some(Installed { path: path.clone(), index: face.index, is_sans, font: OnceLock::new() })
    });
    let mut installed: Vec<_> = installed.take(u16::MAX.into()).collect();
    installed.sort_by(|a, b| (&a.path, a.index).cmp(&(&b.path, b.index)));
    installed
});

static BY_SCRIPT: LazyLock<Mutex<HashMap<Script, Vec<u16>>>> = LazyLock::new(Mutex::default);

impl Installed {
    /// A CJK font is up to 20 MB, of which a map touches little.
    fn map(&self) -> Option<Font> {
        #[expect(unsafe_code, reason = "there is no safe way to map a file")]
        // SAFETY: a package manager replaces a font's file, and does not write into it.
        let bytes = unsafe { memmap2::Mmap::map(&File::open(&self.path).ok()?) }.ok()?;
        Font::new(Arc::new(bytes) as Arc<dyn AsRef<[u8]> + Send + Sync>, self.index)
    }
}

pub(super) fn font(place: u16) -> Option<&'static Font> {
    let installed = INSTALLED.get(usize::from(place))?;
    installed.font.get_or_init(|| installed.map()).as_ref()
}

/// The fonts to try for a script, the best first.
pub(super) fn fonts_of(script: Script) -> Vec<u16> {
    let mut by_script = BY_SCRIPT.lock().unwrap_or_else(PoisonError::into_inner);
    by_script.entry(script).or_insert_with(|| choose(script)).clone()
}

fn choose(script: Script) -> Vec<u16> {
    // The letters in common use come first in a script's block, but for Han's radicals and Hangul's parts.
    let first = match script {
        Script::Han => '\u{4e00}',
        Script::Hangul => '\u{ac00}',
        _ => '\0',
    };
    let letters = (first..='\u{1ffff}').filter(|it| it.is_alphabetic() && it.script() == script);
    let sample: Vec<_> = letters.take(SAMPLE_LETTERS).collect();
    let mut rated = Vec::new();
    for (place, installed) in (0..).zip(INSTALLED.iter()) {
        let Some(font) = installed.map() else { continue };
        let count = sample.iter().filter(|&&it| font.charmap().map_unicode(it).is_some()).count();
        if count > 0 {
            let has_most = count > sample.len() / 2;
            rated.push((Reverse((has_most, installed.is_sans, count)), place));
        }
    }
    rated.sort_unstable();
    rated.into_iter().take(MAX_FONTS_OF_A_SCRIPT).map(|(_, place)| place).collect()
}
