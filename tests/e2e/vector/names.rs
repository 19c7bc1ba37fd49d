//! Names in several languages and scripts.

use pocketmap_render::text::{Face, Fonts, Type, Typesetter};

use super::mvt_writer::{layer, through};
use super::{count_colours, picture, with_tile};
use crate::support::Image;

/// A city with some names, alone in the middle of the world.
fn city(names: &[(&str, &str)], options: &str) -> Image {
    let tags = [&[("class", "city")], names].concat();
    // A second layer shows the schema.
    let tile = [layer("place", &[(1, &tags, through(&[[2056, 2056]]))]), layer("water_name", &[])];
    let view = "--source map.mbtiles --at -0.703,0.703 --zoom 10";
    picture(&with_tile(&tile.concat()), &format!("{view} {options}"))
}

#[test]
fn a_language_is_preferred_where_a_name_has_it() {
    let names = [("name", "Αθήνα"), ("name:en", "Athens"), ("name:uk", "Афіни")];
    let mut seen = Vec::new();
    for (language, name) in [("en", "Athens"), ("uk", "Афіни"), ("fi", "Αθήνα")] {
        let drawn = city(&names, &format!("--language {language}"));
        assert!(drawn == city(&[("name", name)], ""), "{language}");
        assert!(count_colours(&drawn) > 2 && !seen.contains(&drawn));
        seen.push(drawn);
    }
    with_tile(&[]).run("render -o out.png --language English").exits(2).says("code, such as en");
}

#[test]
fn a_name_that_no_font_has_falls_back_to_its_latin_form() {
    // Unicode has not assigned these.
    let unknown = ("name", "\u{e0200}\u{50000}\u{50001}");
    assert!(city(&[unknown, ("name:latin", "Oulu")], "") == city(&[("name", "Oulu")], ""));
    assert!(city(&[unknown], "") == city(&[], ""));
}

#[test]
fn a_name_stays_upright_in_a_turned_view() {
    let ink = |bearing: u32| {
        let turned = city(&[("name", "Oulu")], &format!("--palette mono --bearing {bearing}"));
        let black = (0..).zip(turned.pixels).filter(|&(_, rgb)| rgb == [0; 3]);
        let black: Vec<i32> = black.map(|(at, _)| at).collect();
        black.iter().map(|at| at - black[0]).collect::<Vec<_>>()
    };
    assert!(ink(0).len() > 50);
    for bearing in [30, 180, 255] {
        assert_eq!(ink(bearing), ink(0), "{bearing}");
    }
}

#[test]
#[ignore = "needs the fonts of fonts-noto-core and fonts-droid-fallback"]
fn other_scripts_are_shaped_and_ordered_from_the_fonts_of_the_system() {
    let mut setter = Typesetter::new(&Fonts::default(), false);
    let kind = Type { face: Face::Regular, size_px: 24 };
    let mut ink = |text: &str| {
        let (line, mut stamps) = (setter.set(text, kind).expect(text), Vec::new());
        setter.stamp_line(&line, [0.0; 2], 1, &mut stamps);
        let mut pixels: Vec<_> = stamps.iter().flat_map(|stamp| stamp.pixels()).collect();
        pixels.sort_unstable();
        (line.width, pixels)
    };
    for name in ["กรุงเทพ", "東京", "काठमाडौं", "ירושלים", "القاهرة"]
    {
        assert!(ink(name).1.len() > 100, "{name}");
    }
    // Arabic letters join, and Devanagari ones make a conjunct.
    for (joined, apart) in [("ببب", "ب\u{200c}ب\u{200c}ب"), ("क्ष", "क्\u{200c}ष")]
    {
        assert!(ink(joined).0 < 0.8 * ink(apart).0, "{joined}");
    }
    // The last letter of a Hebrew word is the leftmost.
    let last = ink("ם").1;
    assert_eq!(ink("לם").1[..last.len()], last);
}

#[test]
#[ignore = "needs the fonts of fonts-noto-core"]
fn a_font_that_is_named_comes_before_those_of_the_system() {
    let (names, serif) =
        ([("name", "กรุงเทพ")], "/usr/share/fonts/truetype/noto/NotoSerifThai-Bold.ttf");
    let drawn = city(&names, &format!("--font {serif}"));
    assert!(count_colours(&drawn) > 2 && drawn != city(&names, ""));
    let sandbox = with_tile(&[]);
    sandbox.write("notes.ttf", "no font");
    sandbox.run("render -o out.png --font notes.ttf").exits(1).says("notes.ttf");
}
