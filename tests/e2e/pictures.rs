//! Huge images: the real server with a picture, and the real client on it.

use std::process::Command;

use crate::support::{BACKGROUND, Image, Sandbox, Server, binary, noise};

/// Two reductions above one tile, with odd edges.
const SIZE: (u32, u32) = (602, 420);
const FULL_ZOOM: u32 = 12;

fn scan() -> Image {
    Image::from_fn(SIZE.0, SIZE.1, |x, y| noise(0, (x / 2).into(), (y / 2).into()))
}

fn ramp() -> Image {
    Image::from_fn(SIZE.0, SIZE.1, |x, y| [(x / 3) as u8, (y / 2) as u8, (x / 40 * 16) as u8])
}

fn options(server: &Server) -> String {
    format!("--source {} --quality exact --prefetch off", server.address)
}

fn render(sandbox: &Sandbox, server: &Server, more: &str) -> Image {
    sandbox.json(&format!("render -o out.png {} {more}", options(server)));
    sandbox.image("out.png")
}

/// What a screen shows of the picture, which must be the only thing on it.
fn trimmed(screen: &Image) -> Image {
    let columns = (0..screen.width).filter(|&x| screen.at(x, screen.height / 2) != BACKGROUND);
    let rows = (0..screen.height).filter(|&y| screen.at(screen.width / 2, y) != BACKGROUND);
    let (columns, rows): (Vec<_>, Vec<_>) = (columns.collect(), rows.collect());
    let drawn = screen.pixels.iter().filter(|&&pixel| pixel != BACKGROUND).count();
    assert_eq!(drawn, columns.len() * rows.len(), "something lies beside the picture");
    screen.crop((columns[0], rows[0]), (columns.len() as u32, rows.len() as u32))
}

fn refusal(sandbox: &Sandbox, name: &str) -> String {
    let mut command = Command::new(binary("pocketmap-server"));
    let output =
        command.arg(sandbox.path(name)).args(["--listen", "127.0.0.1:0"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_png_opens_whole_on_any_screen_with_no_scale_bar_and_no_repeat() {
    let sandbox = Sandbox::new();
    sandbox.write("scan.png", scan().to_png());
    let server = Server::start(&sandbox.path("scan.png"), &[]);
    assert_eq!(trimmed(&render(&sandbox, &server, "--size 1500x500")), scan());
    let half = Image::from_fn(SIZE.0 / 2, SIZE.1 / 2, |x, y| noise(0, x.into(), y.into()));
    assert_eq!(trimmed(&render(&sandbox, &server, "")), half);
    let tiny = trimmed(&render(&sandbox, &server, "--size 80x60"));
    assert_eq!((tiny.width, tiny.height), (76, 53));
}

#[test]
fn the_view_cannot_leave_a_picture_or_zoom_out_past_it() {
    let sandbox = Sandbox::new();
    sandbox.write("scan.png", scan().to_png());
    let server = Server::start(&sandbox.path("scan.png"), &[]);
    let steps = "settle; snapshot first.png; zoom -5; settle; snapshot out.png; \
                 zoom +1; pan -900000 -900000; settle; snapshot corner.png";
    sandbox.replay(steps, &options(&server));
    assert_eq!(sandbox.image("out.png"), sandbox.image("first.png"));
    let corner = sandbox.image("corner.png");
    assert_eq!(corner.crop((160, 120), (160, 120)), scan().crop((0, 0), (160, 120)));
    assert_eq!([corner.at(159, 120), corner.at(160, 119)], [BACKGROUND; 2]);
}

#[test]
fn a_jpeg_is_turned_as_its_camera_says() {
    let (sandbox, ramp, mut jpeg) = (Sandbox::new(), ramp(), Vec::new());
    let mut encoder = jpeg_encoder::Encoder::new(&mut jpeg, 95);
    // One field: the orientation is 6, a quarter turn clockwise.
    let exif = b"Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    encoder.add_app_segment(1, exif.to_vec()).unwrap();
    let (samples, colours) = (ramp.pixels.as_flattened(), jpeg_encoder::ColorType::Rgb);
    encoder.encode(samples, SIZE.0 as u16, SIZE.1 as u16, colours).unwrap();
    sandbox.write("photo.JPG", jpeg);
    let server = Server::start(&sandbox.path("photo.JPG"), &[]);
    let turned = Image::from_fn(SIZE.1, SIZE.0, |x, y| ramp.at(y, SIZE.1 - 1 - x));
    assert!(trimmed(&render(&sandbox, &server, "--size 500x700")).psnr(&turned) > 35.0);
}

#[test]
fn a_picture_that_is_cut_or_too_large_is_refused_with_a_cure() {
    let (sandbox, png) = (Sandbox::new(), scan().to_png());
    sandbox.write("cut.png", &png[..png.len() / 2]);
    assert!(refusal(&sandbox, "cut.png").contains("damaged"));
    sandbox.write("wide.png", Image::from_fn(65_537, 1, |_, _| [0; 3]).to_png());
    assert!(refusal(&sandbox, "wide.png").contains("save it as JPEG 2000"));

    let sizes = [40_000u32, 40_000, 0, 0, 40_000, 40_000, 0, 0].map(u32::to_be_bytes).concat();
    let untiled = [b"\xff\x4f\xff\x51\0\x29\0\0", &sizes[..], b"\0\x01\x07\x01\x01"].concat();
    sandbox.write("untiled.j2k", &untiled);
    assert!(refusal(&sandbox, "untiled.j2k").contains("40000x40000"));
    sandbox.write("untiled.jp2", &untiled);
    assert!(refusal(&sandbox, "untiled.jp2").contains("ends in .j2k"));
    sandbox.run("render -o out.png --source untiled.jp2").exits(1).says("pocketmap-server");
}

#[test]
#[ignore = "needs opj_compress and opj_decompress"]
fn jpeg_2000_has_the_pixels_that_opj_decompress_gives() {
    let sandbox = Sandbox::new();
    let run = |line: &str| {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        assert!(
            command.args(words).current_dir(sandbox.path("")).output().unwrap().status.success()
        );
    };
    sandbox.write("ramp.png", ramp().to_png());
    let files = [
        ("tiled.jp2", "-t 200,200", 2),
        ("lossy.jp2", "-I -r 20 -p RPCL", 2),
        ("bare.j2k", "-n 2 -d 8,4", 1),
    ];
    for (name, how, last_reduction) in files {
        run(&format!("opj_compress -i ramp.png -o {name} {how}"));
        let server = Server::start(&sandbox.path(name), &[]);
        for reduction in 0..=last_reduction {
            run(&format!("opj_decompress -i {name} -r {reduction} -o expected.png"));
            let (width, height) = (640 >> reduction, 480 >> reduction);
            let view = format!("--size {width}x{height} --zoom {}", FULL_ZOOM - reduction);
            let shown =
                trimmed(&render(&sandbox, &server, &format!("{view} --cache {name}.store")));
            let expected = sandbox.image("expected.png");
            // The lossy transform is in floating point, which compilers round differently.
            assert!(
                shown == expected || name == "lossy.jp2" && shown.psnr(&expected) > 60.0,
                "{name} at {reduction}"
            );
        }
        let whole = std::fs::read(sandbox.path(name)).unwrap();
        let cut = format!("cut-{name}");
        sandbox.write(&cut, &whole[..whole.len() / 2]);
        assert!(refusal(&sandbox, &cut).contains("download it again"), "{name}");
    }
}
