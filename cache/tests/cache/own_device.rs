//! The blocks on a device and under an index of the caller's, as in firmware.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::convert::Infallible;

use pocketmap_cache::Evict;
use pocketmap_cache::flash::{
    BlockId, Device, Entry, Flash, Geometry, Index, Load, Policy, TileKey,
};

use crate::support::*;

const SECTORS: u64 = 16;
const SECTOR_BYTES: u32 = 4096;

const GEOMETRY: Geometry = Geometry {
    write_bytes: 4,
    allocation_bytes: SECTOR_BYTES,
    buffer_bytes: 256,
    block: Load { bytes: SECTOR_BYTES as u64, ..Load::MAX },
    pinned_block_bytes: SECTOR_BYTES,
    max_image_bytes: SECTOR_BYTES - Geometry::MAX_OVERHEAD_BYTES,
};

/// Holds its user to the rules of raw flash: whole words, written once, within a sector.
struct Chip<'a>(&'a RefCell<BTreeMap<BlockId, Vec<u8>>>);

impl Device for Chip<'_> {
    type Error = Infallible;

    fn blocks(&self) -> Result<Vec<BlockId>, Infallible> {
        let id = |bytes: &Vec<u8>| BlockId::from_header(bytes.first_chunk().unwrap()).unwrap().0;
        Ok(self.0.borrow().values().map(id).collect())
    }

    fn length(&self, block: BlockId) -> Result<u32, Infallible> {
        Ok(self.0.borrow()[&block].len() as u32)
    }

    fn read(&self, block: BlockId, offset: u32, buffer: &mut [u8]) -> Result<bool, Infallible> {
        let sectors = self.0.borrow();
        let found =
            sectors.get(&block).and_then(|bytes| bytes.get(offset as usize..)?.get(..buffer.len()));
        Ok(found.map(|found| buffer.copy_from_slice(found)).is_some())
    }

    fn append(&mut self, block: BlockId, offset: u32, bytes: &[u8]) -> Result<(), Infallible> {
        let mut sectors = self.0.borrow_mut();
        let sector = sectors.entry(block).or_default();
        assert!(sector.len() == offset as usize && bytes.len().is_multiple_of(4));
        sector.extend(bytes);
        assert!(sector.len() <= SECTOR_BYTES as usize && sectors.len() <= SECTORS as usize);
        Ok(())
    }

    fn sync(&mut self, _: &[BlockId]) -> Result<(), Infallible> {
        Ok(())
    }

    fn erase(&mut self, block: BlockId) -> Result<(), Infallible> {
        self.0.borrow_mut().remove(&block);
        Ok(())
    }
}

#[derive(Default)]
struct Table(HashMap<TileKey, Entry>);

impl Index for Table {
    type Error = Infallible;

    fn get(&self, key: TileKey) -> Result<Option<Entry>, Infallible> {
        Ok(self.0.get(&key).copied())
    }

    fn set(&mut self, key: TileKey, entry: Entry) -> Result<(), Infallible> {
        self.0.insert(key, entry);
        Ok(())
    }
}

#[test]
fn the_blocks_keep_to_the_rules_of_raw_flash_and_fill_a_new_index() {
    let sectors = RefCell::default();
    let mount = || {
        let (policy, room) =
            (Policy::new(Evict::Score, Vec::new()), SECTORS * u64::from(SECTOR_BYTES));
        Flash::mount(
            Chip(&sectors),
            Table::default(),
            GEOMETRY,
            policy,
            Load { bytes: room, ..Load::MAX },
        )
        .unwrap()
    };
    let largest = GEOMETRY.max_image_bytes as usize;
    let size = |n: u64| {
        [largest, largest + 1].get(n as usize % 200).map_or(n as usize % 300, |&size| size)
    };
    let mut flash = mount();
    for n in 0..2000 {
        let (key, now_s) = ((map(), id(n)), n as u32 * 600);
        flash.visit(key, now_s).unwrap();
        flash.visit((map(), id(n / 400 * 400 + 5)), now_s).unwrap();
        flash.write(map(), &[(id(n), tile(n, 0, size(n)))], now_s, &|_| false).unwrap();
        if n % 500 == 499 {
            flash = mount();
        }
        assert_eq!(
            flash.read(key).unwrap(),
            (size(n) <= largest).then(|| tile(n, 0, size(n))),
            "{n}"
        );
    }
}
