//! What the commands that play steps have in common.

use anyhow::Result;
use pocketmap::replay::{Player, Report, RideReport};
use pocketmap::ride::Ride;
use pocketmap::{Builder, Error, Frame, Map, Mode, Picture};

use super::stage::Stage;
use crate::args::MapArgs;
use crate::chrome::Chrome;
use crate::output::{Exit, Output};
use crate::setup::DEFAULT_SIZE;
use crate::{ride, signal};

/// A player that warns of errors as they come, and shows each picture if there is a stage.
pub(super) fn start<'a>(
    builder: Builder,
    args: &MapArgs,
    output: &'a Output,
    stage: Option<&'a Stage>,
) -> Result<Player<'a>> {
    let size = stage.map(Stage::size).or(args.size).unwrap_or(DEFAULT_SIZE);
    let (mut map, medium) = (builder.open()?, stage.map(Stage::medium).unwrap_or_default());
    if medium.has_type {
        map.leave_type_to_display();
    }
    ride::await_heights(&map, args.timeout);
    let mut player = Player::new(map, size)?;
    player.set_scale(stage.map_or(1, Stage::scale));
    if let Some(timeout) = args.timeout {
        player.set_timeout(timeout);
    }
    let chrome = Chrome::new(args, medium);
    let stopper = player.stopper();
    player.on_frame(move |picture: &mut Picture, map: &Map, frame: &Frame| {
        warn_of_errors(map, output);
        if frame.complete && frame.lacks_detail {
            output.warn("the map has no detail there; check the zoom, and that a place is LAT,LON");
        }
        let captions = chrome.draw(picture, map, frame, None);
        if stage.is_some_and(|stage| !stage.show(picture, map, captions)) {
            stopper.stop();
        }
    });
    let stopper = player.stopper();
    signal::on_stop(move || stopper.stop());
    Ok(player)
}

/// Draws a frame that nobody sees, so that the tiles load while a display starts.
pub(super) fn start_loading(map: &mut Map, picture: &mut Picture) -> Result<(), Error> {
    map.draw(&mut picture.canvas()).map(drop)
}

pub(super) fn warn_of_errors(map: &Map, output: &Output) {
    let status = map.status();
    let warnings = [
        status.trouble.map(|it| it.message),
        status.flash_trouble,
        map.store_warning(),
        map.source_warning(),
        map.position_trouble(),
        map.ride().and_then(Ride::recording_trouble),
    ];
    let of_feeds = map.overlays().feeds().into_iter().flat_map(|feed| [feed.warning, feed.trouble]);
    for warning in warnings.into_iter().chain(of_feeds).flatten() {
        output.warn(&warning);
    }
}

pub(super) fn warn_of_closing(error: &Error, output: &Output) {
    let what = if matches!(error, Error::Recording { .. }) { "points" } else { "tiles" };
    output.warn(&format!("the last {what} were not saved: {error}"));
}

/// Closes the map and prints the report, with the reason if the last picture is incomplete.
pub(super) fn finish(mut player: Player<'_>, output: &Output) -> Exit {
    let (status, was_stopped) = (player.map().status(), player.is_stopped());
    let (report, closed) = player.finish();
    match closed {
        Err(Error::Store(_)) if status.flash_trouble.is_some() => {}
        Err(error) => warn_of_closing(&error, output),
        Ok(()) => {}
    }
    print(&report, output);
    if report.complete {
        return Exit::Done;
    }
    let reason = match status.trouble {
        _ if was_stopped => "it was interrupted".into(),
        _ if status.over_budget => "the data budget is spent; wait, or raise --budget".into(),
        Some(last_error) if status.finds_nothing => last_error.message,
        _ if status.mode == Mode::Offline => {
            "some tiles are not stored, and the map is offline".into()
        }
        _ if status.out_of_memory => "there is not enough memory; try a smaller --size".into(),
        Some(last_error) => last_error.message,
        None => "tiles were still on their way; wait longer with settle or --timeout".into(),
    };
    output.note(format_args!("the picture is incomplete: {reason}"));
    Exit::Incomplete
}

pub(super) fn print(report: &Report, output: &Output) {
    let size = crate::units::show_bytes;
    let Report { frames, frame_p50_us, frame_p99_us, tiles_needed, tiles_late, .. } = report;
    let Report { tiles_downloaded, requests, wait_ms, .. } = report;
    let requests = crate::units::counted(*requests, "request", "requests");
    let mut text = format!(
        "picture   {}\n\
         frames    {frames} (median {frame_p50_us} µs, 99th percentile {frame_p99_us} µs)\n\
         tiles     {tiles_needed} needed, {tiles_late} late, {tiles_downloaded} downloaded\n\
         network   {requests}, {} down, {} up, {wait_ms} ms waited\n\
         storage   {} of heap at most, {} written to flash",
        if report.complete { "complete" } else { "incomplete" },
        size(report.bytes_down),
        size(report.bytes_up),
        size(report.heap_peak_bytes as u64),
        size(report.flash_written_bytes),
    );
    if let Some(RideReport { done_m, left_m, off_route, times_off_route, .. }) = report.ride {
        let state = if off_route { "off the route" } else { "on the route" };
        text += &format!(
            "\nride      {done_m} m done, {left_m} m left, {state}; times off it: {times_off_route}"
        );
    }
    output.result(report, text);
}
