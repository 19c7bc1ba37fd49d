//! The bytes that the real program writes for each byte that it downloads.

use crate::program::Program;
use crate::trace;

pub(crate) fn run(program: &Program) {
    println!("\n| trace | options | downloaded | written for each byte |");
    for (kind, options) in [
        ("browse", ""),
        ("browse", "--budget 100KB/day"),
        ("browse", "--prefetch eager --heap 700KiB --flash 300tiles"),
        ("commute", "--flash 1000tiles"),
    ] {
        let words: Vec<_> = options.split_whitespace().collect();
        let report = program.replay(&trace::text(kind, 1), &words);
        let [downloaded, written] =
            ["bytes_down", "flash_written_bytes"].map(|field| report[field].as_f64().unwrap());
        let options = if options.is_empty() { "none".into() } else { format!("`{options}`") };
        let (downloaded_kb, ratio) = (downloaded / 1000.0, written / downloaded);
        println!("| `{kind}` | {options} | {downloaded_kb:.0} KB | {ratio:.2} |");
    }
}
