//! The ride that a display was on, which the next start goes on with.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{RideArgs, RouteFile};
use crate::output::Output;

/// A route, as a file and a direction.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Choice {
    pub file: Option<PathBuf>,
    pub is_reversed: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct LastRide {
    /// What the options named. Options that name anything else start a new ride.
    named: Choice,
    folder: Option<PathBuf>,
    /// What the rider has since chosen.
    pub chosen: Choice,
    pub done_m: u32,
    /// Whether the rider has started a recording, and not stopped it.
    pub is_recording: bool,
}

/// What names the same file from any directory.
fn lasting(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or(path.into())
}

impl Choice {
    pub(crate) fn new(file: Option<&Path>, is_reversed: bool) -> Self {
        Self { file: file.map(lasting), is_reversed }
    }
}

impl LastRide {
    /// This ride if the options are still those that it had, and else the new one that they name.
    pub(crate) fn continued_by(&self, args: &RideArgs, output: &Output) -> Self {
        let named = Choice::new(args.route.as_deref(), args.reverse);
        let folder = args.routes.as_deref().map(lasting);
        let is_same = self.named == named && self.folder == folder;
        let new = Self { chosen: named.clone(), named, folder, ..Self::default() };
        let other_file =
            self.chosen.file.as_ref().filter(|_| is_same && self.chosen.file != new.chosen.file);
        match other_file.map(|file| RouteFile::open(file, false, 0.0)) {
            Some(Err(error)) => {
                output.warn(&format!("the last route cannot be opened: {error:#}"));
                Self { is_recording: self.is_recording, ..new }
            }
            _ if is_same => self.clone(),
            _ => new,
        }
    }

    /// The same ride with nothing done of its route, which is again the one that the options named.
    pub(crate) fn finished(&self) -> Self {
        Self { chosen: self.named.clone(), done_m: 0, ..self.clone() }
    }

    pub(crate) fn apply_to(&self, args: &mut RideArgs) {
        if self.chosen != self.named {
            args.route.clone_from(&self.chosen.file);
            args.reverse = self.chosen.is_reversed;
        }
        args.done_m = self.done_m.into();
    }
}
