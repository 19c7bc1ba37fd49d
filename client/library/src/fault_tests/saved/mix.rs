//! Everything that is done to regions, in a random order, by several processes, with power cuts.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use pocketmap_cache::StoreOptions;
use pocketmap_cache::disk::Simulated;
use pocketmap_server::{Options, Server};
use pocketmap_source::{Remote, RemoteSpec};

use super::world::{Area, Behaviour, Extract, Ground, PATCH_PX, Patch, Provider, ZOOM};
use super::world::{colour, ground};
use crate::fault_tests::{length, on_disk};
use crate::region::{self, DownloadOptions, Downloader, ImportOptions, Plan, Shape, Store, Tally};
use crate::{Builder, Limit, Map, Mode, Picture, Quality, Size, Source};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const STATUSES: [&str; 6] =
    ["404 Not Found", "404 Not Found", "200 OK", "400 Bad Request", "204 No Content", "500 Oops"];

#[derive(Clone, Debug)]
enum Action {
    Add { area: Area, source: usize },
    Resume,
    Update { yes: bool },
    Remove,
    Import { area: Area },
    View { area: Area, source: usize },
}

impl Action {
    fn random(random: &mut Rng, exists: bool) -> Self {
        let (area, source) = (Area::random(random), random.usize(..2));
        match (exists, random.u8(..10)) {
            (_, 0) => Self::Import { area },
            (_, 1 | 2) => Self::View { area, source },
            (false, _) => Self::Add { area, source },
            (true, 3 | 4) => Self::Resume,
            (true, 5) => Self::Remove,
            (true, _) => Self::Update { yes: random.bool() },
        }
    }
}

/// What a region draws offline.
#[derive(Debug)]
struct Drawn {
    area: Area,
    is_complete: bool,
    /// The edition of each patch that shows the map.
    editions: BTreeMap<Patch, u8>,
}

struct System {
    provider: Provider,
    _relay: Server,
    /// The provider itself, and the relay.
    sources: [Source; 2],
    disk: Arc<Simulated>,
}

fn go_on(_: &Tally) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Draws an area until nothing more comes. Says whether the frame was complete.
fn draw(map: Builder, area: &Area, timeout: Duration) -> (Picture, bool) {
    let size = Size::new(area.columns.len() as u32 * PATCH_PX, area.rows.len() as u32 * PATCH_PX);
    let map = map.size(size).centre(area.centre().unproject()).zoom(ZOOM.into());
    let mut picture = Picture::new(size).unwrap();
    let mut map = map.quality(Quality::Exact).open().unwrap();
    let frame = map.settle(&mut picture.canvas(), timeout).unwrap();
    (picture, frame.complete)
}

/// The edition that the middle of each patch shows, where that is the right ground.
fn editions(picture: &Picture, area: &Area) -> BTreeMap<Patch, u8> {
    let edition = |(x, y): Patch| {
        let middle = |patch: u32| patch * PATCH_PX + PATCH_PX / 2;
        let (left, top) = (middle(x - area.columns.start), middle(y - area.rows.start));
        let pixel = picture.pixels()[(top * picture.size().width + left) as usize];
        let [alpha, r, g, b] = pixel.to_be_bytes();
        ([r, g, b, alpha] == colour((x, y), b)).then_some(((x, y), b))
    };
    area.patches().filter_map(edition).collect()
}

impl System {
    fn start() -> Self {
        let provider = Provider::start();
        let remote = Remote::new(&RemoteSpec::new(&provider.mock.template())).unwrap();
        let mut options = Options::default();
        options.listen = ([127, 0, 0, 1], 0).into();
        let relay = Server::of_upstream(remote, None, &options).unwrap();
        let addresses = [provider.mock.template(), format!("http://{}", relay.address())];
        let sources = addresses.map(|address| Source::open(&address).unwrap());
        Self { provider, _relay: relay, sources, disk: Arc::default() }
    }

    /// Each store is a process of its own to the others.
    fn store(&self) -> Store {
        let now_s = crate::clock::wall_s();
        Store::open_on(self.disk.clone(), &StoreOptions::default(), now_s).unwrap()
    }

    fn source_of(&self, store: &Store, name: &str) -> Option<&Source> {
        let identity = &store.region(name)?.source;
        self.sources.iter().find(|source| source.identity() == identity)
    }

