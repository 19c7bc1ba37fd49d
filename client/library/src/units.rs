//! Metric and imperial measures.

const M_IN_A_FOOT: f64 = 0.3048;
const M_IN_A_MILE: f64 = 1609.344;

/// How distances, heights and speeds are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Units {
    /// Metres and kilometres.
    #[default]
    Metric,
    /// Feet and miles.
    Imperial,
}

/// A unit of length.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub metres: f64,
    pub symbol: &'static str,
}

impl Units {
    pub(crate) fn short(self) -> Unit {
        match self {
            Self::Metric => Unit { metres: 1.0, symbol: "m" },
            Self::Imperial => Unit { metres: M_IN_A_FOOT, symbol: "ft" },
        }
    }

    pub(crate) fn long(self) -> Unit {
        match self {
            Self::Metric => Unit { metres: 1000.0, symbol: "km" },
            Self::Imperial => Unit { metres: M_IN_A_MILE, symbol: "mi" },
        }
    }

    /// That of long units in an hour.
    pub(crate) fn speed_symbol(self) -> &'static str {
        match self {
            Self::Metric => "km/h",
            Self::Imperial => "mph",
        }
    }

    /// A distance with its unit. A short one is rounded to a multiple of `step`.
    pub(crate) fn distance(self, metres: f64, step: f64) -> String {
        let (short, long) = (self.short(), self.long());
        match ((metres / short.metres / step).round() * step, metres / long.metres) {
            (count @ ..1000.0, _) => format!("{count:.0} {}", short.symbol),
            (_, count @ ..999.95) => format!("{count:.1} {}", long.symbol),
            (_, count) => format!("{count:.0} {}", long.symbol),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distance_changes_its_unit_at_a_thousand() {
        let shown = |units: Units| [44.0, 300.0, 996.0, 2e6].map(|it| units.distance(it, 10.0));
        assert_eq!(shown(Units::Metric), ["40 m", "300 m", "1.0 km", "2000 km"]);
        assert_eq!(shown(Units::Imperial), ["140 ft", "980 ft", "0.6 mi", "1243 mi"]);
    }
}
