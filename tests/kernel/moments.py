"""Power cuts at other moments than the real one, made from the log of what the kernel wrote."""

import itertools
import random
import shutil
import subprocess
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from card import Card, Write
from waiting import expect

IN_ORDER, OUT_OF_ORDER = "in order", "out of order"


def cuts(batches: list[list[Write]], first: int) -> Iterator[tuple[str, list[Write]]]:
    """What may have reached the card, from the batch `first` on, and in which order."""
    for number in range(first, len(batches)):
        flushed, batch = list(itertools.chain(*batches[:number])), batches[number]
        for count in range(len(batch)):
            yield IN_ORDER, flushed + batch[: count + 1]
        for lost in range(len(batch) - 1):
            yield OUT_OF_ORDER, flushed + batch[:lost] + batch[lost + 1 :]


def recover(kind: str, image: Path, folder: Path) -> bool:
    """Checks the file system as a boot does, and copies its files out. Says whether it passed."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    check = ["e2fsck", "-p"] if kind == "ext4" else ["fsck.vfat", "-a"]
    # Status 1 says that something was mended.
    if subprocess.run([*check, image], check=False, capture_output=True).returncode > 1:
        return False
    copy = {
        "ext4": ["debugfs", "-R", f"rdump / {folder}", str(image)],
        "FAT32": ["mcopy", "-s", "-i", str(image), "::", str(folder)],
    }
    return subprocess.run(copy[kind], check=False, capture_output=True).returncode == 0


def survey(card: Card, first: int, most: int, faults: Callable[[Path, int], Iterable[str]]) -> str:
    """`faults` gets the files after each cut, and how long the log was then."""
    every = list(cuts(card.batches(), first))
    image, folder = card.image.with_suffix(".cut"), card.image.with_suffix(".files")
    tried: Counter[str] = Counter()
    tolerated: Counter[str] = Counter()
    for order, writes in random.Random(0).sample(every, min(most, len(every))):
        card.rebuild(writes, image)
        is_mended = recover(card.kind, image, folder)
        found = list(faults(folder, writes[-1].log_length)) if is_mended else ["fsck fails"]
        # With no journal, FAT relies on the order of its writes.
        is_promised = card.kind == "ext4" or order == IN_ORDER
        expect(not (found and is_promised), f"after a cut {order}, in {image}: {', '.join(found)}")
        tried[order] += 1
        tolerated.update(found)
    summary = f"{tried[IN_ORDER]} cuts {IN_ORDER}, {tried[OUT_OF_ORDER]} {OUT_OF_ORDER}"
    return summary + "".join(f"; in {count} of the latter, {it}" for it, count in tolerated.items())
