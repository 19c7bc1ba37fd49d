//! A client, a link and a server on a virtual clock.

mod wire;

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::Arc;

use pocketmap_source::Archive;
use pocketmap_tile::batch::Reader;
use pocketmap_tile::{Failure, FailureKind, Order, Progress, Traffic};

use self::wire::{Received, Response};
use crate::link::Channel;
use crate::origin::local::Local;
use crate::{Link, Options};

/// A long trace comes back to its tiles after the client has evicted them.
const MEMORY_BYTES: usize = 128 << 20;

/// The client's estimates of what TCP and IP add: for each segment, and for each connection.
const SEGMENT_BYTES: usize = 1400;
const SEGMENT_OVERHEAD_BYTES: usize = 78;
const CONNECTION_OVERHEAD_BYTES: usize = 380;

/// The client's HTTP, a [`Link`] and a [`Server`](crate::Server), with no threads, sockets or clock.
///
/// The bytes are those that the real ones exchange. Only the server's own time is left out. Times
/// given to it must never go back.
pub struct Simulation {
    server: Local,
    link: Link,
    channel: Channel,
    idle_limit_us: u64,
    /// When each idle connection was last used, the latest last.
    idle_since_us: Vec<u64>,
    exchanges: BTreeMap<Serial, Exchange>,
    /// What happens next, by time and then by when it was scheduled.
    agenda: BTreeMap<(u64, Serial), (Serial, Event)>,
    next_serial: Serial,
    /// What has happened and is not yet polled, with its time and ticket.
    ready: VecDeque<(u64, u64, Progress)>,
}

/// Names an exchange or an event. Unlike a ticket, it is never used again.
type Serial = u64;

struct Exchange {
    ticket: u64,
    order: Order,
    reader: Reader,
    is_new_connection: bool,
    is_cancelled: bool,
    received_bytes: usize,
}

enum Event {
    ClientSends { left_bytes: usize },
    ServerHears,
    ServerSends(Response),
    ClientHears { received: Received, is_last: bool },
    ServerHearsHangUp,
}

impl Simulation {
    /// A server of `archive` at the far end of `link`, with no connection open.
    pub fn new(archive: Arc<dyn Archive>, link: Link) -> Self {
        Self::with_options(archive, link, Options::default())
    }

    /// The same for a server with other options, such as a style.
    #[doc(hidden)]
    pub fn with_options(archive: Arc<dyn Archive>, link: Link, options: Options) -> Self {
        let options = Options { memory_bytes: MEMORY_BYTES, ..options };
        Self {
            server: Local::new(archive, &options),
            link,
            channel: Channel::new(link),
            idle_limit_us: options.client_timeout.as_micros() as u64,
            idle_since_us: Vec::new(),
            exchanges: BTreeMap::new(),
            agenda: BTreeMap::new(),
            next_serial: 0,
            ready: VecDeque::new(),
        }
    }

    /// Sends an order, on an idle connection or else a new one. Its progress comes under `ticket`.
    pub fn send(&mut self, now_us: u64, ticket: u64, order: &Order) {
        self.advance(now_us);
        self.idle_since_us.retain(|since_us| now_us < since_us + self.idle_limit_us);
        let is_new_connection = self.idle_since_us.pop().is_none();
        let exchange = Exchange {
            ticket,
            order: order.clone(),
            reader: Reader::new(order),
            is_new_connection,
            is_cancelled: false,
            received_bytes: 0,
        };
        let serial = self.take_serial();
        self.exchanges.insert(serial, exchange);

        let bytes = wire::request_bytes(order);
        let overhead_bytes = overhead_bytes(bytes) as u32;
        let traffic =
            Traffic { requests: 1, bytes_up: bytes as u32, bytes_down: 0, overhead_bytes };
        self.ready.push_back((now_us, ticket, Progress::Traffic(traffic)));
        let start_us = now_us + if is_new_connection { self.link.rtt_us() } else { 0 };
        self.schedule(start_us, serial, Event::ClientSends { left_bytes: bytes });
    }

    /// Closes an order's connection. Nothing more is reported of it, though the server goes on
    /// using the link until it hears.
    pub fn cancel(&mut self, now_us: u64, ticket: u64) {
        self.advance(now_us);
        self.ready.retain(|&(_, of, _)| of != ticket);
        let is_it = |exchange: &Exchange| exchange.ticket == ticket && !exchange.is_cancelled;
        if let Some((&serial, exchange)) = self.exchanges.iter_mut().find(|(_, it)| is_it(it)) {
            exchange.is_cancelled = true;
            self.schedule(now_us + self.link.rtt_us() / 2, serial, Event::ServerHearsHangUp);
        }
    }

