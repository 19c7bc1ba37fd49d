"""A ride with a recording and a download that ends in a power cut, and what is left of them."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import download
import moments
from board import Board
from waiting import expect, until


@dataclass(frozen=True)
class Cut:
    # The first batch of the card's writes after the board was set up.
    first_batch: int
    durable_tiles: int


def the_power_is_cut_during_a_recording_and_a_download(board: Board) -> Cut:
    machine = board.machine
    board.restart(board.guide.toml)
    first_batch = len(machine.card.batches()) - 1
    tiles = download.start(board)
    due = time.monotonic() + download.DURABLE_WITHIN_S
    until("more tiles", lambda: time.monotonic() > due and download.saved(board) > tiles)
    download.expect_running(board)
    machine.cut_power()
    return Cut(first_batch, tiles)


def a_cut_at_any_other_write_is_survived(board: Board, cut: Cut, most: int) -> str:
    def faults(store: Path) -> Iterator[str]:
        yield from download.store_faults(
            lambda words: board.desk.ask(*words.split(), "--cache", store), board.guide
        )

    counts = moments.survey(board.machine.card, cut.first_batch, most, faults)
    return "; ".join(f"{order}: {dict(found)}" for order, found in sorted(counts.items()))


def the_store_is_sound_and_the_download_resumes(board: Board, cut: Cut, port: int) -> str:
    faults = list(download.store_faults(board.ask, board.guide))
    expect(not faults, ", ".join(faults))
    return download.expect_to_resume(board, port, cut.durable_tiles)
