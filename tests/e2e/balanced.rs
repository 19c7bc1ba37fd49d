//! Two servers behind the nginx configuration that we ship.

#[path = "../../tile-server/tests/server/support/nginx.rs"]
mod nginx;

use std::io::Write;
use std::net::SocketAddr;
use std::process::Stdio;

use serde_json::Value;

use self::nginx::Nginx;
use crate::support::{HELSINKI, MapFile, Running, Sandbox, Server, eventually};

#[test]
#[ignore = "needs nginx and openssl"]
fn a_server_that_is_killed_during_a_pan_costs_the_client_nothing() {
    let (sandbox, demo) = (Sandbox::new(), MapFile::demo());
    // The link is too slow for the pan, so both servers are in the middle of answers throughout.
    let [doomed, spared] = [(); 2].map(|()| Server::start(&demo.path, &["--link", "8KB/s,20ms"]));
    let addresses: [SocketAddr; 2] =
        [&doomed, &spared].map(|server| server.address["http://".len()..].parse().unwrap());
    let nginx = Nginx::shipped(addresses);

    let options = format!("--source https://{} --bare --quality exact", nginx.address);
    let mut command = sandbox.command(&format!("replay - {options} --prefetch off --json"));
    command.env("SSL_CERT_FILE", nginx.certificate()).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut client = Running::start(&mut command);
    let mut trace = client.stdin.take().unwrap();
    writeln!(trace, "goto 60.17,24.9443 16\nsettle\npan 0 -300 3000").unwrap();
    let doomed_answers = || nginx.log().matches(&addresses[0].to_string()).count();
    eventually("the doomed server has had a share of the pan", || doomed_answers() >= 2);
    drop(doomed);
    writeln!(trace, "pan 200 0 2000\nsettle\nsnapshot end.png").unwrap();
    drop(trace);

    let report: Value = serde_json::from_reader(client.stdout.take().unwrap()).unwrap();
    assert!(client.wait().unwrap().success(), "{report}");
    let end = demo.view_moved(HELSINKI, 16, (320, 240), (200, -300));
    assert_eq!(sandbox.image("end.png"), end);
    let passed_on = format!("{}, {}", addresses[0], addresses[1]);
    assert!(nginx.log().contains(&passed_on), "{}", nginx.log());

    let again = "goto 60.17,24.9443 16; settle; pan 200 -300; settle; snapshot kept.png";
    sandbox.replay(again, &format!("{options} --offline"));
    assert_eq!(sandbox.image("kept.png"), end);
}
