//! `pocketmap render`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use pocketmap::replay::Step;
use pocketmap::{Picture, Prefetch};

use super::{opening, play};
use crate::args::MapArgs;
use crate::display::{ScaleArgs, Transform};
use crate::output::{Exit, Output, WrongUsage};
use crate::overlays;
use crate::setup::DEFAULT_SIZE;

#[derive(Args, Debug)]
pub(super) struct Render {
    /// A track to show or, with --gps, to follow; a map to open, or the name of a saved area
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
    #[command(flatten)]
    map: MapArgs,
    #[command(flatten)]
    scale: ScaleArgs,
}

impl Render {
    pub(super) fn run(mut self, output: &Output) -> Result<Exit> {
        let extension = self.output.extension().unwrap_or_default().to_ascii_lowercase();
        ensure!(
            !["jpg", "jpeg", "webp", "gif", "bmp", "tif", "tiff"].iter().any(|it| extension == *it),
            WrongUsage("the picture is a PNG; end its name in .png".into())
        );
        // With --route alone, a picture is of the demo.
        if !self.files.is_empty() {
            opening::take_files(&mut self.map, &self.files)?;
        }
        let (size, mut transform) =
            (self.map.size.unwrap_or(DEFAULT_SIZE), Transform::new(None, self.scale.scale));
        self.map.size = Some(transform.picture_size(size));
        // Nobody watches it load or pans it, so only the picture's own tiles are of use.
        let builder = self.map.builder(DEFAULT_SIZE, output)?.prefetch(Prefetch::Off).margin(false);
        let mut player = play::start(builder.image_table(false), &self.map, output, None)?;
        player.set_scale(transform.scale);
        if self.map.position.has_receiver() {
            crate::position::await_fix(&mut player, self.map.timeout)?;
        }
        overlays::await_answers(&mut player, self.map.timeout)?;
        let unanswered = overlays::unanswered(player.map());
        player.play(&Step::Settle)?;
        transform.density = player.map().view().map_or(1, |view| view.density().into());
        let mut picture = Picture::new(size)?;
        transform.apply(player.picture(), &mut picture);
        picture.save(&self.output)?;
        let exit = play::finish(player, output);
        let Some(feed) = unanswered else { return Ok(exit) };
        output.note(format_args!(
            "the picture lacks the overlay {}, which has not been had",
            feed.name
        ));
        Ok(Exit::Incomplete)
    }
}
