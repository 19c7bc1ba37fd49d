//! The options for a source that is another server.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use pocketmap_cache::{Limit, Store, StoreOptions};
use pocketmap_render::Role;
use pocketmap_source::{Remote, RemoteSpec};

#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With an upstream")]
#[group(skip)]
pub(super) struct Arguments {
    /// Keep its tiles in this folder, to serve them after a restart too [default: for `world`, pocketmap's store]
    #[arg(long, value_name = "DIR")]
    pub cache: Option<PathBuf>,

    /// The most that the folder holds [default: what it was last given, or 256MiB]
    #[arg(long, value_name = "SIZE", requires = "cache", value_parser = super::bytes)]
    flash: Option<u64>,

    /// Stop downloading from it at this much data, such as 5MB/day or 100MB/month; it needs --cache
    #[arg(long, value_name = "SIZE/PERIOD", value_parser = pocketmap_source::parse_budget)]
    pub budget: Option<(u64, Duration)>,

    /// Send it this header; ${NAME} stands for an environment variable
    #[arg(long, value_name = "NAME: VALUE")]
    header: Vec<String>,

    /// The credit to show with its map
    #[arg(long, value_name = "TEXT")]
    credit: Option<String>,

    /// The side of its tiles [default: learnt from the images]
    #[arg(long, value_name = "PX")]
    tile_size: Option<u32>,

    /// The greatest {z} that it has
    #[arg(long, value_name = "Z")]
    max_zoom: Option<u8>,

    /// Trust these certificates too
    #[arg(long, value_name = "PEM")]
    ca_file: Option<PathBuf>,

    /// Its terms allow looking only: tell clients to save no regions and to prefetch little
    #[arg(long)]
    browse_only: bool,

    /// The most requests to it at once [default: 4, or 2 to a pocketmap-server]
    #[arg(long, value_name = "COUNT")]
    connections: Option<u8>,

    /// The least time between two requests to it
    #[arg(long, value_name = "MS")]
    interval_ms: Option<u32>,
}

impl Arguments {
    /// Only the options of the store apply to a layer. The others, which may hold keys, are the base's.
    pub(super) fn open(
        &self,
        address: &str,
        role: Role,
    ) -> Result<(Remote, Option<Store>), Box<dyn Error>> {
        let spec = if role == Role::Base { self.spec(address)? } else { RemoteSpec::new(address) };
        let remote = Remote::new(&spec)?;
        if let Some(failure) = remote.missing_key() {
            return Err(failure.clone().into());
        }
        let mut options = StoreOptions::default();
        options.limit = self.flash.map(Limit::Bytes);
        let store = self.cache.as_ref().map(|folder| Store::open_now(folder, &options));
        Ok((remote, store.transpose()?))
    }

    fn spec(&self, address: &str) -> Result<RemoteSpec, &'static str> {
        let mut spec = RemoteSpec::new(address);
        // Split here and not by clap, whose complaint would repeat the key.
        for header in &self.header {
            let (name, value) = header.split_once(':').ok_or("write --header as 'NAME: VALUE'")?;
            spec.headers.push((name.into(), value.into()));
        }
        spec.credit = self.credit.clone().or(spec.credit);
        spec.tile_px = self.tile_size.or(spec.tile_px);
        spec.max_level = self.max_zoom.or(spec.max_level);
        spec.ca_file.clone_from(&self.ca_file);
        let policy = &mut spec.policy;
        policy.connections = self.connections.or(policy.connections);
        policy.interval_ms = self.interval_ms.unwrap_or(policy.interval_ms);
        policy.bulk &= !self.browse_only;
        Ok(spec)
    }

    /// For a source that is an archive. A layer over it may have a use for the store.
    pub(super) fn check_unused(&self, may_store: bool) -> Result<(), &'static str> {
        let store = Self {
            cache: self.cache.clone(),
            flash: self.flash,
            budget: self.budget,
            ..Self::default()
        };
        let unused = (*self == if may_store { store } else { Self::default() }).then_some(());
        unused.ok_or("an archive is read in place: leave out --cache, --header and the other options for an upstream")
    }
}
