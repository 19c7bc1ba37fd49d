//! Blends, hillshade and contours against those of other programs, and real heights.

use std::fs;
use std::process::Command;

use pocketmap_tile::image::Decoder;
use pocketmap_tile::{Point, TileId};
use serde_json::Value;

use super::terrain::{SHADE_ALONE, with_flat_map};
use super::{difference, picture, png_of, wash, with_maps};
use crate::support::{Image, Sandbox, repository};

fn run(sandbox: &Sandbox, command: &str) {
    let mut words = command.split(' ');
    let output = Command::new(words.next().unwrap())
        .args(words)
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
}

/// The options of a view of some pixels round the middle of a tile.
fn view_of(id: TileId, zoom: u8, side_px: u32) -> String {
    let place = id.centre().unproject();
    format!("--at {},{} --zoom {zoom} --size {side_px}x{side_px}", place.lat, place.lon)
}

/// Lays wash.png over base.png, once for each opacity that it is given.
const BLEND: &str = "
import sys
from PIL import Image
picture, wash = (Image.open(name).convert('RGBA') for name in ['base.png', 'wash.png'])
for share in map(float, sys.argv[1:]):
    layer = wash.copy()
    layer.putalpha(wash.getchannel('A').point(lambda alpha: round(alpha * share)))
    picture.alpha_composite(layer)
picture.convert('RGB').save('theirs.png')
";

#[test]
#[ignore = "needs Pillow"]
fn a_stack_is_within_one_of_pillows_blend() {
    let (sandbox, view) = (with_maps(), view_of(TileId::new(12, 2048, 2048).unwrap(), 12, 256));
    sandbox.write("base.png", picture(&sandbox, &format!("--source base.mbtiles {view}")).to_png());
    sandbox.write("wash.png", png_of(2048, 2048, wash));
    sandbox.write("blend.py", BLEND);
    for opacities in [&[1.0][..], &[0.3], &[0.5, 0.75]] {
        let shares: String = opacities.iter().map(|it| format!(" {it}")).collect();
        run(&sandbox, &format!("python3 blend.py{shares}"));
        let layers: String =
            opacities.iter().map(|it| format!(" --layer wash.mbtiles,opacity={it}")).collect();
        let ours = picture(&sandbox, &format!("--source base.mbtiles{layers} {view}"));
        assert!(difference(&ours, &sandbox.image("theirs.png")) <= 1, "{opacities:?}");
    }
}

/// A sandbox with a tile of Andorra's terrain as `dem.asc`, whose cells have their size on the ground.
fn with_andorra() -> (Sandbox, String, TileId, f64) {
    let (sandbox, id) = (with_flat_map(Sandbox::new()), TileId::new(11, 1032, 755).unwrap());
    let path = repository("../shared/vector/terrain/andorra.terrarium.pmtiles");
    let tile = pocketmap_source::open_archive(&path).unwrap().read(id).unwrap().unwrap();
    let cell_m =
        40_075_016.686 / f64::from(256 << 11) * id.centre().unproject().lat.to_radians().cos();
    let mut grid = format!("ncols 256\nnrows 256\nxllcorner 0\nyllcorner 0\ncellsize {cell_m}\n");
    for [red, green, blue, _] in
        Decoder::default().decode(&tile, 256).unwrap().into_iter().map(|it| it.map(f64::from))
    {
        grid += &format!("{:.2}\n", red * 256.0 + green + blue / 256.0 - 32_768.0);
    }
    sandbox.write("dem.asc", grid);
    (
        sandbox,
        format!("--source flat.mbtiles --terrain {} --style own.toml", path.display()),
        id,
        cell_m,
    )
}

#[test]
#[ignore = "needs GDAL and ../shared"]
fn from_shared_hillshade_agrees_with_gdaldem() {
    let (sandbox, options, id, _) = with_andorra();
    run(&sandbox, "gdaldem hillshade -q -compute_edges -of PNG dem.asc theirs.png");
    sandbox.write("own.toml", SHADE_ALONE);
    let (theirs, ours) = (
        sandbox.image("theirs.png"),
        picture(&sandbox, &format!("{options} {}", view_of(id, 14, 2048))),
    );
    // Shadow takes from the red of white paper, and red sunlight from its green.
    let light = |x, y| {
        let [red, green, _] = ours.at(x, y).map(|it| f64::from(it) / 255.0);
        0.5f64.sqrt() * if red < 1.0 { red } else { 2.0 - green }
    };
    let samples = (1..255).flat_map(|x| (1..255).map(move |y| (x, y)));
    let errors = samples.map(|(x, y)| {
        let middle = [(3, 3), (3, 4), (4, 3), (4, 4)]
            .map(|(right, down)| light(8 * x + right, 8 * y + down));
        (1.0 + 254.0 * middle.iter().sum::<f64>() / 4.0 - f64::from(theirs.at(x, y)[0])).abs()
    });
    let errors: Vec<_> = errors.collect();
    let (mean, worst) = (
        errors.iter().sum::<f64>() / errors.len() as f64,
        errors.iter().copied().fold(0.0, f64::max),
    );
    println!("\n| difference from `gdaldem hillshade`, out of 255: mean | worst |");
    println!("| {mean:.2} | {worst:.1} |");
    assert!(mean < 0.75 && worst < 5.0);
}

