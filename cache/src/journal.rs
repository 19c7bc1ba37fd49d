//! Which tiles have entered a tier and which have left it, for whoever asks to be told.

use core::hash::Hash;

use hashbrown::HashMap;

/// What happened to a tile in a tier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// It is there now, and was not before.
    Entered,
    /// It was there, and is not now.
    Left,
}

/// The changes since they were last taken. It records nothing until it is started.
#[derive(Debug)]
pub struct Journal<K>(Option<HashMap<K, Change>>);

impl<K> Default for Journal<K> {
    fn default() -> Self {
        Self(None)
    }
}

impl<K: Eq + Hash> Journal<K> {
    /// Records changes from now on.
    pub fn start(&mut self) {
        self.0.get_or_insert_default();
    }

    /// Notes a change. One that undoes the last leaves nothing to tell.
    pub fn note(&mut self, key: K, change: Change) {
        if let Some(changes) = &mut self.0
            && changes.remove(&key).is_none_or(|last| last == change)
        {
            changes.insert(key, change);
        }
    }

    /// Whether there is nothing to take.
    pub fn is_empty(&self) -> bool {
        self.0.as_ref().is_none_or(HashMap::is_empty)
    }

    /// Takes the changes, in no particular order.
    pub fn take(&mut self) -> impl Iterator<Item = (K, Change)> + use<K> {
        self.0.as_mut().map(core::mem::take).into_iter().flatten()
    }
}
