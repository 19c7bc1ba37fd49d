//! What stands for a geocoder in a build with no network.

use super::{Answer, Query};
use crate::Failure;

/// A service that finds places by name. Without the feature `http` there is none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Geocoder {}

impl Geocoder {
    /// Asks the service.
    pub fn search(&self, _: &Query) -> Result<Answer, Failure> {
        match *self {}
    }
}