#[test]
#[ignore = "needs GDAL and ../shared"]
fn from_shared_contours_agree_with_gdal_contour() {
    const SIDE_PX: u32 = 2048;
    let (sandbox, options, id, cell_m) = with_andorra();
    run(&sandbox, "gdal_contour -q -i 100 -f GeoJSON dem.asc theirs.json");
    let lines: Value =
        serde_json::from_slice(&fs::read(sandbox.path("theirs.json")).unwrap()).unwrap();
    let mut theirs = vec![false; SIDE_PX.pow(2) as usize];
    for line in lines["features"].as_array().unwrap() {
        let in_px = |it: &Value| {
            [
                it[0].as_f64().unwrap() / cell_m * 8.0,
                2048.0 - it[1].as_f64().unwrap() / cell_m * 8.0,
            ]
        };
        let points: Vec<_> =
            line["geometry"]["coordinates"].as_array().unwrap().iter().map(in_px).collect();
        for (pair, share) in
            points.windows(2).flat_map(|pair| (0..32).map(move |it| (pair, f64::from(it) / 32.0)))
        {
            let [x, y] = [0, 1].map(|axis| {
                ((pair[0][axis] + (pair[1][axis] - pair[0][axis]) * share) as u32).min(SIDE_PX - 1)
            });
            theirs[(y * SIDE_PX + x) as usize] = true;
        }
    }
    let theirs = Image::from_fn(SIDE_PX, SIDE_PX, |x, y| {
        [if theirs[(y * SIDE_PX + x) as usize] { 0 } else { 255 }; 3]
    });
    sandbox.write(
        "own.toml",
        "background = '#fff'\nsmooth = false\ncontour_interval = 100\ncontour.line = '#000'",
    );
    let ours = picture(&sandbox, &format!("{options} {}", view_of(id, 14, SIDE_PX)));
    // A sample is 8 px, so this is a quarter of one.
    let share_near = |a: &Image, b: &Image| {
        let inked = (8..SIDE_PX - 8)
            .flat_map(|x| (8..SIDE_PX - 8).map(move |y| (x, y)))
            .filter(|&(x, y)| a.at(x, y)[0] == 0);
        let is_near =
            |&(x, y): &(u32, u32)| (0..25).any(|it| b.at(x + it % 5 - 2, y + it / 5 - 2)[0] == 0);
        inked.clone().filter(is_near).count() as f64 / inked.count() as f64
    };
    let shares = [share_near(&ours, &theirs), share_near(&theirs, &ours)];
    println!("\n| our contours that are near `gdal_contour`'s | its that are near ours |");
    println!("| {:.1}% | {:.1}% |", 100.0 * shares[0], 100.0 * shares[1]);
    assert!(shares.iter().all(|&share| share > 0.99));
}

#[test]
#[ignore = "needs ../shared"]
fn from_shared_heights_are_within_a_metre_of_another_readers() {
    let facts = fs::read_to_string(repository("../shared/vector/EXPECTED.tsv")).unwrap();
    let samples: Vec<_> = facts
        .lines()
        .filter(|line| line.starts_with("terrain/") && line.contains("\tsample\t"))
        .collect();
    assert_eq!(samples.len(), 7);
    for sample in samples {
        let words: Vec<_> = sample.split(['\t', ' ']).collect();
        let ([file, _, id, ..], [.., place, _, metres, _]) = (&words[..], &words[..]) else {
            panic!("{sample}")
        };
        let (path, id) =
            (repository(&format!("../shared/vector/{file}")), id.trim_end_matches(':'));
        // The fact is of one tile, and a finer one would be preferred.
        let tile = match pocketmap_source::open_archive(&path) {
            Ok(archive) => {
                let at: Point = place.parse::<pocketmap_tile::LatLon>().unwrap().project();
                archive
                    .read(TileId::containing(at, id[..2].parse().unwrap()))
                    .unwrap()
                    .unwrap()
                    .to_vec()
            }
            Err(_) => fs::read(&path).unwrap(),
        };
        let sandbox = Sandbox::new();
        fs::create_dir_all(sandbox.path(&format!("dem/{id}")).parent().unwrap()).unwrap();
        sandbox.write(&format!("dem/{id}.png"), tile);
        let height_m =
            sandbox.json(&format!("height {place} --terrain dem"))["height_m"].as_f64().unwrap();
        assert!(
            (height_m - metres.parse::<f64>().unwrap()).abs() <= 1.0,
            "{height_m} for {sample}"
        );
    }
}
