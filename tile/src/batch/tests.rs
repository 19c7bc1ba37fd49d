use alloc::string::ToString;
use alloc::vec;
use alloc::vec::Vec;

use proptest::collection;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::{
    Answer, Ask, Bounds, Freshness, LatLon, MAX_LEVEL, Order, Quality, SourceInfo, SourceTile,
    TileId, Validator,
};

const VERSION: u32 = 0xc0ffee;

fn ask(level: u8, x: u32, y: u32, quality: Quality) -> Ask {
    Ask::new(TileId::new(level, x, y).unwrap(), quality)
}

fn town() -> SourceInfo {
    SourceInfo {
        name: "Town".to_string(),
        attribution: "© Us".to_string(),
        tile_px: 64,
        min_level: 12,
        max_level: 19,
        bounds: Bounds { west: -7.351, south: 43.712, east: 7.489, north: 43.768 },
        centre: LatLon::new(43.7384, 7.4246),
        zoom: 15,
        version: VERSION,
        browse_only: true,
        flat: true,
        vector: false,
    }
}

fn fresh(lifetime_s: u32) -> Freshness {
    let validator = if lifetime_s == 0 { Validator::None } else { Validator::Version(VERSION) };
    Freshness { checked_s: 0, lifetime_s, validator }
}

fn read(order: &Order, body: &[u8], piece_bytes: usize) -> (Vec<Answer>, Result<(), BatchError>) {
    let mut reader = Reader::new(order);
    let mut answers = Vec::new();
    let pushed = body
        .chunks(piece_bytes)
        .try_for_each(|piece| reader.push(piece, |answer| answers.push(answer)));
    (answers, pushed.and_then(|()| reader.finish()))
}

fn any_ask() -> impl Strategy<Value = Ask> {
    let near = (0..20u32, 0..20u32).prop_map(|(x, y)| ask(9, x, y, Quality::Good));
    let anywhere = (0..=MAX_LEVEL, any::<u32>(), any::<u32>(), select(Quality::ALL))
        .prop_map(|(level, x, y, quality)| ask(level, x % (1 << level), y % (1 << level), quality));
    prop_oneof![3 => near, 1 => anywhere]
}

fn any_answer() -> impl Strategy<Value = Answer> {
    let image = collection::vec(any::<u8>(), 1..300);
    (any_ask(), image, select(&[60, 60, 0, u32::MAX][..]), 0..4u8).prop_map(
        |(Ask { id, quality, .. }, image, lifetime_s, kind)| {
            let freshness = fresh(lifetime_s);
            let (tile, absent_ancestors) = match kind {
                0 => return Answer::Unavailable(id),
                1 => (SourceTile::absent(freshness), id.level() / 2),
                _ => (SourceTile { image: Some(image.into()), quality, freshness }, 0),
            };
            Answer::Tile { id, tile, absent_ancestors }
        },
    )
}

