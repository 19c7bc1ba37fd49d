//! Blocks as files, one each. Erasing is unlinking, so the space goes back to the disk at once.

use alloc::string::String;
use alloc::vec::Vec;

use super::error::Fault;
use super::files::{Files, Series};
use crate::flash::{BlockId, Device};

#[derive(Clone)]
pub(super) struct BlockFiles {
    files: Files,
    names_changed: bool,
}

impl BlockFiles {
    pub(super) fn new(files: Files) -> Self {
        // A process that was killed may have left changes that are not durable yet.
        Self { files, names_changed: true }
    }
}

fn name(block: BlockId) -> String {
    Series::BLOCKS.name(block.0)
}

impl Device for BlockFiles {
    type Error = Fault;

    fn blocks(&self) -> Result<Vec<BlockId>, Fault> {
        Ok(self.files.numbers(Series::BLOCKS)?.into_iter().map(BlockId).collect())
    }

    fn length(&self, block: BlockId) -> Result<u32, Fault> {
        // No block grows this long, and the cap keeps every offset far from overflow.
        Ok(self.files.length(&name(block))?.min(1 << 30) as u32)
    }

    fn read(&self, block: BlockId, offset: u32, buffer: &mut [u8]) -> Result<bool, Fault> {
        Ok(self.files.read(&name(block), offset.into(), buffer)?)
    }

    fn append(&mut self, block: BlockId, offset: u32, bytes: &[u8]) -> Result<(), Fault> {
        self.names_changed |= offset == 0;
        Ok(self.files.write(&name(block), offset.into(), bytes)?)
    }

    fn sync(&mut self, blocks: &[BlockId]) -> Result<(), Fault> {
        blocks.iter().try_for_each(|&block| self.files.sync(&name(block)))?;
        if self.names_changed {
            self.files.sync_names()?;
            self.names_changed = false;
        }
        Ok(())
    }

    fn erase(&mut self, block: BlockId) -> Result<(), Fault> {
        self.names_changed = true;
        Ok(self.files.remove(&name(block))?)
    }
}
