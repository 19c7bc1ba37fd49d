//! The example firmware's HTTP client, whose connection outlasts a bad answer.

#[allow(unreachable_pub, reason = "the firmware exports it")]
#[path = "../../../firmware/src/http.rs"]
mod client;

use pocketmap_embedded::batch::Writer;
use pocketmap_embedded::{FailureKind, Order, Progress};

use self::client::Request;
use crate::board::Uart;

/// Asks for the metadata, gets `answer`, and says how the request ended.
fn exchange(uart: &mut Uart, answer: &[u8]) -> Result<(), FailureKind> {
    let mut request = Request::send(uart, &Order { version: Some(1), asks: Vec::new() }, 0);
    uart.incoming.extend(answer);
    let mut last = None;
    (0..20_000).find(|&now_ms| request.poll(uart, now_ms, |progress| last = Some(progress)));
    let Some(Progress::Ended(outcome)) = last else { panic!("the request did not end") };
    outcome.map_err(|failure| failure.kind)
}

fn response(status: &str, body: &[u8]) -> Vec<u8> {
    let head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", body.len());
    [head.as_bytes(), body].concat()
}

#[test]
fn the_rest_of_a_bad_answer_does_not_spoil_the_next() {
    let (mut uart, mut batch) = (Uart::default(), Vec::new());
    Writer::start(&mut batch, None, 60);
    let good = response("200 OK", &batch);
    for (bad, kind) in [
        (response("503 Service Unavailable", b"the server is busy"), FailureKind::Garbled),
        (response("200 OK", &[b'?'; 2000]), FailureKind::Garbled),
        (vec![b'?'; 2000], FailureKind::Garbled),
        (good[..good.len() - 1].to_vec(), FailureKind::Unreachable),
    ] {
        assert_eq!(exchange(&mut uart, &bad), Err(kind));
        assert_eq!(exchange(&mut uart, &good), Ok(()));
    }
}
