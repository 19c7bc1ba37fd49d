//! What is drawn over the map: the credit, the scale bar, signs and help.

mod inspector;
mod pen;
mod scale;

use pocketmap::{Frame, Map, Mode, Picture, Status};

use self::pen::{Corner, Pen};
use crate::args::MapArgs;

#[derive(Debug)]
pub(crate) struct Chrome {
    is_bare: bool,
    pub is_night: bool,
    /// Each tile's tier, and the counters.
    pub shows_tiles: bool,
    /// What the last key did, where the map does not show that by itself.
    pub caption: String,
    /// The keys and what they do, while those are shown.
    pub help: Option<&'static [(&'static str, &'static str)]>,
}

impl Chrome {
    pub(crate) fn new(args: &MapArgs) -> Self {
        Self {
            is_bare: args.bare,
            is_night: args.night,
            shows_tiles: false,
            caption: String::new(),
            help: None,
        }
    }

    /// Whether it shows something that changes with no change in the map.
    #[cfg(feature = "window")]
    pub(crate) fn is_live(&self) -> bool {
        self.shows_tiles
    }

    pub(crate) fn draw(&self, picture: &mut Picture, map: &Map, frame: &Frame) {
        let mut pen = Pen::new(picture, self.is_night);
        if self.shows_tiles {
            inspector::draw(&mut pen, map);
        }
        if !self.is_bare {
            let credit = map.info().map(|info| info.attribution).unwrap_or_default();
            let credit_px = pen.label(&credit, Corner::BottomRight, 0);
            map.view().into_iter().for_each(|view| scale::draw(&mut pen, view, credit_px));
            let status = map.status();
            let sign_px = pen.label(sign(&status, frame), Corner::TopRight, 0);
            let caption_px = pen.label(&self.caption, Corner::TopRight, sign_px);
            pen.label(&notice(&status, frame), Corner::Top, sign_px + caption_px);
        }
        if let Some(keys) = self.help {
            let lines: Vec<_> = keys.iter().map(|(key, what)| format!("{key:<7}{what}")).collect();
            pen.label(&lines.join("\n"), Corner::Middle, 0);
        }
    }
}

/// A word on the state of the link.
fn sign(status: &Status, frame: &Frame) -> &'static str {
    match status.mode {
        _ if status.over_budget => "data budget spent",
        Mode::Offline => "offline",
        _ if status.trouble.is_some() && frame.complete => "no link",
        _ if status.downloading && !frame.complete => "downloading",
        _ if status.flash_trouble.is_some() => "not saving",
        Mode::Metered => "metered",
        _ => "",
    }
}

/// Why the screen is not as it should be, where waiting will not mend that.
fn notice(status: &Status, frame: &Frame) -> String {
    match &status.trouble {
        Some(trouble) if !frame.complete && status.mode != Mode::Offline => trouble.message.clone(),
        _ if status.out_of_memory => "There is not enough memory".into(),
        _ if frame.lacks_detail => "No detail here".into(),
        _ => String::new(),
    }
}
