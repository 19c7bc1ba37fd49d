//! Has the linker put the functions that a map runs side by side.
//!
//! Linux makes a program's code resident at least 64 KiB at a time. As compiled, what runs is spread
//! among what does not, and nearly all of the program becomes resident: megabytes more.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=hot-code.ld");
    // These two linkers cannot read the script.
    let choices = ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_LINKER", "MOLD_PATH"].map(var);
    let is_unfit = choices.iter().flatten().any(|it| it.contains("mold") || it.contains("gold"));
    let is = |name, value| var(name).is_ok_and(|found| found == value);
    if is("CARGO_CFG_TARGET_OS", "linux") && is("PROFILE", "release") && !is_unfit {
        println!("cargo::rustc-link-arg-bins=-T{}/hot-code.ld", env!("CARGO_MANIFEST_DIR"));
    }
}
