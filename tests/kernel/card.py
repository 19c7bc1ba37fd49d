"""A memory card that can lose its power.

Killing QEMU loses the guest's own cache, but what it has handed to the disk would live on in ours.
So QEMU logs each write and flush, and the card is made anew from as much of the log as is wanted.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from debian import output

DEVICE = "/dev/vdb"
SECTOR = 512
# The log is in the format of Linux's dm-log-writes: a sector for each entry, and then its data.
ENTRY = struct.Struct("<QQQ")
FLUSH = 1

# The least that is FAT32 with clusters of 4 KiB, and a little more.
SIZE = "300M"
FORMAT = {
    "ext4": ["mkfs.ext4", "-q", "-b", "4096", "-E", "nodiscard,lazy_itable_init=0"],
    "FAT32": ["mkfs.vfat", "-F", "32", "-s", "8"],
}

# The free space of a used card holds what was deleted, and a file may turn out to end in it.
OLD_POINT = b'<trkpt lat="1.000000" lon="1.000000"><time>2020-01-01T00:00:00Z</time></trkpt>\n'
USED_BYTES = 16 << 20


@dataclass(frozen=True)
class Write:
    offset: int
    data: bytes
    # How long the log was before it, which tells when it came.
    log_length: int


class Card:
    def __init__(self, kind: str, work: Path) -> None:
        self.kind = kind
        self.image, self.at_boot, self.log = (
            work / f"{kind}.{end}" for end in ("img", "at-boot", "log")
        )
        output("truncate", "--size", SIZE, self.image)
        with self.image.open("r+b") as file:
            file.write(OLD_POINT * (USED_BYTES // len(OLD_POINT)))
        output(*FORMAT[kind], self.image)

    def attach(self) -> list[str]:
        """Starts a new log, and gives QEMU's options."""
        output("cp", "--sparse=always", self.image, self.at_boot)
        self.log.write_bytes(b"")
        files = f"file.driver=file,file.filename={self.image},file.cache.no-flush=on"
        log = f"log.driver=file,log.filename={self.log},log.cache.no-flush=on"
        return [
            *("-blockdev", f"blklogwrites,node-name=card,{files},{log}"),
            *("-device", "virtio-blk-pci,drive=card,discard=off,write-zeroes=off"),
        ]

    def batches(self) -> list[list[Write]]:
        """The writes since the boot, split at each flush. No flush has followed the last batch."""
        log, at = self.log.read_bytes(), SECTOR
        batches: list[list[Write]] = [[]]
        while at + SECTOR <= len(log):
            sector, count, flags = ENTRY.unpack_from(log, at)
            start, at = at + SECTOR, at + SECTOR + count * SECTOR
            if flags & FLUSH:
                batches.append([])
            elif count and at <= len(log):
                batches[-1].append(Write(sector * SECTOR, log[start:at], start))
            else:
                break
        return batches

    def rebuild(self, writes: Iterable[Write], image: Path) -> None:
        """Makes `image` the card as it would be if only these writes had reached it."""
        output("cp", "--sparse=always", self.at_boot, image)
        with image.open("r+b") as file:
            for write in writes:
                file.seek(write.offset)
                file.write(write.data)

    def lose_unflushed(self) -> None:
        self.rebuild((write for batch in self.batches()[:-1] for write in batch), self.image)