    /// Any action may fail. What matters is what it leaves.
    fn act(
        &self,
        mut store: Store,
        name: &str,
        action: &Action,
    ) -> Result<(), region::RegionError> {
        let patience = Duration::from_millis(1500);
        let options = DownloadOptions { quality: Quality::Exact, patience, budget: None };
        match (action, self.source_of(&store, name)) {
            (Action::Add { area, source }, _) => {
                let mut plan = Plan::new(Shape::Box(area.bounds()), ZOOM..=ZOOM);
                plan.overview = false;
                let mut downloader = Downloader::new(&mut store, &self.sources[*source], options)?;
                let cover = downloader.estimate(&plan, Some(name), &mut go_on)?.cover;
                downloader.add(name, cover, &mut go_on)?;
            }
            (Action::Resume, Some(source)) => {
                Downloader::new(&mut store, source, options)?.resume(name, &mut go_on)?;
            }
            (Action::Update { yes }, Some(source)) => {
                let mut downloader = Downloader::new(&mut store, source, options)?;
                downloader.update_asking(name, &mut go_on, |_| *yes)?;
            }
            (Action::Resume | Action::Update { .. }, None) => {}
            (Action::Remove, _) => drop(store.remove_region(name)?),
            (Action::Import { area }, _) => {
                let extract = Extract::of(area, self.provider.behaviour().edition);
                let options =
                    ImportOptions { name: Some(name.into()), replace: true, ..Default::default() };
                region::import(&mut store, &extract, &options, &mut go_on)?;
            }
            (Action::View { area, source }, _) => {
                let map = Map::builder(self.sources[*source].clone()).flash(Limit::Tiles(24));
                draw(on_disk(map, &self.disk).write_through(true), area, patience);
            }
        }
        Ok(())
    }

    /// Does the actions at once, each in a process of its own. If the power fails, only what was
    /// durable by then is left.
    fn step(&mut self, actions: &[(&str, Action)], cut: Option<(u32, u64)>) {
        let stores: Vec<_> = actions.iter().map(|_| self.store()).collect();
        let survivor = Arc::new(Mutex::new(None));
        let (changes, left) = (AtomicU32::new(0), survivor.clone());
        self.disk.before_each_change(move |disk| {
            let change = changes.fetch_add(1, Ordering::SeqCst);
            if let Some((_, seed)) = cut.filter(|&(at, _)| at == change) {
                *left.lock().unwrap() = Some(disk.after_power_cut(seed));
            }
            Ok(())
        });
        let system = &*self;
        thread::scope(|scope| {
            for (store, (name, action)) in stores.into_iter().zip(actions) {
                scope.spawn(move || drop(system.act(store, name, action)));
            }
        });
        self.disk.before_each_change(|_| Ok(()));
        if let Some(disk) = survivor.lock().unwrap().take() {
            self.disk = Arc::new(disk);
        }
    }

    /// Draws a region offline, and checks it if it is called complete.
    fn inspect(&self, name: &str, areas: &[&Area]) -> Option<Drawn> {
        let store = self.store();
        let is_complete = store.region(name)?.complete;
        let source = self.source_of(&store, name).cloned();
        // A replacement that was cut short leaves the old import or the new one.
        let bounds = store.region_info(name).map(|info| info.bounds);
        let area = areas.iter().find(|area| Some(area.bounds()) == bounds).unwrap_or(&areas[0]);
        let Some(saved) = region::open_saved(store, name) else {
            assert!(!is_complete);
            return Some(Drawn { area: (*area).clone(), is_complete, editions: BTreeMap::new() });
        };
        let timeout = Duration::from_secs(if is_complete { 60 } else { 1 });
        let (picture, is_whole) = draw(Map::builder(Source::archive(name, saved)), area, timeout);
        let drawn =
            Drawn { area: (*area).clone(), is_complete, editions: editions(&picture, area) };
        if is_complete {
            let is_hole =
                |it: &Patch| ground(*it) == Ground::Land && !drawn.editions.contains_key(it);
            assert!(is_whole && !area.patches().any(|it| is_hole(&it)), "{name}: {drawn:?}");
            assert!(region::verify(&mut self.store(), name, &mut go_on).unwrap().complete);
        }
        if let Some(source) = source.filter(|_| is_complete) {
            let map = on_disk(Map::builder(source), &self.disk).mode(Mode::Offline);
            let (picture, is_whole) = draw(map, area, timeout);
            let by_address = editions(&picture, area);
            let agrees = drawn.editions.iter().all(|(at, it)| by_address.get(at) == Some(it));
            // Without an overview, nothing offline says whether a coarser tile could fill a gap.
            let is_whole = is_whole || drawn.editions.len() < area.patches().count();
            assert!(is_whole && agrees, "{name}: {drawn:?}, but {by_address:?} by its address");
        }
        Some(drawn)
    }
}

