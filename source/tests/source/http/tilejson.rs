use std::fs;
use std::path::Path;

use pocketmap_tile::{FailureKind, LatLon};

use super::*;

fn serving(document: impl Into<String>) -> Mock {
    let document = document.into();
    Mock::start(move |request| match request.path() {
        "/map/tiles.json" => Reply::ok(document.as_bytes()),
        _ => Reply::ok(&image(256)),
    })
}

fn paths(server: &Mock) -> Vec<String> {
    server.requests().iter().map(|request| request.path().into()).collect()
}

#[tokio::test]
async fn a_document_is_read_as_loosely_as_they_are_written() {
    let document = r#"{"tiles": ["{z}/{x}/{y}"], "scheme": "tms", "minzoom": "2", "maxzoom": 30,
        "bounds": "x", "center": [7, 43, 9], "attribution": "<b>&copy; Us</b>", "name": null}"#;
    let server = serving(format!("\u{feff}{document}\r\n"));
    let outcome = fetch_tile(&remote(&server.url("/map/tiles.json"))).await;
    let info = outcome.info();
    assert!(info.is_valid());
    assert_eq!((info.min_level, info.centre, info.zoom), (2, LatLon::new(43.0, 7.0), 9));
    assert_eq!(info.attribution, "© Us");
    assert_eq!(paths(&server), ["/map/tiles.json", "/map/3/1/5"]);
}

#[tokio::test]
async fn a_later_run_fetches_the_document_once_when_tiles_are_first_needed() {
    let server = serving(r#"{"tiles": ["/{z}/{x}/{y}?key=hush"]}"#);
    let first = fetch(&remote(&server.url("/map/tiles.json")), Order::default()).await;
    assert!(!format!("{first:?}").contains("hush"));

    let later = remote(&server.url("/map/tiles.json"));
    let order =
        Order { version: Some(first.info().version), asks: vec![ask(TILE, Validator::None)] };
    let (one, other) = tokio::join!(fetch(&later, order.clone()), fetch(&later, order));
    assert_eq!((one.answers.len(), other.answers.len()), (1, 1));
    assert_eq!(paths(&server)[1..], ["/map/tiles.json", "/3/1/2?key=hush", "/3/1/2?key=hush"]);
}

#[tokio::test]
async fn a_document_that_cannot_be_used_is_refused_with_the_reason() {
    for (document, words) in [
        (r#"{"tiles": ["/{z}/{x}/{y}"], "format": "mlt"}"#, "MLT"),
        (r#"{"version": 8, "sources": {}}"#, "style"),
        (r#"{"tiles": ["file:///{z}/{x}/{y}"]}"#, "http://"),
        (r#"{"tiles": ["/{z}/{x}/{y}?${PATH}"]}"#, "not a placeholder"),
        ("{\n\"tiles\": [", "line 2"),
        ("<html>", "sign in"),
    ] {
        let server = serving(document);
        let failure = fetch_tile(&remote(&server.url("/map/tiles.json"))).await.failure();
        assert!(failure.message.contains(words), "{failure}");
        assert_eq!(server.requests().len(), 1);
    }
}

#[tokio::test]
#[ignore = "needs ../shared/public"]
async fn from_shared_published_documents_give_what_another_reader_found() {
    let public = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/public");
    let expected = fs::read_to_string(public.join("EXPECTED.tsv")).unwrap();
    let files: Vec<_> =
        fs::read_dir(public.join("tilejson")).unwrap().map(Result::unwrap).collect();
    assert!(!files.is_empty());
    for file in files {
        let fact = |fact: &str| {
            let start = format!("tilejson/{}\t{fact}\t", file.file_name().display());
            expected.lines().find_map(|line| line.strip_prefix(&start)?.split('\t').next()).unwrap()
        };
        // The tiles' host becomes the mock, so that nothing else can be asked.
        let template = fact("first_tile_url");
        let origin = template.splitn(4, '/').take(3).collect::<Vec<_>>().join("/");
        let document = fs::read_to_string(file.path()).unwrap();
        assert!(document.contains(template));
        let server = serving(document.replace(&origin, ""));
        let outcome = fetch_tile(&remote(&server.url("/map/tiles.json"))).await;
        if template.ends_with(".mvt") {
            // The mock's tiles are images.
            assert_eq!(outcome.failure().kind, FailureKind::Garbled);
            continue;
        }
        let (info, bounds) = (outcome.info(), outcome.info().bounds);
        assert_eq!(info.min_level.to_string(), fact("minzoom"));
        assert_eq!(info.max_level.to_string(), fact("maxzoom"));
        let edges = [bounds.west, bounds.south, bounds.east, bounds.north];
        for (edge, expected) in edges.iter().zip(fact("bounds").split(',')) {
            assert!((edge - expected.parse::<f64>().unwrap()).abs() < 1e-9);
        }
        let place = if fact("scheme") == "tms" { "3/1/5" } else { "3/1/2" };
        assert_eq!(paths(&server)[1], template[origin.len()..].replace("{z}/{x}/{y}", place));
    }
}
