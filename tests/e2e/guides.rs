//! Follows each guide of the manual, with the commands and files that its page gives.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::support::mock::{Mock, Reply};
use crate::support::{Run, Sandbox, Server, binary, repository};
use crate::world::Home;

/// A block of code on a page.
struct Block {
    /// What follows its opening fence: `sh`, or a language and then the file that it goes into.
    /// An indented block has none.
    label: String,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let page = fs::read_to_string(repository(page)).unwrap();
    let mut blocks = Vec::new();
    for (nth, part) in page.split("```").enumerate() {
        if nth % 2 == 1 {
            let (label, text) = part.split_once('\n').unwrap();
            blocks.push(Block { label: label.into(), text: text.into() });
        } else {
            let indented = part.lines().filter_map(|line| line.strip_prefix("    "));
            blocks.extend(indented.map(|line| Block { label: String::new(), text: line.into() }));
        }
    }
    blocks
}

/// A computer in a guide.
struct Machine {
    /// The comment that starts a block of its commands, where a guide has several machines.
    comment: &'static str,
    /// What the guide calls its server.
    host: &'static str,
    home: PathBuf,
    working_dir: PathBuf,
    server: Option<Server>,
}

impl Machine {
    fn new(home: &Sandbox) -> Self {
        Self::named("", "127.0.0.1:8080", home)
    }

    fn named(comment: &'static str, host: &'static str, home: &Sandbox) -> Self {
        Self { comment, host, home: home.path(""), working_dir: home.path(""), server: None }
    }
}

/// Someone who types what a guide says, and answers yes to every question.
struct Reader {
    machines: Vec<Machine>,
    /// Words of the guide, and what is typed in their place.
    replacements: Vec<(&'static str, String)>,
    /// The proxy for every host but loopback, so that a guide can reach no other.
    internet: Mock,
    runs: Vec<(String, Run)>,
}

impl Reader {
    fn at(machines: impl IntoIterator<Item = Machine>) -> Self {
        Self {
            machines: machines.into_iter().collect(),
            replacements: Vec::new(),
            internet: Mock::start(|_| Reply::new("403 Forbidden", &[], b"")),
            runs: Vec::new(),
        }
    }

    fn replacing(mut self, words: &'static str, with: impl AsRef<OsStr>) -> Self {
        self.replacements.push((words, with.as_ref().to_str().unwrap().into()));
        self
    }

    /// Writes the page's files and runs its `sh` blocks. Of its indented lines, which may be for
    /// root or no commands at all, it runs those that start with `pocketmap`.
    fn follow(mut self, page: &str) -> Self {
        for Block { label, text } in blocks(page) {
            if let Some((_, file)) = label.split_once(' ') {
                self.add_to(file, &text);
            } else if label == "sh" || label.is_empty() && text.starts_with("pocketmap ") {
                self.run_block(&text);
            }
        }
        assert!(!self.runs.is_empty() && self.internet.requests().is_empty());
        self
    }

    /// What each command with these words printed.
    #[track_caller]
    fn output_of(&self, words: &str) -> Vec<&str> {
        let runs = self.runs.iter().filter(|(line, _)| line.contains(words));
        let outputs: Vec<_> = runs.map(|(_, run)| run.stdout.as_str()).collect();
        assert!(!outputs.is_empty(), "no command has {words:?}");
        outputs
    }

    fn as_typed(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for (words, replacement) in &self.replacements {
            text = text.replace(words, replacement);
        }
        for machine in &self.machines {
            if let Some(server) = &machine.server {
                text = text.replace(machine.host, &server.address["http://".len()..]);
            }
        }
        text
    }

    fn add_to(&self, file: &str, text: &str) {
        let path = self.machines[0].working_dir.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let mut file = fs::File::options().create(true).append(true).open(path).unwrap();
        file.write_all(self.as_typed(text).as_bytes()).unwrap();
    }

    fn run_block(&mut self, text: &str) {
        let is_meant = |&nth: &usize| text.starts_with(self.machines[nth].comment);
        let meant: Vec<_> = (0..self.machines.len()).filter(is_meant).collect();
        assert!(!meant.is_empty(), "no machine is meant by {text}");
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            for &nth in &meant {
                self.run_line(nth, &self.as_typed(line));
            }
        }
    }

    fn run_line(&mut self, nth: usize, line: &str) {
        println!("$ {line}");
        if let Some(dir) = line.strip_prefix("cd ") {
            self.machines[nth].working_dir.push(dir);
        } else if line.starts_with("pocketmap-server ") {
            self.serve(nth, line);
        } else {
            let output = self.shell(nth, &format!("yes | {{ {line}\n}}")).output().unwrap();
            self.runs.push((line.into(), Run::from(output).exits(0)));
        }
    }

    /// Starts a machine's server on a free port of loopback, or in the place of its last one.
    fn serve(&mut self, nth: usize, line: &str) {
        let mut address = "127.0.0.1:0".to_owned();
        if let Some(last) = self.machines[nth].server.take() {
            address = last.address.replace("http://", "");
            last.stop();
        }
        let line = line.trim_end_matches(" &").replace(" --listen 0.0.0.0:8080", "");
        let mut command = self.shell(nth, &format!("exec {line} --listen {address}"));
        self.machines[nth].server = Some(Server::run(&mut command));
    }

