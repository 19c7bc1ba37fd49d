//! A small value in a file of its own, which is replaced in one step.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::ops::Deref;
use std::io;

use crate::store::error::Fault;
use crate::store::files::{ALLOCATION_BYTES, Files};

const MAGIC: &[u8] = b"PMSTORE";
const MAX_BYTES: u64 = 64 << 20;

/// What a [`Document`] holds.
pub(in crate::store) trait Content: Clone + Default {
    /// What cannot be downloaded again is kept twice, since one file may be damaged.
    const FILES: &[&str];

    /// The latest version. A higher one is refused.
    const VERSION: u8;

    /// The version that is written. The lowest that can hold a value lets older programs go on.
    fn version(&self) -> u8 {
        Self::VERSION
    }

    fn encode(&self, out: &mut Vec<u8>);

    /// Reads any version up to [`VERSION`](Self::VERSION). This is where migrations go.
    fn decode(version: u8, bytes: &[u8]) -> Option<Self>;

    /// Makes again, on what another process wrote, the unsaved [edits](Document::edit) that turned
    /// `before` into `after`.
    fn reapply(&mut self, _before: &Self, _after: &Self) {}
}

/// Tells one state of a file from another: its length, and the checksum that it ends in.
type Fingerprint = (u64, [u8; 4]);

pub(in crate::store) struct Document<T> {
    files: Files,
    value: T,
    /// The value before the edits that have not been saved, if there are any.
    unedited: Option<T>,
    /// That of the first copy, as this process last read or wrote it.
    fingerprint: Fingerprint,
    /// Whether some copy does not hold `value`.
    dirty: bool,
    /// Whether some copy was found unreadable.
    damaged: bool,
}

impl<T: Content> Document<T> {
    /// Reads the first whole copy. With none, the value is the default.
    pub(in crate::store) fn load(files: &Files) -> Result<Self, Fault> {
        let mut copies = Vec::new();
        for name in T::FILES {
            let mut bytes = vec![0; files.length(name)?.min(MAX_BYTES) as usize];
            files.read(name, 0, &mut bytes)?;
            copies.push(bytes);
        }
        let mut value = None;
        let mut damaged = false;
        for bytes in copies.iter().filter(|bytes| !bytes.is_empty()) {
            let copy = decode(bytes)?;
            damaged |= copy.is_none();
            value = value.or(copy);
        }
        Ok(Self {
            files: files.clone(),
            value: value.unwrap_or_default(),
            unedited: None,
            fingerprint: fingerprint_of(&copies[0]),
            dirty: damaged || copies.iter().any(|bytes| *bytes != copies[0]),
            damaged,
        })
    }

    /// Reads the file again if another process has replaced it.
    pub(in crate::store) fn follow(&mut self) -> Result<(), Fault> {
        let length = self.files.length(T::FILES[0])?.min(MAX_BYTES);
        let mut checksum = [0; 4];
        if let Some(offset) = length.checked_sub(4) {
            self.files.read(T::FILES[0], offset, &mut checksum)?;
        }
        if (length, checksum) == self.fingerprint {
            return Ok(());
        }
        let mut newer = Self::load(&self.files)?;
        if let Some(unedited) = &self.unedited {
            newer.edit().reapply(unedited, &self.value);
        }
        *self = newer;
        Ok(())
    }

    /// The value, for a change that holds at once and is written by the next [`save`](Self::save).
    pub(in crate::store) fn edit(&mut self) -> &mut T {
        self.unedited.get_or_insert_with(|| self.value.clone());
        self.dirty = true;
        &mut self.value
    }

    /// Makes a change that holds only if it is written.
    pub(in crate::store) fn transact(&mut self, change: impl FnOnce(&mut T)) -> Result<(), Fault> {
        let before = self.value.clone();
        change(&mut self.value);
        self.dirty = true;
        self.save().inspect_err(|_| self.value = before)
    }

    /// The value is durable once its first copy is. Any other that fails is written next time.
    pub(in crate::store) fn save(&mut self) -> Result<(), Fault> {
        if !self.dirty {
            return Ok(());
        }
        let mut bytes = [MAGIC, &[self.value.version()]].concat();
        self.value.encode(&mut bytes);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        if bytes.len() as u64 > MAX_BYTES {
            return Err(io::Error::other("the regions' shapes take over 64 MiB").into());
        }
        self.replace(T::FILES[0], &bytes)?;
        self.fingerprint = fingerprint_of(&bytes);
        self.files.sync_names()?;
        self.unedited = None;

        let spares = T::FILES[1..].iter().try_for_each(|name| {
            self.replace(name, &bytes)?;
            self.files.sync_names()
        });
        self.dirty = spares.is_err();
        self.damaged &= self.dirty;
        Ok(())
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let draft = draft_name::<T>();
        self.files.remove(&draft)?;
        self.files.write(&draft, 0, bytes)?;
        self.files.sync(&draft)?;
        self.files.rename(&draft, name)
    }

    /// Removes every copy, and any draft that a crash has left.
    pub(in crate::store) fn remove(files: &Files) -> io::Result<()> {
        files.remove(&draft_name::<T>())?;
        T::FILES.iter().try_for_each(|name| files.remove(name))
    }

    /// Gives up the second copy, so that a full disk has room for the next [`save`](Self::save).
    pub(in crate::store) fn remove_spare_copy(&mut self) -> Result<(), Fault> {
        let is_first_copy_whole = !self.damaged && self.fingerprint.0 > 0;
        if is_first_copy_whole {
            self.dirty = true;
            T::FILES[1..].iter().try_for_each(|name| self.files.remove(name))?;
        }
        Ok(())
    }

    /// What the copies take of the disk, with the draft of the next one.
    pub(in crate::store) fn peak_disk_bytes(&self) -> u64 {
        let copy_bytes = self.fingerprint.0.max(1).next_multiple_of(ALLOCATION_BYTES);
        (T::FILES.len() as u64 + 1) * copy_bytes
    }

    pub(in crate::store) fn is_damaged(&self) -> bool {
        self.damaged
    }
}

impl<T> Deref for Document<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

fn draft_name<T: Content>() -> String {
    format!("{}.new", T::FILES[0])
}

fn fingerprint_of(bytes: &[u8]) -> Fingerprint {
    (bytes.len() as u64, bytes.last_chunk().copied().unwrap_or_default())
}

/// The value in a file, or `None` if the file is damaged.
fn decode<T: Content>(bytes: &[u8]) -> Result<Option<T>, Fault> {
    let Some((body, checksum)) = bytes.split_last_chunk() else { return Ok(None) };
    if crc32fast::hash(body).to_le_bytes() != *checksum {
        return Ok(None);
    }
    match body.strip_prefix(MAGIC) {
        Some(&[version, ..]) if version > T::VERSION => Err(Fault::Newer(version)),
        Some([version, value @ ..]) => Ok(T::decode(*version, value)),
        _ => Ok(None),
    }
}
