//! `tune`: weighs tile sizes. Small tiles waste few pixels beyond the screen's edges, and large ones
//! take few bytes for each pixel; the best size has the least product of the two.

mod plot;
mod sample;

use std::error::Error;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use pocketmap_source::{RemoteSpec, open_archive};
use pocketmap_tile::{LatLon, MAX_ZOOM, Quality, compact, image};

use self::sample::Square;

const SIDES_PX: [usize; 5] = [16, 32, 64, 128, 256];
const FORMS: [&str; 3] = ["PNG", "compact exact", "compact good"];

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// An archive (MBTiles, PMTiles, GeoPackage, a z/x/y folder)
    source: String,

    /// The screen to fill
    #[arg(long, value_name = "WxH", default_value = "320x240", value_parser = screen)]
    screen: (u16, u16),

    /// Where to measure [default: the source's centre]
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    at: Option<LatLon>,

    /// The zoom at which to measure [default: the source's]
    #[arg(long, value_parser = clap::value_parser!(u8).range(..=i64::from(MAX_ZOOM)))]
    zoom: Option<u8>,

    /// Also plot the table in this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

fn screen(text: &str) -> Result<(u16, u16), &'static str> {
    let side = |text: &str| text.trim().parse().ok().filter(|&side| side > 0);
    let sides =
        text.split_once(['x', 'X']).and_then(|(width, height)| side(width).zip(side(height)));
    sides.ok_or("write WIDTHxHEIGHT, each from 1 to 65535, such as 160x128")
}

/// What one size of tile costs.
struct Row {
    side_px: usize,
    /// The pixels of the tiles that a screen touches, averaged over its alignments.
    screen_px: u64,
    /// In each of the [`FORMS`].
    bytes_per_px: [f64; 3],
}

impl Row {
    fn measure(squares: &[Square], side_px: usize, (width, height): (u16, u16)) -> Self {
        let (mut bytes, mut pixels) = ([0; 3], 0);
        for tile in squares.iter().flat_map(|square| square.tiles(side_px)) {
            let png = image::encode_png(&tile, side_px as u32).len();
            // A tile with too many colours to be compact and exact travels as an ordinary image.
            let [exact, good] = [Quality::Exact, Quality::Good]
                .map(|quality| compact::encoded_bytes(&tile, quality).unwrap_or(png));
            bytes = [bytes[0] + png, bytes[1] + exact, bytes[2] + good];
            pixels += tile.len();
        }
        let reach = |screen_px: u16| u64::from(screen_px) + side_px as u64 - 1;
        let bytes_per_px = bytes.map(|bytes| bytes as f64 / pixels as f64);
        Self { side_px, screen_px: reach(width) * reach(height), bytes_per_px }
    }

    fn screen_kb(&self, form: usize) -> f64 {
        self.bytes_per_px[form] * self.screen_px as f64 / 1000.0
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    if RemoteSpec::is_remote(&arguments.source) {
        return Err(
            "tune reads an archive; export a region of the online source to one first".into()
        );
    }
    let archive = open_archive(Path::new(&arguments.source))?;
    let zoom = arguments.zoom.unwrap_or(archive.info().zoom);
    let squares = sample::around(&*archive, arguments.at.unwrap_or(archive.info().centre), zoom)?;
    let rows = SIDES_PX.map(|side_px| Row::measure(&squares, side_px, arguments.screen));

    let (width, height) = arguments.screen;
    let title = format!("KB to fill a {width}x{height} screen at zoom {zoom}");
    let mut out = io::stdout().lock();
    writeln!(out, "{title} (and bytes a pixel), from {} squares of 256 px\n", squares.len())?;
    print_table(&mut out, &rows)?;
    if let Some(file) = &arguments.svg {
        fs::write(file, plot::svg(&title, &rows))
            .map_err(|error| format!("cannot write {}: {error}", file.display()))?;
    }
    Ok(())
}

fn print_table(out: &mut impl Write, rows: &[Row]) -> io::Result<()> {
    let mut line = |side: &str, pixels: &str, [png, exact, good]: [String; 3]| {
        writeln!(out, "{side:>6} {pixels:>15} {png:>15} {exact:>15} {good:>15}")
    };
    line("tile", "pixels a screen", FORMS.map(String::from))?;
    for row in rows {
        let cell = |form| format!("{:.1} ({:.3})", row.screen_kb(form), row.bytes_per_px[form]);
        line(
            &format!("{} px", row.side_px),
            &row.screen_px.to_string(),
            std::array::from_fn(cell),
        )?;
    }
    let best = |form| {
        let least = rows.iter().min_by(|a, b| a.screen_kb(form).total_cmp(&b.screen_kb(form)));
        least.map_or_else(String::new, |row| format!("{} px", row.side_px))
    };
    line("best", "", std::array::from_fn(best))
}
