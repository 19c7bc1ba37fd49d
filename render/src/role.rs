//! What a source is to a map.

use alloc::format;
use alloc::string::String;

use pocketmap_tile::SourceInfo;

use crate::BLOCK_PX;
use crate::blend::Opacity;

/// The most layers in a stack, with its base and its terrain.
pub const MAX_LAYERS: usize = 16;

/// A source's part in a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The bottom of it. Where it lacks a tile, a coarser one is drawn.
    Base,
    /// Elevation tiles, for hillshade and contours.
    Terrain,
    /// Drawn over what comes before it. Where it lacks a tile, that shows.
    Over(Opacity),
}

impl Role {
    /// Why small tiles, such as those of a batch, cannot be terrain.
    pub const NO_SMALL_TERRAIN: &str = "it cannot be terrain: its tiles are under 256 px; of a \
                                        pocketmap server, give ADDRESS/256/{z}/{x}/{y}.png";

    /// The opacity that its tiles are laid with.
    pub fn opacity(self) -> Opacity {
        match self {
            Self::Base | Self::Terrain => Opacity::FULL,
            Self::Over(opacity) => opacity,
        }
    }

    /// Why a source cannot have this part, if it cannot.
    pub fn objection(self, source: &SourceInfo) -> Option<String> {
        let why = match self {
            Self::Base => return None,
            _ if source.flat => "it is a picture, and has no place on the Earth",
            Self::Over(_) => return None,
            Self::Terrain if source.vector => "it has vector tiles, and not elevation tiles",
            Self::Terrain if source.tile_px < BLOCK_PX => {
                return Some(Self::NO_SMALL_TERRAIN.into());
            }
            Self::Terrain => return None,
        };
        let part = if self == Self::Terrain { "terrain" } else { "a layer" };
        Some(format!("it cannot be {part}: {why}"))
    }

    /// The zoom at which a source's own tiles are of the level that this part draws at `zoom`.
    pub fn source_zoom(self, zoom: u8) -> u8 {
        zoom.saturating_sub(u8::from(self == Self::Terrain))
    }
}

/// A layer as a user writes it: `SOURCE` or `SOURCE,opacity=0.5`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LayerSpec {
    /// What names its source. It may have commas of its own.
    pub source: String,
    /// How much it hides.
    pub opacity: Opacity,
}

impl core::str::FromStr for LayerSpec {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // An address may have such a pair in its query.
        let setting = text.rsplit_once(',').and_then(|(source, setting)| {
            let (key, value) = setting.split_once('=')?;
            Some((source, key.trim(), value))
        });
        let (source, share) = match setting {
            Some((source, key, share)) if key.eq_ignore_ascii_case("opacity") => (source, share),
            Some((source, _, value)) if !source.contains('?') && !value.contains(['/', '\\']) => {
                return Err("a layer has one setting, as in floods.mbtiles,opacity=0.5");
            }
            _ => (text, "1"),
        };
        let share = match share.trim().strip_suffix('%') {
            Some(percent) => percent.parse().map(|percent: f32| percent / 100.0),
            None => share.trim().parse(),
        };
        match share {
            _ if source.is_empty() => Err("name a source"),
            Ok(share @ 0.0..=1.0) => {
                Ok(Self { source: source.into(), opacity: Opacity::new(share) })
            }
            _ => Err("write an opacity from 0 to 1, as in floods.mbtiles,opacity=0.5"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistyped_setting_is_not_taken_for_a_part_of_the_source() {
        let read = |text: &str| text.parse().map(|it: LayerSpec| (it.source, it.opacity.share()));
        assert_eq!(read("a,b.mbtiles, Opacity = 40%"), Ok(("a,b.mbtiles".into(), 0.4)));
        assert!(read("https://host/{z}/{x}/{y}.png,opacty=0.5").is_err());
        for whole in ["https://host/{z}/{x}/{y}?layers=a,b&style=c", "maps,year=2020/a.mbtiles"] {
            assert_eq!(read(whole), Ok((whole.into(), 1.0)));
        }
    }
}
