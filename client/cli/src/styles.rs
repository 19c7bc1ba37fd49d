//! Which style a vector map is drawn in, by day and by night.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use pocketmap::Style;

use crate::args::PaletteName;

/// The day style for a screen that has no shades between its colours.
const CRISP_DAY: &str = "base = 'day'\nsmooth = false\nhillshade = 0";

/// How a vector map is drawn.
#[derive(Args, Clone, Debug)]
pub(crate) struct StyleArgs {
    /// day, night, outdoor, grey, mono, or a TOML file [default: the one for the screen, usually day]
    #[arg(long, value_name = "STYLE", help_heading = "Vector maps")]
    pub style: Option<String>,
    /// The language of names, such as en [default: local names]
    #[arg(long, value_name = "LANG", value_parser = language, help_heading = "Vector maps")]
    language: Option<String>,
    /// One more font, for a script that the built-in and the system's fonts lack; may be repeated
    #[arg(long, value_name = "FILE", help_heading = "Vector maps")]
    font: Vec<PathBuf>,
}

impl StyleArgs {
    pub(crate) fn open(&self, palette: Option<PaletteName>, is_night: bool) -> Result<Style> {
        let named = self.style.as_deref().map(Style::open).transpose()?;
        let gives_way = is_night && palette.is_none();
        let mut style = named.filter(|_| !gives_way).unwrap_or_else(|| usual(palette, is_night));
        if let Some(code) = &self.language {
            style = style.language(code);
        }
        for file in &self.font {
            style = style.font(file)?;
        }
        Ok(style)
    }
}

fn language(code: &str) -> Result<String, &'static str> {
    let first = code.split(['-', '_']).next().unwrap_or_default();
    if matches!(first.len(), 2 | 3) && first.chars().all(|it| it.is_ascii_alphabetic()) {
        Ok(first.to_ascii_lowercase() + &code[first.len()..])
    } else {
        Err("write the language's code, such as en, de or zh-Hant")
    }
}

/// The style for a screen, where none was named. A palette darkens the whole picture itself.
pub(crate) fn usual(palette: Option<PaletteName>, is_night: bool) -> Style {
    let style = match palette {
        Some(PaletteName::Mono) => Style::built_in("mono"),
        Some(PaletteName::Grey) => Style::built_in("grey"),
        Some(PaletteName::Rgb111) => CRISP_DAY.parse().ok(),
        None => Style::built_in(if is_night { "night" } else { "day" }),
    };
    style.unwrap_or_default()
}
