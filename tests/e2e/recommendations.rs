//! Sharing a history, `cache warm` and `cache forget`.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::Value;

use crate::support::{MapFile, Sandbox, Server, repository};

const WALK: &str = "goto 60.17,24.9443 16; settle; pan 200 0; settle";

fn count(report: &Value, field: &str) -> u64 {
    report[field].as_u64().unwrap()
}

/// A server that keeps histories, and the options that name it.
fn serve(map: &MapFile, home: &Sandbox) -> (Server, String) {
    let server = Server::start(&map.path, &["--history", home.path("histories").to_str().unwrap()]);
    let source = format!("--source {}", server.address);
    (server, source)
}

fn walk(user: &Sandbox, options: &str) -> Value {
    user.replay(WALK, &format!("{options} --prefetch off"))
}

#[test]
fn a_shared_history_warms_its_own_client_within_the_allowance_and_no_other() {
    let (user, stranger) = (Sandbox::new(), Sandbox::new());
    let (_server, source) = serve(&MapFile::demo(), &user);
    let warm = |who: &Sandbox, size| who.json(&format!("cache warm --bytes {size} {source}"));
    walk(&stranger, &source);
    assert!(count(&walk(&user, &format!("{source} --share-history")), "tiles_late") > 0);
    assert_eq!(warm(&stranger, "1MB")["recommended"], 0, "it never opted in");

    user.json("cache clear --keep-id");
    let little = warm(&user, "20KB");
    let spent_bytes = count(&little, "bytes_down") + count(&little, "bytes_up");
    assert!((10_000..=20_000).contains(&spent_bytes), "{little}");
    warm(&user, "1MB");
    assert_eq!(warm(&user, "1MB")["tiles_downloaded"], 0);
    assert_eq!(walk(&user, &source)["requests"], 0);
}

#[test]
fn forgetting_deletes_the_servers_copy_and_clearing_drops_the_id() {
    let user = Sandbox::new();
    let (_server, source) = serve(&MapFile::demo(), &user);
    let recommended =
        || count(&user.json(&format!("cache warm --bytes 9KB --cache s {source}")), "recommended");
    let share = || walk(&user, &format!("{source} --share-history --cache s"));
    share();
    assert!(recommended() > 0);
    let with_id = std::fs::read(user.path("s/pocketmap-history")).unwrap();
    assert_eq!(user.json(&format!("cache forget --cache s {source}"))["deleted"], true);
    user.write("s/pocketmap-history", with_id);
    assert_eq!(recommended(), 0);

    share();
    assert!(recommended() > 0);
    user.run("cache clear --cache s").exits(0).says("cache forget");
    assert_eq!(recommended(), 0);
}

#[test]
fn what_is_used_offline_is_sent_later_and_only_with_consent() {
    let user = Sandbox::new();
    let (_server, source) = serve(&MapFile::demo(), &user);
    walk(&user, &source);
    walk(&user, &format!("{source} --share-history --offline"));
    let warm = format!("cache warm --bytes 9KB {source}");
    assert_eq!(user.json(&warm)["recommended"], 0);
    assert!(count(&user.json(&format!("{warm} --share-history")), "recommended") > 0);
}

#[test]
fn a_source_that_keeps_no_histories_says_so() {
    let (user, server) = (Sandbox::new(), Server::start(&MapFile::demo().path, &[]));
    walk(&user, &format!("--source {} --share-history", server.address));
    user.run(&format!("cache warm --source {}", server.address)).exits(1).says("--history");
    user.run("cache warm").exits(1).says("only a pocketmap-server");
}

#[test]
fn no_personal_answer_may_be_cached_and_a_bad_request_is_refused() {
    let home = Sandbox::new();
    let (server, _) = serve(&MapFile::demo(), &home);
    let id = "pocketmap-id: 0123456789abcdef0123456789abcdef\r\n";
    for (request, rest, status) in [
        ("GET /me/keep?bytes=1000", format!("{id}\r\n"), 200),
        ("DELETE /me/history", format!("{id}\r\n"), 204),
        ("GET /me/history", format!("{id}\r\n"), 400),
        ("GET /me/keep?bytes=-1", "\r\n".into(), 400),
        ("DELETE /me/history", "pocketmap-id: 7\r\n\r\n".into(), 400),
        ("POST /me/history", format!("{id}content-length: 4\r\n\r\njunk"), 400),
    ] {
        let mut stream = TcpStream::connect(server.address.trim_start_matches("http://")).unwrap();
        stream.write_all(format!("{request} HTTP/1.0\r\n{rest}").as_bytes()).unwrap();
        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).unwrap();
        let reply = String::from_utf8_lossy(&reply);
        assert!(reply.starts_with(&format!("HTTP/1.0 {status}")), "{request}: {reply}");
        assert!(reply.contains("cache-control: private, no-store"), "{request}: {reply}");
    }
}

#[test]
#[ignore = "needs ../shared/maps and python3"]
fn from_shared_a_warmed_commuter_waits_less_than_half_as_long_the_next_day() {
    const DAYS_OF_HISTORY: usize = 14;
    let map = MapFile::shared("region");
    for seed in ["1", "2"] {
        let user = Sandbox::new();
        let (server, _) = serve(&map, &user);
        let mut make = Command::new("python3");
        let month = make.arg(repository("tools/make-trace")).args(["commute", seed]).output();
        let month = String::from_utf8(month.unwrap().stdout).unwrap();
        let days: Vec<_> = month.split_inclusive("restart\n").collect();

        // A name is a source's identity, so the tiles of the real server serve the simulated one.
        user.write("real.toml", format!("[sources.land]\naddress = '{}'", server.address));
        user.write("simulated.toml", format!("[sources.land]\naddress = '{}'", map.path.display()));
        let real = "--config real.toml --source land";
        let history = days[..DAYS_OF_HISTORY].concat();
        let steps: Vec<_> = history.lines().filter(|step| !step.starts_with("wait")).collect();
        user.replay(&steps.join("\n"), &format!("{real} --share-history --prefetch off --bare"));
        user.json("cache clear --keep-id");
        let warmed = user.json(&format!("cache warm --bytes 2MB {real}"));

        let next_day = format!("{}settle", days[DAYS_OF_HISTORY]);
        let [warm_ms, cold_ms] = ["", "--cache empty"].map(|store| {
            let options = format!("--config simulated.toml --source land --link 2g --bare {store}");
            count(&user.replay(&next_day, &options), "wait_ms")
        });
        let [warm_s, cold_s] = [warm_ms, cold_ms].map(|ms| ms as f64 / 1000.0);
        println!("\n| seed | warmed | not warmed | ratio |");
        println!("| {seed} | {warm_s:.1} s | {cold_s:.1} s | {:.2} |", warm_s / cold_s);
        assert!(count(&warmed, "bytes_down") + count(&warmed, "bytes_up") <= 2_000_000);
        assert!(2 * warm_ms < cold_ms);
    }
}
