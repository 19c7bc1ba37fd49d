//! Turns.

use alloc::string::String;

/// Which way to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "their names say it all")]
pub enum Direction {
    Straight,
    SlightLeft,
    Left,
    SharpLeft,
    SlightRight,
    Right,
    SharpRight,
    UTurn,
}

impl Direction {
    /// That of a change of course from -180 to 180, in which right is positive.
    pub(super) fn of_degrees(degrees: f64) -> Self {
        let (left, right) = match degrees.abs() {
            ..20.0 => return Self::Straight,
            ..55.0 => (Self::SlightLeft, Self::SlightRight),
            ..120.0 => (Self::Left, Self::Right),
            ..160.0 => (Self::SharpLeft, Self::SharpRight),
            _ => return Self::UTurn,
        };
        if degrees < 0.0 { left } else { right }
    }

    /// The change of course that it stands for. Right is positive.
    pub fn degrees(self) -> f64 {
        match self {
            Self::Straight => 0.0,
            Self::SlightLeft => -45.0,
            Self::Left => -90.0,
            Self::SharpLeft => -135.0,
            Self::SlightRight => 45.0,
            Self::Right => 90.0,
            Self::SharpRight => 135.0,
            Self::UTurn => -180.0,
        }
    }

    /// Its name in small letters, such as `slight left`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Straight => "straight",
            Self::SlightLeft => "slight left",
            Self::Left => "left",
            Self::SharpLeft => "sharp left",
            Self::SlightRight => "slight right",
            Self::Right => "right",
            Self::SharpRight => "sharp right",
            Self::UTurn => "u-turn",
        }
    }
}

/// A turn that lies ahead.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Turn {
    /// Which way it goes.
    pub direction: Direction,
    /// How far away it is along the route.
    pub distance_m: f64,
    /// The street that it leads onto, or nothing.
    pub street: String,
}

/// A place on a route where there may be a turn.
#[derive(Clone, Debug)]
pub(super) struct Bend {
    pub along_m: f64,
    pub direction: Direction,
    pub street: String,
    /// Whether it is a turn whatever a map shows.
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    pub is_certain: bool,
    pub check: Check,
}

/// What a map says of a bend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Check {
    NotAsked,
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    Turn,
    NoJunction,
}
