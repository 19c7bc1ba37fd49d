//! An address where a command takes a file.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use indicatif::{ProgressBar, ProgressStyle};
use pocketmap::{Failure, FailureKind, RemoteSpec};
use pocketmap_source::{Document, PrivateRuntime};

use crate::saving::free_bytes;
use crate::signal;
use crate::units::show_bytes;

const BAR: &str = "downloading {wide_bar} {decimal_bytes}/{decimal_total_bytes}, {eta} left";

pub(super) struct Address(pub RemoteSpec);

impl Address {
    pub(super) fn of(file: &Path) -> Option<Self> {
        file.to_str().filter(|text| text.contains("://")).map(|text| Self(RemoteSpec::new(text)))
    }

    /// The last part of its path.
    pub(super) fn file_name(&self) -> String {
        let address = self.0.address_without_keys();
        let path = address.split(['?', '#']).next().unwrap_or_default();
        path.rsplit('/').next().unwrap_or_default().into()
    }

    /// Does some work on a copy of the file in a folder, which must have room for it so many times.
    pub(super) fn with_copy<T>(
        &self,
        dir: &Path,
        copies: u64,
        work: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<T> {
        let (document, shown) = (Document::new(&self.0)?, self.0.address_without_keys());
        let mut room_bytes = None;
        signal::defer_stop();
        let bar = ProgressBar::no_length().with_style(ProgressStyle::with_template(BAR)?);
        let mut watch = |bytes: u64, total: Option<u64>| {
            // By now an earlier download has been taken over or deleted.
            let room_bytes = *room_bytes.get_or_insert_with(|| {
                free_bytes(dir).map_or(u64::MAX, |free_bytes| (free_bytes + bytes) / copies)
            });
            let size = total.unwrap_or(0).max(bytes);
            bar.set_length(size);
            bar.set_position(bytes);
            let why = match signal::is_stopped() {
                true => "it was stopped".into(),
                false if size > room_bytes => {
                    format!("it is over the {} that the disk has room for", show_bytes(room_bytes))
                }
                false => return ControlFlow::Continue(()),
            };
            ControlFlow::Break(Failure::new(FailureKind::Unsupported, why))
        };
        let copy = PrivateRuntime::new()?.block_on(document.download(dir, &mut watch));
        bar.finish_and_clear();
        let copy = copy.with_context(|| format!("cannot download {shown}"))?;
        work(copy.path()).map_err(|error| match format!("{error:#}") {
            message if message.contains(&*copy.path().to_string_lossy()) => {
                anyhow!(message.replace(&*copy.path().to_string_lossy(), &shown))
            }
            _ => error,
        })
    }
}
