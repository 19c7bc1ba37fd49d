//! Packs on a FAT32 card.

use std::io::Write;

use embedded_graphics::pixelcolor::Rgb565;
use pocketmap_embedded::{Error, MAX_TILE_BYTES, Map, Pack, Step};
use pocketmap_tile::pmtiles::{PmtilesError, numbered_tile, tile_number};
use pocketmap_tile::{Quality, TILE_AREA, TileId, compact};

use crate::support::*;

fn card_of<'a>(tiles: impl Iterator<Item = (TileId, &'a [u8])>) -> Card {
    let folder = tempfile::tempdir().unwrap();
    write_pack(&folder.path().join("pack"), tiles);
    Card::with(&std::fs::read(folder.path().join("pack")).unwrap())
}

/// What ends the first screen of a card.
fn trouble_with(card: &Card) -> Option<Error> {
    let (mut map, mut panel) = map_of(Pack::new(card, "MAP.PMT").unwrap());
    let step = draw(&mut map, &mut panel, 0);
    assert_eq!(step == Step::Complete, map.trouble().is_none());
    map.trouble()
}

/// The sectors that a screen reads from an open pack of this many tiles, the most that any poll
/// reads, and the peak of the heap.
fn cost_of_a_screen(tiles: u64) -> (usize, usize, u64) {
    // The screen is in the middle of 4,096 tiles that follow each other, so it touches four runs.
    let block = TileId::new(7, 64, 64).unwrap();
    let streets: Vec<_> = (0..4096).map(image_of).collect();
    let fields = [0, 1].map(|it| compact::encode(&[[it, 99, 0, 255]; TILE_AREA], Quality::Exact));
    let start = block.descendants(6).map(tile_number).min().unwrap();
    let image = |number: u64| match streets.get(number.wrapping_sub(start) as usize) {
        Some(image) => &image[..],
        None => fields[number as usize % 2].as_deref().unwrap(),
    };
    let numbers = (start + 2048 - tiles / 2..).take(tiles as usize);
    let card = card_of(numbers.map(|number| (numbered_tile(number).unwrap(), image(number))));

    let (mut panel, mut longest_step, mut opening) = (Panel::<Rgb565>::new(), 0, 0);
    let heap = allocation_counter::measure(|| {
        let mut map = Map::new(Pack::new(&card, "MAP.PMT").unwrap(), SIZE).unwrap();
        let mut step = |is_done: &mut dyn FnMut() -> bool| {
            let before = card.reads.get();
            let is_done = is_done();
            longest_step = longest_step.max(card.reads.get() - before);
            is_done
        };
        while !step(&mut || map.tiles().open().is_ready()) {}
        opening = card.reads.get();
        map.go_to(block.centre().unproject(), 11.0);
        while !step(&mut || map.poll(&mut panel, 0) != Ok(Step::Busy)) {}
        assert_eq!(map.poll(&mut panel, 0), Ok(Step::Complete));
    });
    let sectors = card.reads.get() - opening;
    println!("\n| tiles in the pack | sectors to open | for a screen | peak of the heap |");
    println!("| {tiles} | {opening} | {sectors} | {} B |", heap.bytes_max);
    (sectors, longest_step, heap.bytes_max)
}

#[test]
fn a_screen_of_ten_million_tiles_takes_the_ram_and_nearly_the_sectors_of_a_small_pack() {
    let (small, large) = (cost_of_a_screen(10_000), cost_of_a_screen(10_000_000));
    assert!(large.0 <= small.0 + 20 && large.0 <= 100, "{small:?} {large:?}");
    assert!(large.1 <= 17 && large.2 == small.2 && large.2 < 8 << 10, "{small:?} {large:?}");
}

