//! Layers over a source: their pixels, and what they do and do not ask of each other.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pocketmap::{
    Archive, ArchiveError, Bytes, Layer, LayerState, Map, Night, Picture, Prefetch, Processor,
    Rgba, Source, SourceInfo, TILE_AREA, TileId, encode_png,
};

use crate::support::{
    ORIGIN, Painted, SCREEN, ZOOM, builder, centre, colour, eventually, settled, shows,
};

/// A source of one zoom, whose pixels are a function of where they are.
struct Sheet {
    info: SourceInfo,
    pixel: fn(u32, u32) -> Option<Rgba>,
    reads: Mutex<Vec<TileId>>,
}

impl Sheet {
    /// A tile is absent if its first pixel is.
    fn new(level: u8, pixel: fn(u32, u32) -> Option<Rgba>) -> Arc<Self> {
        let mut info = SourceInfo::default();
        (info.min_level, info.max_level, info.attribution) = (0, level, "Survey".into());
        Arc::new(Self { info, pixel, reads: Mutex::default() })
    }

    fn layer(self: &Arc<Self>) -> Layer {
        Layer::new(Source::archive("sheet", self.clone()))
    }
}

impl Archive for Sheet {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&self, id: TileId) -> Result<Option<Bytes>, ArchiveError> {
        self.reads.lock().unwrap().push(id);
        let pixels =
            (0..256 * 256).map(|at| (self.pixel)(id.x() * 256 + at % 256, id.y() * 256 + at / 256));
        Ok(pixels.collect::<Option<Vec<_>>>().map(|pixels| encode_png(&pixels, 256).into()))
    }
}

fn haze(x: u32, y: u32) -> Option<Rgba> {
    (!(x / 256 + y / 256).is_multiple_of(3)).then_some([
        200,
        (y % 251) as u8,
        30,
        (x * 7 % 256) as u8,
    ])
}

fn stripes(x: u32, y: u32) -> Option<Rgba> {
    Some([10, 20, (y % 200) as u8, if x % 100 < 40 { 255 } else { 0 }])
}

type Pixels<'a> = &'a dyn Fn(u32, u32) -> Option<Rgba>;

