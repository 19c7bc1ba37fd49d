//! Every command of the guide for a field team, each on its machine.

use std::collections::HashMap;
use std::path::Path;

use super::Home;
use crate::support::{Sandbox, Server, repository};

const HOME: &str = "http://home.example:8080";
const CAMP: &str = "http://camp.local:8080";

#[test]
fn the_guide_goes_from_one_server_to_six_handhelds() {
    let guide = std::fs::read_to_string(repository("docs/field-team.md")).unwrap();
    let blocks = |kind: &'static str| {
        guide.split(kind).skip(1).map(|rest| rest.split("```").next().unwrap())
    };
    let (home, relay, stick) = (Home::with_real_streets(), Sandbox::new(), Sandbox::new());
    let handhelds = [(); 6].map(|()| Sandbox::new());
    home.write("places.csv", blocks("```csv\n").next().unwrap());

    let (mut servers, mut commands) = (HashMap::<&str, Server>::new(), 0);
    for block in blocks("```sh\n") {
        let (machines, name): (Vec<&Sandbox>, _) = match block.lines().next().unwrap() {
            "# At home" => (vec![&home], HOME),
            "# On the relay" => (vec![&relay], CAMP),
            "# On each handheld" => (handhelds.iter().collect(), ""),
            other => panic!("no machine is meant by {other}"),
        };
        for (line, machine) in
            block.lines().skip(1).flat_map(|line| machines.iter().map(move |it| (line, it)))
        {
            let line = servers
                .iter()
                .fold(line.to_owned(), |line, (name, it)| line.replace(name, &it.address));
            let line = line.replace("/media/usb/", stick.path("").to_str().unwrap());
            commands += 1;
            let Some(arguments) = line.strip_prefix("pocketmap-server ") else {
                let run = machine.run(line.strip_prefix("pocketmap ").unwrap()).exits(0);
                assert!(!line.contains("search") || run.stdout.contains("Base camp"), "{run:?}");
                continue;
            };
            let in_home = |word: &str| match word {
                "tiles" | "places.csv" | "valley.pmtiles" => {
                    machine.path(word).display().to_string()
                }
                _ => word.into(),
            };
            let words: Vec<_> =
                arguments.replace(" --listen 0.0.0.0:8080", "").split(' ').map(in_home).collect();
            let address = servers.remove(name).map_or("http://127.0.0.1:0".into(), |old| {
                let address = old.address.clone();
                old.stop();
                address
            });
            let options: Vec<_> = words[1..].iter().map(String::as_str).collect();
            servers.insert(name, Server::start_at(&address, Path::new(&words[0]), &options));
        }
    }
    assert!(
        commands > 30
            && handhelds.iter().all(|it| it.json("region verify valley")["complete"] == true)
    );
}
