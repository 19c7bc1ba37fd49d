//! Hillshade, contours and heights, on a hill whose every height is known.

use super::{
    VIEW, around, count, difference, hill, picture, png_of, terrarium, with_maps, write_map,
};
use crate::support::mock::{Mock, Reply};
use crate::support::{Image, MapFile, Sandbox, Server};
use crate::vector::mvt_writer::{layer, through};

pub(super) const SHADE_ALONE: &str =
    "background = '#fff'\nhillshade = 1\nshadow = '#000'\nsunlight = '#f00'\ncontour.line = 'none'";

/// Adds `flat.mbtiles`, a vector map that has only a motorway along the equator.
pub(super) fn with_flat_map(sandbox: Sandbox) -> Sandbox {
    let road =
        layer("streets", &[(2, &[("kind", "motorway")], through(&[[0, 2048], [4096, 2048]]))]);
    MapFile::create(sandbox.path("flat.mbtiles"), "pbf").insert(0, 0, 0, &road);
    sandbox
}

fn hilly(sandbox: &Sandbox, options: &str) -> Image {
    picture(sandbox, &format!("--source flat.mbtiles --terrain hill.mbtiles {options}"))
}

/// The greatest change in how a channel changes from one pixel to the next, across or down.
fn roughness(picture: &Image) -> u32 {
    let inner = (1..picture.width - 1).flat_map(|x| (1..picture.height - 1).map(move |y| (x, y)));
    let bends = inner.flat_map(|(x, y)| {
        let green = |x, y| i32::from(picture.at(x, y)[1]);
        [green(x - 1, y) + green(x + 1, y), green(x, y - 1) + green(x, y + 1)]
            .map(|sides| sides.abs_diff(2 * green(x, y)))
    });
    bends.max().unwrap()
}

#[test]
fn hillshade_has_no_seam_and_is_smooth_six_levels_past_its_last() {
    let sandbox = with_flat_map(Sandbox::new());
    // A slope that bends all the way, and is steep where the four tiles meet.
    write_map(&sandbox, "hill.mbtiles", 11, |x, y| hill(x + 25, y + 30));
    sandbox.write("shade.toml", SHADE_ALONE);
    for zoom in [12, 14, 18] {
        let shade =
            hilly(&sandbox, &format!("--style shade.toml --at 0,0 --zoom {zoom} --size 80x80"));
        assert!(shade.at(40, 40)[0] < 200, "the south-east side is not in shadow");
        assert!(roughness(&shade) <= 3, "{} at zoom {zoom}", roughness(&shade));
    }
}

#[test]
fn contours_are_at_their_heights_and_under_roads() {
    let sandbox = with_flat_map(Sandbox::new());
    // Ten metres for each sample, which is 8 px at zoom 14.
    write_map(&sandbox, "hill.mbtiles", 11, |x, _| {
        terrarium(1000.0 + 10.0 * ((x - (128 << 11)) as f64 + 0.5) - 0.75)
    });
    let style = "smooth = false\ncontour_interval = 20\ncontour.line = '#f00'\nindex_contour.line = '#00f'\nmotorway = { line = '#0f0', width = 6 }";
    sandbox.write("lines.toml", style);
    let drawn = hilly(&sandbox, "--style lines.toml --at 0,0 --zoom 14 --size 200x100");
    let columns = |colour| (0..200).filter(|&x| drawn.at(x, 10) == colour).collect::<Vec<_>>();
    assert_eq!(columns([0, 0, 255]), [20, 100, 180]);
    assert_eq!(columns([255, 0, 0]), [4, 36, 52, 68, 84, 116, 132, 148, 164, 196]);
    assert_eq!(count(&drawn, [0, 255, 0]), 6 * 200);
}

#[test]
fn each_style_has_contours_with_heights_and_all_but_mono_have_hillshade() {
    let sandbox = with_flat_map(with_maps());
    for style in ["day", "night", "outdoor", "grey", "mono"] {
        let with = |change: &str| {
            sandbox.write("own.toml", format!("base = '{style}'\n{change}"));
            hilly(&sandbox, "--style own.toml --at -0.02,0.02 --zoom 14")
        };
        let whole = with("");
        for part in ["contour.line = 'none'", "index_contour.text = 'none'", "hillshade = 0"] {
            assert_eq!(
                whole == with(part),
                (style, part) == ("mono", "hillshade = 0"),
                "{style}: {part}"
            );
        }
        let colours = whole.pixels.iter().collect::<std::collections::HashSet<_>>().len();
        assert!(
            colours
                <= [("mono", 2), ("grey", 4)]
                    .iter()
                    .find(|it| it.0 == style)
                    .map_or(usize::MAX, |it| it.1)
        );
    }
}

