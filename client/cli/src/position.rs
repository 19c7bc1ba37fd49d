//! Overlays and the position: setting them up, their keys and their sign.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use pocketmap::geo::Line;
use pocketmap::position::{Receiver, ReceiverError};
use pocketmap::replay::{Player, Step};
use pocketmap::{Builder, Feed, Map, Size, Source, View};

use crate::args::{MapArgs, PositionArgs};
use crate::display::DisplayArgs;
use crate::output::{Output, WrongUsage};
use crate::overlays::OverlayArg;
use crate::ride::RouteFile;

/// The zoom of a ride, and the closest at which overlays are fitted: streets have their names.
pub(crate) const STREET_ZOOM: u8 = 16;

/// How long a picture waits for a receiver, unless `--timeout` is given.
const FIRST_FIX_WAIT: Duration = Duration::from_secs(30);

/// One for each file in turn. All are dark and vivid, so that any palette draws them solid.
const COLOURS: [[u8; 3]; 4] =
    [[0x10, 0x30, 0xd0], [0xb0, 0x00, 0xa0], [0x00, 0x98, 0x00], [0xb0, 0x20, 0x00]];

impl PositionArgs {
    pub(crate) fn has_receiver(&self) -> bool {
        self.gps.is_some()
    }

    /// On e-ink each turn of the map redraws the whole screen, so north is up unless the user says.
    pub(crate) fn suit(&mut self, display: &DisplayArgs) {
        if display.eink {
            self.heading_up.get_or_insert(false);
        }
    }

    pub(crate) fn set_up(
        &self,
        mut builder: Builder,
        args: &MapArgs,
        source: &Source,
        size: Size,
        output: &Output,
    ) -> Result<Builder> {
        let feeds = self.overlay.iter().map(OverlayArg::open).collect::<Result<Vec<_>>>()?;
        let files: Vec<_> = feeds.iter().filter_map(Feed::features).collect();
        let points = |line: &&Line| line.segments.iter().map(|it| it.points.len()).sum::<usize>();
        if let Some(route) = files.iter().find_map(|file| file.lines.iter().max_by_key(points)) {
            let places = route.segments.iter().flat_map(|segment| &segment.points);
            builder = builder.route(places.copied().collect());
        }
        let route = args.ride.open_route(output)?;
        // Until the first fix, a ride shows where its route starts.
        let shown = if self.has_receiver() { 1 } else { usize::MAX };
        let places = route.iter().flat_map(RouteFile::places_left);
        let places = places.chain(files.iter().flat_map(|file| file.positions())).take(shown);
        if let Some(view) = View::fitting(places, STREET_ZOOM, size).filter(|_| args.at.is_none()) {
            let with_detail = || source.zoom_with_detail(view.centre(), view.zoom());
            let zoom = args.zoom.or_else(with_detail).unwrap_or(view.zoom());
            builder = builder.centre(view.centre()).zoom(zoom);
        }
        // An address has nothing to fit until it has answered.
        let fits_later =
            files.is_empty() && route.is_none() && args.at.is_none() && !self.has_receiver();
        for (feed, &colour) in feeds.iter().cloned().zip(COLOURS.iter().cycle()) {
            let max_zoom = args.zoom.map_or(STREET_ZOOM, |zoom| zoom as u8);
            builder = builder
                .feed(if fits_later { feed.fit_view(max_zoom) } else { feed }.colour(colour));
        }
        if let Some(name) = &self.gps {
            let receiver = Receiver::open(name).map_err(|error| match error {
                ReceiverError::Unknown => WrongUsage(error.to_string()).into(),
                _ => anyhow::Error::from(error),
            });
            let receiver = receiver.with_context(|| format!("--gps {name}"))?;
            receiver.warning().inspect(|warning| output.warn(&format!("{name}: {warning}")));
            builder = builder
                .receiver(receiver)
                .follow(args.at.is_none())
                .zoom(args.zoom.unwrap_or(STREET_ZOOM.into()));
        }
        let is_usually_up = args.is_riding() && args.bearing.is_none();
        args.ride.set_up(builder.heading_up(self.heading_up.unwrap_or(is_usually_up)), args, route)
    }
}

/// Waits until there is a position to draw.
pub(crate) fn await_fix(player: &mut Player<'_>, timeout: Option<Duration>) -> Result<()> {
    let start = Instant::now();
    while player.map().position().is_none() && !player.is_stopped() {
        if start.elapsed() >= timeout.unwrap_or(FIRST_FIX_WAIT) {
            let no_fix = "the GPS has no fix yet; give it a view of the sky, or a longer --timeout";
            bail!(player.map().position_trouble().unwrap_or(no_fix.into()));
        }
        player.play(&Step::Wait(50))?;
    }
    Ok(())
}

/// Follows the position again, and says why that will not move the map, if it will not.
pub(crate) fn follow(map: &mut Map) -> String {
    map.set_following(true);
    if map.position().is_none() { "no position to follow".into() } else { String::new() }
}

/// Switches between heading up and north up, and says which it now is.
pub(crate) fn turn(map: &mut Map) -> String {
    match map.set_heading_up(!map.is_heading_up()) {
        Ok(()) if map.is_heading_up() => "heading up".into(),
        Ok(()) => "north up".into(),
        Err(error) => error.to_string(),
    }
}

/// A word on the state of a receiver.
pub(crate) fn sign(map: &Map) -> &'static str {
    match map.position() {
        _ if map.position_trouble().is_some() => "no GPS",
        None => "waiting for GPS",
        Some(fix) if fix.is_old => "no fix",
        Some(_) if !map.is_following() => "f: follow",
        Some(_) => "",
    }
}
