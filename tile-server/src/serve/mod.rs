//! The command's main job: serve a source until told to stop.

mod front;
mod signals;
mod world;

use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};
use std::{env, fs, thread};

use indicatif::{ProgressBar, ProgressStyle};
use pocketmap_render::vector::{Elevation, ElevationError};
use pocketmap_render::{LayerSpec, MAX_LAYERS, Role};
use pocketmap_server::{Histories, LayerSource, Link, Options, Server, Style, Token};
use pocketmap_source::places::Places;
use pocketmap_source::{
    Archive, ArchiveError, RemoteSpec, is_picture, open_archive, open_picture, with_overview,
};
use pocketmap_tile::TileId;

use self::signals::Signals;

/// Holds the token, which on a command line would be shown to every user of the machine.
const TOKEN_VARIABLE: &str = "POCKETMAP_SERVER_TOKEN";

/// How long answers under way may take after a signal. systemd waits 90 s.
const GRACE: Duration = Duration::from_secs(30);

/// The lines that may wait for a slow reader of the log.
const LOG_LINES: usize = 1024;

// clap derives no group for a struct that flattens another, and would think it never given.
#[derive(Debug, clap::Args)]
#[group(id = "serve", args = ["source"])]
pub(crate) struct Arguments {
    /// An archive (such as MBTiles, PMTiles or a z/x/y folder), a picture (JPEG 2000, PNG, JPEG),
    /// or an upstream: a preset, a URL template, a TileJSON address or another pocketmap-server;
    /// or `world`: what `pocketmap get` has saved, over OpenFreeMap
    source: String,

    /// With `world`, the vector tiles to serve outside what is saved [default: openfreemap]
    #[arg(long, value_name = "UPSTREAM")]
    outside: Option<String>,

    /// An archive or an upstream to draw over the source; may be repeated
    #[arg(long, value_name = "S[,opacity=0.5]")]
    layer: Vec<LayerSpec>,

    /// An archive or an upstream of elevation tiles, for hillshade and contours
    #[arg(long, value_name = "S")]
    terrain: Option<String>,

    /// Where to listen; port 0 picks one, and 0.0.0.0:8080 lets other machines in
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,

    /// Put all connections on one simulated slow link: 2g, or as 20KB/s,100ms
    #[arg(long, value_name = "RATE,RTT")]
    link: Option<Link>,

    /// Ask clients for the token in this file [default: $POCKETMAP_SERVER_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// Answer /search from this table of places: TSV, CSV or GeoJSON
    #[arg(long, value_name = "FILE")]
    places: Option<PathBuf>,

    /// How to draw vector tiles: day, night, outdoor, grey, mono, or a TOML file
    #[arg(long, value_name = "STYLE", default_value = "day")]
    style: String,

    /// The language of the names on a vector map, such as en [default: local names]
    #[arg(long, value_name = "LANG")]
    language: Option<String>,

    /// One more font for those names; may be repeated
    #[arg(long, value_name = "FILE")]
    font: Vec<PathBuf>,

    /// Write a line for each request to standard error
    #[arg(long)]
    log: bool,

    /// How long clients may use an archive's map before they ask whether it has changed
    #[arg(long, value_name = "SECONDS", default_value_t = Options::default().lifetime_s)]
    max_age: u32,

