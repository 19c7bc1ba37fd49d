//! What a rider does with two buttons: the ride's menu, and keeping its choices for the next start.

use std::path::PathBuf;
use std::thread::{self, JoinHandle};

use anyhow::Result;
use pocketmap::Map;
use pocketmap::controls::Menu;
use pocketmap::ride::Ride;
use pocketmap_geo::one_line;

use super::Action;
use super::menus::key;
use crate::args::MapArgs;
use crate::remembered::Remembered;
use crate::ride::{self, Choice, LastRide, RouteFile};

/// The place on the route is written down this often. It only has to tell one lap from another.
const NOTED_EVERY_M: u32 = 250;

/// What an item of the ride's menu stands for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum RideAction {
    Record(bool),
    Follow(Choice),
}

pub(super) struct Cockpit {
    ride: Ride,
    routes: Option<PathBuf>,
    recordings: PathBuf,
    state: LastRide,
    /// Where that is kept, unless no person is at the display.
    store: Option<PathBuf>,
    noted: Option<LastRide>,
    noting: Option<JoinHandle<()>>,
}

impl Cockpit {
    /// There is none unless the options ask for a ride.
    pub(super) fn new(args: &MapArgs, map: &Map, last: Option<&LastRide>) -> Option<Self> {
        let (ride, store) = (map.ride().filter(|_| args.is_riding())?, args.store.dir().ok()?);
        let mut state = last.cloned().unwrap_or_default();
        state.chosen = Choice::new(args.ride.route.as_deref(), args.ride.reverse);
        Some(Self {
            ride: ride.clone(),
            routes: args.ride.routes.clone(),
            recordings: args.ride.record_gpx.clone().unwrap_or(store.join("rides/")),
            state,
            store: last.and(Some(store)),
            noted: None,
            noting: None,
        })
    }

    /// Goes on with a recording that the rider had started, and says if that fails.
    pub(super) fn resume_recording(&mut self) -> String {
        match self.state.is_recording && !self.ride.is_recording() {
            true => self.act(RideAction::Record(true)),
            false => String::new(),
        }
    }

    pub(super) fn menu(&self, map: &Map) -> Menu<Action> {
        let is_recording = self.ride.is_recording();
        let label = if is_recording { "Stop recording" } else { "Start recording" };
        let mut menu =
            Menu::new("").item(label, "", Action::Ride(RideAction::Record(!is_recording)));
        menu = menu.item("Mark this place", "", Action::MarkPosition);
        if self.routes.is_some() {
            menu = menu.item("Choose a route…", "", Action::ListRoutes);
        }
        if let Choice { file: Some(file), is_reversed } = &self.state.chosen {
            let reversed = Choice::new(Some(file), !is_reversed);
            menu = menu.item("Reverse the route", "", Action::Ride(RideAction::Follow(reversed)));
        }
        if !map.is_following() {
            menu = menu.item("Follow the GPS", "f", key('f'));
        }
        menu.item("Zoom in", "+", key('+')).item("Zoom out", "-", key('-'))
    }

    pub(super) fn routes(&self) -> Result<Menu<Action>> {
        let files = self.routes.as_deref().map(ride::files_in).transpose()?.unwrap_or_default();
        let mut menu = Menu::new(if files.is_empty() { "The folder has no routes" } else { "" });
        let follow = |choice| Action::Ride(RideAction::Follow(choice));
        for file in files {
            let choice = Choice::new(Some(&file), false);
            let hint = if choice.file == self.state.chosen.file { "on" } else { "" };
            let name = one_line(&file.file_stem().unwrap_or_default().to_string_lossy());
            menu = menu.item(&name, hint, follow(choice));
        }
        Ok(menu.item("No route", "", follow(Choice::default())))
    }

    /// Gives what there is to say of it.
    pub(super) fn act(&mut self, action: RideAction) -> String {
        let outcome = match action {
            RideAction::Record(records) => self.record(records),
            RideAction::Follow(choice) => self.follow(choice),
        };
        // The first clause says what is wrong, and the screen has no room for the hint.
        outcome.unwrap_or_else(|error| {
            format!("{error:#}").split(';').next().unwrap_or_default().into()
        })
    }

    fn record(&mut self, records: bool) -> Result<String> {
        self.state.is_recording = records;
        if records {
            ride::start_recording(&self.ride, &self.recordings)?;
            return Ok(String::new());
        }
        self.ride.stop_recording()?;
        Ok("the recording is saved".into())
    }

    fn follow(&mut self, choice: Choice) -> Result<String> {
        let mut warning = None;
        match &choice.file {
            Some(path) => {
                let mut file = RouteFile::open(path, choice.is_reversed, 0.0)?;
                warning = file.warning.take();
                file.follow_on(&self.ride);
            }
            None => self.ride.set_guide(None, &[]),
        }
        self.state.chosen = choice;
        Ok(warning.unwrap_or_default())
    }

    /// Writes the ride down, if it has changed by enough. A frame waits only for an earlier note.
    pub(super) fn catch_up(&mut self) {
        let progress = self.ride.progress();
        self.state.done_m = progress.as_ref().map_or(0, |it| it.done_m as u32);
        let has_arrived = progress.is_some_and(|it| it.has_arrived);
        let state = if has_arrived { self.state.finished() } else { self.state.clone() };
        let is_noted = |noted: &LastRide| {
            noted.done_m.abs_diff(state.done_m) < NOTED_EVERY_M
                && (&noted.chosen, noted.is_recording) == (&state.chosen, state.is_recording)
        };
        let Some(store) = self.store.clone().filter(|_| !self.noted.as_ref().is_some_and(is_noted))
        else {
            return;
        };
        self.finish_noting();
        self.noted = Some(state.clone());
        // A store that cannot be written has a sign of its own.
        let note = move || drop(Remembered::change(&store, |it| it.ride = state));
        self.noting = thread::Builder::new().name("ride".into()).spawn(note).ok();
    }

    fn finish_noting(&mut self) {
        let _ = self.noting.take().map(JoinHandle::join);
    }
}

impl Drop for Cockpit {
    fn drop(&mut self) {
        self.noted = None;
        self.catch_up();
        self.finish_noting();
    }
}
