use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use pocketmap_source::Document;
use pocketmap_tile::FailureKind;

use super::*;

#[tokio::test]
async fn a_download_that_gets_no_further_is_given_up_and_leaves_no_file() {
    let mut reply = Reply::ok(&[7; 1000]);
    reply.pieces[0].truncate(500);
    let server = always(Reply { closes: true, ..reply });
    let dir = tempfile::tempdir().unwrap();
    let document = Document::new(&RemoteSpec::new(&server.url("/map.mbtiles"))).unwrap();
    let outcome = document.download(dir.path(), &mut |_, _| ControlFlow::Continue(())).await;
    assert_eq!(outcome.unwrap_err().kind, FailureKind::Unreachable);
    // The first attempt brings some bytes, and three more bring only the same.
    assert_eq!(server.requests().len(), 4);
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
}

#[tokio::test]
async fn a_download_takes_over_what_is_left_of_its_address_and_sweeps_up_any_other() {
    let server = Mock::start(|request| match (request.path(), request.header("range")) {
        (_, None) => {
            let mut reply = Reply::new("200 OK", &["etag: \"1\""], b"0123456789");
            let len = reply.pieces[0].len();
            reply.pieces[0].truncate(len - 4);
            Reply { closes: true, ..reply }
        }
        (_, Some("bytes=5-")) => {
            Reply::new("206 Partial Content", &["content-range: bytes 5-9/10"], b"56789")
        }
        _ => Reply::new("500 Oops", &[], b""),
    });
    let dir = tempfile::tempdir().unwrap();
    let download = async |path| {
        let document = Document::new(&RemoteSpec::new(&server.url(path))).unwrap();
        document.download(dir.path(), &mut |_, _| ControlFlow::Continue(())).await
    };
    for path in ["/other", "/map"] {
        assert_eq!(download(path).await.unwrap_err().kind, FailureKind::Faulty);
        assert_eq!(dir.path().read_dir().unwrap().count(), 1);
    }
    let whole = download("/map").await.unwrap();
    assert_eq!(std::fs::read(whole.path()).unwrap(), b"0123456789");
    assert_eq!(server.requests().last().unwrap().header("if-range"), Some("\"1\""));
    drop(whole);
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
}

#[tokio::test]
async fn a_file_that_has_changed_comes_whole_from_a_server_that_ignores_if_range() {
    for (status, new) in [("206 Partial Content", &b"abcdefghij"[..]), ("416 No", b"abc")] {
        let is_first = AtomicBool::new(true);
        let server = Mock::start(move |request| match request.header("range") {
            Some(_) => Reply::new(status, &["etag: \"2\"", "content-range: bytes 6-9/10"], b"ghij"),
            None if is_first.swap(false, Ordering::Relaxed) => {
                let mut reply = Reply::new("200 OK", &["etag: \"1\""], b"0123456789");
                let len = reply.pieces[0].len();
                reply.pieces[0].truncate(len - 4);
                Reply { closes: true, ..reply }
            }
            None => Reply::new("200 OK", &["etag: \"2\""], new),
        });
        let dir = tempfile::tempdir().unwrap();
        let document = Document::new(&RemoteSpec::new(&server.url("/map"))).unwrap();
        let whole = document.download(dir.path(), &mut |_, _| ControlFlow::Continue(())).await;
        assert_eq!(std::fs::read(whole.unwrap().path()).unwrap(), new);
    }
}
