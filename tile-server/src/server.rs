//! A running server: its thread, and how it starts and stops.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use pocketmap_source::Archive;
use tokio::sync::oneshot;

use crate::http::{self, Site};
use crate::monitor::Monitor;
use crate::origin::Origin;
use crate::origin::local::Local;
use crate::workers::Workers;
use crate::{Link, Options};

/// A server in a viewer's own process has one client, which never asks for a tile twice.
const EMBEDDED_MEMORY_BYTES: usize = 8 << 20;

/// A tile server on a thread of its own. Dropping it stops it at once.
#[derive(Debug)]
pub struct Server {
    address: SocketAddr,
    running: Option<Running>,
}

#[derive(Debug)]
struct Running {
    /// Takes the time that answers under way are given to finish.
    stop: oneshot::Sender<Duration>,
    thread: JoinHandle<()>,
}

impl Server {
    /// Serves an archive to this process, on a free port of the loopback interface.
    pub fn start(archive: Arc<dyn Archive>, link: Option<Link>) -> io::Result<Self> {
        Self::start_with(archive, Options { link, ..Options::default() })
    }

    /// The same with other options, such as a style.
    #[doc(hidden)]
    pub fn start_with(archive: Arc<dyn Archive>, options: Options) -> io::Result<Self> {
        Self::of_archive(archive, &Options { memory_bytes: EMBEDDED_MEMORY_BYTES, ..options })
    }

    /// Serves an archive.
    pub fn of_archive(archive: Arc<dyn Archive>, options: &Options) -> io::Result<Self> {
        if !archive.info().is_valid() {
            let message = "the archive's tile size, levels or bounds are out of range";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let monitor = Arc::new(Monitor::new(options.log.clone()));
        Self::of_origin(Local::new(archive, options), monitor, options)
    }

    /// Serves another server's map, within that server's policy. Nothing is fetched until a
    /// client asks.
    ///
    /// What comes is kept in memory, and in `store` if one is given. It is still served while the
    /// upstream cannot be reached.
    #[cfg(feature = "upstream")]
    pub fn of_upstream(
        remote: pocketmap_source::Remote,
        store: Option<pocketmap_cache::Store>,
        options: &Options,
    ) -> io::Result<Self> {
        let monitor = Arc::new(Monitor::new(options.log.clone()));
        let upstream =
            crate::origin::upstream::Upstream::new(remote, store, monitor.clone(), options)?;
        Self::of_origin(upstream, monitor, options)
    }

    /// Serves the layers of a stack as one map. The base comes first, and any terrain next.
    #[cfg(all(feature = "upstream", feature = "vector"))]
    #[doc(hidden)]
    pub fn of_stack(
        layers: Vec<(pocketmap_render::Role, crate::LayerSource)>,
        options: &Options,
    ) -> io::Result<Self> {
        let monitor = Arc::new(Monitor::new(options.log.clone()));
        Self::of_origin(
            crate::origin::stack::Stacked::new(layers, monitor.clone(), options)?,
            monitor,
            options,
        )
    }

    fn of_origin<O: Origin>(
        origin: O,
        monitor: Arc<Monitor>,
        options: &Options,
    ) -> io::Result<Self> {
        let listener = http::listen(options.listen).map_err(|error| {
            let words =
                format!("cannot listen on {}: {error}; choose another address", options.listen);
            io::Error::new(error.kind(), words)
        })?;
        let address = listener.local_addr()?;
        // One thread moves far more bytes than the workers can encode.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .thread_name("tile-worker")
            .enable_all()
            .build()?;
        let listener = {
            let _context = runtime.enter();
            tokio::net::TcpListener::from_std(listener)?
        };
        let site = Site {
            origin: Arc::new(origin),
            monitor,
            searches: Workers::new(1),
            historian: Workers::new(1),
            options: options.clone(),
        };
        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new().name("tile-server".into()).spawn(move || {
            runtime.block_on(http::serve(listener, Arc::new(site), stopped));
            runtime.shutdown_background();
        })?;
        Ok(Self { address, running: Some(Running { stop, thread }) })
    }

    /// Where the server listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Stops listening, and returns when the answers under way are sent or `grace` has passed.
    pub fn stop(mut self, grace: Duration) {
        self.halt(grace);
    }

    fn halt(&mut self, grace: Duration) {
        if let Some(Running { stop, thread }) = self.running.take() {
            // Either fails only if the thread has panicked, which it has then reported.
            let _ = stop.send(grace);
            let _ = thread.join();
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.halt(Duration::ZERO);
    }
}
