//! The files under a [`Store`](crate::Store): a real directory, or a simulated one that fails.

mod directory;
mod simulated;

use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;
use std::io;

pub use directory::Directory;
pub use simulated::Simulated;

/// A flat set of files.
///
/// A file's bytes are durable after [`sync`](Self::sync), and its name, or its having none, after
/// [`sync_names`](Self::sync_names). A missing file is [`io::ErrorKind::NotFound`].
pub trait Disk: Send + Sync + 'static {
    /// The names of the files.
    fn names(&self) -> io::Result<Vec<String>>;

    /// The length of a file.
    fn length(&self, name: &str) -> io::Result<u64>;

    /// Fills `buffer` from a file, or fails with [`io::ErrorKind::UnexpectedEof`].
    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes to a file, which is created or lengthened as need be.
    fn write(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Shortens a file.
    fn truncate(&self, name: &str, length: u64) -> io::Result<()>;

    /// Makes a file's bytes durable.
    fn sync(&self, name: &str) -> io::Result<()>;

    /// Gives a file another name, in one step that also removes any file of that name.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, name: &str) -> io::Result<()>;

    /// Makes every creation, renaming and removal durable.
    fn sync_names(&self) -> io::Result<()>;

    /// Waits until no other store is using the disk, and keeps them out until
    /// [`unlock`](Self::unlock). It says `false` if the time runs out. By default there is no lock.
    fn lock(&self, _timeout: Duration) -> bool {
        true
    }

    /// Ends what [`lock`](Self::lock) began.
    fn unlock(&self) {}
}
