//! Sockets: listening, the bounds on connections, and the graceful stop.

use std::convert::Infallible;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use pocketmap_tile::batch;
use socket2::{Domain, Socket, Type};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{oneshot, watch};
use tokio::time::{sleep, timeout};

use super::Site;
use crate::link::shaper::Shaper;
use crate::monitor::Monitor;
use crate::origin::Origin;

/// Room for the longest batch and a browser's headers. It also bounds what waits to be written.
const BUFFER_BYTES: usize = batch::MAX_PATH_BYTES + (4 << 10);

/// Enough for a crowd that connects at once.
const BACKLOG: i32 = 1024;

/// How long to wait when the system is out of descriptors or memory.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

const TOO_BUSY: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\n\
    retry-after: 5\r\nconnection: close\r\ncontent-length: 0\r\n\r\n";

pub(crate) fn listen(address: SocketAddr) -> io::Result<std::net::TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // A restarted server gets its port back at once. On Windows this would let others share it.
    socket.set_reuse_address(cfg!(unix))?;
    // Elsewhere `[::]` takes IPv4 too, unless the system has been told otherwise.
    if cfg!(windows) && address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}

/// Serves until `stop` gives the time that answers under way may still take.
pub(crate) async fn serve<O: Origin>(
    listener: TcpListener,
    site: Arc<Site<O>>,
    stop: oneshot::Receiver<Duration>,
) {
    // Each connection holds a receiver, so the sender also learns when the last has closed.
    let (stopping, _) = watch::channel(());
    let grace = tokio::select! {
        grace = stop => grace.unwrap_or_default(),
        never = accept(listener, &site, &stopping) => match never {},
    };
    stopping.send_replace(());
    if !grace.is_zero() && timeout(grace, stopping.closed()).await.is_err() {
        site.monitor.log(format_args!("cutting {} slow connections", stopping.receiver_count()));
    }
}

async fn accept<O: Origin>(
    listener: TcpListener,
    site: &Arc<Site<O>>,
    stopping: &watch::Sender<()>,
) -> Infallible {
    let shaper = site.options.link.map(|link| Arc::new(Shaper::new(link)));
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                site.monitor.log(format_args!("cannot accept a connection: {error}"));
                sleep(ACCEPT_PAUSE).await;
                continue;
            }
        };
        if site.monitor.open_connections() >= site.options.max_connections as u64 {
            site.monitor.count.connections_refused.add(1);
            // A new socket has room for this. If it fails, the close says as much.
            let _ = stream.into_std().and_then(|mut stream| stream.write(TOO_BUSY));
            continue;
        }
        // A socket that refuses an option still serves.
        let _ = tune(&stream, site.options.client_timeout);
        let slot = Slot::take(&site.monitor, stopping);
        let connection = Connection { site: site.clone(), peer, stopping: stopping.subscribe() };
        match &shaper {
            None => tokio::spawn(slot.held_during(connection.serve(stream))),
            Some(shaper) => {
                let (stream, carry) = shaper.clone().attach(stream);
                tokio::spawn(connection.serve(stream));
                tokio::spawn(slot.held_during(carry))
            }
        };
    }
}

#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn tune(stream: &TcpStream, client_timeout: Duration) -> io::Result<()> {
    stream.set_nodelay(true)?;
    #[cfg(target_os = "linux")]
    {
        let socket = socket2::SockRef::from(stream);
        // Otherwise the kernel takes megabytes, all encoded for a client that may never read them.
        socket.set_tcp_notsent_lowat(BUFFER_BYTES as u32)?;
        socket.set_tcp_user_timeout(Some(client_timeout))?;
    }
    Ok(())
}

/// One of the slots that `max_connections` allows. A graceful stop waits for all to be free.
struct Slot {
    monitor: Arc<Monitor>,
    _awaited: watch::Receiver<()>,
}

impl Slot {
    fn take(monitor: &Arc<Monitor>, stopping: &watch::Sender<()>) -> Self {
        monitor.count.connections_opened.add(1);
        Self { monitor: monitor.clone(), _awaited: stopping.subscribe() }
    }

    async fn held_during(self, work: impl Future<Output = ()>) {
        work.await;
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.monitor.count.connections_closed.add(1);
    }
}

/// HTTP with one client.
struct Connection<O> {
    site: Arc<Site<O>>,
    peer: SocketAddr,
    stopping: watch::Receiver<()>,
}

impl<O: Origin> Connection<O> {
    async fn serve(mut self, stream: impl AsyncRead + AsyncWrite + Unpin) {
        let service = service_fn(|request: hyper::Request<_>| {
            let (site, peer, (head, body)) = (self.site.clone(), self.peer, request.into_parts());
            async move { Ok::<_, Infallible>(site.respond(head, body, peer).await) }
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.site.options.client_timeout)
            .max_buf_size(BUFFER_BYTES)
            .max_header_size(BUFFER_BYTES)
            .auto_date_header(false)
            .serve_connection(TokioIo::new(stream), service);
        let mut connection = pin!(connection);
        // An error here is a client that left or spoke no HTTP, which is no news to an operator.
        let _ = tokio::select! {
            ended = connection.as_mut() => ended,
            _ = self.stopping.changed() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
    }
}
