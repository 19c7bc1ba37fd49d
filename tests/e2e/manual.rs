//! The manual points only at what exists, and its figures are what commands print.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Sandbox, repository};

fn files(dir: &Path, extension: &str) -> Vec<PathBuf> {
    let is_ours = |path: &PathBuf| {
        !["target", "node_modules", ".git"].iter().any(|foreign| path.ends_with(foreign))
    };
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).filter(is_ours);
    paths
        .flat_map(|path| if path.is_dir() { files(&path, extension) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect()
}

/// What GitHub calls each heading of a page.
fn anchors(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap().to_lowercase();
    let headings = text.lines().filter_map(|line| line.strip_prefix('#')?.split_once(' '));
    let is_dropped = |character: char| !(character.is_alphanumeric() || " -_".contains(character));
    headings.map(|(_, title)| title.replace(is_dropped, "").replace(' ', "-")).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let (mut links, mut broken) = (0, Vec::new());
    for page in files(&repository(""), "md") {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            links += 1;
            if !file.exists() || !anchor.is_empty() && !anchors(&file).contains(&anchor.into()) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(links > 0 && broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_mechanism_has_its_code_and_its_test() {
    let code: String =
        files(&repository(""), "rs").iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let page = fs::read_to_string(repository("docs/mechanisms.md")).unwrap();
    let table = &page[page.find('|').unwrap()..];
    let exists = |name: &str| repository(name).exists() || code.contains(&format!("fn {name}("));
    let missing: Vec<_> =
        table.split('`').skip(1).step_by(2).filter(|name| !exists(name)).collect();
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
#[ignore = "needs Python and bash"]
fn the_page_of_figures_takes_the_tables_that_its_commands_print() {
    let sandbox = Sandbox::new();
    let prints = r"    printf '| n |\n| 1 |\nnoise\n|  n |\n|---|\n| 2 |\n'";
    let old = "| n |\n|---|\n| 0 |";
    let page = |table: &str| {
        format!(
            "# Page\n\n## One\n\n{prints}\n\n{table}\n\nText.\n\n## Two\n\n    false\n\n{old}\n"
        )
    };
    let figures = |sections: &[&str]| {
        sandbox.write("page.md", page(old));
        let mut command = Command::new(repository("tools/figures"));
        command.args(sections).args(["--write", "--page"]).arg(sandbox.path("page.md"));
        let output = command.output().unwrap();
        let written = fs::read_to_string(sandbox.path("page.md")).unwrap();
        assert_eq!(written, page("| n |\n|---|\n| 1 |\n| 2 |"));
        assert_eq!(written.trim(), String::from_utf8(output.stdout).unwrap().trim());
        output.status.success()
    };
    assert!(figures(&["One"]));
    assert!(!figures(&[]), "a command fails");
}
