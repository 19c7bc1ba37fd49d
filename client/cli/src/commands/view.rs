//! `pocketmap view`

use std::fs::File;
use std::io::LineWriter;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Args;
use pocketmap::controls::Pointing;
use pocketmap::replay::{Recorder, Step, Trace};
use pocketmap::{Map, Picture, Size};

use super::{opening, play};
use crate::args::MapArgs;
use crate::controls::Viewer;
use crate::display::{DisplayArgs, Kind, Screen, Unavailable};
use crate::output::{Exit, Output, WrongUsage};
use crate::remembered::Remembered;
use crate::setup::DEFAULT_SIZE;

const WINDOW_SIZE: Size = Size::new(800, 600);

/// How long the first frame waits for stored tiles, so as not to flash an empty map.
const FIRST_FRAME_WAIT: Duration = Duration::from_millis(40);

/// What is shown where there is no display: a look around, and back.
const TOUR: &str = "settle\npan 200 0 500\nsettle\nzoom -1\nsettle\nzoom +1\npan -200 0\nsettle";
const TOUR_PICTURE: &str = "pocketmap.png";

const CANNOT_RECORD: &str = "cannot write the trace";

#[derive(Args, Debug)]
pub(super) struct View {
    /// A track to show or, with --gps, to follow; a map to open, or the name of a saved area
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write what you do to a trace, for `replay`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    map: MapArgs,
    #[command(flatten)]
    display: DisplayArgs,
}

impl View {
    pub(super) fn run(mut self, output: &Output) -> Result<Exit> {
        ensure!(
            !(output.is_json() && self.display.takes_stdout()),
            WrongUsage("--json takes standard output; give the frames a --device".into())
        );
        opening::take_files(&mut self.map, &self.files)?;
        let mut why_not = "there is no display: no desktop, console or terminal".to_owned();
        for kind in self.display.candidates() {
            match self.show(kind, output) {
                Err(error) if self.display.display.is_none() && error.is::<Unavailable>() => {
                    why_not = error.to_string();
                }
                ended => return ended,
            }
        }
        let size = *self.map.size.get_or_insert(WINDOW_SIZE);
        let builder = self.map.builder(size, output)?;
        output.note(format_args!(
            "{why_not}.\nInstead, here is a short tour; its last picture is {TOUR_PICTURE}."
        ));
        let mut player = play::start(builder, &self.map, output, None)?;
        for step in Trace::new(TOUR.as_bytes()) {
            player.play(&step?)?;
        }
        player.play(&Step::Snapshot(TOUR_PICTURE.into()))?;
        Ok(play::finish(player, output))
    }

    fn show(&self, kind: Kind, output: &Output) -> Result<Exit> {
        // A pipe feeds another program, which must get the same map every time.
        let (mut args, has_user) = (self.map.clone(), kind != Kind::Pipe);
        let mut remembered =
            if has_user { Remembered::read(&args.store.dir()?) } else { Remembered::default() };
        opening::recall(&mut args, &remembered, output);
        if args.is_riding() {
            remembered.ride = remembered.ride.continued_by(&args.ride, output);
            remembered.ride.apply_to(&mut args.ride);
        }
        args.position.suit(&self.display);
        let usual_size = match kind {
            #[cfg(feature = "window")]
            Kind::Window => remembered.size().unwrap_or(WINDOW_SIZE),
            _ => DEFAULT_SIZE,
        };
        let mut screen = Screen::open(kind, &self.display, self.map.size.unwrap_or(usual_size))?;
        let (size, waker) = (screen.size(), screen.waker());
        let builder = MapArgs { size: None, ..args.clone() }.builder(size, output)?.resume(true);
        let builder =
            builder.smooth_labels(has_user && args.palette.is_none() && !screen.medium().is_still);
        let mut map = builder.on_repaint(move || waker.wake()).open()?;
        if screen.medium().has_type {
            map.leave_type_to_display();
        }
        let mut viewer = Viewer::new(args, &map, &screen, has_user.then_some(remembered));
        let shown = self.follow_input(&mut map, &mut screen, &mut viewer, output);
        let size = (screen.medium().pointing == Pointing::Mouse).then(|| screen.own_size());
        drop(screen);
        viewer.stop();
        if shown.is_ok()
            && let Err(error) = viewer.remember(size)
        {
            output
                .warn(&format!("the source, the style and the size are not remembered: {error:#}"));
        }

        map.land();
        let (view, info) = (map.view(), map.info());
        if let Err(error) = map.close() {
            play::warn_of_closing(&error, output);
        }
        shown?;
        if output.is_json() {
            let (centre, zoom) = view.map(|view| (view.centre(), view.zoom())).unzip();
            let (lat, lon) = centre.map(|centre| (centre.lat, centre.lon)).unzip();
            let json = match info.zip(centre).and_then(|(info, centre)| info.picture_px(centre)) {
                Some((x, y)) => {
                    serde_json::json!({ "x_px": x.round(), "y_px": y.round(), "zoom": zoom })
                }
                None => serde_json::json!({ "lat": lat, "lon": lon, "zoom": zoom }),
            };
            output.result(&json, "");
        }
        Ok(Exit::Done)
    }

    /// Draws a frame whenever there is cause for one, until the user or a signal ends it.
    fn follow_input(
        &self,
        map: &mut Map,
        screen: &mut Screen,
        viewer: &mut Viewer,
        output: &Output,
    ) -> Result<()> {
        let stop = Arc::new(AtomicBool::new(false));
        let (stopper, waker) = (stop.clone(), screen.waker());
        crate::signal::on_stop(move || {
            stopper.store(true, Ordering::Relaxed);
            waker.wake();
        });
        let mut recorder = self.record.as_deref().map(record_to).transpose()?;
        let mut picture = Picture::new(fit(map, screen))?;
        play::start_loading(map, &mut picture)?;
        screen.start()?;
        map.settle(&mut picture.canvas(), FIRST_FRAME_WAIT)?;

        while !viewer.has_quit() && !stop.load(Ordering::Relaxed) {
            let size = fit(map, screen);
            if size != picture.size() {
                match map.resize(size) {
                    Ok(()) => picture = Picture::new(size)?,
                    Err(error) => output.warn(&error.to_string()),
                }
            }
            viewer.catch_up(map);
            let frame = map.draw(&mut picture.canvas())?;
            play::warn_of_errors(map, output);
            screen.warning().inspect(|warning| output.warn(warning));
            let captions = viewer.draw(&mut picture, map, &frame);
            screen.show(&picture, &captions)?;
            if let Some(recorder) = &mut recorder {
                recorder.note(map).context(CANNOT_RECORD)?;
            }

            let next_in = frame.next_in.or(viewer.next_in(map));
            for input in screen.wait(next_in) {
                viewer.apply(input, map);
            }
        }
        recorder.map_or(Ok(()), Recorder::finish).context(CANNOT_RECORD)
    }
}

/// The size of the picture for a screen. That of a vector map has the screen's own detail.
fn fit(map: &mut Map, screen: &mut Screen) -> Size {
    let size = screen.size();
    let density = map.fit_density(size, screen.scale());
    screen.set_density(density);
    Size::new(size.width * density, size.height * density)
}

fn record_to(path: &Path) -> Result<Recorder<LineWriter<File>>> {
    let file = File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
    Ok(Recorder::new(LineWriter::new(file)))
}