#[test]
fn terrain_is_the_same_in_any_part_of_a_view_and_on_the_server() {
    let sandbox = with_flat_map(with_maps());
    let whole = hilly(&sandbox, "--at 0,0 --zoom 14 --size 600x400");
    assert!(
        hilly(&sandbox, "--at 0,0 --zoom 14 --size 100x60") == whole.crop((250, 170), (100, 60))
    );
    let server = Server::start(
        &sandbox.path("flat.mbtiles"),
        &["--terrain", sandbox.path("hill.mbtiles").to_str().unwrap()],
    );
    assert!(
        picture(
            &sandbox,
            &format!(
                "--source {} --quality exact --at 0,0 --zoom 14 --size 600x400",
                server.address
            )
        ) == whole
    );
}

#[test]
fn terrain_over_images_leaves_level_ground_as_it_is() {
    let sandbox = with_maps();
    write_map(&sandbox, "plain.mbtiles", 11, |_, _| terrarium(123.0));
    let [bare, level, hilly] = ["", "--terrain plain.mbtiles", "--terrain hill.mbtiles"]
        .map(|it| picture(&sandbox, &format!("--source base.mbtiles {it} {VIEW}")));
    assert!(level == bare && difference(&hilly, &bare) > 30);
}

#[test]
fn a_height_is_read_in_place_or_downloaded_once() {
    let sandbox = with_maps();
    assert_eq!(sandbox.run("height 0,0 --terrain hill.mbtiles").exits(0).stdout, "2400.6 m\n");
    sandbox.run("height 40,40 --terrain hill.mbtiles").exits(1).says("nothing at");

    let mock = Mock::start(|request| {
        match request
            .path()
            .split(['/', '.'])
            .filter_map(|it| it.parse().ok())
            .collect::<Vec<i64>>()[..]
        {
            [11, x, y] if around(11).contains(&x) && around(11).contains(&y) => {
                Reply::ok(&png_of(x, y, hill))
            }
            _ => Reply::new("404 Not Found", &[], b""),
        }
    });
    let ask = |place: &str, options: &str| {
        sandbox.run(&format!("height {place} --json --terrain {} {options}", mock.template()))
    };
    let height_m = ask("0.1,-0.1", "").exits(0).json()["height_m"].as_f64().unwrap();
    assert!((height_m - 400.4).abs() < 0.2, "{height_m}");
    drop(ask("0.1,-0.1", "--offline").exits(0));
    ask("50,50", "--offline").exits(1).says("not stored");
}

#[test]
fn a_route_with_no_heights_gets_its_profile_from_the_terrain() {
    let sandbox = with_flat_map(Sandbox::new());
    // It rises by a metre for each sample to the east, and a sample is 8 px at zoom 14.
    write_map(&sandbox, "hill.mbtiles", 11, |x, _| {
        terrarium(500.0 + ((x - (128 << 11)) as f64 + 0.5))
    });
    let route = |heights: [&str; 2]| {
        let points = ["-0.02", "0.02"].into_iter().zip(heights);
        let points =
            points.map(|(lon, height)| format!(r#"<rtept lat="0" lon="{lon}">{height}</rtept>"#));
        format!("<gpx><rte>{}</rte></gpx>", points.collect::<String>())
    };
    sandbox.write("bare.gpx", route(["", ""]));
    sandbox.write("own.gpx", route(["<ele>470.87</ele>", "<ele>529.13</ele>"]));
    let dashboard = |options: &str| {
        sandbox.json(&format!(
            "render -o out.png --source flat.mbtiles --fields left --gps bare.gpx {options}"
        ));
        sandbox.image("out.png").crop((224, 0), (96, 240))
    };
    let measured = dashboard("--route bare.gpx --terrain hill.mbtiles");
    assert!(measured.psnr(&dashboard("--route own.gpx")) > 30.0);
    assert!(measured.psnr(&dashboard("--route bare.gpx")) < 15.0);
}
