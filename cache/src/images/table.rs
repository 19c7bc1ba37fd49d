//! Reading an image table through a memory map, and writing what has changed in it.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use hashbrown::HashMap;

use super::layout::{self, ENTRY_BYTES, Entry, HEADER_BYTES, Header, Name};
use super::{ImageKey, ImageLayout};
use crate::SourceKey;

/// A fixed number of decoded tiles in one format, the least recently saved of which make way.
///
/// It is disposable. Whatever is wrong with its file, a tile is read whole and right or not at all.
#[derive(Debug)]
pub struct ImageTable {
    file: File,
    /// Windows may refuse to remove a mapped file, and erasing tiles must remove this one.
    #[cfg(not(windows))]
    map: memmap2::Mmap,
    layout: ImageLayout,
    /// The slot and the checksum of each image.
    index: HashMap<Name, (usize, u32)>,
}

impl ImageTable {
    /// The table at a path, if there is a sound one of this format. It may have any number of slots.
    pub fn open(path: &Path, wanted: ImageLayout) -> Option<Self> {
        let mut file = File::open(path).ok()?;
        let (layout, entries) = read_entries(&mut file, wanted).ok()??;
        // SAFETY: another process may write the file. So `read` makes sure of its pages first, and
        // trusts only the checksum of its own copy.
        #[cfg(not(windows))]
        #[allow(unsafe_code)]
        let map = unsafe { memmap2::Mmap::map(&file) }.ok()?;
        let index = entries.iter().zip(0..).map(|(it, slot)| (it.name, (slot, it.checksum)));
        let index = index.collect();
        Some(Self {
            file,
            #[cfg(not(windows))]
            map,
            layout,
            index,
        })
    }

    /// Copies an image into `pixels`, and says whether it was there. This may wait for the disk.
    pub fn read(&self, source: SourceKey, key: ImageKey, pixels: &mut [u8]) -> bool {
        let name = layout::name(source, key);
        let Some(&(slot, checksum)) = self.index.get(&name) else { return false };
        let range = self.layout.slot(slot);
        range.len() == pixels.len()
            && self.copy(range, pixels)
            && layout::checksum(&name, pixels) == checksum
    }

    #[cfg(windows)]
    fn copy(&self, range: Range<usize>, pixels: &mut [u8]) -> bool {
        use std::os::windows::fs::FileExt;
        self.file.seek_read(pixels, range.start as u64).is_ok_and(|bytes| bytes == range.len())
    }

    #[cfg(not(windows))]
    fn copy(&self, range: Range<usize>, pixels: &mut [u8]) -> bool {
        if !self.page_in(&range) {
            return false;
        }
        pixels.copy_from_slice(&self.map[range]);
        self.page_out();
        true
    }

    /// Whether a range can be touched without SIGBUS, which a cut file or a bad sector would raise.
    #[cfg(not(windows))]
    fn page_in(&self, range: &Range<usize>) -> bool {
        let length = self.file.metadata().map_or(0, |metadata| metadata.len());
        if range.end as u64 > length.min(self.map.len() as u64) {
            return false;
        }
        #[cfg(target_os = "linux")]
        if let Err(error) =
            self.map.advise_range(memmap2::Advice::PopulateRead, range.start, range.len())
        {
            // A kernel before 5.14 does not know this advice.
            return error.kind() == io::ErrorKind::InvalidInput;
        }
        true
    }

