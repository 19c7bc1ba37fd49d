//! The fonts that there are, and which of them a letter is taken from.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use std::io::{self, Read};
use std::path::Path;
use std::sync::LazyLock;

use pocketmap_geo::open_within;
use skrifa::Font;
use unicode_script::{Script, UnicodeScript};

use super::{Face, system};

/// Larger than the largest collections of CJK fonts.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// Noto Sans, regular and bold, as `tools/make-fonts` cuts it down.
static BUILT_IN: LazyLock<[Font; 2]> = LazyLock::new(|| {
    let files: [&'static [u8]; 2] =
        [include_bytes!("NotoSans-Regular.ttf"), include_bytes!("NotoSans-Bold.ttf")];
    files.map(|file| Font::new(file, 0).expect("the built-in fonts are sound"))
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum FontId {
    Regular,
    Bold,
    Added(u16),
    System(u16),
}

impl FontId {
    pub(super) fn built_in(face: Face) -> Self {
        if face == Face::Bold { Self::Bold } else { Self::Regular }
    }

    pub(super) fn is_built_in(self) -> bool {
        matches!(self, Self::Regular | Self::Bold)
    }
}

/// The built-in font, then any that have been added, then the system's.
#[derive(Clone, Default)]
pub struct Fonts {
    added: Arc<[Font]>,
    leaves_system_out: bool,
    /// A checksum of the added files.
    version: u32,
}

impl Fonts {
    pub(crate) fn with_file(&self, path: &Path) -> io::Result<Self> {
        let mut bytes = Vec::new();
        open_within(path, MAX_FILE_BYTES)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
        let version = self.version.rotate_left(1) ^ crc32fast::hash(&bytes);
        let font = Font::new(bytes, 0).filter(|font| font.charmap().has_unicode());
        let font = font
            .ok_or_else(|| io::Error::other("it is not a font; give a .ttf, .otf or .ttc file"))?;
        Ok(Self { added: self.added.iter().cloned().chain([font]).collect(), version, ..*self })
    }

    pub(crate) fn without_system(&self) -> Self {
        Self { leaves_system_out: true, ..self.clone() }
    }

    /// Tells these fonts from any others.
    pub fn version(&self) -> u32 {
        self.version ^ u32::from(self.leaves_system_out)
    }

    pub(super) fn get(&self, id: FontId) -> Option<&Font> {
        match id {
            FontId::Regular => Some(&BUILT_IN[0]),
            FontId::Bold => Some(&BUILT_IN[1]),
            FontId::Added(place) => self.added.get(usize::from(place)),
            FontId::System(place) => system::font(place),
        }
    }

    pub(super) fn has(&self, id: FontId, character: char) -> bool {
        let glyph = self.get(id).and_then(|font| font.charmap().map_unicode(character));
        glyph.is_some_and(|glyph| glyph.to_u32() != 0)
    }

    /// The first font that has a character. One that many scripts share, such as a long vowel mark,
    /// is looked for in the fonts of the script that it stands in.
    pub(super) fn font_for(
        &self,
        character: char,
        face: Face,
        within: Option<Script>,
    ) -> Option<FontId> {
        let added = (0..self.added.len() as u16).map(FontId::Added);
        let own =
            [FontId::built_in(face)].into_iter().chain(added).find(|&id| self.has(id, character));
        if own.is_some() || self.leaves_system_out {
            return own;
        }
        let script = match character.script() {
            Script::Common | Script::Inherited => within.unwrap_or(Script::Han),
            script => script,
        };
        system::fonts_of(script).into_iter().map(FontId::System).find(|&id| self.has(id, character))
    }
}

impl fmt::Debug for Fonts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fonts").field("added", &self.added.len()).finish_non_exhaustive()
    }
}
