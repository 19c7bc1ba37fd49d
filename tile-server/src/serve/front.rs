//! The options for a source that is another server.

use std::error::Error;
use std::path::PathBuf;
use std::time::SystemTime;

use pocketmap_cache::{Limit, Store, StoreOptions};
use pocketmap_source::{Remote, RemoteSpec};

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With an upstream")]
#[group(skip)]
pub(super) struct Arguments {
    /// Keep its tiles in this folder, to serve them after a restart too
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,

    /// The most that the folder holds [default: what it was last given, or 256MiB]
    #[arg(long, value_name = "SIZE", requires = "cache", value_parser = super::bytes)]
    flash: Option<u64>,

    /// Send it this header; ${NAME} stands for an environment variable
    #[arg(long, value_name = "NAME: VALUE")]
    header: Vec<String>,

    /// The credit to show with its map
    #[arg(long, value_name = "TEXT")]
    credit: Option<String>,
}

impl Arguments {
    pub(super) fn open(&self, address: &str) -> Result<(Remote, Option<Store>), Box<dyn Error>> {
        let mut spec = RemoteSpec::new(address);
        // Split here and not by clap, whose complaint would repeat the key.
        for header in &self.header {
            let (name, value) = header.split_once(':').ok_or("write --header as 'NAME: VALUE'")?;
            spec.headers.push((name.into(), value.into()));
        }
        spec.credit = self.credit.clone().or(spec.credit);
        let remote = Remote::new(&spec)?;

        let mut options = StoreOptions::default();
        options.limit = self.flash.map(Limit::Bytes);
        let wall_s = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let store = self.cache.as_ref().map(|folder| Store::open(folder, &options, wall_s));
        Ok((remote, store.transpose()?))
    }

    pub(super) fn check_unused(&self) -> Result<(), &'static str> {
        let unused = (*self == Self::default()).then_some(());
        unused.ok_or("an archive is read in place: leave out --cache, --header and --credit")
    }
}