    /// Pixels that have been copied should not count toward resident memory a second time.
    #[cfg(not(windows))]
    fn page_out(&self) {
        // SAFETY: the map is shared and read-only, so its pages come back with the same bytes.
        #[cfg(unix)]
        #[allow(unsafe_code)]
        let _ = unsafe { self.map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
    }

    /// Makes the table at a path hold some images, and returns the bytes written: none, if it holds
    /// them all. `copy` fills a buffer with an image, or says that it no longer has it.
    ///
    /// A table that is missing, cut, damaged, of another format or too small for the images is
    /// replaced with one of `wanted`. One of a newer version is an error, and is left as it is.
    pub fn save(
        path: &Path,
        wanted: ImageLayout,
        (source, keys): (SourceKey, &[ImageKey]),
        mut copy: impl FnMut(ImageKey, &mut [u8]) -> bool,
    ) -> io::Result<u64> {
        let (mut file, layout, mut entries) = open_to_write(path, wanted, keys.len())?;
        let latest = entries.iter().map(|entry| entry.used).max().unwrap_or(0);
        // Only damage counts that high.
        let used = latest.checked_add(1).unwrap_or_else(|| {
            entries.iter_mut().for_each(|entry| entry.used = 0);
            1
        });
        let slots: HashMap<_, _> = entries.iter().map(|entry| entry.name).zip(0..).collect();
        let mut pixels = vec![0; layout.image_bytes as usize];

        let mut lacking = Vec::new();
        for &key in keys {
            let name = layout::name(source, key);
            let Some(&slot) = slots.get(&name) else {
                lacking.push((name, key));
                continue;
            };
            file.seek(SeekFrom::Start(layout.slot(slot).start as u64))?;
            let is_read = file.read_exact(&mut pixels).is_ok();
            if is_read && layout::checksum(&name, &pixels) == entries[slot].checksum {
                entries[slot].used = used;
            } else {
                entries[slot] = Entry::default();
                lacking.push((name, key));
            }
        }

        let mut victims: Vec<_> = (0..entries.len()).collect();
        victims.sort_by_key(|&slot| entries[slot].used);
        let mut written_bytes = 0;
        for ((name, key), slot) in lacking.into_iter().zip(victims) {
            if copy(key, &mut pixels) {
                written_bytes += write_at(&mut file, layout.slot(slot).start, &pixels)?;
                entries[slot] = Entry { name, checksum: layout::checksum(&name, &pixels), used };
            }
        }
        if written_bytes > 0 {
            let mut head = Vec::from(layout.header());
            head.extend(entries.into_iter().flat_map(Entry::bytes));
            written_bytes += write_at(&mut file, 0, &head)?;
        }
        Ok(written_bytes)
    }
}

/// The layout and the entries of a file, if it is whole and of the wanted format.
fn read_entries(
    file: &mut File,
    wanted: ImageLayout,
) -> io::Result<Option<(ImageLayout, Vec<Entry>)>> {
    let mut header = [0; HEADER_BYTES];
    let header = file.read_exact(&mut header).map_or(Header::Damaged, |()| Header::parse(&header));
    let layout = match header {
        Header::Sound(layout) => layout,
        Header::Newer => return Err(io::Error::other("the image table is of a newer version")),
        Header::Damaged => return Ok(None),
    };
    let mut bytes = vec![0; layout.entries().len()];
    let is_usable = layout == ImageLayout { slots: layout.slots, ..wanted }
        && file.metadata()?.len() == layout.file_bytes()
        && file.read_exact(&mut bytes).is_ok();
    let entries = bytes.as_chunks::<ENTRY_BYTES>().0.iter().map(Entry::parse);
    Ok(is_usable.then(|| (layout, entries.collect())))
}

fn open_to_write(
    path: &Path,
    wanted: ImageLayout,
    least_slots: usize,
) -> io::Result<(File, ImageLayout, Vec<Entry>)> {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    if let Ok(mut file) = options.open(path)
        && let Some((layout, entries)) = read_entries(&mut file, wanted)?
        && entries.len() >= least_slots
    {
        return Ok((file, layout, entries));
    }
    if !wanted.is_valid() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    // Unlinked and not cut, since it may be mapped. If it will not go, the next step says so.
    let _ = fs::remove_file(path);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.create_new(true).open(path)?;
    file.set_len(wanted.file_bytes())?;
    Ok((file, wanted, vec![Entry::default(); wanted.slots as usize]))
}

/// Writes do not go through the map, where a full disk would raise a signal.
fn write_at(file: &mut File, offset: usize, bytes: &[u8]) -> io::Result<u64> {
    file.seek(SeekFrom::Start(offset as u64))?;
    file.write_all(bytes).map(|()| bytes.len() as u64)
}
