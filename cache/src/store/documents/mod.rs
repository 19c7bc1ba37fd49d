//! What a store keeps besides tiles: small documents, each with a version of its own.

mod file;
mod histories;
mod regions;
mod settings;
mod state;
mod v1;
mod v2;
mod visits;

pub(super) use self::file::{Content, Document};
use self::histories::Histories;
pub(super) use self::regions::Regions;
pub(super) use self::settings::{Settings, Source};
pub(super) use self::state::State;
pub(super) use self::visits::Visits;
use super::error::Fault;
use super::files::Files;

pub(super) struct Documents {
    pub(super) settings: Document<Settings>,
    pub(super) regions: Document<Regions>,
    pub(super) state: Document<State>,
    pub(super) histories: Document<Histories>,
}

impl Documents {
    pub(super) fn load(files: &Files) -> Result<Self, Fault> {
        Ok(Self {
            settings: Document::load(files)?,
            regions: Document::load(files)?,
            state: Document::load(files)?,
            histories: Document::load(files)?,
        })
    }

    /// Reads again those that another process has replaced.
    pub(super) fn follow(&mut self) -> Result<(), Fault> {
        self.settings.follow()?;
        self.regions.follow()?;
        self.state.follow()?;
        self.histories.follow()
    }

    /// What they take of the limit. Regions come on top of it.
    pub(super) fn peak_disk_bytes(&self) -> u64 {
        let histories =
            if self.histories.is_empty() { 0 } else { self.histories.peak_disk_bytes() };
        let always = self.settings.peak_disk_bytes() + self.state.peak_disk_bytes();
        always + histories + Visits::PEAK_DISK_BYTES
    }

    pub(super) fn count_damaged(&self) -> u64 {
        let damaged =
            [self.settings.is_damaged(), self.regions.is_damaged(), self.state.is_damaged()];
        damaged.into_iter().map(u64::from).sum()
    }
}