    fn shell(&self, nth: usize, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).current_dir(&self.machines[nth].working_dir);
        let path = format!("{}:{}", binary("").display(), std::env::var("PATH").unwrap());
        shell.stdin(Stdio::null()).env_clear().env("PATH", path);
        shell.env("HOME", &self.machines[nth].home).env("ALL_PROXY", self.internet.url(""));
        shell
    }
}

#[test]
fn the_readme_saves_a_ride_and_draws_it() {
    let home = Home::with_real_streets();
    Reader::at([Machine::new(&home)]).follow("README.md");
    assert_eq!(home.json("region verify ride")["complete"], true);
    assert!(home.path("pocketmap.png").exists());
}

#[test]
fn the_first_steps_save_check_carry_and_remove_a_map() {
    let home = Home::with_real_streets();
    fs::remove_file(home.path("ride.gpx")).unwrap();
    let reader = Reader::at([Machine::new(&home)]).follow("docs/first-steps.md");
    assert!(reader.output_of("search cafe")[0].contains("Roasberg"));
    assert_eq!(home.json("region verify ride --cache device")["complete"], true);
    home.run("region verify ride").exits(1);
}

/// The steps on the board need root and a kernel of their own.
#[test]
fn a_ride_is_tried_at_the_desk_its_map_is_saved_and_the_boards_settings_are_taken() {
    let home = Home::with_real_streets();
    fs::rename(home.path("ride.gpx"), home.path("route.gpx")).unwrap();
    let reader = Reader::at([Machine::new(&home)])
        .replacing("fixtures/", repository("fixtures/"))
        .follow("docs/bike.md");
    assert!(reader.output_of("--gps")[0].contains("on the route"));
    assert!(reader.output_of("region verify")[0].contains("complete"));

    let settings = blocks("docs/bike.md").into_iter().find(|block| block.label == "toml");
    home.write("bike.toml", settings.unwrap().text);
    home.json("sources --config bike.toml");
}

#[test]
fn a_field_team_goes_from_one_server_to_six_handhelds() {
    let (home, relay, stick) = (Home::with_real_streets(), Sandbox::new(), Sandbox::new());
    let handhelds = [(); 6].map(|()| Sandbox::new());
    let mut machines = vec![
        Machine::named("# At home", "home.example:8080", &home),
        Machine::named("# On the relay", "camp.local:8080", &relay),
    ];
    machines.extend(handhelds.iter().map(|it| Machine::named("# On each handheld", "", it)));
    let reader =
        Reader::at(machines).replacing("/media/usb/", stick.path("")).follow("docs/field-team.md");
    assert!(reader.output_of("search base").iter().all(|found| found.contains("Base camp")));
    assert!(handhelds.iter().all(|it| it.json("region verify valley")["complete"] == true));
}

#[test]
#[ignore = "needs minutes, to build the library again outside the workspace"]
fn a_new_crate_embeds_the_library_and_draws_a_map() {
    let project = Sandbox::new();
    project.write("Cargo.toml", "[package]\nname = 'my-map'\nedition = '2024'\n");
    // With the workspace's versions, Cargo has every crate already.
    fs::copy(repository("Cargo.lock"), project.path("Cargo.lock")).unwrap();
    let (cargo, target) = (PathBuf::from(env!("CARGO")), env!("CARGO_TARGET_TMPDIR"));
    let cargo_home = std::env::var("CARGO_HOME").unwrap();
    let cargo_run = format!(
        "CARGO_HOME='{cargo_home}' RUSTC='{}' CARGO_PROFILE_DEV_DEBUG=false \
         '{}' run --offline --target-dir '{target}/embedding'",
        cargo.with_file_name("rustc").display(),
        cargo.display(),
    );
    Reader::at([Machine::new(&project)])
        .replacing("../pocketmap/", repository(""))
        .replacing("cargo run", cargo_run)
        .follow("docs/library.md");
    let pixels = project.image("map.png").pixels;
    assert!(pixels.iter().collect::<HashSet<_>>().len() > 100);
}

/// `.ci/release` runs the tests that have `firmware::` in their names.
mod firmware {
    use super::{Machine, Reader, Sandbox, repository};

    #[test]
    #[ignore = "needs qemu-system-arm, sfdisk, mkfs.fat, mcopy, and tools/build-firmware to have run"]
    fn the_example_draws_from_a_card_and_from_a_server() {
        let home = Sandbox::new();
        let reader = Reader::at([Machine::new(&home)])
            .replacing("tools/build-firmware", "true")
            .replacing("qemu-system-arm", "timeout 300 qemu-system-arm")
            .replacing("/tmp/board", home.path("board"))
            .replacing("client/", repository("client/"))
            .replacing("target/firmware/", repository("target/firmware/"))
            .follow("docs/firmware.md");
        for program in ["-kernel card", "-kernel network"] {
            let line = reader.output_of(program)[0].lines().next().unwrap();
            assert_eq!(serde_json::from_str::<serde_json::Value>(line).unwrap()["complete"], true);
        }
    }
}
