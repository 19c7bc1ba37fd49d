//! `pocketmap style`

use anyhow::Result;
use clap::Args;
use serde_json::json;

use crate::output::{Exit, Output, WrongUsage};

#[derive(Args, Debug)]
pub(super) struct Style {
    /// day, night, outdoor, grey or mono
    name: String,
    /// Taken so that scripts can give it to every command
    #[arg(id = "unused_cache", long = "cache", value_name = "CACHE", hide = true)]
    cache: Option<std::path::PathBuf>,
}

impl Style {
    pub(super) fn run(self, output: &Output) -> Result<Exit> {
        let toml = pocketmap::Style::built_in_text(&self.name).ok_or_else(|| {
            WrongUsage("the built-in styles are day, night, outdoor, grey and mono".into())
        })?;
        output.result(&json!({ "name": self.name, "toml": toml }), toml);
        Ok(Exit::Done)
    }
}
