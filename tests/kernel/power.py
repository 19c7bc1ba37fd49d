"""A ride with a recording and a download that ends in a power cut, and what is left of them."""

import bisect
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import card
import download
import moments
import recording
from board import Board
from guide import SETTINGS, UNIT
from receiver import Place, Receiver, along_route
from waiting import expect, until

# Long enough for several writes of the recording to follow those that may be lost.
LEAST_RIDE_S = 25


@dataclass(frozen=True)
class Cut:
    # The first batch of the card's writes after the board was set up.
    first_batch: int
    durable_tiles: int
    # The place at each second of the recording, and how long the card's log then was.
    ridden: list[Place]
    log_lengths: list[int]


def the_power_is_cut_during_a_recording_and_a_download(board: Board) -> Cut:
    # From so far along the route, the map soon writes down its place.
    machine, places = board.machine, along_route()[60:]
    machine.write(SETTINGS, board.guide.toml)
    rides = recording.file_of(board.guide).parent
    # On FAT, only a sync of the device flushes the card.
    machine.run(f"systemctl stop {UNIT}; rm -f {rides}/*; sync; sync {card.DEVICE}")
    first_batch = len(machine.card.batches()) - 1
    machine.run(f"systemctl start {UNIT}")
    board.plug_receiver()
    lengths: list[int] = []

    def note_length(_: bytes) -> None:
        lengths.append(machine.card.log.stat().st_size)

    with Receiver(places, machine.receiver.sendall, note_length):
        tiles = download.start(board)
        due = max(LEAST_RIDE_S, len(lengths) + download.DURABLE_WITHIN_S + 1)
        until("the ride to go on", lambda: len(lengths) > due)
        download.expect_running(board)
        machine.cut_power()
    return Cut(first_batch, tiles, places[: len(lengths)], lengths)


def is_ride_remembered(store: Path) -> bool:
    try:
        return "ride" in json.loads((store / "pocketmap-window.json").read_bytes())
    except (OSError, ValueError):
        return False


def a_cut_at_any_other_write_is_survived(board: Board, cut: Cut, most: int) -> str:
    def faults(store: Path, log_length: int) -> Iterator[str]:
        yield from download.store_faults(
            lambda words: board.desk.ask(*words.split(), "--cache", store), board.guide
        )
        if not is_ride_remembered(store):
            yield "the route and the place on it are forgotten"
        ridden = cut.ridden[: bisect.bisect(cut.log_lengths, log_length)]
        yield from recording.faults_at_desk(board, store, ridden)

    return moments.survey(board.machine.card, cut.first_batch, most, faults)


def the_next_start_completes_and_continues_the_recording(board: Board, cut: Cut) -> str:
    kept = until("a file that gpsbabel reads", lambda: recording.points_on(board))
    faults = list(recording.faults(kept, cut.ridden))
    expect(not faults, ", ".join(faults))
    board.plug_receiver()
    onward = along_route()[250:]

    def longer() -> list[recording.Point] | None:
        points = recording.points_on(board)
        return points if points and len(points) > len(kept) else None

    with Receiver(onward, board.machine.receiver.sendall):
        points = until("the recording to go on", longer)
    expect(points[: len(kept)] == kept, "the earlier points have changed")
    later = [recording.second_of(point, onward) for point in points[len(kept) :]]
    expect(None not in later, "a new point is none of the fixes")
    board.expect_no_restart()
    return f"{recording.seconds_lost(kept, cut.ridden)} s of {len(cut.ridden)} lost"


def the_store_is_sound_and_the_download_resumes(board: Board, cut: Cut, port: int) -> str:
    faults = list(download.store_faults(board.ask, board.guide))
    expect(not faults, ", ".join(faults))
    return download.expect_to_resume(board, port, cut.durable_tiles)