    /// When to [`poll`](Self::poll) next, or `None` if nothing is under way. A poll at that time
    /// may give nothing, since bytes also move where the client cannot see them.
    pub fn next_event_us(&self) -> Option<u64> {
        let ready_us = self.ready.front().map(|&(at_us, ..)| at_us);
        ready_us.or_else(|| self.agenda.first_key_value().map(|(&(at_us, _), _)| at_us))
    }

    /// The next thing that has happened by `now_us`, with its order's ticket.
    pub fn poll(&mut self, now_us: u64) -> Option<(u64, Progress)> {
        self.advance(now_us);
        self.ready.pop_front().map(|(_, ticket, progress)| (ticket, progress))
    }

    /// Drops every connection and every order, without a report.
    pub fn disconnect(&mut self) {
        self.channel = Channel::new(self.link);
        self.idle_since_us.clear();
        self.exchanges.clear();
        self.agenda.clear();
        self.ready.clear();
    }

    fn take_serial(&mut self) -> Serial {
        self.next_serial += 1;
        self.next_serial
    }

    fn schedule(&mut self, at_us: u64, exchange: Serial, event: Event) {
        let serial = self.take_serial();
        self.agenda.insert((at_us, serial), (exchange, event));
    }

    fn advance(&mut self, now_us: u64) {
        while let Some(due) = self.agenda.first_entry().filter(|next| next.key().0 <= now_us) {
            let ((at_us, _), (exchange, event)) = due.remove_entry();
            self.happen(at_us, exchange, event);
        }
    }

    fn happen(&mut self, at_us: u64, serial: Serial, event: Event) {
        let Some(exchange) = self.exchanges.get(&serial) else { return };
        match event {
            Event::ClientSends { .. } | Event::ClientHears { .. } if exchange.is_cancelled => {}
            Event::ClientSends { left_bytes } => {
                let bytes = left_bytes.min(self.link.turn_bytes());
                let turn = self.channel.take_turn(at_us, bytes);
                match left_bytes - bytes {
                    0 => self.schedule(turn.arrives_us, serial, Event::ServerHears),
                    left_bytes => {
                        self.schedule(turn.sent_us, serial, Event::ClientSends { left_bytes })
                    }
                }
            }
            Event::ServerHears => {
                let response = Response::new(&self.server, &exchange.order);
                self.schedule(at_us, serial, Event::ServerSends(response));
            }
            Event::ServerSends(mut response) => {
                let (bytes, received) = response.take(self.link.turn_bytes());
                let (turn, is_last) = (self.channel.take_turn(at_us, bytes), response.is_spent());
                self.schedule(turn.arrives_us, serial, Event::ClientHears { received, is_last });
                if !is_last {
                    self.schedule(turn.sent_us, serial, Event::ServerSends(response));
                }
            }
            Event::ClientHears { received, is_last } => {
                self.hear(at_us, serial, &received, is_last)
            }
            Event::ServerHearsHangUp => drop(self.exchanges.remove(&serial)),
        }
    }

    fn hear(&mut self, at_us: u64, serial: Serial, received: &Received, is_last: bool) {
        let Some(exchange) = self.exchanges.get_mut(&serial) else { return };
        let ticket = exchange.ticket;
        let mut report = |progress| self.ready.push_back((at_us, ticket, progress));

        let bytes = received.head_bytes + received.body.len();
        let before = overhead_bytes(exchange.received_bytes);
        exchange.received_bytes += bytes;
        let mut overhead = overhead_bytes(exchange.received_bytes) - before;
        if received.head_bytes > 0 && exchange.is_new_connection {
            overhead += CONNECTION_OVERHEAD_BYTES;
        }
        if bytes > 0 {
            let (bytes_down, overhead_bytes) = (bytes as u32, overhead as u32);
            report(Progress::Traffic(Traffic { bytes_down, overhead_bytes, ..Traffic::default() }));
        }

        let read = exchange.reader.push(&received.body, |answer| report(Progress::Answer(answer)));
        if is_last {
            let ended = read.and_then(|()| exchange.reader.finish());
            let garbled = |error: _| Failure::new(FailureKind::Garbled, format!("{error}"));
            report(Progress::Ended(ended.map_err(garbled)));
            self.exchanges.remove(&serial);
            self.idle_since_us.push(at_us);
        }
    }
}

fn overhead_bytes(payload_bytes: usize) -> usize {
    payload_bytes.div_ceil(SEGMENT_BYTES) * SEGMENT_OVERHEAD_BYTES
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("link", &self.link).finish_non_exhaustive()
    }
}
