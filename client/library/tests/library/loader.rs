//! Asking a loader for tiles.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use pocketmap::{
    ArchiveError, Event, FailureKind, LoadError, Loader, MAX_REQUESTS, Mode, PixelFormat, Pixels,
    Priority, Source, Ticket, TileId,
};

use crate::support::{PATIENCE, Painted, colour, eventually, tile};

pub(crate) fn open(source: Source) -> Loader {
    Loader::builder(source).formats(&[PixelFormat::Rgba8888]).open_loader().unwrap()
}

pub(crate) fn is_edition(pixels: &Pixels<'_>, edition: u32) -> bool {
    let (id, bytes) = (pixels.tile(), pixels.bytes(PixelFormat::Rgba8888).unwrap());
    let expected =
        (0..64 * 64).map(|at| colour(id.x() * 64 + at % 64, id.y() * 64 + at / 64, edition));
    bytes.as_chunks::<4>().0.iter().copied().eq(expected)
}

/// What callbacks were told, each under a name.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<(u32, String)>>>);

impl Log {
    fn request(&self, loader: &mut Loader, name: u32, id: TileId, priority: Priority) -> Ticket {
        let log = self.clone();
        let callback = move |event: Event<'_>| {
            let told = match event {
                Event::Started => "started".into(),
                Event::Done(pixels) => {
                    format!("done: {}", pixels.tile() == id && is_edition(pixels, 0))
                }
                Event::Failed(error) => error.to_string(),
                _ => unreachable!(),
            };
            log.0.lock().unwrap().push((name, told));
        };
        loader.request(id, priority, callback).unwrap()
    }

    fn of(&self, name: u32) -> Vec<String> {
        let all = self.0.lock().unwrap();
        all.iter().filter(|(other, _)| *other == name).map(|(_, told)| told.clone()).collect()
    }
}

fn finish(loader: &mut Loader) {
    eventually(|| loader.dispatch(Duration::from_secs(1)) == 0);
}

#[test]
fn pixels_are_borrowed_from_the_pool() {
    let mut loader = open(Painted::new(256, 0).in_place());
    assert!(loader.peek(tile(1)).is_none());
    let place = |pixels: &Pixels<'_>| pixels.bytes(PixelFormat::Rgba8888).unwrap().as_ptr().addr();
    let pixels = loader.get(tile(1), PATIENCE).unwrap();
    assert!(is_edition(&pixels, 0) && pixels.bytes(PixelFormat::Mono).is_none());
    let first = place(&pixels);
    drop(pixels);
    assert_eq!((place(&loader.peek(tile(1)).unwrap()), first % 64), (first, 0));
    assert_eq!(loader.counters().tiles_decoded, 1);
}

#[test]
fn loading_goes_on_while_pixels_are_held() {
    let source = Painted::new(64, 0);
    let mut loader = open(source.cached());
    loader.get(tile(1), PATIENCE).unwrap();
    source.permit(Some(0));
    loader.request(tile(2), Priority::Normal, |_| {}).unwrap();
    loader.request(tile(3), Priority::Normal, |_| {}).unwrap();
    loader.dispatch(Duration::ZERO);
    let (sender, news) = std::sync::mpsc::channel();
    loader.on_news(move || _ = sender.send(()));
    loader.dispatch(Duration::ZERO);
    news.try_iter().for_each(drop);

    let pixels = loader.peek(tile(1)).unwrap();
    source.permit(None);
    news.recv_timeout(PATIENCE).unwrap();
    assert!(is_edition(&pixels, 0));
}

#[test]
fn requests_for_one_tile_share_its_download_and_outlive_each_other() {
    let (source, log) = (Painted::new(64, 0), Log::default());
    source.permit(Some(0));
    let mut loader = open(source.cached());
    let tickets = [0, 1].map(|name| log.request(&mut loader, name, tile(0), Priority::Normal));
    assert_eq!(loader.dispatch(PATIENCE), 2);
    log.request(&mut loader, 2, tile(0), Priority::Urgent);
    loader.cancel(tickets[0]);
    source.permit(None);
    finish(&mut loader);
    assert_eq!(log.of(0), ["started"]);
    assert_eq!([log.of(1), log.of(2)], [["started", "done: true"]; 2]);
    assert_eq!((source.reads().len(), loader.counters().tiles_decoded), (1, 1));
}

