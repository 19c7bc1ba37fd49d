//! The bytes that the real client and server put on a connection for one batch.

use std::collections::VecDeque;

use hyper::header::{CONTENT_LENGTH, HeaderValue, TRANSFER_ENCODING};
use pocketmap_tile::{Order, batch};

use crate::answer::{self, Chunker, Keep};
use crate::origin::local::Local;

/// The size of the request, sent to a port of five digits on the loopback interface.
pub(super) fn request_bytes(order: &Order) -> usize {
    let header_bytes = |value: String| batch::HELD_HEADER.len() + ": \r\n".len() + value.len();
    "GET  HTTP/1.1\r\naccept: */*\r\nhost: 127.0.0.1:49152\r\n\r\n".len()
        + batch::request_path(order).len()
        + batch::write_held(order).map_or(0, header_bytes)
}

/// What a client makes of some bytes of a response.
#[derive(Debug, Default)]
pub(super) struct Received {
    /// The size of the head, if they complete it.
    pub(super) head_bytes: usize,
    pub(super) body: Vec<u8>,
}

/// A response, from which bytes are taken as they are sent.
#[derive(Debug)]
pub(super) struct Response(VecDeque<Part>);

#[derive(Debug)]
struct Part {
    kind: Kind,
    length: usize,
    taken: usize,
}

#[derive(Debug)]
enum Kind {
    Head,
    /// What HTTP puts around chunks. It takes the link's time, and the client never sees it.
    Framing,
    Body(Vec<u8>),
}

impl Response {
    pub(super) fn new(local: &Local, order: &Order) -> Self {
        let mut chunker = Chunker::new(order, &local.edition);
        let next_chunk = |chunker: &mut Chunker| {
            while let Some(want) = chunker.next_want() {
                chunker.add(local.cut(want).ok().as_ref());
            }
            chunker.take_chunk()
        };
        let mut chunks = vec![next_chunk(&mut chunker)];
        let keep =
            chunker.lifetime_s.map_or(Keep::Nobody, |lifetime_s| Keep::Anyone { lifetime_s });
        while chunker.open_count() > 0 {
            chunks.push(next_chunk(&mut chunker));
        }

        let mut headers = answer::headers(keep);
        match chunks.as_slice() {
            [only] => headers.insert(CONTENT_LENGTH, only.len().into()),
            _ => headers.insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked")),
        };
        let lines = headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 4);
        let head_bytes = "HTTP/1.1 200 OK\r\n\r\n".len() + lines.sum::<usize>();

        let is_chunked = chunks.len() > 1;
        let part = |kind, length| Part { kind, length, taken: 0 };
        let framing = |text: &str| is_chunked.then(|| part(Kind::Framing, text.len()));
        let mut parts = VecDeque::from([part(Kind::Head, head_bytes)]);
        for chunk in chunks {
            let length = chunk.len();
            parts.extend(framing(&format!("{length:X}\r\n")));
            parts.push_back(part(Kind::Body(chunk), length));
            parts.extend(framing("\r\n"));
        }
        parts.extend(framing("0\r\n\r\n"));
        Self(parts)
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes up to `max_bytes`, and says how many that was.
    pub(super) fn take(&mut self, max_bytes: usize) -> (usize, Received) {
        let (mut bytes, mut received) = (0, Received::default());
        while bytes < max_bytes
            && let Some(part) = self.0.front_mut()
        {
            let range = part.taken..part.length.min(part.taken + max_bytes - bytes);
            bytes += range.len();
            part.taken = range.end;
            let is_whole = part.taken == part.length;
            match &part.kind {
                Kind::Body(chunk) => received.body.extend_from_slice(&chunk[range]),
                Kind::Head if is_whole => received.head_bytes = part.length,
                Kind::Head | Kind::Framing => {}
            }
            if is_whole {
                self.0.pop_front();
            }
        }
        (bytes, received)
    }
}
