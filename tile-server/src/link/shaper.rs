//! Puts real connections on a [`Link`].

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};

use super::{Channel, Link};
use crate::lock;

/// The turns of one direction that may be on their way at once: 4 MiB on a fast link.
const MAX_TURNS_IN_FLIGHT: usize = 1024;

/// Timers fire late. A sender asks for its next turn this early, so that the rate does not suffer.
const LEAD: Duration = Duration::from_millis(10);

/// The channel that all of a server's connections share.
#[derive(Debug)]
pub(crate) struct Shaper {
    link: Link,
    epoch: Instant,
    channel: Mutex<Channel>,
}

impl Shaper {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, epoch: Instant::now(), channel: Mutex::new(Channel::new(link)) }
    }

    /// Gives the server's end of the link, and the work of carrying bytes between it and `client`.
    pub(crate) fn attach<C: AsyncRead + AsyncWrite>(
        self: Arc<Self>,
        client: C,
    ) -> (DuplexStream, impl Future<Output = ()>) {
        let (server_end, link_end) = tokio::io::duplex(self.link.turn_bytes());
        let carry = async move {
            sleep(Duration::from_micros(self.link.rtt_us())).await;
            let (from_client, to_client) = tokio::io::split(client);
            let (from_server, to_server) = tokio::io::split(link_end);
            let up = async {
                // What the server has sent is still delivered after it has stopped reading.
                let _ = self.carry(from_client, to_server).await;
                std::future::pending().await
            };
            // An error means that the client has gone, and there is nobody to tell.
            let _: io::Result<()> = tokio::select! {
                never = up => never,
                ended = self.carry(from_server, to_client) => ended,
            };
        };
        (server_end, carry)
    }

    async fn carry(
        &self,
        mut from: impl AsyncRead + Unpin,
        mut to: impl AsyncWrite + Unpin,
    ) -> io::Result<()> {
        let (in_flight, mut arrivals) = mpsc::channel(MAX_TURNS_IN_FLIGHT);
        let transmit = async move {
            loop {
                let mut bytes = vec![0; self.link.turn_bytes()];
                // A broken connection travels as its end does.
                let length = from.read(&mut bytes).await.unwrap_or(0);
                bytes.truncate(length);
                let now_us = self.epoch.elapsed().as_micros() as u64;
                let turn = lock(&self.channel).take_turn(now_us, length);
                if in_flight.send((turn.arrives_us, bytes)).await.is_err() || length == 0 {
                    return Ok(());
                }
                let next = Duration::from_micros(turn.sent_us).saturating_sub(LEAD);
                self.wait_until(next).await;
            }
        };
        let deliver = async {
            while let Some((arrives_us, bytes)) = arrivals.recv().await {
                self.wait_until(Duration::from_micros(arrives_us)).await;
                to.write_all(&bytes).await?;
            }
            to.shutdown().await
        };
        tokio::try_join!(transmit, deliver).map(drop)
    }

    /// A sleep is rounded up to the next millisecond even when it is due, which would cap the rate.
    async fn wait_until(&self, since_epoch: Duration) {
        if since_epoch > self.epoch.elapsed() {
            sleep_until(self.epoch + since_epoch).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends 300 bytes up and 3000 down a new connection, and says when the last arrived.
    async fn exchange_ms(shaper: Arc<Shaper>) -> u128 {
        let epoch = shaper.epoch;
        let (mut client, socket) = tokio::io::duplex(1 << 16);
        let (mut server, carry) = shaper.attach(socket);
        tokio::spawn(carry);
        tokio::spawn(async move {
            server.read_exact(&mut [0; 300]).await.unwrap();
            server.write_all(&[7; 3000]).await.unwrap();
        });
        client.write_all(&[0; 300]).await.unwrap();
        let mut answer = Vec::new();
        client.read_to_end(&mut answer).await.unwrap();
        assert_eq!(answer, [7; 3000]);
        epoch.elapsed().as_millis()
    }

    #[tokio::test(start_paused = true)]
    async fn a_new_connection_costs_two_round_trips_and_its_bytes() {
        let virtual_ms = exchange_ms(Arc::new(Shaper::new(Link::TWO_G))).await;
        assert!((2600..2610).contains(&virtual_ms), "{virtual_ms}");
    }

    #[tokio::test(start_paused = true)]
    async fn two_connections_share_the_rate() {
        let shaper = Arc::new(Shaper::new(Link::TWO_G));
        let (first, second) = tokio::join!(exchange_ms(shaper.clone()), exchange_ms(shaper));
        assert!((3600..3750).contains(&first.max(second)), "{first} {second}");
    }
}
