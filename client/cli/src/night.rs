//! Night: a processor darkens images, and a vector map has a style for it.

use pocketmap::{Map, Night, Processor, Rgba, TILE_AREA, Unprocessed};

use crate::args::MapArgs;

/// [`Night`], but not for vector tiles.
pub(crate) struct DarkImages;

impl Processor for DarkImages {
    fn version(&self) -> u32 {
        Night.version()
    }

    fn process(&self, pixels: &mut [Rgba; TILE_AREA]) {
        Night.process(pixels);
    }

    fn is_for_images_only(&self) -> bool {
        true
    }
}

/// Changes a map between day and night.
pub(crate) struct NightSwitch {
    args: MapArgs,
    /// The style that the map began with, once it has been left.
    #[cfg(feature = "vector")]
    first_style: Option<pocketmap::Style>,
}

impl NightSwitch {
    pub(crate) fn new(args: &MapArgs) -> Self {
        Self {
            args: args.clone(),
            #[cfg(feature = "vector")]
            first_style: None,
        }
    }

    /// Makes a style that of the day.
    #[cfg(feature = "vector")]
    pub(crate) fn choose_style(&mut self, map: &mut Map, name: &str) {
        (self.args.style.style, self.args.night) = (Some(name.into()), false);
        self.first_style = self.args.style.open(self.args.palette, false).ok();
        map.set_processor(Unprocessed);
        map.set_style(self.first_style.clone().unwrap_or_default());
    }

    pub(crate) fn set(&mut self, map: &mut Map, is_night: bool) {
        // A palette darkens the whole picture instead.
        if self.args.palette.is_some() {
            return;
        }
        if is_night {
            map.set_processor(DarkImages)
        } else {
            map.set_processor(Unprocessed)
        }
        #[cfg(feature = "vector")]
        {
            let first = self.first_style.get_or_insert_with(|| map.style().clone());
            let style = if is_night == self.args.night {
                first.clone()
            } else if is_night {
                first.looking_like(&crate::styles::usual(None, true))
            } else {
                // The file was sound at the start.
                self.args.style.open(None, false).unwrap_or_default()
            };
            map.set_style(style);
        }
    }
}