    /// The most memory for tiles that are kept for reuse
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = bytes)]
    memory: u64,

    /// The most tiles to encode at once [default: the number of cores]
    #[arg(long, value_name = "COUNT")]
    threads: Option<NonZeroUsize>,

    /// The most connections; one more is answered with 503
    #[arg(long, value_name = "COUNT", default_value = "4096")]
    max_connections: NonZeroUsize,

    /// How long a connection may take over a request's head, stay idle, or leave an answer unread
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = 1..=3600)]
    client_timeout: i64,

    /// Make recommendations, from the histories that clients choose to share, kept in this file
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,

    /// The most that the histories hold; past it, the client heard from longest ago is forgotten
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = bytes)]
    #[arg(requires = "history")]
    history_size: u64,

    /// For how long a history remembers a tile that is not used again
    #[arg(long, value_name = "DAYS", default_value_t = 60, requires = "history")]
    history_days: u32,

    #[command(flatten)]
    upstream: front::Arguments,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let (log, lines) = mpsc::sync_channel(LOG_LINES);
    let mut options = options(arguments)?;
    options.log = Some(log);

    let (mut source, mut upstream) = (&*arguments.source, arguments.upstream.clone());
    if world::is_meant(source) {
        source = arguments.outside.as_deref().unwrap_or(world::USUAL_UPSTREAM);
        if !RemoteSpec::is_remote(source) {
            return Err("--outside takes a preset or an address; serve a file by its name".into());
        }
        let dir = upstream.cache.take().map_or_else(world::usual_store, Ok)?;
        world::add_saved(&mut options, upstream.cache.insert(dir))?;
    } else if arguments.outside.is_some() {
        return Err("--outside goes with the source `world`".into());
    }

    if upstream.budget.is_some() && upstream.cache.is_none() {
        return Err(
            "--budget keeps its count in a store, to outlast a restart; add --cache DIR".into()
        );
    }
    options.budget = upstream.budget;

    let server = start(source, &upstream, arguments, &options)?;
    drop(options);
    Ok(serve_until_signal(server, lines)?)
}

/// The options that do not depend on the source.
fn options(arguments: &Arguments) -> Result<Options, Box<dyn Error>> {
    let mut options = Options::default();
    options.listen = arguments.listen;
    options.link = arguments.link;
    options.token = token(arguments.token_file.as_deref())?;
    if let Some(path) = &arguments.places {
        let places = Places::open(path)
            .map_err(|error| format!("cannot read the places in {}: {error}", path.display()))?;
        options.places = Some(places.into());
    }
    options.style = Style::open(&arguments.style)?;
    if let Some(code) = &arguments.language {
        options.style = options.style.language(code);
    }
    for file in &arguments.font {
        options.style = options.style.font(file)?;
    }
    options.lifetime_s = arguments.max_age;
    options.memory_bytes = arguments.memory.try_into().unwrap_or(usize::MAX);
    options.threads = arguments.threads.map_or(options.threads, usize::from);
    options.max_connections = arguments.max_connections.get();
    options.client_timeout = Duration::from_secs(arguments.client_timeout.unsigned_abs());
    options.log_requests = arguments.log;
    if let Some(file) = &arguments.history {
        let histories = Histories::open(file, arguments.history_size, arguments.history_days)?;
        options.histories = Some(Arc::new(histories));
    }
    Ok(options)
}

/// Says where the server listens, writes its log, and stops it gracefully.
fn serve_until_signal(server: Server, lines: mpsc::Receiver<String>) -> io::Result<()> {
    let (logged, all_logged) = mpsc::channel::<()>();
    thread::spawn(move || {
        for line in lines {
            // The map matters more than a log that nobody takes.
            let _ = writeln!(io::stderr(), "{} {line}", httpdate::fmt_http_date(SystemTime::now()));
        }
        drop(logged);
    });

    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    runtime.block_on(async {
        // Whoever reads the first line may signal at once, so the handlers come before it.
        let mut signals = Signals::new()?;
        writeln!(io::stdout(), "listening on http://{}", server.address())?;
        signals.next().await;
        let stopped = tokio::task::spawn_blocking(move || {
            server.stop(GRACE);
            let _ = all_logged.recv_timeout(Duration::from_secs(1));
        });
        // A second signal cuts the grace short.
        tokio::select! {
            _ = stopped => {}
            () = signals.next() => {}
        }
        io::Result::Ok(())
    })?;
    runtime.shutdown_background();
    Ok(())
}

