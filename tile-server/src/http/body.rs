//! The body of a response, which counts what it sends and logs its request when it ends.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::Bytes;
use futures_util::stream::{BoxStream, StreamExt};
use hyper::body::{Frame, SizeHint};

use crate::monitor::Monitor;

/// What a route answers with.
#[derive(Default)]
pub(super) enum Content {
    #[default]
    Empty,
    Whole(Bytes),
    Streamed(BoxStream<'static, io::Result<Bytes>>),
}

pub(super) struct Body {
    content: Content,
    monitor: Arc<Monitor>,
    sent_bytes: usize,
    /// The start of the request's line in the log, and when the request came.
    log: Option<(String, Instant)>,
}

impl Body {
    pub(super) fn new(
        content: Content,
        monitor: Arc<Monitor>,
        log: Option<(String, Instant)>,
    ) -> Self {
        Self { content, monitor, sent_bytes: 0, log }
    }
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let next = match &mut self.content {
            Content::Empty => None,
            Content::Whole(bytes) => {
                let bytes = std::mem::take(bytes);
                self.content = Content::Empty;
                Some(Ok(bytes))
            }
            Content::Streamed(chunks) => ready!(chunks.poll_next_unpin(context)),
        };
        if let Some(Ok(bytes)) = &next {
            self.sent_bytes += bytes.len();
            self.monitor.count.body_bytes.add(bytes.len());
        }
        Poll::Ready(next.map(|bytes| bytes.map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self.content, Content::Empty)
    }

    fn size_hint(&self) -> SizeHint {
        match &self.content {
            Content::Empty => SizeHint::with_exact(0),
            Content::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Content::Streamed(_) => SizeHint::default(),
        }
    }
}

impl Drop for Body {
    fn drop(&mut self) {
        if let Some((request, came)) = &self.log {
            let (bytes, ms) = (self.sent_bytes, came.elapsed().as_millis());
            self.monitor.log(format_args!("{request} {bytes}B {ms}ms"));
        }
    }
}
