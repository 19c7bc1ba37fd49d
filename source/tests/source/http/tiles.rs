use pocketmap_tile::{FailureKind, Freshness};

use super::*;

#[tokio::test]
async fn a_template_describes_itself_with_no_request_and_notices_a_new_description() {
    let server = always(Reply::silence());
    let mut spec = RemoteSpec::new(&server.template());
    let first = fetch(&Remote::new(&spec).unwrap(), Order::default()).await;
    assert_eq!((first.info().tile_px, first.info().max_level), (256, 19));

    let held = Order { version: Some(first.info().version), asks: Vec::new() };
    let again = fetch(&Remote::new(&spec).unwrap(), held.clone()).await;
    assert!(matches!(again.answers[..], [Answer::InfoUnchanged(_)]));
    spec.credit = Some("&copy; Us".into());
    assert_eq!(fetch(&Remote::new(&spec).unwrap(), held).await.info().attribution, "© Us");
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn the_largest_image_tells_the_tile_size() {
    let server = Mock::start(|request| {
        Reply::ok(&image([1, 512, 256, 512][usize::from(request.path().as_bytes()[3] - b'0')]))
    });
    let asks = (0..4).map(|x| ask(TileId::new(2, x, 0).unwrap(), Validator::None)).collect();
    let outcome = fetch(&remote(&server.template()), Order { version: None, asks }).await;
    let sizes = outcome.answers.iter().map(|answer| match answer {
        Answer::Info(info, _) => Some(info.tile_px),
        _ => None,
    });
    assert_eq!(sizes.collect::<Vec<_>>(), [Some(256), None, Some(512), None, None, None]);
}

#[tokio::test]
async fn a_held_tile_is_revalidated_without_its_body() {
    let server = Mock::start(|request| match request.header("if-none-match") {
        Some("\"v1\"") => Reply::new("304 Not Modified", &["cache-control: max-age=9"], b""),
        _ => Reply::new("200 OK", &["etag: \"v1\""], &image(256)),
    });
    let remote = remote(&server.template());
    let first = fetch_tile(&remote).await;
    let Freshness { lifetime_s, validator, .. } = first.tile().freshness.clone();
    assert_eq!(lifetime_s, Freshness::DEFAULT_LIFETIME_S);

    let order =
        Order { version: Some(first.info().version), asks: vec![ask(TILE, validator.clone())] };
    let renewed = Freshness { checked_s: 0, lifetime_s: 9, validator };
    assert_eq!(fetch(&remote, order).await.answers, [Answer::Unchanged(TILE, renewed)]);
}

#[tokio::test]
async fn not_found_is_believed_for_long_only_from_a_source_that_has_shown_a_tile() {
    let server = Mock::start(|request| match request.path() {
        "/0/0/0.png" => Reply::ok(&image(256)),
        _ => Reply::new("404 Not Found", &[], b"no such tile"),
    });
    let remote = remote(&server.template());
    assert!(fetch_tile(&remote).await.tile().freshness.lifetime_s <= 60);
    let held = Order { version: None, asks: vec![ask(TILE, Validator::Modified(1))] };
    assert_eq!(fetch(&remote, held.clone()).await.answers[1], Answer::Unavailable(TILE));

    fetch(&remote, Order { version: None, asks: vec![ask(TileId::WORLD, Validator::None)] }).await;
    let outcome = fetch_tile(&remote).await;
    assert_eq!((&outcome.tile().image, outcome.tile().freshness.lifetime_s), (&None, 86_400));
    let kept = Freshness { checked_s: 0, lifetime_s: 86_400, validator: Validator::Modified(1) };
    assert_eq!(fetch(&remote, held).await.answers[1], Answer::Unchanged(TILE, kept));
}

#[tokio::test]
async fn what_is_not_a_tile_is_a_failure_of_the_right_kind() {
    use FailureKind::*;
    let html = "content-type: text/html; charset=utf-8";
    let huge = b"HTTP/1.1 200 OK\r\ncontent-length: 99999999999\r\n\r\n".to_vec();
    let endless =
        [b"HTTP/1.1 200 OK\r\n\r\n".to_vec(), vec![0; SourceTile::MAX_BYTES + 1]].concat();
    for (reply, kind, words) in [
        (Reply::new("200 OK", &["x-blocked: yes"], &image(256)), Refused, "blocked"),
        (Reply::new("403 Forbidden", &[], &image(256)), Refused, "blocked"),
        (Reply::new("401 Unauthorized", &[], b""), Refused, "key"),
        (Reply::new("200 OK", &[html], b"<h1>Welcome"), Garbled, "sign in"),
        (Reply::new("511 Network Authentication Required", &[], b""), Garbled, "sign in"),
        (Reply::new("200 OK", &["content-type: image/png"], b"<?xml?>"), Garbled, "not a PNG"),
        (Reply::new("304 Not Modified", &[], b""), Garbled, "304"),
        (Reply::new("400 Bad Request", &[], b""), Garbled, "400"),
        (Reply::new("502 Bad Gateway", &[], b""), Faulty, "502"),
        (
            Reply::new("200 OK", &["content-type: application/x-protobuf"], b"\x1a"),
            Garbled,
            "vector",
        ),
        (Reply::raw(huge), Garbled, "limit"),
        (Reply::raw(endless), Garbled, "limit"),
        (Reply::raw(b"SSH-2.0\r\n".to_vec()), Unreachable, "broke off"),
    ] {
        let server = always(reply);
        let failure =
            fetch_tile(&remote(&format!("{}?key=hush", server.template()))).await.failure();
        assert!(failure.kind == kind && failure.message.contains(words), "{words}: {failure:?}");
        assert!(!failure.message.contains("hush"));
    }
}

#[tokio::test]
async fn a_throttle_says_how_long_to_wait() {
    let server = always(Reply::new("429 Too Many Requests", &["retry-after: 2"], b""));
    let failure = fetch_tile(&remote(&server.template())).await.failure();
    assert_eq!((failure.kind, failure.retry_after_s), (FailureKind::Throttled, 2));
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn openstreetmaps_policy_holds_however_its_address_is_typed() {
    for address in [
        "OSM",
        "http://{s}.tile.openstreetmap.org/{z}/{x}/{y}.png",
        "https://Tile.OSM.org./{z}/{x}/{y}.png",
    ] {
        let remote = remote(address);
        let rules = remote.rules();
        assert_eq!(
            (remote.identity(), rules.connections, rules.prefetch, rules.bulk),
            ("osm", 2, false, false)
        );
        assert!(remote.bulk_refusal().unwrap().contains("usgs-topo"));
    }
    assert!(remote("https://mytile.osm.org/{z}/{x}/{y}.png").rules().bulk);
}

#[test]
fn an_operators_terms_hold_for_any_address_on_its_host() {
    for host in ["tiles.openfreemap.org", "TILES.VERSATILES.ORG.", "vector.openstreetmap.org"] {
        let rules = remote(&format!("https://{host}/any/{{z}}/{{x}}/{{y}}.pbf")).rules();
        assert!(!rules.bulk && !rules.prefetch, "{host}");
        assert_eq!(rules.margin, !host.starts_with("vector"), "{host}");
    }
}

#[tokio::test]
async fn every_preset_names_its_application_and_carries_a_credit() {
    for mut spec in RemoteSpec::presets() {
        assert!(spec.address.starts_with("https://") && Remote::new(&spec).is_ok());
        let server = always(Reply::ok(&image(256)));
        (spec.address, spec.builds, spec.policy.viewing) = (server.template(), None, true);
        assert!(!fetch_tile(&Remote::new(&spec).unwrap()).await.info().attribution.is_empty());
        let request = &server.requests()[0];
        assert!(request.header("user-agent").unwrap().starts_with("pocketmap/"));
        assert!(!request.0.contains("no-cache"));
    }
}

/// The sizes that a requester who holds the description is told, as it fetches these images.
async fn sizes_told(is_first_contact: bool, images: Vec<Vec<u8>>) -> Vec<u32> {
    let count = images.len() as u32;
    let server = Mock::start(move |request| {
        Reply::ok(&images[request.path().split('/').nth(2).unwrap().parse::<usize>().unwrap()])
    });
    let earlier = remote(&server.template());
    let version = Some(fetch(&earlier, Order::default()).await.info().version);
    let remote = if is_first_contact { earlier } else { remote(&server.template()) };
    let asks = (0..count).map(|x| ask(TileId::new(5, x, 0).unwrap(), Validator::None)).collect();
    let mut sizes = Vec::new();
    for answer in fetch(&remote, Order { version, asks }).await.answers {
        if let Answer::Info(info, _) = answer {
            sizes.push(info.tile_px);
        }
    }
    sizes
}

#[tokio::test]
async fn one_odd_image_does_not_change_the_tile_size_and_a_few_that_agree_do() {
    for (is_first_contact, sides_px, told) in [
        (false, &[512][..], &[][..]),
        (false, &[128], &[]),
        (false, &[512, 512, 256, 512, 256, 512], &[]),
        (false, &[128, 128, 128, 128], &[]),
        (false, &[256, 512, 512, 512, 256], &[512]),
        (true, &[512], &[512]),
        (true, &[256, 512, 128], &[]),
        (true, &[128, 256, 256, 256], &[128, 256]),
    ] {
        let images = sides_px.iter().map(|&side_px| image(side_px)).collect();
        assert_eq!(sizes_told(is_first_contact, images).await, told, "{sides_px:?}");
    }
    let unlike = (0..3).map(|grey| mock::png(128, [grey, grey, grey, 255])).collect();
    assert_eq!(sizes_told(false, unlike).await, [128]);
}

#[tokio::test]
async fn a_bare_304_keeps_the_stored_lifetime() {
    let server = Mock::start(|request| match request.header("if-none-match") {
        Some(_) => Reply::new("304 Not Modified", &[], b""),
        None => Reply::new("200 OK", &["etag: \"1\"", "cache-control: max-age=1"], &image(256)),
    });
    let remote = remote(&server.template());
    let held = fetch_tile(&remote).await.tile().clone();
    let outcome = fetch_one(&remote, Ask::holding(TILE, Quality::Good, Some(&held))).await;
    assert_eq!(outcome.answers[1], Answer::Unchanged(TILE, held.freshness));
}

#[tokio::test]
async fn the_placeholders_of_atak_and_mobac_name_the_same_source() {
    let server = always(Reply::ok(&image(256)));
    for path in ["/{$z}/{$y}/{$x}", "/%7B$z%7D/%7B%24y%7D/${x}"] {
        let remote = remote(&server.url(path));
        assert_eq!(remote.identity(), server.url("/{z}/{y}/{x}"));
        fetch_tile(&remote).await.tile();
    }
    fetch_tile(&remote(&server.url("/{$serverpart}/{$q}"))).await.tile();
    let requests = server.requests();
    assert_eq!([0, 1, 2].map(|nth| requests[nth].path()), ["/3/2/1", "/3/2/1", "/a/021"]);
}
