"""A recording that a power cut interrupts, and what is promised of its file."""

import csv
import itertools
import subprocess
from collections.abc import Iterator
from pathlib import Path

from board import Board
from guide import STORE, Guide
from receiver import START, Place, along_route

MAY_LOSE_S = 10
# A point is written to a millionth of a degree.
TOLERANCE_DEGREES = 2e-6

Point = tuple[float, float]


def file_of(guide: Guide) -> Path:
    return Path(guide.settings["record-gpx"]) / f"{START:%Y-%m-%d}.gpx"


def points_in(gpx: bytes) -> list[Point] | None:
    """As gpsbabel reads them, if it does."""
    command = ["gpsbabel", "-t", "-i", "gpx", "-f", "-", "-o", "unicsv", "-F", "-"]
    ran = subprocess.run(command, input=gpx, check=False, capture_output=True)
    if ran.returncode:
        return None
    rows = csv.DictReader(ran.stdout.decode().splitlines())
    return [(float(row["Latitude"]), float(row["Longitude"])) for row in rows]


def points_on(board: Board) -> list[Point] | None:
    return points_in(board.machine.read(str(file_of(board.guide))))


def second_of(point: Point, places: list[Place]) -> int | None:
    for second, place in enumerate(places):
        if max(abs(place.lat - point[0]), abs(place.lon - point[1])) < TOLERANCE_DEGREES:
            return second
    return None


def seconds_lost(points: list[Point], ridden: list[Place]) -> int:
    """The longest stretch that is missing, the one at the end included."""
    seconds = [second_of(point, ridden) for point in points]
    known = [-1, *(second for second in seconds if second is not None), len(ridden)]
    return max(later - earlier - 1 for earlier, later in itertools.pairwise(known))


def faults(points: list[Point] | None, ridden: list[Place]) -> Iterator[str]:
    """`ridden` has a place for each second since the recording began."""
    if points is None:
        yield "gpsbabel cannot read the recording"
        return
    if any(second_of(point, along_route()) is None for point in points):
        yield "the recording has a false point"
    if seconds_lost(points, ridden) > MAY_LOSE_S:
        yield f"the recording has lost over {MAY_LOSE_S} s"


def faults_at_desk(board: Board, store: Path, ridden: list[Place]) -> Iterator[str]:
    """Has a start with no fix complete the file."""
    file = store / file_of(board.guide).relative_to(STORE)
    file.parent.mkdir(exist_ok=True)
    view = ["--gps", "/dev/null", "--record-gpx", str(file), "--cache", str(store)]
    if "error" in board.desk.ask("replay", "/dev/null", *view):
        yield "the recording cannot be continued"
    else:
        yield from faults(points_in(file.read_bytes()), ridden)
