//! Raw frames, whole and in rectangles.

use std::io::Read;
use std::process::Stdio;

use super::{helsinki, rgb565};
use crate::support::{Running, Sandbox};

#[test]
fn whole_frames_come_on_standard_output() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("--display pipe --size 160x128 --pixels rgb565be --bare");
    let mut process = Running::start(command.stdin(Stdio::null()).stdout(Stdio::piped()));
    let pixels = helsinki(16, (160, 128), (0, 0)).pixels;
    let expected: Vec<_> = pixels.into_iter().flat_map(|it| rgb565(it).to_be_bytes()).collect();
    let mut frame = vec![0; expected.len()];
    while frame != expected {
        process.stdout.as_mut().unwrap().read_exact(&mut frame).unwrap();
    }
}

#[test]
fn e_ink_gets_few_frames_and_only_what_changed() {
    let sandbox = Sandbox::new();
    let steps = "size 160x128;pan 120 0 300;settle;offline;settle;snapshot end.png";
    let report = sandbox
        .replay(steps, "--display pipe --device frames --eink --palette grey --pixels grey8");

    let (bytes, mut panel, mut areas) =
        (std::fs::read(sandbox.path("frames")).unwrap(), vec![0; 160 * 128], Vec::new());
    let mut rest = &bytes[..];
    while let Some((head, after)) = rest.split_first_chunk::<8>() {
        let [x, y, width, height] =
            [0, 2, 4, 6].map(|at| usize::from(u16::from_le_bytes([head[at], head[at + 1]])));
        for (row, pixels) in after[..width * height].chunks(width).enumerate() {
            panel[(y + row) * 160 + x..][..width].copy_from_slice(pixels);
        }
        areas.push(width * height);
        rest = &after[width * height..];
    }
    assert!(panel.iter().eq(sandbox.image("end.png").pixels.iter().map(|pixel| &pixel[0])));
    let whole = areas.iter().filter(|&&area| area > 160 * 64).count() as u64;
    assert!(whole * 2 < report["frames"].as_u64().unwrap(), "{areas:?} of {report}");
    assert!(areas[areas.len() - 1] < 500, "the sign \"offline\" took {areas:?}");
}

#[test]
fn frames_never_share_standard_output_with_a_report() {
    let sandbox = Sandbox::new();
    sandbox.write("steps", "settle");
    sandbox.run("replay steps --display pipe").exits(2).says("--device");
    sandbox.run("--display pipe --json").exits(2).says("--device");
}