/// An order, its answer's bytes, and each answer with the offset at which it is whole.
fn any_exchange() -> impl Strategy<Value = (Order, Vec<u8>, Vec<(Answer, usize)>)> {
    collection::vec(any_answer(), 0..12).prop_map(|answers| {
        let (mut order, mut body) = (Order::default(), Vec::new());
        let mut writer = Writer::start(&mut body, Some(&town()), 60);
        let mut ends = vec![(Answer::Info(town(), fresh(60)), body.len())];
        for answer in answers {
            let id = match &answer {
                Answer::Tile { id, tile, absent_ancestors } => {
                    writer.tile(&mut body, tile, *absent_ancestors);
                    id
                }
                Answer::Unavailable(id) => {
                    writer.unavailable(&mut body);
                    id
                }
                other => unreachable!("{other:?} is not generated"),
            };
            order.asks.push(ask(id.level(), id.x(), id.y(), Quality::Low));
            ends.push((answer, body.len()));
        }
        (order, body, ends)
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_order_survives_its_path(version: Option<u32>, asks in collection::vec(any_ask(), 0..40)) {
        let order = Order { version, asks };
        prop_assert_eq!(parse_request(&request_path(&order)), Ok(order));
    }

    #[test]
    fn any_path_is_refused_or_names_an_order(path in "/b/[-0-9a-g]{0,9}/A[A-D][-_A-Za-z0-9]{0,12}") {
        if let Ok(order) = parse_request(&path) {
            prop_assert_eq!(parse_request(&request_path(&order)), Ok(order));
        }
    }

    #[test]
    fn answers_survive_any_split((order, body, ends) in any_exchange(), piece_bytes in 1..400usize) {
        let answers = ends.into_iter().map(|(answer, _)| answer).collect();
        prop_assert_eq!(read(&order, &body, piece_bytes), (answers, Ok(())));
    }

    #[test]
    fn a_cut_keeps_every_whole_tile((order, body, ends) in any_exchange(), cut: Index) {
        let cut = cut.index(body.len());
        let whole = ends.into_iter().filter(|(_, end)| *end <= cut).map(|(answer, _)| answer);
        prop_assert_eq!(read(&order, &body[..cut], 7), (whole.collect(), Err(BatchError::Cut)));
    }

    #[test]
    fn damage_never_gives_more_than_was_asked(
        (order, mut body, _) in any_exchange(),
        damage in collection::vec(any::<(Index, u8)>(), 1..6),
    ) {
        for (at, byte) in damage {
            *at.get_mut(&mut body) = byte;
        }
        let (answers, ended) = read(&order, &body, 50);
        prop_assert!(answers.len() <= order.asks.len() + 1);
        prop_assert!(ended.is_err() || answers.len() == order.asks.len() + 1);
    }
}

#[test]
fn the_example_in_the_docs_has_these_bytes() {
    let good = |x, y| ask(18, x, y, Quality::Good);
    let asks = vec![ask(15, 200, 100, Quality::Low), good(1600, 800), good(1601, 799)];
    let order = Order { version: Some(VERSION), asks };
    assert_eq!(request_path(&order), "/b/c0ffee/AQ_IAWQCEsAMoAaX");

    let mut body = Vec::new();
    let mut writer = Writer::start(&mut body, None, 60);
    let image = Some([0xaa, 0xbb].into());
    writer.tile(&mut body, &SourceTile { image, quality: Quality::Low, freshness: fresh(60) }, 0);
    writer.tile(&mut body, &SourceTile::absent(fresh(60)), 2);
    writer.unavailable(&mut body);
    assert_eq!(body, [0xb2, 0x3c, 0x11, 0xaa, 0xbb, 0x14, 0x05]);
}

#[test]
fn a_screen_of_thirty_tiles_is_a_path_of_sixty_bytes() {
    let asks = (0..30).map(|n| ask(18, 149_232 + n * 7 % 6, 75_876 + n % 5, Quality::Good));
    assert_eq!(request_path(&Order { version: Some(VERSION), asks: asks.collect() }).len(), 60);
}

#[test]
fn the_largest_order_fits_and_a_larger_one_is_refused() {
    let last = (1 << MAX_LEVEL) - 1;
    let scattered = (0..Order::MAX_ASKS).map(|n| ask(MAX_LEVEL, last, last, Quality::ALL[n % 2]));
    let order = Order { version: Some(u32::MAX), asks: scattered.collect() };
    assert_eq!(parse_request(&request_path(&order)), Ok(order));

    let order =
        Order { version: None, asks: vec![ask(0, 0, 0, Quality::Low); Order::MAX_ASKS + 1] };
    assert_eq!(parse_request(&request_path(&order)), Err(BatchError::TooManyTiles));
}

#[test]
fn an_empty_batch_revalidates_the_map_in_four_bytes() {
    let mut body = Vec::new();
    Writer::start(&mut body, None, 86_400);
    let order = Order { version: Some(VERSION), asks: Vec::new() };
    assert_eq!(read(&order, &body, 1), (vec![Answer::InfoUnchanged(fresh(86_400))], Ok(())));
    assert_eq!(body.len(), 4);
}

#[test]
fn a_map_of_the_world_with_no_version_gives_no_validator() {
    let info = SourceInfo { bounds: Bounds::WORLD, version: 0, ..town() };
    let mut body = Vec::new();
    Writer::start(&mut body, Some(&info), 60);
    let freshness = Freshness { validator: Validator::None, ..fresh(60) };
    assert_eq!(read(&Order::default(), &body, 9), (vec![Answer::Info(info, freshness)], Ok(())));
}

#[test]
fn what_is_not_an_answer_is_refused_at_once() {
    let order = Order { version: Some(VERSION), asks: vec![ask(1, 0, 0, Quality::Good)] };
    let error = |body: &[u8]| Reader::new(&order).push(body, drop).unwrap_err();
    assert_eq!(error(b"<"), BatchError::NotABatch);
    assert_eq!(error(&[0xb4]), BatchError::Newer);
    assert_eq!(error(&[0xb2, 0, 0xfa, 0xff, 0xff, 0x7f]), BatchError::Damaged, "a huge image");
    assert_eq!(error(&[0xb2, 0, 0x06, 0x06]), BatchError::Damaged, "endless lifetimes");
    assert_eq!(error(&[0xb2, 0, 0x14]), BatchError::Damaged, "ancestors above the world");
    assert_eq!(error(&[0xb2, 0, 0x05, 0x05]), BatchError::Damaged, "a frame too many");
}
