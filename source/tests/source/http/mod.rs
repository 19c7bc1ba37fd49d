//! Sources on the network, against mocks on loopback.

mod absence;
mod batches;
mod download;
mod json;
mod mock;
mod ranges;
mod service;
mod tilejson;
mod tiles;
mod transport;

use pocketmap_source::{Remote, RemoteSpec};
use pocketmap_tile::{
    Answer, Ask, Failure, Order, Progress, Quality, SourceInfo, SourceTile, TileId, Traffic,
    Validator,
};

use self::mock::{Mock, Reply};

const TILE: TileId = TileId::new(3, 1, 2).unwrap();

fn image(side_px: u32) -> Vec<u8> {
    mock::png(side_px, [200, 0, 0, 255])
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

fn gzipped(body: &[u8]) -> Reply {
    Reply::new("200 OK", &["content-encoding: gzip"], &gzip(body))
}

/// A mock that gives every request the same reply.
fn always(reply: Reply) -> Mock {
    Mock::start(move |_| reply.clone())
}

fn remote(address: &str) -> Remote {
    Remote::new(&RemoteSpec::new(address)).unwrap()
}

fn ask(id: TileId, validator: Validator) -> Ask {
    let mut ask = Ask::new(id, Quality::Good);
    (ask.holds_image, ask.validator) = (validator != Validator::None, validator);
    ask
}

/// Everything that an order reported.
#[derive(Debug, Default)]
struct Outcome {
    answers: Vec<Answer>,
    traffic: Traffic,
    end: Option<Result<(), Failure>>,
}

async fn fetch(remote: &Remote, order: Order) -> Outcome {
    fn sendable(future: impl Future + Send) -> impl Future {
        future
    }
    let mut outcome = Outcome::default();
    sendable(remote.fetch(&order, |progress| {
        assert!(outcome.end.is_none(), "{progress:?} came after the end");
        match progress {
            Progress::Traffic(traffic) => {
                outcome.traffic.requests += traffic.requests;
                outcome.traffic.bytes_up += traffic.bytes_up;
                outcome.traffic.bytes_down += traffic.bytes_down;
                outcome.traffic.overhead_bytes += traffic.overhead_bytes;
            }
            Progress::Answer(answer) => outcome.answers.push(answer),
            Progress::Ended(end) => outcome.end = Some(end),
        }
    }))
    .await;
    outcome
}

/// Asks for [`TILE`], holding nothing.
async fn fetch_tile(remote: &Remote) -> Outcome {
    fetch(remote, Order { version: None, asks: vec![ask(TILE, Validator::None)] }).await
}

async fn fetch_one(remote: &Remote, ask: Ask) -> Outcome {
    fetch(remote, Order { version: None, asks: vec![ask] }).await
}

impl Outcome {
    /// The last metadata that was given.
    #[track_caller]
    fn info(&self) -> &SourceInfo {
        let info = self.answers.iter().rev().find_map(|answer| match answer {
            Answer::Info(info, _) => Some(info),
            _ => None,
        });
        info.unwrap_or_else(|| panic!("no metadata in {self:?}"))
    }

    fn tiles(&self) -> impl Iterator<Item = &SourceTile> {
        self.answers.iter().filter_map(|answer| match answer {
            Answer::Tile { tile, .. } => Some(tile),
            _ => None,
        })
    }

    /// The tile of an order that went well.
    #[track_caller]
    fn tile(&self) -> &SourceTile {
        assert_eq!(self.end, Some(Ok(())));
        self.tiles().next().unwrap()
    }

    /// The failure of an order that gave no tile.
    #[track_caller]
    fn failure(&self) -> Failure {
        assert_eq!(self.tiles().count(), 0);
        self.end.clone().unwrap().unwrap_err()
    }
}
