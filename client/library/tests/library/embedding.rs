//! A map inside someone's event loop.

use std::sync::mpsc;
#[cfg(target_os = "linux")]
use std::time::Duration;

use pocketmap::{Loader, Picture, Pointer, Rect};

use crate::support::{self, ORIGIN, PATIENCE, Painted, SCREEN, builder, settled, shows};

#[test]
fn a_map_and_a_loader_can_move_to_another_thread() {
    let source = Painted::new(256, 0);
    let mut map = builder(source.in_place()).open().unwrap();
    let mut loader = Loader::builder(source.in_place()).open_loader().unwrap();
    let work = move || (settled(&mut map), loader.get(support::tile(0), PATIENCE).is_ok());
    let (picture, has_tile) = std::thread::spawn(work).join().unwrap();
    assert!(shows(&picture, ORIGIN, 0) && has_tile);
}

#[test]
fn drawing_only_when_called_back_completes_the_picture() {
    let (wake, woken) = mpsc::channel();
    let with = builder(Painted::new(64, 0).cached()).on_repaint(move || _ = wake.send(()));
    let (mut map, mut picture) = (with.open().unwrap(), Picture::new(SCREEN).unwrap());
    let (mut frames, mut calls) = (1, 0);
    while !map.draw(&mut picture.canvas()).unwrap().complete {
        woken.recv_timeout(PATIENCE).unwrap();
        (frames, calls) = (frames + 1, calls + 1 + woken.try_iter().count());
    }
    assert!(shows(&picture, ORIGIN, 0));
    assert!(calls <= frames, "{calls} calls for {frames} frames");
}

#[test]
fn every_pixel_that_changes_lies_in_a_changed_rectangle() {
    let source = Painted::new(64, 0);
    source.permit(Some(0));
    let mut map = builder(source.cached()).open().unwrap();
    let mut picture = Picture::new(SCREEN).unwrap();
    assert_eq!(map.draw(&mut picture.canvas()).unwrap().changed(), [SCREEN.rect()]);

    let mut changed_px = 0;
    for _ in 0..5 * 4 {
        let before = picture.clone();
        source.permit(Some(1));
        while picture == before {
            assert!(map.wait(PATIENCE));
            let frame = map.draw(&mut picture.canvas()).unwrap();
            let holds = |&Rect { x, y, width, height }: &Rect, index: u32| {
                (x..x + width).contains(&(index % 320)) && (y..y + height).contains(&(index / 320))
            };
            let pairs = picture.pixels().iter().zip(before.pixels()).zip(0..);
            let mut differing = pairs.filter(|((now, before), _)| now != before);
            assert!(differing.all(|(_, at)| frame.changed().iter().any(|rect| holds(rect, at))));
            changed_px += frame.changed().iter().map(|rect| rect.width * rect.height).sum::<u32>();
        }
    }
    assert_eq!(changed_px, 320 * 240);
    assert_eq!(map.draw(&mut picture.canvas()).unwrap().changed(), []);
    map.pan_by(1.0, 0.0);
    assert_eq!(map.draw(&mut picture.canvas()).unwrap().changed(), [SCREEN.rect()]);
    source.permit(None);
}

#[test]
fn a_dragged_place_stays_under_the_pointer_and_an_animation_names_its_next_frame() {
    let mut map = builder(Painted::new(256, 0).in_place()).open().unwrap();
    let place = map.view().unwrap().to_place(100.0, 100.0);
    map.pointer(Pointer::Down(100.0, 100.0));
    map.pointer(Pointer::Move(140.0, 70.0));
    let (x, y) = map.view().unwrap().to_screen(place);
    assert!((x - 140.0).abs() < 1e-6 && (y - 70.0).abs() < 1e-6);

    let mut picture = settled(&mut map);
    assert_eq!(map.draw(&mut picture.canvas()).unwrap().next_in, None);
    map.glide_zoom_by(1.0);
    while let Some(pause) = map.draw(&mut picture.canvas()).unwrap().next_in {
        std::thread::sleep(pause);
    }
    assert_eq!(map.view().unwrap().zoom(), f64::from(support::ZOOM + 1));
}

/// How often the map's threads have been switched out, and how often the process has written.
#[cfg(target_os = "linux")]
fn activity() -> (u64, u64) {
    let sum = |text: &str, name: &str| -> u64 {
        let lines = text.lines().filter(|line| line.contains(name));
        lines.map(|line| line.split_whitespace().last().unwrap().parse::<u64>().unwrap()).sum()
    };
    let tasks = std::fs::read_dir("/proc/self/task").unwrap();
    let tasks =
        tasks.filter_map(|task| std::fs::read_to_string(task.ok()?.path().join("status")).ok());
    let switches = tasks.filter(|it| it.starts_with("Name:\tmap ")).map(|it| sum(&it, "_switches"));
    (switches.sum(), sum(&std::fs::read_to_string("/proc/self/io").unwrap(), "syscw"))
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_map_wakes_no_thread_and_writes_nothing() {
    support::alone("embedding::an_idle_map_wakes_no_thread_and_writes_nothing", || {
        let dirs = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let sources = [
            Painted::new(256, 1).cached(),
            #[cfg(feature = "server")]
            Painted::new(256, 1).in_place().served(None).unwrap(),
        ];
        let open =
            |(source, dir): (_, &tempfile::TempDir)| builder(source).cache(dir.path()).open();
        let mut maps: Vec<_> = sources.into_iter().zip(&dirs).map(|it| open(it).unwrap()).collect();
        maps.iter_mut().for_each(|map| _ = settled(map));

        // Longer than the 5 s for which a write is held back, so that quiet now is quiet for good.
        let quiet = Duration::from_secs(7);
        let mut since = (activity(), std::time::Instant::now());
        support::eventually(|| {
            std::thread::sleep(Duration::from_millis(200));
            if activity() != since.0 {
                since = (activity(), std::time::Instant::now());
            }
            since.1.elapsed() > quiet
        });
        assert!(since.0.0 > 0 && since.0.1 > 0, "the counts are not the map's: {since:?}");
    });
}
