//! A small value in a file of its own, which is replaced in one step.

use alloc::vec::Vec;
use alloc::{format, vec};
use core::ops::Deref;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::Fault;
use super::files::{ALLOCATION_BYTES, Files};
use crate::encoding::{put_serde, take_serde};

const MAGIC: &[u8] = b"PMSTORE";
const VERSION: u8 = 1;
const MAX_BYTES: u64 = 64 << 20;

pub(super) struct Document<T> {
    files: Files,
    /// What cannot be downloaded again is kept twice, since one file may be damaged.
    copies: &'static [&'static str],
    value: T,
    length: u64,
    /// Whether some copy does not hold `value`.
    dirty: bool,
    /// Whether some copy was found unreadable.
    damaged: bool,
}

impl<T: Clone + Default + Serialize + DeserializeOwned> Document<T> {
    /// Reads the first whole copy. With none, the value is the default.
    pub(super) fn load(files: &Files, copies: &'static [&'static str]) -> Result<Self, Fault> {
        let mut found = Vec::new();
        for name in copies {
            let mut bytes = vec![0; files.length(name)?.min(MAX_BYTES) as usize];
            files.read(name, 0, &mut bytes)?;
            found.push(bytes);
        }
        let (mut value, mut damaged) = (None, false);
        for bytes in found.iter().filter(|bytes| !bytes.is_empty()) {
            let copy = decode(bytes)?;
            damaged |= copy.is_none();
            value = value.or(copy);
        }
        Ok(Self {
            files: files.clone(),
            copies,
            value: value.unwrap_or_default(),
            length: found[0].len() as u64,
            dirty: damaged || found.iter().any(|bytes| *bytes != found[0]),
            damaged,
        })
    }

    /// The value, for a change that holds at once and is written by the next [`save`](Self::save).
    pub(super) fn edit(&mut self) -> &mut T {
        self.dirty = true;
        &mut self.value
    }

    /// Makes a change that holds only if it is written.
    pub(super) fn transact(&mut self, change: impl FnOnce(&mut T)) -> Result<(), Fault> {
        let before = self.value.clone();
        change(self.edit());
        self.save().inspect_err(|_| self.value = before)
    }

    pub(super) fn save(&mut self) -> Result<(), Fault> {
        if !self.dirty {
            return Ok(());
        }
        let mut bytes = [MAGIC, &[VERSION]].concat();
        put_serde(&mut bytes, &self.value);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        if bytes.len() as u64 > MAX_BYTES {
            return Err(std::io::Error::other("the regions' shapes take over 64 MiB").into());
        }
        let draft = format!("{}.new", self.copies[0]);
        for name in self.copies {
            self.files.remove(&draft)?;
            self.files.write(&draft, 0, &bytes)?;
            self.files.sync(&draft)?;
            self.files.rename(&draft, name)?;
            self.files.sync_names()?;
        }
        (self.length, self.dirty, self.damaged) = (bytes.len() as u64, false, false);
        Ok(())
    }

    /// What the copies take of the disk, with the draft of the next one.
    pub(super) fn peak_disk_bytes(&self) -> u64 {
        (self.copies.len() as u64 + 1) * self.length.max(1).next_multiple_of(ALLOCATION_BYTES)
    }

    pub(super) fn is_damaged(&self) -> bool {
        self.damaged
    }
}

impl<T> Deref for Document<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<Option<T>, Fault> {
    let whole =
        bytes.split_last_chunk().filter(|(body, sum)| crc32fast::hash(body).to_le_bytes() == **sum);
    match whole.and_then(|(body, _)| body.strip_prefix(MAGIC)?.split_first()) {
        Some((&VERSION, mut body)) => Ok(take_serde(&mut body)),
        Some((&version, _)) => Err(Fault::Newer(version)),
        None => Ok(None),
    }
}
