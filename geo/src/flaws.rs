//! What a file has lost in being read.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// How many points were left out for each reason.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Flaws {
    pub unreadable: usize,
    pub off_earth: usize,
    pub unfixed: usize,
    pub is_cut: bool,
    pub is_damaged: bool,
}

impl Flaws {
    pub(crate) fn warning(self) -> Option<String> {
        let counts = [
            (self.unreadable, "with no coordinates that can be read"),
            (self.off_earth, "off the Earth"),
            (self.unfixed, "at 0,0, where a receiver puts itself with no fix"),
        ];
        let reasons = counts.iter().filter(|(count, _)| *count > 0);
        let reasons: Vec<_> = reasons.map(|(count, why)| format!("{count} {why}")).collect();
        let left_out = match self.unreadable + self.off_earth + self.unfixed {
            0 => None,
            1 => Some(format!("1 point was left out ({})", reasons[0])),
            count => Some(format!("{count} points were left out ({})", reasons.join("; "))),
        };
        let cut = self.is_cut.then(|| "the file ends early, so only its start is used".into());
        let damaged =
            self.is_damaged.then(|| "the file is damaged, so some of it may be missing".into());
        left_out
            .into_iter()
            .chain(cut.or(damaged))
            .reduce(|first, second| format!("{first}, and {second}"))
    }
}
