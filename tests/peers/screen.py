"""An X server, and judging from outside what is on it."""

import math
import mmap
import os
import struct
import subprocess
from pathlib import Path
from typing import IO, cast

from PIL import Image, ImageChops, ImageStat

from world import Size

SCREEN = 640, 480
SLACK = 2  # Peers round their position differently; allow this many pixels.
TOLERANCE = 3  # Levels of each channel.
CELL = 32

Extrema = tuple[tuple[int, int], ...]


class Screen:
    """Xvfb, whose framebuffer is a file. Only a window's `size` pixels are looked at: those
    at the top left, or for a client that centres its window, those in the middle."""

    def __init__(self, size: Size, is_centred: bool, work: Path, log: IO[str]) -> None:
        self.size = size
        left, top = (SCREEN[0] - size[0]) // 2, (SCREEN[1] - size[1]) // 2
        self._offset = 4 * (top * SCREEN[0] + left) if is_centred else 0
        self.display = f":{100 + os.getpid() % 50000}"
        options = f"-displayfd 1 -screen 0 {SCREEN[0]}x{SCREEN[1]}x24 -nolisten unix -nolock -nocursor -noreset"
        self.xvfb = subprocess.Popen(
            ["Xvfb", self.display, *options.split(), "-fbdir", work],
            stdout=subprocess.PIPE,
            stderr=log,
        )
        assert self.xvfb.stdout
        self.xvfb.stdout.readline()
        with open(work / "Xvfb_screen0", "rb") as file:
            self._xwd = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)

    def pixels(self) -> bytes:
        header = struct.unpack_from(">25I", self._xwd)
        start = header[0] + 12 * header[19] + self._offset
        return self._xwd[start : start + SCREEN[0] * 4 * self.size[1]]

    def picture(self, pixels: bytes | None = None) -> Image.Image:
        return Image.frombytes(
            "RGB", self.size, pixels or self.pixels(), "raw", "BGRX", SCREEN[0] * 4
        )

    def close(self) -> None:
        self.xvfb.terminate()
        self.xvfb.wait()


def with_slack(size: Size) -> Size:
    return size[0] + 2 * SLACK, size[1] + 2 * SLACK


def is_complete(screen: Image.Image, want: Image.Image) -> bool:
    """Whether every pixel matches `want`, which is larger by the slack."""
    width, height = screen.size

    def same(dx: int, dy: int, top: int, bottom: int) -> bool:
        difference = ImageChops.difference(
            screen.crop((0, top, width, bottom)), want.crop((dx, top + dy, width + dx, bottom + dy))
        )
        return max(high for _, high in cast(Extrema, difference.getextrema())) <= TOLERANCE

    shifts = range(2 * SLACK + 1)
    middle = height // 2
    return any(
        same(dx, dy, middle, middle + 1) and same(dx, dy, 0, height)
        for dx in shifts
        for dy in shifts
    )


def is_covered(screen: Image.Image, blank: Image.Image, want: Image.Image) -> bool:
    """Whether every cell shows something of the map, however blurred: it differs from the screen
    before any tile came, or else it is finished."""
    changed = ImageChops.difference(screen, blank)
    wrong = ImageChops.difference(
        screen, want.crop((SLACK, SLACK, want.width - SLACK, want.height - SLACK))
    )
    cells = (
        (x, y, min(x + CELL, screen.width), min(y + CELL, screen.height))
        for x in range(0, screen.width, CELL)
        for y in range(0, screen.height, CELL)
    )
    return all(changed.crop(cell).getbbox() or not wrong.crop(cell).getbbox() for cell in cells)


def psnr_db(picture: Image.Image, original: Image.Image) -> float:
    channels = ImageStat.Stat(ImageChops.difference(picture, original)).rms
    mean_square = sum(rms**2 for rms in channels) / len(channels)
    return 10 * math.log10(255**2 / mean_square) if mean_square else math.inf
