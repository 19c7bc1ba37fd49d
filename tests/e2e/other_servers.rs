//! Tile servers that we did not write.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use crate::support::{HELSINKI, Image, MapFile, Running, Sandbox, eventually};

const VIEW: &str = "--at 60.17,24.9443 --zoom 16 --bare";

fn expected() -> Image {
    MapFile::demo().view(HELSINKI, 16, (320, 240))
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

fn listening(command: &mut Command, port: u16) -> Running {
    let mut server = Running::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
    eventually("the server listens", || {
        assert_eq!(server.try_wait().unwrap(), None, "{command:?}");
        TcpStream::connect(("127.0.0.1", port)).is_ok()
    });
    server
}

#[test]
#[ignore = "needs nginx and openssl"]
fn nginx_is_read_over_tls_and_revalidated_in_both_versions_of_http() {
    for (protocol, logged) in [("", "HTTP/1.1"), ("http2", "HTTP/2.0")] {
        let (sandbox, port) = (Sandbox::new(), free_port());
        let tiles = rusqlite::Connection::open(MapFile::demo().path).unwrap();
        let query = "select tile_column, tile_row, tile_data from tiles where zoom_level = 16";
        let mut tiles = tiles.prepare(query).unwrap();
        for tile in tiles.query_map([], |row| <(u32, u32, Vec<u8>)>::try_from(row)).unwrap() {
            let (column, row, image) = tile.unwrap();
            sandbox.write(&format!("16-{column}-{row}.png"), image);
        }
        let certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test \
                       -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem";
        let made = Command::new("openssl")
            .args(certify.split_whitespace())
            .current_dir(sandbox.path(""))
            .output();
        assert!(made.unwrap().status.success());
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|it| format!("{it}_temp_path temp;"))
            .concat();
        let configuration = format!(
            "daemon off; master_process off; pid pid; events {{}}
             http {{ {temporary} log_format short '$server_protocol $status'; access_log log short;
                 server {{ listen 127.0.0.1:{port} ssl {protocol}; root .; expires 0;
                     ssl_certificate cert.pem; ssl_certificate_key key.pem; }} }}"
        );
        sandbox.write("nginx.conf", configuration);
        let mut nginx = Command::new("nginx");
        let _nginx = listening(
            nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(sandbox.path("")),
            port,
        );

        let address = format!("https://127.0.0.1:{port}/{{z}}-{{x}}-{{-y}}.png");
        sandbox.write(
            "c.toml",
            format!("sources.n = {{ address = '{address}', ca-file = 'cert.pem' }}"),
        );
        for status in [200, 304] {
            eventually("nginx has answered", || {
                sandbox.json(&format!("render -o a.png --config c.toml --source n {VIEW}"));
                assert_eq!(sandbox.image("a.png"), expected());
                fs::read_to_string(sandbox.path("log"))
                    .unwrap()
                    .contains(&format!("{logged} {status}"))
            });
        }
    }
}

#[test]
#[ignore = "needs MapProxy"]
fn mapproxy_is_read_as_xyz_tms_wmts_and_wms() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    fs::copy(MapFile::demo().path, sandbox.path("demo.mbtiles")).unwrap();
    let configuration = "
services: { tms: { use_grid_names: true }, wmts: { restful: true, kvp: true }, wms: { srs: ['EPSG:3857'] } }
layers: [{ name: demo, title: Demo, sources: [demo] }]
caches:
  demo: { grids: [GLOBAL_MERCATOR], sources: [], cache: { type: mbtiles, filename: ./demo.mbtiles } }
globals: { image: { paletted: false, resampling_method: nearest } }
";
    sandbox.write("mapproxy.yaml", configuration);
    // `mapproxy-util serve-develop` forks a reloader, whose child would outlive the test.
    let serve = format!(
        "from mapproxy.wsgiapp import make_wsgi_app; from wsgiref.simple_server import make_server; \
         make_server('127.0.0.1', {port}, make_wsgi_app('mapproxy.yaml')).serve_forever()"
    );
    let _mapproxy = listening(
        Command::new("/usr/bin/python3").args(["-c", &serve]).current_dir(sandbox.path("")),
        port,
    );
    for path in [
        "tiles/demo/GLOBAL_MERCATOR/{z}/{x}/{y}.png?origin=nw",
        "tiles/demo/GLOBAL_MERCATOR/{z}/{x}/{-y}.png",
        "wmts/demo/GLOBAL_MERCATOR/{TileMatrix}/{TileCol}/{TileRow}.png",
        "service?service=WMS&version=1.1.1&request=GetMap&layers=demo&styles=&srs=EPSG:3857\
         &width=256&height=256&format=image/png&bbox={bbox-epsg-3857}",
    ] {
        sandbox.json(&format!("render -o a.png --source http://127.0.0.1:{port}/{path} {VIEW}"));
        assert_eq!(sandbox.image("a.png"), expected(), "{path}");
    }
}
