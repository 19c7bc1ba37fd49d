use pocketmap_tile::FailureKind;

use super::*;

#[tokio::test]
async fn saved_areas_of_the_wrong_shape_are_a_failure_and_a_missing_route_is_none() {
    for reply in [Reply::ok(br#"{"covers":[]}"#), Reply::new("404 Not Found", &[], b"")] {
        let server = always(reply);
        assert!(remote(&server.url("")).saved_areas().await.unwrap().is_empty());
    }
    for body in ["{}", r#"{"covers":[7]}"#, "<html>"] {
        let server = always(Reply::ok(body.as_bytes()));
        let failure = remote(&server.url("")).saved_areas().await.unwrap_err();
        assert_eq!(failure.kind, FailureKind::Garbled, "{body}");
    }
}

#[tokio::test]
async fn a_query_follows_the_servers_own_and_only_json_is_passed_on() {
    let server = always(Reply::ok(b"[ ]"));
    for (home, query, path) in [
        ("/maps", "", "/maps/search"),
        ("/maps", "q=oslo", "/maps/search?q=oslo"),
        ("/?token=t", "", "/search?token=t"),
        ("/?token=t", "q=oslo", "/search?token=t&q=oslo"),
    ] {
        let answer = remote(&server.url(home)).json("search", query, &mut |_| {}).await;
        assert_eq!(answer, Ok(Some(b"[ ]".to_vec())));
        assert_eq!(server.requests().last().unwrap().path(), path);
    }
    let portal = always(Reply::ok(b"<html>"));
    let answer = remote(&portal.url("")).json("search", "", &mut |_| {}).await;
    assert_eq!(answer.unwrap_err().kind, FailureKind::Garbled);
}
