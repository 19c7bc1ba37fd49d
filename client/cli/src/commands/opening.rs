//! What a display opens with: the files that are named, or else what it was closed with.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::CommandFactory;
use pocketmap::geo::GeoError;
use pocketmap::geo::guidance::Route;
use pocketmap::{Feed, LatLon, RemoteSpec, TileId, World, region};
use pocketmap_source::open_archive;

use super::Cli;
use crate::args::MapArgs;
use crate::output::{Output, WrongUsage};
use crate::overlays::OverlayArg;
use crate::remembered::Remembered;
use crate::spelling;
use crate::tracks::{self, ReadAhead};
use crate::world::{self, Reach};

/// Takes each file as a track to draw or as the map. With a receiver, the first track is the route.
/// Tracks with no map go over what is saved.
pub(super) fn take_files(args: &mut MapArgs, files: &[PathBuf]) -> Result<()> {
    let (mut has_map, mut places) = (false, Vec::new());
    if let Some(route) = args.ride.route.as_ref().filter(|_| args.source.source.is_none())
        && let Ok(features) = tracks::read(route)
    {
        places.extend(features.positions().next());
        args.ride.read_ahead = ReadAhead::new(route, features);
    }
    let mut awaits_route = args.position.has_receiver() && args.ride.route.is_none();
    for file in files {
        match track(file)? {
            Some(feed) => {
                let features = feed.features();
                places.extend(features.and_then(|it| it.positions().next()));
                match features.filter(|it| awaits_route && Route::of_features(it).is_some()) {
                    Some(route) => {
                        awaits_route = false;
                        args.ride.route = Some(file.clone());
                        args.ride.read_ahead = ReadAhead::new(file, route.clone());
                    }
                    None => {
                        let overlay = OverlayArg::File(file.clone(), ReadAhead::new(file, feed));
                        args.position.overlay.push(overlay);
                    }
                }
            }
            None => {
                let text = file.to_string_lossy();
                check_map(&text, args)?;
                ensure!(!has_map, WrongUsage("give one map, and the others after --layer".into()));
                (has_map, args.source.source) = (true, Some(text.into()));
            }
        }
    }
    let has_files = !files.is_empty() || args.ride.route.is_some();
    if has_files && args.source.source.is_none() && !args.source.has_link() {
        args.source.source = saved_images_at(args, places.first().copied());
        args.world = args.source.source.is_none().then(|| agreed_reach(args));
    }
    Ok(())
}

/// There is none of a file that is not there, or is an archive.
fn track(file: &Path) -> Result<Option<Feed>> {
    if !file.is_file() || open_archive(file).is_ok() {
        return Ok(None);
    }
    match Feed::file(file) {
        Ok(feed) => Ok(Some(feed)),
        Err(error @ GeoError::Invalid { .. }) => bail!("cannot read {}: {error}", file.display()),
        // A zip file that cannot be read may as well be a map.
        Err(error @ GeoError::Unreadable(_)) if file.extension().is_none_or(|it| it != "zip") => {
            bail!("cannot read {}: {error}", file.display())
        }
        Err(_) => Ok(None),
    }
}

/// A word that names nothing is more likely a mistyped command than a map.
fn check_map(text: &str, args: &MapArgs) -> Result<()> {
    let is_word = !RemoteSpec::is_remote(text)
        && !text.contains(['.', '/', '\\'])
        && !Path::new(text).exists();
    if !is_word || args.store.means_world(text) || args.store.source_or_saved(text, false).is_ok() {
        return Ok(());
    }
    let cli = Cli::command();
    let command = spelling::nearest(text, cli.get_subcommands().map(|it| it.get_name()));
    let area = || spelling::nearest_region(&args.store.open_to_read().ok()?, text);
    bail!(WrongUsage(match command.map(String::from).or_else(area) {
        Some(name) if name == text => format!("put the command {name} before any option"),
        Some(name) =>
            format!("there is no command, file or saved area called {text}; did you mean {name}?"),
        None => format!(
            "there is no command, file or saved area called {text}; to save a place, use `pocketmap get`"
        ),
    }))
}

/// A region of images that has a place in detail, unless the world has.
fn saved_images_at(args: &MapArgs, place: Option<LatLon>) -> Option<String> {
    let point = place?.project();
    let has_place = |region: &&region::Region| {
        let cover = &region.cover;
        !region::is_import(region)
            && cover.contains(TileId::containing(point, *cover.levels().end()))
    };
    if World::open(&args.store.dir().ok()?).ok()?.regions().iter().any(|it| has_place(&it)) {
        return None;
    }
    let store = args.store.open_to_read().ok()?;
    let maps =
        store.regions().iter().filter(|it| !it.name.contains('#') && !region::is_unsaved(it));
    maps.rev().find(has_place).map(|region| region.name.clone())
}

fn agreed_reach(args: &MapArgs) -> Reach {
    let agreed =
        args.store.dir().map(|dir| Remembered::read(&dir).agreed_hosts).unwrap_or_default();
    match world::host_of(world::ELSEWHERE) {
        Some(host) if !agreed.contains(&host) => Reach::Saved,
        _ => Reach::Everywhere,
    }
}

/// Fills in the source and the style that no option has named. One that can no longer be opened is
/// passed over.
pub(super) fn recall(args: &mut MapArgs, remembered: &Remembered, output: &Output) {
    if args.source.source.is_none() && args.world.is_none() && !args.source.has_link() {
        let mut last = args.clone();
        last.source.source.clone_from(&remembered.source);
        last.world = remembered.is_world.then(|| agreed_reach(args));
        let is_demo = last.source.source.is_none() && last.world.is_none();
        match if is_demo { Ok(()) } else { last.stack().map(drop) } {
            Ok(()) => *args = last,
            Err(error) => output.warn(&format!("the last map cannot be opened: {error:#}")),
        }
    }
    #[cfg(feature = "vector")]
    if args.style.style.is_none() && args.palette.is_none() {
        args.style.style = remembered.style.clone().filter(|it| pocketmap::Style::open(it).is_ok());
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Options {
        #[command(flatten)]
        map: MapArgs,
    }

    #[test]
    fn a_track_that_chooses_the_map_is_read_once() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("huts.csv");
        std::fs::write(&path, "name,lat,lon\nHut,47,9\n").unwrap();
        let mut args = Options::parse_from(["", "--cache", dir.path().to_str().unwrap()]).map;
        take_files(&mut args, std::slice::from_ref(&path)).unwrap();
        std::fs::remove_file(&path).unwrap();
        assert!(args.position.overlay[0].open().is_ok());
    }

    #[test]
    fn a_route_that_chooses_the_map_is_read_once() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("ride.gpx");
        let (cache, file) = (dir.path().to_str().unwrap(), path.to_str().unwrap());
        let gpx = r#"<gpx><rte><rtept lat="60" lon="24"/><rtept lat="61" lon="24"/></rte></gpx>"#;
        for (option, files) in
            [(["--route", file], vec![]), (["--gps", "gpsd"], vec![path.clone()])]
        {
            std::fs::write(&path, gpx).unwrap();
            let mut args =
                Options::parse_from([["", "--cache", cache].as_slice(), &option].concat()).map;
            take_files(&mut args, &files).unwrap();
            std::fs::remove_file(&path).unwrap();
            assert!(args.ride.open_route(&Output::new(false)).unwrap().is_some());
        }
    }
}
