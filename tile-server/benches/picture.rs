//! What the first screen of a tiled 8192 px JPEG 2000 costs, against decoding all of it.
//!
//! It needs Linux, `opj_compress` and `opj_decompress`. Times are CPU time, which a busy machine
//! does not change.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

use pocketmap_tile::batch::{self, Reader};
use pocketmap_tile::{Answer, Ask, Order, Quality, TileId};

const SIDE_PX: u32 = 8192;

fn main() {
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR"));
    if !dir.join("huge.jp2").exists() {
        paint(&dir.join("huge.ppm"));
        run(dir, "opj_compress -i huge.ppm -o draft.jp2 -t 1024,1024");
        fs::rename(dir.join("draft.jp2"), dir.join("huge.jp2")).unwrap();
    }
    let whole_s = children_cpu_s(|| run(dir, "opj_decompress -i huge.jp2 -o huge.ppm"));
    fs::remove_file(dir.join("huge.ppm")).unwrap();
    let mut peak = String::new();
    let first_s = children_cpu_s(|| peak = serve_first_screen(&dir.join("huge.jp2")));
    let file_mb = fs::metadata(dir.join("huge.jp2")).unwrap().len() / 1_000_000;
    let ratio = first_s / whole_s;
    println!("| file | all of it | the first screen | ratio | the server's peak RSS |");
    println!("| {file_mb} MB | {whole_s:.1} s | {first_s:.2} s | {ratio:.3} | {peak} |");
}

/// Slopes, edges and a little grain, as a scan has.
fn paint(path: &Path) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    write!(file, "P6\n{SIDE_PX} {SIDE_PX}\n255\n").unwrap();
    let mut state = 1u32;
    for y in 0..SIDE_PX {
        for x in 0..SIDE_PX {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let light = (state >> 29) + (x / 300 + y / 200) % 3 * 20;
            file.write_all(&[(x / 48 + light) as u8, (y / 48 + light) as u8, light as u8]).unwrap();
        }
    }
    file.flush().unwrap();
}

fn run(dir: &Path, line: &str) {
    let mut words = line.split_whitespace();
    let output = Command::new(words.next().unwrap()).args(words).current_dir(dir).output();
    assert!(output.expect(line).status.success(), "{line}");
}

/// The CPU time of the processes that some work starts and waits for.
fn children_cpu_s(work: impl FnOnce()) -> f64 {
    let ticks = || -> f64 {
        let stat = fs::read_to_string("/proc/self/stat").unwrap();
        let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
        after_name.skip(13).take(2).map(|field| field.parse::<f64>().unwrap()).sum()
    };
    let before = ticks();
    work();
    (ticks() - before) / 100.0
}

/// Starts the server and asks for what an 800 × 600 window opens on: all of the picture, at 512 px.
/// Gives the server's peak memory.
fn serve_first_screen(picture: &Path) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pocketmap-server"));
    command.arg(picture).args(["--listen", "127.0.0.1:0"]).stdout(Stdio::piped());
    let (mut server, mut line) = (command.spawn().unwrap(), String::new());
    BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();

    let ask = |id| Ask::new(id, Quality::Good);
    let asks = TileId::new(10, 512, 512).unwrap().descendants(3).map(ask).collect();
    let order = Order { version: None, asks };
    let mut stream = TcpStream::connect(line.trim().rsplit('/').next().unwrap()).unwrap();
    write!(stream, "GET {} HTTP/1.0\r\n\r\n", batch::request_path(&order)).unwrap();
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).unwrap();
    let status = fs::read_to_string(format!("/proc/{}/status", server.id())).unwrap();
    server.kill().unwrap();
    server.wait().unwrap();

    let body = &reply[reply.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4..];
    let mut images = 0;
    let count = |answer| {
        images += usize::from(matches!(answer, Answer::Tile { tile, .. } if tile.image.is_some()));
    };
    Reader::new(&order).push(body, count).unwrap();
    assert_eq!(images, order.asks.len());
    status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap().trim().into()
}