fn next_behaviour(random: &mut Rng, last: Behaviour) -> Behaviour {
    let start = random.usize(..12);
    let length = [0, 0, 1, 3, 20, 1 << 30][random.usize(..6)];
    Behaviour {
        edition: last.edition + u8::from(random.u8(..3) == 0),
        side_px: if random.u8(..6) == 0 {
            [128, 256, 512][random.usize(..3)]
        } else {
            last.side_px
        },
        spell: start..start + length,
        status: STATUSES[random.usize(..STATUSES.len())],
    }
}

/// Checks a region against what it was before a step in which `own` was done to it.
fn compare(old: &Drawn, new: Option<&Drawn>, own: Option<&Action>, was_any_updated: bool) {
    let Some(new) = new else { return assert!(matches!(own, Some(Action::Remove)), "it is gone") };
    let may_lose = matches!(own, Some(Action::Import { .. } | Action::Update { yes: true }));
    assert!(new.is_complete || !old.is_complete || may_lose, "{old:?} became {new:?}");
    if may_lose {
        return;
    }
    for (patch, edition) in &old.editions {
        let now = new.editions.get(patch);
        let is_kept = now == Some(edition) || (was_any_updated && now > Some(edition));
        assert!(is_kept, "{patch:?} went from {edition} to {now:?}");
    }
}

/// Gives how many times a region was found complete.
fn run(seed: u64, steps: u64) -> usize {
    let (mut random, mut system) = (Rng::with_seed(seed), System::start());
    let mut regions: BTreeMap<&str, Drawn> = BTreeMap::new();
    let mut complete = 0;
    for step in 0..steps {
        let behaviour = next_behaviour(&mut random, system.provider.behaviour());
        let mut names = NAMES;
        random.shuffle(&mut names);
        let actions: Vec<_> = names[..random.usize(1..=2)]
            .iter()
            .map(|&name| (name, Action::random(&mut random, regions.contains_key(name))))
            .collect();
        let cut = (random.u8(..4) == 0).then(|| (random.u32(..60), random.u64(..)));
        eprintln!("seed {seed}, step {step}: {behaviour:?} {actions:?} {cut:?}");
        system.provider.behave(behaviour);
        system.step(&actions, cut);

        let was_any_updated = actions.iter().any(|(_, it)| matches!(it, Action::Update { .. }));
        for name in NAMES {
            let own = actions.iter().find(|(it, _)| *it == name).map(|(_, action)| action);
            let old = regions.remove(name);
            let mut areas: Vec<_> = old.iter().map(|old| &old.area).collect();
            if let Some(Action::Add { area, .. } | Action::Import { area }) = own {
                areas.push(area);
            }
            let new = system.inspect(name, &areas);
            if let Some(old) = &old {
                compare(old, new.as_ref(), own, was_any_updated);
            }
            complete += usize::from(new.as_ref().is_some_and(|new| new.is_complete));
            regions.extend(new.map(|new| (name, new)));
        }
    }
    complete
}

#[test]
fn complete_regions_draw_right_and_none_gets_worse_whatever_is_done_to_the_others() {
    let first = length("POCKETMAP_MIX_FIRST_SEED", 0);
    let seeds = first..first + length("POCKETMAP_MIX_SEEDS", 6);
    // A run spends most of its time waiting to ask again, so they all go at once.
    thread::scope(|scope| {
        let start = |seed: u64| {
            let thread = thread::Builder::new().name(format!("seed {seed}"));
            thread.spawn_scoped(scope, move || run(seed, 14)).unwrap()
        };
        let runs: Vec<_> = seeds.map(start).collect();
        let counts: Vec<_> = runs.into_iter().map(|run| run.join().unwrap()).collect();
        assert!(counts.iter().sum::<usize>() >= 5 * counts.len(), "too few regions: {counts:?}");
    });
}
