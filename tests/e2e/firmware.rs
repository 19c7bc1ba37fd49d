//! The example firmware on an emulated Cortex-M4.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{MapFile, Sandbox, Server, repository};

const TRACE: &str = include_str!("../../client/firmware/map.trace");
const SNAPSHOTS: usize = 6;

fn shell(sandbox: &Sandbox, script: &str) -> String {
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).current_dir(sandbox.path("")).stdin(Stdio::null());
    let output = shell.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Gives the lines that a program prints. The last is of memory, and its RAM is checked here.
fn emulate(sandbox: &Sandbox, program: &str, trace: &str, serial: &str) -> Vec<Value> {
    sandbox.write("map.trace", trace);
    let program = repository("target/firmware/thumbv7em-none-eabihf/release").join(program);
    let qemu = "timeout 300 qemu-system-arm -machine mps2-an386 -display none -nic none \
        -icount shift=0 -semihosting-config enable=on,target=native";
    let output =
        shell(sandbox, &format!("{qemu} -serial {serial} -kernel '{}'", program.display()));
    println!("{output}");
    let lines: Vec<Value> =
        output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let bytes = |of: &str| lines.last().unwrap()[of].as_u64().unwrap();
    // The stack has all the RAM that is left, so one that overflowed would show as exactly this.
    assert!(bytes("static_bytes") + bytes("stack_bytes") < 64 << 10);
    lines
}

/// Prints a row of figures, and gives the instructions of the worst screen.
fn report(program: &str, lines: &[Value]) -> u64 {
    let most = |field: &str| lines.iter().filter_map(|line| line[field].as_u64()).max().unwrap();
    let (code_kib, worst) = (most("code_bytes") >> 10, most("instructions"));
    let ram_kib = (most("static_bytes") + most("stack_bytes")) >> 10;
    let [first_m, worst_m, poll_m] =
        [lines[0]["instructions"].as_u64().unwrap(), worst, most("longest_step")]
            .map(|count| count as f64 / 1e6);
    println!("\n| program | code | RAM | million instructions: first screen | worst | a poll |");
    println!(
        "| {program} | {code_kib} KiB | {ram_kib} KiB | {first_m:.1} | {worst_m:.1} | {poll_m:.1} |"
    );
    worst
}

/// The snapshots of the trace, as `pocketmap replay` draws them.
fn desktop_frames(sandbox: &Sandbox, options: &str) -> Vec<Vec<u8>> {
    sandbox.write("desktop.trace", TRACE.replace(".rgb565", ".png"));
    sandbox.json(&format!("replay desktop.trace --bare {options}"));
    let packed = |&[r, g, b]: &[u8; 3]| {
        (u16::from(r >> 3) << 11 | u16::from(g >> 2) << 5 | u16::from(b >> 3)).to_le_bytes()
    };
    let frame = |nth| sandbox.image(&format!("{nth}.png")).pixels.iter().flat_map(packed).collect();
    (1..=SNAPSHOTS).map(frame).collect()
}

#[track_caller]
fn assert_drew(sandbox: &Sandbox, frames: &[Vec<u8>]) {
    for (nth, frame) in frames.iter().enumerate() {
        let path = sandbox.path(&format!("{}.rgb565", nth + 1));
        assert!(fs::read(&path).unwrap() == *frame, "{path:?}");
        fs::remove_file(path).unwrap();
    }
}

#[test]
#[ignore = "needs qemu-system-arm, sfdisk, mkfs.fat, mcopy, and tools/build-firmware to have run"]
fn the_firmware_draws_the_desktops_frames_from_a_card_within_its_budgets() {
    let (sandbox, demo) = (Sandbox::new(), MapFile::demo());
    let area = "--bbox 24.92,60.16,24.97,60.18 --zoom 13-17 --yes";
    let server = Server::start(&demo.path, &[]);
    sandbox.json(&format!("region add town {area} --source {}", server.address));
    sandbox.json("export town MAP.PMT --compact");
    shell(
        &sandbox,
        "truncate -s 64M card.img
         echo type=c | sfdisk card.img
         mkfs.fat -F 32 --offset 2048 card.img
         mcopy -i card.img@@1M MAP.PMT ::",
    );

    let lines = emulate(&sandbox, "card", TRACE, "none");
    assert_drew(&sandbox, &desktop_frames(&sandbox, "--source MAP.PMT"));
    assert!(report("`card`", &lines) <= 25_000_000);
    assert!(lines[..SNAPSHOTS].iter().all(|line| line["complete"] == true));
    assert!(lines.last().unwrap()["code_bytes"].as_u64().unwrap() <= 128 << 10);
}

#[test]
#[ignore = "needs qemu-system-arm, and tools/build-firmware to have run"]
fn the_firmware_downloads_the_desktops_frames_and_has_them_after_a_restart() {
    let (sandbox, server) = (Sandbox::new(), Server::start(&MapFile::demo().path, &[]));
    let frames = desktop_frames(&sandbox, &format!("--source {}", server.address));
    sandbox.write("flash.img", vec![0; 512 << 10]);

    emulate(&sandbox, "network", TRACE, &server.address.replace("http://", "tcp:"));
    assert_drew(&sandbox, &frames);
    let lines = emulate(&sandbox, "network", &format!("offline\n{TRACE}"), "none");
    report("`network`, from flash", &lines);
    assert_drew(&sandbox, &frames);
}

#[test]
#[ignore = "needs qemu-system-arm, and tools/build-firmware to have run"]
fn the_firmware_announces_a_turn_and_that_the_rider_has_missed_it() {
    let sandbox = Sandbox::new();
    sandbox.write("card.img", []);
    // The longest that it takes: north, and then east in a zigzag.
    let zigzag = (0..31).map(|it| format!("route 60.17{},24.9{}\n", 2 + it / 2 % 2, 40 + it));
    let route = format!("route 60.17,24.94\n{}", zigzag.collect::<String>());
    let straight_on = (0..40).map(|step| format!("position 60.17{step:02},24.94\n"));
    let lines = emulate(&sandbox, "card", &(route + &straight_on.collect::<String>()), "none");
    let alerts =
        lines.iter().filter(|line| line["alert"].as_str().is_some_and(|it| !it.is_empty()));
    let alerts: Vec<_> =
        alerts.map(|line| format!("{} at {}", line["alert"], line["done_m"])).collect();
    assert_eq!(alerts, [r#""right" at 189"#, r#""off route" at 222"#]);
}
