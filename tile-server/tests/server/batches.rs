//! The batch route of a server of an archive.

use std::sync::Arc;

use pocketmap_server::Server;
use pocketmap_source::{Archive, ArchiveError};
use pocketmap_tile::batch::{self, Reader};
use pocketmap_tile::{Answer, Bytes, Quality, SourceInfo, TileId, Validator, image};

use crate::support::raw::{self, Connection};
use crate::support::{Pattern, demo, fetch, id, order};

const HELD: Option<u32> = Some(Pattern::VERSION);

#[test]
fn a_cold_start_gets_the_metadata_and_exact_tiles_in_one_request() {
    let server = Server::start(Pattern::usual(), None).unwrap();
    let ids = [id(6, 9, 9), id(6, 8, 9), id(6, 40, 3), id(3, 1, 1)];
    let outcome = fetch(server.address(), &order(None, Quality::Exact, ids));

    let info = outcome.info().unwrap();
    assert_eq!((info.tile_px, info.min_level, info.max_level), (64, 0, 8));
    outcome.assert_pattern(4);
    for ((id, tile), asked) in outcome.tiles().into_iter().zip(ids) {
        assert_eq!((id, &tile.freshness.validator), (asked, &Validator::Version(Pattern::VERSION)));
    }
    assert_eq!(outcome.traffic.requests, 1);
}

#[test]
fn an_empty_batch_says_whether_the_map_has_changed() {
    let server = Server::start(Pattern::usual(), None).unwrap();
    let unchanged = fetch(server.address(), &order(HELD, Quality::Good, []));
    assert!(
        matches!(&unchanged.answers[..], [Answer::InfoUnchanged(it)] if it.lifetime_s == 86_400)
    );
    assert!(unchanged.traffic.bytes_up + unchanged.traffic.bytes_down <= 160, "{unchanged:?}");

    let changed = fetch(server.address(), &order(Some(1), Quality::Good, []));
    assert_eq!(changed.info().unwrap().version, Pattern::VERSION);
}

#[test]
fn a_source_tile_is_read_once_for_its_sixteen_at_every_quality() {
    let pattern = Pattern::usual();
    let server = Server::start(pattern.clone(), None).unwrap();
    for quality in [Quality::Exact, Quality::Low, Quality::Exact] {
        let outcome = fetch(server.address(), &order(HELD, quality, id(4, 2, 2).descendants(2)));
        assert_eq!(outcome.tiles().len(), 16);
    }
    assert_eq!(pattern.reads(), 1);
}

#[test]
fn an_absent_tile_says_how_far_up_the_nearest_ancestor_is() {
    let server = Server::start(Pattern::usual(), None).unwrap();
    let (southern, too_deep) = (id(7, 0, 127), id(11, 0, 0));
    let outcome = fetch(server.address(), &order(HELD, Quality::Good, [southern, too_deep]));
    let counts = outcome.answers.iter().map(|answer| match answer {
        Answer::Tile { tile, absent_ancestors, .. } if tile.image.is_none() => *absent_ancestors,
        other => panic!("{other:?}"),
    });
    // Level 2 is cut from the world's one tile, and level 8 is the deepest.
    assert_eq!(counts.collect::<Vec<_>>(), [4, 2]);
}

#[test]
fn a_tile_that_loses_nothing_is_marked_exact() {
    let demo = demo();
    let server = Server::start(demo.clone(), None).unwrap();
    let open_sea = id(7, 10, 80);
    let outcome = fetch(server.address(), &order(None, Quality::Good, [open_sea]));
    assert_eq!(outcome.tiles()[0].1.quality, Quality::Exact);
}

#[test]
fn an_archive_of_batch_tiles_is_served_without_growing() {
    struct Saved(SourceInfo, Bytes);
    impl Archive for Saved {
        fn info(&self) -> &SourceInfo {
            &self.0
        }
        fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
            Ok(Some(self.1.clone()))
        }
    }
    let pixels = Pattern::pixels(TileId::WORLD, 64).try_into().unwrap();
    let saved: Bytes = image::encode_tile(&pixels, Quality::Low).into();
    let archive = Saved(Pattern::new(64, 0..=3).info, saved.clone());
    let server = Server::start(Arc::new(archive), None).unwrap();
    let outcome = fetch(server.address(), &order(HELD, Quality::Exact, [id(1, 0, 0)]));
    assert_eq!(outcome.tiles()[0].1.image, Some(saved));
}

#[test]
fn tiles_are_sent_while_later_ones_are_still_being_made() {
    let pattern = Pattern::usual();
    let server = Server::start(pattern.clone(), None).unwrap();
    let ids = id(4, 2, 2).descendants(2).chain(Pattern::SLOW.descendants(2));
    let order = order(HELD, Quality::Exact, ids);

    let closed = pattern.gate.write().unwrap();
    let mut connection = Connection::open(server.address());
    connection.send(&format!("GET {}", batch::request_path(&order)), &[]);
    assert_eq!(connection.read_head().status, 200);
    let (mut reader, mut tiles) = (Reader::new(&order), 0);
    reader.push(&connection.read_chunk().unwrap(), |_| tiles += 1).unwrap();
    assert!(tiles > 0);

    drop(closed);
    while let Some(chunk) = connection.read_chunk() {
        reader.push(&chunk, |_| tiles += 1).unwrap();
    }
    assert_eq!((tiles, reader.finish()), (32, Ok(())));
}

#[test]
fn any_server_sends_the_same_lean_cacheable_bytes() {
    let ids = id(16, 37308, 18969).descendants(2).chain(id(16, 37307, 18969).descendants(2));
    let order = order(Some(demo().info().version), Quality::Good, ids);
    let request = format!("GET {}", batch::request_path(&order));
    let [first, second] = [(); 2].map(|()| {
        let server = Server::start(demo(), None).unwrap();
        let mut connection = Connection::open(server.address());
        connection.send(&request, &[]);
        (
            connection.read_head().head,
            std::iter::from_fn(|| connection.read_chunk()).collect::<Vec<_>>(),
        )
    });
    assert!(first == second);
    let (head, chunks) = first;
    assert_eq!(
        head,
        "HTTP/1.1 200 OK\r\ncontent-type: image/x-pmb\r\ncache-control: max-age=86400\r\n\
         transfer-encoding: chunked\r\n\r\n"
    );
    assert!(chunks.len() <= 3 + chunks.concat().len() / 4096, "{} chunks", chunks.len());
}

#[test]
fn a_damaged_tile_spares_the_others_and_no_cache_may_keep_the_answer() {
    let damaged = id(4, 9, 1);
    let pattern = Pattern { damaged: Some(damaged), ..Pattern::new(256, 0..=6) };
    let server = Server::start(Arc::new(pattern), None).unwrap();
    let lost = damaged.descendants(2).next().unwrap();

    let early = order(HELD, Quality::Exact, [lost, id(6, 0, 0)]);
    let reply = raw::get(server.address(), &batch::request_path(&early));
    assert_eq!(reply.header("cache-control"), Some("no-store"));
    let outcome = fetch(server.address(), &early);
    outcome.assert_pattern(1);
    assert_eq!(outcome.answers[0], Answer::Unavailable(lost));

    let late = order(HELD, Quality::Exact, id(4, 2, 2).descendants(2).chain([lost]));
    let outcome = fetch(server.address(), &late);
    assert_eq!(outcome.tiles().len(), 16);
    assert!(
        outcome.ended.unwrap().is_err(),
        "an answer that was promised whole is left unfinished"
    );
}