#[test]
fn a_card_that_is_pulled_at_any_read_gives_placeholders_until_it_is_back() {
    let card = Card::with(&TOWN.pack);
    assert_eq!(trouble_with(&card), None);
    let whole = TOWN.on_desktop(map_of(Pack::new(&card, "A").unwrap()).0.view());
    for pulled_at in 0..card.reads.take() {
        card.reads.set(0);
        card.pulled_at.set(pulled_at);
        let (mut map, mut panel) = map_of(Pack::new(&card, "MAP.PMT").unwrap());
        assert_eq!(draw(&mut map, &mut panel, 0), Step::Incomplete);
        assert_eq!((panel.written, map.trouble()), (whole.len(), Some(Error::Card)));

        // A real card takes long to time out, so it is asked seldom.
        for now_ms in (0..20_000).step_by(500) {
            assert_eq!(draw(&mut map, &mut panel, now_ms), Step::Incomplete);
        }
        assert!(card.reads.get() <= pulled_at + 7);

        card.pulled_at.set(usize::MAX);
        assert_eq!(draw(&mut map, &mut panel, 30_000), Step::Complete);
        assert_eq!((panel.differences(&whole), map.trouble()), (0, None));
    }
}

#[test]
fn a_pack_in_pieces_is_read_among_other_files_up_to_the_limit() {
    for (pieces, trouble) in [(30, None), (40, Some(Error::Fragmented))] {
        let card = Card::filled(1 << 20, |top| {
            (0..100).for_each(|nth| drop(top.create_file(&format!("A photograph {nth}.jpeg"))));
            let [mut pack, mut other] = ["Map.pmt", "log"].map(|it| top.create_file(it).unwrap());
            for piece in TOWN.pack.chunks(TOWN.pack.len().div_ceil(pieces)) {
                pack.write_all(piece).and_then(|()| other.write_all(&[1; 512])).unwrap();
            }
        });
        assert_eq!(trouble_with(&card), trouble);
    }
}

#[test]
fn each_wrong_card_is_named() {
    let empty = Card::filled(0, |_| {});
    assert_eq!(trouble_with(&empty), Some(Error::NoFile));
    assert_eq!(Pack::new(&empty, "helsinki.pack").err(), Some(Error::Name));
    empty.flip(12, 0xff);
    assert_eq!(trouble_with(&empty), Some(Error::NotFat32));

    let not_pmtiles = Some(Error::Pack(PmtilesError::NotPmtiles));
    assert_eq!(trouble_with(&Card::with(b"")), not_pmtiles);
    assert_eq!(trouble_with(&Card::with(&[7; 999])), not_pmtiles);
    assert_eq!(trouble_with(&Card::with(&TOWN.pack[..20_000])), Some(Error::TileLost));

    let of_one = |image: &[u8]| trouble_with(&card_of([(TileId::WORLD, image)].into_iter()));
    let png = pocketmap::encode_png(&[[9; 4]; TILE_AREA], 64);
    assert_eq!(of_one(&png), Some(Error::Pack(PmtilesError::NotAPack)));
    assert_eq!(of_one(&[0xb2; 9]), Some(Error::Tile(compact::CompactError::Newer(2))));
    assert_eq!(of_one(&[0xb1; MAX_TILE_BYTES + 1]), Some(Error::TileTooLarge));
}

#[test]
fn no_damage_to_a_card_panics_or_hangs_or_leaves_a_pixel_undrawn() {
    let (card, mut random) = (Card::with(&TOWN.pack), fastrand::Rng::with_seed(2));
    let (sectors, mut troubled) = (card.used_sectors(), 0);
    for _ in 0..1500 {
        // The first ones hold the file system, and the pack's header and directories.
        let mut flip = || (sectors[random.usize(..20)] + random.u64(..128), random.u8(1..));
        let flips = [flip(), flip(), flip()];
        flips.iter().for_each(|&(offset, bits)| card.flip(offset, bits));
        let (mut map, mut panel) = map_of(Pack::new(&card, "MAP.PMT").unwrap());
        panel.window.size = (80, 8).into();
        draw(&mut map, &mut panel, 0);
        assert_eq!(panel.written, 80 * 8);
        troubled += usize::from(map.trouble().is_some());
        flips.iter().for_each(|&(offset, bits)| card.flip(offset, bits));
    }
    assert!(troubled > 100, "{troubled}");
}
