//! Questions on the terminal.

use std::io::{IsTerminal, stderr, stdin};

use anyhow::Result;

use crate::output::{Exit, WrongUsage, printable};

/// Whether there is a user at a terminal.
pub(crate) fn may_ask() -> bool {
    stdin().is_terminal() && stderr().is_terminal()
}

/// The line that is answered, in small letters. There is none where standard input has ended.
pub(crate) fn ask(question: &str) -> Option<String> {
    // No work is under way, so Ctrl-C need wait for none.
    crate::signal::on_stop(|| std::process::exit(Exit::Failed as i32));
    // It takes the place of a progress bar.
    if stderr().is_terminal() {
        let _ = console::Term::stderr().clear_line();
    }
    eprint!("{} ", printable(question));
    let mut answer = String::new();
    let has_answer = stdin().read_line(&mut answer).is_ok_and(|bytes| bytes > 0);
    if !has_answer || !may_ask() {
        eprintln!();
    }
    has_answer.then(|| answer.trim().to_lowercase())
}

/// Whether the answer is yes. It fails where nobody can answer.
pub(crate) fn confirm(question: &str) -> Result<bool> {
    let answer = ask(&format!("{question} [y/N]"));
    let answer = answer.ok_or(WrongUsage("nobody answered; to agree, add --yes".into()))?;
    Ok(matches!(&*answer, "y" | "yes"))
}
