//! The same pixels however they come to be drawn, and whole lines.

use std::thread;

use pocketmap_render::vector::{Painter, Style, Subject, TileIndex};
use pocketmap_render::{BLOCK_PX, Pyramid, Task};
use pocketmap_source::open_archive;
use pocketmap_tile::pixel::Rect;
use pocketmap_tile::{Rgba, TileId, mvt};

use super::mvt_writer::{layer, through};
use super::{VIEW, helsinki, picture, with_helsinki, with_tile};
use crate::support::{Image, Server};

const STYLES: [&str; 5] = ["day", "night", "outdoor", "grey", "mono"];
const WHOLE: Rect = Rect { x: 0, y: 0, width: BLOCK_PX, height: BLOCK_PX };

/// Paints a part of a block, and gives the pixels of an area in it.
fn paint(
    painter: &mut Painter,
    index: &TileIndex,
    task: Task,
    [part, area]: [Rect; 2],
) -> Vec<Rgba> {
    let layout = painter.lay_out(index, task);
    let rows =
        painter.paint(Subject::of_tile(index, &layout), task, part).chunks(BLOCK_PX as usize);
    let rows = rows.skip(area.y as usize).take(area.height as usize);
    rows.flat_map(|row| &row[area.x as usize..][..area.width as usize]).copied().collect()
}

#[test]
fn a_tile_is_the_same_alone_or_in_its_block_in_any_order_and_on_any_thread() {
    let source = TileId::new(14, 9327, 4742).unwrap();
    for (seed, name) in (0..).zip(STYLES) {
        let mut random = fastrand::Rng::with_seed(seed);
        let archive = helsinki(["openmaptiles", "shortbread"][seed as usize % 2]);
        let (archive, style) = (open_archive(&archive).unwrap(), Style::built_in(name).unwrap());
        let index = TileIndex::new(&archive.read(source).unwrap().unwrap(), &style).unwrap();
        let mut any_tile = || {
            let pyramid = Pyramid::new(archive.info(), false).at_density(random.u8(0..2));
            let levels = random.u8(4..=8);
            // The archive's streets are in the north-west of this tile.
            let [x, y] = [9327, 4742].map(|it| (it << levels) + random.u32(..1 << (levels - 1)));
            let tile = TileId::new(14 + levels, x, y).unwrap();
            let task = pyramid.task(tile, source, false);
            (task, task.block.area_of(tile))
        };
        let tiles: Vec<_> = (0..12).map(|_| any_tile()).collect();
        let mut used = Painter::new(&style);
        let alone = tiles.iter().map(|&(task, area)| paint(&mut used, &index, task, [area; 2]));
        let alone: Vec<_> = alone.collect();
        thread::scope(|scope| {
            for (&(task, area), alone) in tiles.iter().zip(alone).rev() {
                let (index, mut fresh) = (&index, Painter::new(&style));
                scope.spawn(move || {
                    assert!(paint(&mut fresh, index, task, [WHOLE, area]) == alone, "{task:?}");
                });
            }
        });
    }
}

#[test]
fn a_tile_with_flipped_bits_is_drawn_if_it_would_be_saved() {
    let archive = open_archive(&helsinki("shortbread")).unwrap();
    let source = TileId::new(14, 9327, 4742).unwrap();
    let sound = mvt::unpack(&archive.read(source).unwrap().unwrap()).unwrap().into_owned();
    let (pyramid, mut drawn) = (Pyramid::new(archive.info(), false), 0);
    for seed in 0..100 {
        let (mut random, mut bytes) = (fastrand::Rng::with_seed(seed), sound.clone());
        for _ in 0..3 {
            bytes[random.usize(..sound.len())] ^= 1 << random.u8(..8);
        }
        let style = Style::built_in(STYLES[seed as usize % 5]).unwrap().without_system_fonts();
        let Ok(index) = TileIndex::new(&bytes, &style) else {
            assert!(mvt::check(&bytes).is_err(), "seed {seed}");
            continue;
        };
        let tile = source.descendants(random.u8(3..=8)).next().unwrap();
        paint(&mut Painter::new(&style), &index, pyramid.task(tile, source, false), [WHOLE; 2]);
        drawn += 1;
    }
    assert!((10..100).contains(&drawn), "{drawn}");
}

#[test]
fn the_server_draws_the_pixels_that_the_client_does() {
    let sandbox = with_helsinki();
    for (style, zoom) in STYLES.into_iter().zip([16, 13, 17, 19, 16]) {
        let server = Server::start(&sandbox.path("map.pmtiles"), &["--style", style]);
        let view = format!("--at 60.17,24.9443 --zoom {zoom}");
        let here = picture(&sandbox, &format!("--source map.pmtiles --style {style} {view}"));
        let template = format!("{}/256/{{z}}/{{x}}/{{y}}.png", server.address);
        for source in [format!("{} --quality exact", server.address), template] {
            assert!(picture(&sandbox, &format!("--source {source} {view}")) == here, "{source}");
        }
    }
}

#[test]
fn a_larger_scale_keeps_the_layout_and_adds_detail() {
    let sandbox = with_helsinki();
    let small = picture(&sandbox, &format!("--source map.pmtiles {VIEW} --size 320x240"));
    let large = picture(&sandbox, &format!("--source map.pmtiles {VIEW} --size 640x480 --scale 2"));
    let square = |x: u32, y: u32| [0, 1, 2, 3].map(|it| large.at(2 * x + it % 2, 2 * y + it / 2));
    let mean = |x, y, it: usize| square(x, y).iter().map(|rgb| u32::from(rgb[it])).sum::<u32>() / 4;
    let reduced = Image::from_fn(320, 240, |x, y| [0, 1, 2].map(|it| mean(x, y, it) as u8));
    assert!(reduced.psnr(&small) > 18.0, "{}", reduced.psnr(&small));
    let has_detail = |&at: &u32| square(at % 320, at / 320).windows(2).any(|it| it[0] != it[1]);
    assert!((0..320 * 240).filter(has_detail).count() > 320 * 240 / 10);
}

/// How many separate marks a picture in black and white has. Corners join.
fn count_marks(mut picture: Image) -> usize {
    let (width, mut marks) = (picture.width as usize, 0);
    while let Some(first) = picture.pixels.iter().position(|&rgb| rgb == [0; 3]) {
        marks += 1;
        let mut open = vec![first];
        while let Some(at) = open.pop() {
            if let Some(pixel) = picture.pixels.get_mut(at).filter(|it| **it == [0; 3]) {
                *pixel = [0xff; 3];
                let steps = [1, width - 1, width, width + 1];
                open.extend(steps.iter().flat_map(|&it| [at + it, at.saturating_sub(it)]));
            }
        }
    }
    marks
}

#[test]
fn a_thin_line_in_mono_is_unbroken_at_any_bearing() {
    let line = through(&[[0, 1500], [2048, 2048], [2900, 4096]]);
    let sandbox = with_tile(&layer("wires", &[(2, &[], line)]));
    for bearing in [0, 10, 45, 77, 133, 290] {
        let options = "--source map.mbtiles --at 0,0 --zoom 3 --palette mono";
        let turned = picture(&sandbox, &format!("{options} --bearing {bearing}"));
        assert_eq!(count_marks(turned), 1, "{bearing}");
    }
}
