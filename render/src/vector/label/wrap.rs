//! Breaking a name into lines of about the same length.

use alloc::vec::Vec;

/// A name of more letters than this is broken, where it has a space or a hyphen.
const LINE_CHARS: usize = 15;
const MAX_LINES: usize = 3;

pub(super) fn wrap(name: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    for mut rest in name.lines().take(MAX_LINES) {
        for lines_left in (2..=rest.chars().count().div_ceil(LINE_CHARS).min(MAX_LINES)).rev() {
            let breaks = rest.match_indices([' ', '-']).map(|(at, _)| at + 1);
            let inner = breaks.filter(|&at| at > 3 && at + 3 < rest.len());
            let Some(at) = inner.min_by_key(|at| at.abs_diff(rest.len() / lines_left)) else {
                break;
            };
            lines.push(rest[..at].trim_end());
            rest = &rest[at..];
        }
        lines.push(rest);
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::wrap;

    #[test]
    fn a_long_name_breaks_near_its_middle_and_a_long_word_does_not() {
        assert_eq!(wrap("La Condamine"), ["La Condamine"]);
        assert_eq!(wrap("Roquebrune-Cap-Martin"), ["Roquebrune-", "Cap-Martin"]);
        assert_eq!(wrap("Vorder Grauspitz\n2599 m"), ["Vorder", "Grauspitz", "2599 m"]);
        assert_eq!(wrap("Llanfairpwllgwyngyll"), ["Llanfairpwllgwyngyll"]);
    }
}
