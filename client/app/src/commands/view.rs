//! `pocketmap view`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use pocketmap::Size;
use pocketmap::replay::{Step, Trace};

use super::play;
use crate::args::MapArgs;
use crate::output::{Exit, Output};

const WINDOW_SIZE: Size = Size::new(800, 600);

/// What is shown where there is no display: a look around, and back.
const TOUR: &str = "settle\npan 200 0 500\nsettle\nzoom -1\nsettle\nzoom +1\npan -200 0\nsettle";
const TOUR_PICTURE: &str = "pocketmap.png";

#[derive(Args, Debug)]
pub(super) struct View {
    /// Write what you do to a trace, for `replay`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    map: MapArgs,
}

impl View {
    pub(super) fn run(mut self, output: &Output) -> Result<Exit> {
        let size = *self.map.size.get_or_insert(WINDOW_SIZE);
        let builder = self.map.builder(size)?;
        #[cfg(feature = "window")]
        let no_display = match crate::window::Window::open(size) {
            Ok(window) => return self.show(builder.resume(true).open()?, window, output),
            Err(error) => error,
        };
        #[cfg(not(feature = "window"))]
        let no_display = "this build has no window";

        output.note(format_args!(
            "{no_display}.\nInstead, here is a short tour; its last picture is {TOUR_PICTURE}."
        ));
        let mut player = play::start(builder, &self.map, output, |_| {})?;
        for step in Trace::new(TOUR.as_bytes()) {
            player.play(&step?)?;
        }
        player.play(&Step::Snapshot(TOUR_PICTURE.into()))?;
        Ok(play::finish(player, output))
    }

    #[cfg(feature = "window")]
    fn show(
        &self,
        mut map: pocketmap::Map,
        mut window: crate::window::Window,
        output: &Output,
    ) -> Result<Exit> {
        use std::sync::Arc;
        use std::sync::atomic::{AtomicBool, Ordering};

        use crate::controls::Controls;
        use crate::recorder::Recorder;

        let stop = Arc::new(AtomicBool::new(false));
        let stopper = stop.clone();
        crate::signal::on_stop(move || stopper.store(true, Ordering::Relaxed));
        let mut recorder = self.record.as_deref().map(Recorder::create).transpose()?;
        let mut controls = Controls::new(&self.map);
        let mut picture = pocketmap::Picture::new(window.size())?;
        let mut is_stale = true;
        while window.is_open() && !controls.has_quit() && !stop.load(Ordering::Relaxed) {
            if window.size() != picture.size() {
                match map.resize(window.size()) {
                    Ok(()) => (picture, is_stale) = (pocketmap::Picture::new(window.size())?, true),
                    Err(error) => output.warn(&error.to_string()),
                }
            }
            if is_stale || window.is_blank() {
                let frame = map.draw(&mut picture.canvas())?;
                play::warn_of_trouble(&map, output);
                controls.chrome().draw(&mut picture, &map, &frame);
                window.present(&picture);
                recorder.iter_mut().try_for_each(|recorder| recorder.note(&map))?;
            }
            is_stale = false;
            for input in window.wait_for_input() {
                is_stale |= controls.apply(input, &mut map);
            }
            is_stale |= map.wait(std::time::Duration::ZERO) || controls.chrome().is_live();
        }
        recorder.map(Recorder::finish).transpose()?;
        if let Err(error) = map.close() {
            output.warn(&format!("the last tiles were not saved: {error}"));
        }
        Ok(Exit::Done)
    }
}
