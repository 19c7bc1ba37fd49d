//! The real binary.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use crate::support::process::{server_command, start_server};
use crate::support::{demo_path, raw};

/// The exit status and the complaint of a server that does not start.
fn refusal(command: &mut Command) -> (Option<i32>, String) {
    let output = command.output().unwrap();
    assert_eq!(output.stdout, b"");
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[cfg(unix)]
#[test]
fn it_serves_logs_and_ends_cleanly_on_a_signal() {
    use std::process::Stdio;

    let mut command = server_command(demo_path());
    let (mut process, address) = start_server(command.arg("--log").stderr(Stdio::piped()));
    assert_eq!(raw::get(address, "/64/2/1/1.png?key=private").status, 200);

    crate::support::process::terminate(&mut process);
    let log = std::io::read_to_string(process.0.stderr.take().unwrap()).unwrap();
    assert!(log.contains(" GMT 127.0.0.1 GET /64/2/1/1.png 200 "), "{log}");
}

#[test]
fn a_token_file_is_read_as_editors_save_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("token");
    fs::write(&file, "\u{feff}sesame\r\n\r\n").unwrap();
    let (_process, address) =
        start_server(server_command(demo_path()).arg("--token-file").arg(&file));
    assert_eq!(raw::get(address, "/tiles.json").status, 401);
    assert_eq!(raw::get(address, "/tiles.json?token=sesame").status, 200);
}

#[test]
fn an_empty_token_does_not_leave_the_map_open() {
    let (status, words) = refusal(server_command(demo_path()).env("POCKETMAP_SERVER_TOKEN", ""));
    assert_eq!(status, Some(1));
    assert!(words.contains("POCKETMAP_SERVER_TOKEN: a token is"), "{words}");
}

#[test]
fn what_stops_it_from_starting_is_named() {
    let (status, words) = refusal(&mut server_command("nowhere.mbtiles"));
    assert!(status == Some(1) && words.contains("nowhere.mbtiles"), "{words}");

    let (status, words) = refusal(server_command(demo_path()).args(["--link", "fast"]));
    assert!(status == Some(2) && words.contains("20KB/s,100ms"), "{words}");

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_pocketmap-server"));
    command.arg(demo_path()).arg("--listen").arg(taken.local_addr().unwrap().to_string());
    let (status, words) = refusal(&mut command);
    assert!(status == Some(1) && words.contains("choose another address"), "{words}");
}

#[cfg(unix)]
#[test]
fn a_relay_shows_its_key_upstream_and_has_its_tiles_on_disk_when_it_stops() {
    let (_home, address) =
        start_server(server_command(demo_path()).env("POCKETMAP_SERVER_TOKEN", "sesame"));
    let folder = tempfile::tempdir().unwrap();
    let mut relay = server_command(format!("http://{address}"));
    relay.args(["--header", "Authorization: Bearer ${KEY}"]).env("KEY", "sesame");
    relay.arg("--cache").arg(folder.path());

    let (mut camp, address) = start_server(&mut relay);
    let before = raw::get(address, "/256/2/1/1.png");
    assert_eq!(before.status, 200);
    crate::support::process::terminate(&mut camp);

    let (_camp, address) = start_server(relay.env("KEY", "expired"));
    assert!(raw::get(address, "/256/2/1/1.png").body == before.body);
}
