//! Mocks of the free providers, as their operators describe them, and the faults that they can have.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use pocketmap_tile::image::encode_png;
use pocketmap_tile::{Bounds, Cover};

use super::mock::{Mock, Reply, Request};
use super::mvt_writer::{layer, through};
use super::planet::{Planet, archive, gzip};

const NAMESAKES: &str = r#"[
    {"lat":"60.20","lon":"24.90","display_name":"Twinford, North","type":"village","licence":"Data © OSM",
     "boundingbox":["60.18","60.22","24.86","24.94"]},
    {"lat":"60.15","lon":"25.00","display_name":"Twinford, South","type":"village",
     "boundingbox":["60.13","60.17","24.96","25.04"]}]"#;

/// What a test can change while they run.
pub(crate) struct State {
    /// The builds that the feed lists, and those that are there. Each is a day of January.
    pub listed: Vec<u8>,
    pub hosted: Vec<u8>,
    pub has_feed: bool,
    /// So many answers with tiles break off halfway.
    pub breaks: u32,
    /// After so many more answers with tiles, the builds that are there give way to the next.
    pub answers_until_new_build: Option<u32>,
    /// What has been sent of the planet's tiles.
    pub tile_bytes: u64,
    /// The week in the path of OpenFreeMap's tiles.
    pub week: u8,
}

pub(crate) struct Providers {
    pub protomaps: Mock,
    pub mirror: Mock,
    pub openfreemap: Mock,
    pub mapterhorn: Mock,
    pub nominatim: Mock,
    state: Arc<Mutex<State>>,
}

impl Providers {
    pub(crate) fn start(planet: Arc<Planet>, hills: Bounds) -> Self {
        let (listed, hosted) = (vec![1, 2], vec![1, 2]);
        let state = State {
            listed,
            hosted,
            has_feed: true,
            breaks: 0,
            answers_until_new_build: None,
            tile_bytes: 0,
            week: 1,
        };
        let state = Arc::new(Mutex::new(state));
        let (for_builds, for_tiles, mirrored, hills) =
            (state.clone(), state.clone(), planet.clone(), terrain(hills));
        Self {
            protomaps: Mock::start(move |request| {
                protomaps(request, &planet, &mut for_builds.lock().unwrap())
            }),
            mirror: Mock::start(move |request| {
                range(request, mirrored.len(), 0, |range| mirrored.read(range, 0))
            }),
            openfreemap: Mock::start(move |request| {
                openfreemap(request, for_tiles.lock().unwrap().week)
            }),
            mapterhorn: Mock::start(move |request| match request.path() {
                "/tilejson.json" => {
                    Reply::ok(br#"{"tiles":["/{z}/{x}/{y}.webp"],"encoding":"terrarium"}"#)
                }
                _ => range(request, hills.len() as u64, 0, |it| {
                    hills[it.start as usize..it.end as usize].into()
                }),
            }),
            nominatim: Mock::start(|request| {
                Reply::ok(if request.path().contains("q=Twinford&") {
                    NAMESAKES.as_bytes()
                } else {
                    b"[]"
                })
            }),
            state,
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The configuration that leads every preset of the world here.
    pub(crate) fn configuration(&self) -> String {
        format!(
            "[sources.protomaps]\naddress = '{}'\nbuilds = '{}'\nmirror = '{}'\n\
             [sources.openfreemap]\naddress = '{}'\n\
             [sources.mapterhorn]\naddress = '{}'\nbulk-address = '{}'\n",
            self.protomaps.url("/"),
            self.protomaps.url("/builds.json"),
            self.mirror.url("/v4.pmtiles"),
            self.openfreemap.url("/planet#tilejson"),
            self.mapterhorn.url("/tilejson.json"),
            self.mapterhorn.url("/planet.pmtiles"),
        )
    }
}

fn not_found() -> Reply {
    Reply::new("404 Not Found", &[], b"")
}

fn asked_range(request: &Request, file_bytes: u64) -> Range<u64> {
    let (first, last) = request.header("range").unwrap()["bytes=".len()..].split_once('-').unwrap();
    first.parse().unwrap()..file_bytes.min(last.parse::<u64>().unwrap() + 1)
}

fn range(
    request: &Request,
    file_bytes: u64,
    build: u8,
    read: impl Fn(Range<u64>) -> Vec<u8>,
) -> Reply {
    let range = asked_range(request, file_bytes);
    let stated = format!("content-range: bytes {}-{}/{file_bytes}", range.start, range.end - 1);
    Reply::new("206 Partial Content", &[&stated, &format!("etag: \"{build}\"")], &read(range))
}

fn protomaps(request: &Request, planet: &Planet, state: &mut State) -> Reply {
    let key = |day: &u8| format!("202701{day:02}.pmtiles");
    if request.path() == "/builds.json" {
        let builds: Vec<_> = state
            .listed
            .iter()
            .map(|day| format!(r#"{{"key":"{}","size":1,"version":"4.13.6"}}"#, key(day)))
            .collect();
        return if state.has_feed {
            Reply::ok(format!("[{}]", builds.join(",")).as_bytes())
        } else {
            not_found()
        };
    }
    let is_for_tiles = asked_range(request, planet.len()).start >= planet.tiles_offset();
    if is_for_tiles && let Some(left) = state.answers_until_new_build {
        state.answers_until_new_build = left.checked_sub(1);
        if left == 0 {
            state.hosted = vec![state.hosted.iter().max().unwrap() + 1];
            state.listed.clone_from(&state.hosted);
        }
    }
    let Some(&build) = state.hosted.iter().find(|day| request.path()[1..] == key(day)) else {
        return not_found();
    };
    let mut reply = range(request, planet.len(), build, |range| planet.read(range, build));
    if is_for_tiles {
        let answer = &mut reply.pieces[0];
        if state.breaks > 0 {
            answer.truncate(answer.len() / 2);
            (state.breaks, reply.closes) = (state.breaks - 1, true);
        }
        state.tile_bytes += answer.len() as u64;
    }
    reply
}

/// Any week's path is answered. Every tile is sea, but for an empty one east of 90°.
fn openfreemap(request: &Request, week: u8) -> Reply {
    if request.path() == "/planet" {
        let tiles = format!(
            "http://{}/planet/week{week}/{{z}}/{{x}}/{{y}}.pbf",
            request.header("host").unwrap()
        );
        let json = format!(
            r#"{{"tiles":["{tiles}"],"minzoom":0,"maxzoom":14,"vector_layers":[{{"id":"water"}}]}}"#
        );
        return Reply::new("200 OK", &["cache-control: max-age=86400"], json.as_bytes());
    }
    let numbers: Vec<u64> =
        request.path().split(['/', '.']).filter_map(|it| it.parse().ok()).collect();
    if numbers[1] * 4 >= 3 << numbers[0] {
        return Reply::ok(b"");
    }
    let square =
        [through(&[[0, 0], [4096, 0], [4096, 4096], [0, 4096]]), vec![1 << 3 | 7]].concat();
    let tile = layer("water", &[(3, &[("class", "ocean")], square)]);
    Reply::new("200 OK", &["content-encoding: gzip"], &gzip(&tile))
}

/// A Terrarium archive of ridges, 64 m high.
fn terrain(area: Bounds) -> Vec<u8> {
    let pixels: Vec<_> =
        (0..512 * 512u32).map(|at| [128, (at % 128).abs_diff(64) as u8, 0, 255]).collect();
    let tile = encode_png(&pixels, 512);
    archive(Cover::of_box(area, 0..=12).tiles().map(|id| (id, tile.clone())).collect(), false)
}