/// Whether each pixel is within 1 of what some layers give, in real numbers, at a place.
fn is_blend(picture: &Picture, (left, top): (u32, u32), layers: &[(f64, Pixels<'_>)]) -> bool {
    picture.pixels().iter().zip(0..).all(|(pixel, at)| {
        let (x, y) = (left + at % SCREEN.width, top + at / SCREEN.width);
        (0..3).all(|channel| {
            let lay = |under: f64, (opacity, layer): &(f64, Pixels<'_>)| {
                let over = layer(x, y).unwrap_or_default().map(f64::from);
                under + (over[channel] - under) * over[3] / 255.0 * opacity
            };
            let exact = layers.iter().fold(f64::from(colour(x, y, 1)[channel]), lay);
            (f64::from(pixel.to_be_bytes()[channel + 1]) - exact.round()).abs() <= 1.0
        })
    })
}

#[test]
fn a_stack_is_its_layers_blended_after_any_moves_and_switches() {
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (haze_sheet, coarse) = (Sheet::new(ZOOM, haze), Sheet::new(ZOOM - 1, stripes));
        let builder = builder(Painted::new(256, 1).cached())
            .layer(haze_sheet.layer().opacity(0.5))
            .layer(coarse.layer());
        // The smallest heap that it opens with, or else the usual one.
        let builder = if seed % 2 == 0 { builder.heap_bytes(2_240_000) } else { builder };
        let (mut map, mut is_shown) = (builder.decode_threads(2).open().unwrap(), [true; 3]);
        let mut picture = Picture::new(SCREEN).unwrap();
        for _ in 0..6 {
            let at = (ORIGIN.0 + random.u32(..700), ORIGIN.1 + random.u32(..700));
            for _ in 0..3 {
                map.zoom_by(f64::from(random.i8(-1..=1)));
                let layer = random.usize(1..3);
                is_shown[layer] = random.bool();
                map.layers().show(layer, is_shown[layer]);
                map.draw(&mut picture.canvas()).unwrap();
                map.wait(Duration::from_millis(random.u64(..3)));
            }
            map.go_to(centre(at, SCREEN), ZOOM.into());
            let [_, lower, upper] = is_shown.map(|is_shown| f64::from(u8::from(is_shown)));
            let layers: [(f64, &dyn Fn(_, _) -> _); 2] =
                [(lower / 2.0, &haze), (upper, &|x, y| stripes(x / 2, y / 2))];
            assert!(
                is_blend(&settled(&mut map), at, &layers),
                "seed {seed}, {is_shown:?} at {at:?}"
            );
            assert!(seed % 2 == 1 || map.counters().heap_peak_bytes <= 2_240_000);
        }
    }
}

#[test]
fn nothing_is_asked_of_a_layer_under_what_is_opaque() {
    let west_half = |x, _| (x < ORIGIN.0 + 256).then_some([9, 9, 9, 255]);
    let (base, sheet) = (Painted::new(256, 1), Sheet::new(ZOOM, west_half));
    let mut map =
        builder(base.cached()).layer(sheet.layer()).prefetch(Prefetch::Eager).open().unwrap();
    assert!(is_blend(&settled(&mut map), ORIGIN, &[(1.0, &west_half)]));
    eventually(|| base.reads().len() > 3);
    map.close().unwrap();
    let own_zoom = base.reads().into_iter().filter(|id| id.level() == ZOOM);
    assert!(
        own_zoom.clone().count() > 0 && own_zoom.clone().all(|id| id.x() * 256 > ORIGIN.0),
        "{:?}",
        base.reads()
    );

    let mut map = builder(base.cached()).layer(sheet.layer().opacity(0.9)).open().unwrap();
    assert!(is_blend(&settled(&mut map), ORIGIN, &[(0.9, &west_half)]));
}

#[test]
fn a_layer_that_is_slow_holds_up_no_other_and_is_named() {
    let (base, slow) = (Painted::new(256, 1), Painted::new(256, 2));
    slow.permit(Some(0));
    let mut map = builder(base.cached())
        .layer(Layer::new(Source::cached("rain", slow.clone())))
        .open()
        .unwrap();
    let mut picture = Picture::new(SCREEN).unwrap();
    eventually(|| !map.draw(&mut picture.canvas()).unwrap().complete && shows(&picture, ORIGIN, 1));
    let states: Vec<_> = map.layers().list().into_iter().map(|it| (it.name, it.state)).collect();
    assert_eq!(
        states,
        [("painted".into(), LayerState::Ready), ("rain".into(), LayerState::Waiting)]
    );
    slow.permit(None);
    assert!(shows(&settled(&mut map), ORIGIN, 2));
}

#[test]
fn a_slow_source_holds_up_no_layer_over_it() {
    let (base, sheet) = (Painted::new(256, 1), Sheet::new(ZOOM, stripes));
    base.permit(Some(0));
    let mut map = builder(base.cached()).layer(sheet.layer()).open().unwrap();
    let mut picture = Picture::new(SCREEN).unwrap();
    let [red, green, blue, _] = stripes(ORIGIN.0, ORIGIN.1).unwrap();
    eventually(|| {
        map.draw(&mut picture.canvas()).is_ok()
            && picture.pixels()[0].to_be_bytes() == [255, red, green, blue]
    });
    base.permit(None);
    assert!(is_blend(&settled(&mut map), ORIGIN, &[(1.0, &stripes)]));
}

#[test]
fn a_hidden_layer_asks_for_nothing_and_loses_its_attribution() {
    let (sheet, empty) = (Sheet::new(ZOOM, stripes), Sheet::new(ZOOM, |_, _| None));
    let mut map = builder(Painted::new(256, 1).cached())
        .layer(sheet.layer())
        .layer(empty.layer())
        .open()
        .unwrap();
    map.layers().show(1, false);
    assert!(shows(&settled(&mut map), ORIGIN, 1) && sheet.reads.lock().unwrap().is_empty());
    assert_eq!(
        (map.layers().attribution(), &map.layers().list()[2].state),
        ("Survey".into(), &LayerState::Absent)
    );
    map.layers().show(2, false);
    assert_eq!(map.layers().attribution(), "");
    // Where it has no tile, no coarser one is sought.
    assert!(
        empty
            .reads
            .lock()
            .unwrap()
            .iter()
            .map(|id| id.level())
            .collect::<HashSet<_>>()
            .contains(&ZOOM)
    );
    map.set_source(Painted::new(256, 2).in_place()).unwrap();
    assert!(shows(&settled(&mut map), ORIGIN, 2));
}

#[test]
fn a_processor_is_given_the_blended_tile() {
    let stack = builder(Painted::new(256, 1).in_place()).layer(Sheet::new(ZOOM, haze).layer());
    let mut map = stack.open().unwrap();
    let day = settled(&mut map);
    let decoded = map.counters().tiles_decoded;
    map.set_processor(Night);
    let mut expected = [[0; 4]; TILE_AREA];
    for (pixel, day) in expected.iter_mut().zip(day.pixels()) {
        *pixel = day.rotate_left(8).to_be_bytes();
    }
    Night.process(&mut expected);
    let night = settled(&mut map);
    assert!(
        night
            .pixels()
            .iter()
            .zip(expected)
            .all(|(night, it)| night.rotate_left(8).to_be_bytes() == it)
    );
    assert!(map.counters().tiles_decoded < decoded + 16, "the layers were decoded again");
}

#[test]
fn too_many_layers_and_a_loader_of_layers_are_refused() {
    let base = || Map::builder(Painted::new(256, 1).in_place());
    let layer = Sheet::new(ZOOM, haze).layer();
    let crowded = (0..16).fold(base(), |builder, _| builder.layer(layer.clone()));
    assert!(crowded.open().err().unwrap().to_string().contains("at most 15 layers"));
    assert!(base().layer(layer).open_loader().err().unwrap().to_string().contains("one source"));
}