#[test]
fn the_most_pressing_go_first_and_the_cancelled_never() {
    let (source, log) = (Painted::new(64, 0), Log::default());
    source.permit(Some(0));
    let mut loader = open(source.in_place());
    log.request(&mut loader, 0, tile(0), Priority::Normal);
    eventually(|| source.reads().len() == 1);
    log.request(&mut loader, 1, tile(1), Priority::Background);
    log.request(&mut loader, 2, tile(2), Priority::Normal);
    let ticket = log.request(&mut loader, 3, tile(3), Priority::Urgent);
    log.request(&mut loader, 4, tile(4), Priority::Urgent);
    loader.cancel(ticket);
    source.permit(None);
    finish(&mut loader);
    assert_eq!(source.reads(), [0, 4, 2, 1].map(tile));
    assert!(log.of(3).is_empty());
}

#[test]
fn many_more_tiles_than_the_heap_holds_all_come_right_when_woken_for() {
    let (wake, woken) = mpsc::channel();
    let (source, log) = (Painted::new(256, 0), Log::default());
    let with = Loader::builder(source.cached()).formats(&[PixelFormat::Rgba8888]);
    let mut loader = with.heap_bytes(700 << 10).open_loader().unwrap();
    loader.on_news(move || _ = wake.send(()));
    (0..200).for_each(|east| _ = log.request(&mut loader, east, tile(east), Priority::Normal));
    while loader.dispatch(Duration::ZERO) > 0 {
        woken.recv_timeout(PATIENCE).unwrap();
    }
    assert!((0..200).all(|east| log.of(east) == ["started", "done: true"]));
    assert_eq!(source.reads().len(), 50);
    assert!(loader.counters().heap_peak_bytes <= 700 << 10);
}

#[test]
fn each_failure_has_its_reason_and_spares_the_next_request() {
    let (source, log) = (Painted::new(64, 0), Log::default());
    let mut loader = open(source.cached());
    source.reply_once(tile(0), Ok(None));
    log.request(&mut loader, 0, tile(0), Priority::Normal);
    finish(&mut loader);
    assert_eq!(log.of(0), ["started", "the source has no such tile"]);
    let too_deep = tile(0).descendants(10).next().unwrap();
    assert_eq!(loader.get(too_deep, PATIENCE).unwrap_err(), LoadError::Absent);

    source.reply_once(tile(1), Err(ArchiveError::other("no signal")));
    let Err(LoadError::Source(failure)) = loader.get(tile(1), PATIENCE).map(drop) else { panic!() };
    assert!(failure.kind == FailureKind::Faulty && failure.message.ends_with("no signal"));
    assert!(loader.get(tile(1), PATIENCE).is_ok());

    loader.set_mode(Mode::Offline);
    assert_eq!(loader.get(tile(2), PATIENCE).unwrap_err(), LoadError::Offline);
    loader.set_mode(Mode::Online);
    source.permit(Some(0));
    assert_eq!(loader.get(tile(2), Duration::from_millis(20)).unwrap_err(), LoadError::TimedOut);
    source.permit(None);
    assert!(loader.get(tile(2), PATIENCE).is_ok());
}

#[test]
fn requests_are_bounded() {
    let mut loader = open(Painted::new(64, 0).in_place());
    (0..MAX_REQUESTS).for_each(|_| _ = loader.request(tile(0), Priority::Normal, |_| ()).unwrap());
    assert_eq!(loader.request(tile(1), Priority::Normal, |_| ()), Err(LoadError::Busy));
}

#[cfg(feature = "http")]
#[test]
fn a_server_that_hangs_up_fails_every_request() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/{{z}}/{{x}}/{{y}}.png", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let (mut loader, log) = (open(Source::open(&address).unwrap()), Log::default());
    (0..200).for_each(|east| _ = log.request(&mut loader, east, tile(east), Priority::Normal));
    finish(&mut loader);
    let trouble = loader.status().trouble.unwrap();
    assert_eq!(trouble.kind, FailureKind::Unreachable);
    assert!((0..200).all(|east| log.of(east).len() == 2 && !log.of(east)[1].starts_with("done")));
}

#[cfg(feature = "server")]
#[test]
fn requests_to_our_server_go_in_one_batch() {
    let source = Painted::new(256, 0).in_place().served(Some("2g".parse().unwrap())).unwrap();
    let with = Loader::builder(source).formats(&[PixelFormat::Rgba8888]).virtual_clock();
    let mut loader = with.quality(pocketmap::Quality::Exact).open_loader().unwrap();
    let log = Log::default();
    (0..30).for_each(|east| _ = log.request(&mut loader, east, tile(east), Priority::Normal));
    finish(&mut loader);
    assert!((0..30).all(|east| log.of(east) == ["started", "done: true"]));
    assert_eq!(loader.counters().requests, 1);
}