/// Why an archive cannot have a part in a stack. Terrain is judged by the tile at its centre too.
fn objection(role: Role, archive: &dyn Archive) -> Option<String> {
    let info = archive.info();
    if role != Role::Terrain || role.objection(info).is_some() {
        return role.objection(info);
    }
    let tile = archive.read(TileId::containing(info.centre.project(), info.max_level)).ok()??;
    let error = Elevation::new(&tile).err().filter(|it| !matches!(it, ElevationError::Image(_)))?;
    Some(format!("it cannot be terrain: {error}"))
}

fn start(
    base: &str,
    upstream: &front::Arguments,
    arguments: &Arguments,
    options: &Options,
) -> Result<Server, Box<dyn Error>> {
    let terrain = arguments.terrain.iter().map(|source| (Role::Terrain, &**source));
    let over = arguments.layer.iter().map(|layer| (Role::Over(layer.opacity), &*layer.source));
    let named: Vec<_> = [(Role::Base, base)].into_iter().chain(terrain).chain(over).collect();
    if named.len() > MAX_LAYERS {
        return Err(format!("a map has at most {} layers; leave some out", MAX_LAYERS - 1).into());
    }
    if !RemoteSpec::is_remote(base) {
        upstream.check_unused(named.iter().any(|(_, source)| RemoteSpec::is_remote(source)))?;
    }
    let mut layers = Vec::new();
    for (role, source) in named {
        let opened = if RemoteSpec::is_remote(source) {
            let (remote, store) = upstream.open(source, role)?;
            LayerSource::Upstream(remote.into(), store.map(Box::new))
        } else {
            let archive = open_file(Path::new(source))?;
            if let Some(why) = objection(role, &*archive) {
                return Err(format!("{source}: {why}").into());
            }
            LayerSource::Archive(if role == Role::Terrain {
                archive
            } else {
                with_overview(archive)
            })
        };
        layers.push((role, opened));
    }
    Ok(match <[_; 1]>::try_from(layers) {
        Ok([(_, LayerSource::Archive(archive))]) => Server::of_archive(archive, options)?,
        Ok([(_, LayerSource::Upstream(remote, store))]) => {
            Server::of_upstream(*remote, store.map(|it| *it), options)?
        }
        Err(layers) => Server::of_stack(layers, options)?,
    })
}

/// A picture may take minutes to open, so a terminal is shown how far that has come.
fn open_file(path: &Path) -> Result<Arc<dyn Archive>, ArchiveError> {
    if !is_picture(path) {
        return open_archive(path);
    }
    let style = ProgressStyle::with_template("building the pyramid {wide_bar} {eta} left");
    let bar = ProgressBar::new(1).with_style(style.expect("the template is valid"));
    bar.tick();
    let picture = open_picture(path, |done, rows| {
        bar.set_length(rows.into());
        bar.set_position(done.into());
    });
    bar.finish_and_clear();
    picture
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let size = text.trim().parse::<bytesize::ByteSize>();
    size.map(|size| size.0).map_err(|_| "write a size such as 64MiB or 2GB")
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let first = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    first.ok_or("write HOST:PORT, such as 127.0.0.1:8080 or [::]:8080")
}

fn token(file: Option<&Path>) -> Result<Option<Token>, String> {
    let (text, place) = match (file, env::var_os(TOKEN_VARIABLE)) {
        (Some(file), _) => {
            let mut bytes = Vec::new();
            let read =
                fs::File::open(file).and_then(|open| open.take(4096).read_to_end(&mut bytes));
            read.map_err(|error| format!("cannot read {}: {error}", file.display()))?;
            (String::from_utf8_lossy(&bytes).into_owned(), file.display().to_string())
        }
        (None, Some(text)) => (text.to_string_lossy().into_owned(), TOKEN_VARIABLE.to_owned()),
        (None, None) => return Ok(None),
    };
    text.parse().map(Some).map_err(|error| format!("{place}: {error}"))
}
