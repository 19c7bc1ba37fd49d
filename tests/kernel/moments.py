"""Power cuts at other moments than the real one, made from the log of what the kernel wrote."""

import itertools
import random
import shutil
import subprocess
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from card import Card, Write
from debian import output


def cuts(batches: list[list[Write]], first: int) -> Iterator[tuple[str, list[Write]]]:
    """What may have reached the card, from the batch `first` on, and what kind of card that is."""
    for number in range(first, len(batches)):
        flushed, batch = list(itertools.chain(*batches[:number])), batches[number]
        for count in range(len(batch)):
            yield "in order", flushed + batch[: count + 1]
        for lost in range(len(batch) - 1):
            yield "out of order", flushed + batch[:lost] + batch[lost + 1 :]


def recover(kind: str, image: Path, folder: Path) -> bool:
    """Checks the file system as a boot does, and copies its files out. Says whether it passed."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    check = ["e2fsck", "-p"] if kind == "ext4" else ["fsck.vfat", "-a"]
    # Status 1 says that something was mended.
    if subprocess.run([*check, image], check=False, capture_output=True).returncode > 1:
        return False
    if kind == "ext4":
        subprocess.run(
            ["debugfs", "-R", f"rdump / {folder}", image], check=True, capture_output=True
        )
    else:
        output("mcopy", "-s", "-i", image, "::", folder)
    return True


def survey(
    card: Card, first: int, most: int, faults: Callable[[Path], Iterable[str]]
) -> dict[str, Counter[str]]:
    """For each kind of card, counts the `cuts` tried and each fault that was found in its files."""
    every = list(cuts(card.batches(), first))
    image, folder = card.image.with_suffix(".cut"), card.image.with_suffix(".files")
    counts: dict[str, Counter[str]] = {}
    for order, writes in random.Random(0).sample(every, min(most, len(every))):
        card.rebuild(writes, image)
        found = faults(folder) if recover(card.kind, image, folder) else ["fsck gives up"]
        counts.setdefault(order, Counter()).update(["cuts", *found])
    return counts
