//! The device build for ARMv6, under emulation.

use std::process::Command;

use crate::support::{HELSINKI, MapFile, Sandbox, Server, repository};

const PROGRAM: &str = "target/pi-zero/arm-unknown-linux-gnueabi/device/pocketmap";

#[test]
#[ignore = "needs tools/build-pi-zero to have run"]
fn the_program_for_a_pi_zero_is_small() {
    let bytes = repository(PROGRAM).metadata().unwrap().len();
    assert!(bytes <= 7_000_000, "it has {bytes} bytes");
}

#[test]
#[ignore = "needs qemu-arm, and tools/build-pi-zero to have run"]
fn a_pi_zero_draws_what_this_machine_stored_and_downloads_the_rest() {
    let (sandbox, demo, program) = (Sandbox::new(), MapFile::demo(), repository(PROGRAM));
    let server = Server::start(&demo.path, &[]);
    let render = |options: &str| {
        format!("render --source {} --at 60.17,24.9443 --bare --cache s {options}", server.address)
    };
    let on_pi = |options: &str| {
        let mut qemu = Command::new("qemu-arm");
        qemu.args(["-cpu", "arm1176"]).arg(&program).args(render(options).split_whitespace());
        let output = qemu.args(["-o", "pi.png"]).current_dir(sandbox.path("")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        sandbox.image("pi.png")
    };

    sandbox.json(&render("--zoom 15 --quality good --no-image-table -o good.png"));
    sandbox.json(&render("--zoom 16 --quality exact --no-image-table -o exact.png"));
    assert_eq!(on_pi("--zoom 15 --offline"), sandbox.image("good.png"));
    assert_eq!(on_pi("--zoom 16 --offline"), demo.view(HELSINKI, 16, (320, 240)));

    assert_eq!(on_pi("--zoom 13 --quality exact"), demo.view(HELSINKI, 13, (320, 240)));
    sandbox.json(&render("--zoom 13 --offline -o back.png"));
    assert_eq!(sandbox.image("back.png"), sandbox.image("pi.png"));
}

#[test]
#[ignore = "needs qemu-arm, and tools/build-pi-zero to have run"]
fn a_pi_zero_draws_a_vector_map_as_this_machine_does() {
    let (sandbox, map) =
        (Sandbox::new(), repository("tests/fixtures/vector/helsinki.shortbread.pmtiles"));
    for style in ["day", "mono"] {
        let render = format!("render --source {} --zoom 16 --style {style} -o", map.display());
        let mut qemu = Command::new("qemu-arm");
        qemu.args(["-cpu", "arm1176"]).arg(repository(PROGRAM)).args(render.split_whitespace());
        let output = qemu.arg("pi.png").current_dir(sandbox.path("")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        sandbox.json(&format!("{render} here.png"));
        assert!(sandbox.image("pi.png") == sandbox.image("here.png"), "{style}");
    }
}
