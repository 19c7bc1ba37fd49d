use std::ops::ControlFlow;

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
