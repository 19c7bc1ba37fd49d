//! An SD card that another FAT implementation formatted and filled.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use embedded_sdmmc::{Block, BlockCount, BlockDevice, BlockIdx};
use fatfs::{FatType, FileSystem, FormatVolumeOptions, FsOptions};

const FIRST_SECTOR: u32 = 2048;

pub(crate) struct Card {
    /// The partition. The sectors before it are made up as they are read.
    volume: File,
    sectors: u32,
    pub reads: Cell<usize>,
    /// After this many reads in all, the card is out of its slot.
    pub pulled_at: Cell<usize>,
}

impl Card {
    /// A card with room for some bytes. Each cluster is one sector, so chains are as long as those
    /// of a file 64 times the size on a usual card.
    pub(crate) fn filled(bytes: u64, fill: impl FnOnce(fatfs::Dir<'_, &File>)) -> Self {
        let (volume, sectors) = (tempfile::tempfile().unwrap(), (bytes / 500) as u32 + 70_000);
        volume.set_len(u64::from(sectors) * 512).unwrap();
        let options = FormatVolumeOptions::new().fat_type(FatType::Fat32).bytes_per_cluster(512);
        fatfs::format_volume(&volume, options).unwrap();
        fill(FileSystem::new(&volume, FsOptions::new()).unwrap().root_dir());
        Self { volume, sectors, reads: Cell::new(0), pulled_at: Cell::new(usize::MAX) }
    }

    /// A card whose `MAP.PMT` has these bytes.
    pub(crate) fn with(pack: &[u8]) -> Self {
        Self::filled(pack.len() as u64, |top| {
            top.create_file("map.pmt").unwrap().write_all(pack).unwrap();
        })
    }

    /// Turns some bits of a byte of the partition. Doing so again mends it.
    pub(crate) fn flip(&self, offset: u64, bits: u8) {
        let mut byte = [0];
        self.at(offset).and_then(|mut volume| volume.read_exact(&mut byte)).unwrap();
        self.at(offset).and_then(|mut volume| volume.write_all(&[byte[0] ^ bits])).unwrap();
    }

    /// The offset of each sector of the partition that is not all zeros.
    pub(crate) fn used_sectors(&self) -> Vec<u64> {
        let mut bytes = Vec::new();
        self.at(0).unwrap().read_to_end(&mut bytes).unwrap();
        let used = (0..).step_by(512).zip(bytes.chunks(512)).filter(|(_, it)| *it != [0; 512]);
        used.map(|(offset, _)| offset).collect()
    }

    fn at(&self, offset: u64) -> io::Result<&File> {
        (&self.volume).seek(SeekFrom::Start(offset)).map(|_| &self.volume)
    }

    fn partition_table(&self) -> [u8; 512] {
        let mut sector = [0; 512];
        sector[450] = 0x0c;
        sector[454..458].copy_from_slice(&FIRST_SECTOR.to_le_bytes());
        sector[458..462].copy_from_slice(&self.sectors.to_le_bytes());
        sector[510..].copy_from_slice(&[0x55, 0xaa]);
        sector
    }
}

impl BlockDevice for &Card {
    type Error = io::Error;

    fn read(&self, blocks: &mut [Block], first: BlockIdx) -> io::Result<()> {
        for (block, sector) in blocks.iter_mut().zip(u64::from(first.0)..) {
            if self.reads.replace(self.reads.get() + 1) >= self.pulled_at.get() {
                return Err(io::ErrorKind::NotConnected.into());
            }
            match sector.checked_sub(FIRST_SECTOR.into()) {
                Some(sector) => self.at(sector * 512)?.read_exact(&mut block.contents)?,
                None => block.contents = self.partition_table(),
            }
        }
        Ok(())
    }

    fn write(&self, _: &[Block], _: BlockIdx) -> io::Result<()> {
        panic!("a map never writes to a card")
    }

    fn num_blocks(&self) -> io::Result<BlockCount> {
        Ok(BlockCount(FIRST_SECTOR + self.sectors))
    }
}
