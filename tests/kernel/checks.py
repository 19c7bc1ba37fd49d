"""The checks in their order. Each kind of card gets a new board, which is booted twice."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ParamSpec, TypeVar

import console
import disks
import download
import inputs
import plain
import power
import ride
from board import Board
from card import Card
from desk import Desk, serving
from guide import UNIT, Guide
from machine import Machine
from waiting import Failure

P = ParamSpec("P")
T = TypeVar("T")

START = time.monotonic()


def say(text: str) -> None:
    print(f"[{time.monotonic() - START:4.0f} s] {text}", flush=True)


def check(step: Callable[P, T], *arguments: P.args, **named: P.kwargs) -> T:
    say(step.__name__.replace("_", " "))
    result = step(*arguments, **named)
    if isinstance(result, str):
        say(f"    {result}")
    return result


def check_panel_and_input(board: Board) -> None:
    check(ride.a_late_receiver_moves_the_map_and_does_so_when_plugged_in_again, board)
    check(ride.a_receiver_that_is_no_terminal_is_read, board)
    bare = plain.PlainMap(board)
    check(plain.the_panel_shows_what_a_replay_draws, bare)
    check(plain.a_small_change_at_each_edge_reaches_the_panel, bare)
    check(inputs.keys_on_the_console_pan_and_zoom, bare)
    check(inputs.late_buttons_do_what_they_are_bound_to, bare)
    check(inputs.a_late_usb_tablet_drags_and_does_so_when_plugged_in_again, bare)
    check(inputs.a_late_touch_screen_zooms_about_a_pinch, bare)
    check(inputs.a_late_device_that_may_not_be_opened_is_warned_of, bare)
    check(inputs.a_resistive_screen_is_calibrated_and_outlasts_lost_events, bare)


def check_console(board: Board) -> None:
    bare = plain.PlainMap(board)
    check(console.no_text_or_cursor_shows_over_the_map, bare)
    check(console.stopping_the_unit_gives_the_console_back, bare)
    check(console.a_map_started_by_hand_gives_the_console_back, bare)


def check_board(kind: str, programs: Path, system: Path, max_cuts: int, work: Path) -> None:
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    guide, desk, card = Guide(), Desk(programs / "pocketmap", work), Card(kind, work)
    server = programs / "pocketmap-server"
    # The panel and the input do not depend on the card.
    is_thorough = kind == "ext4"

    with serving(server) as port, serving(server, "--link", download.SLOW_LINK) as slow_port:
        desk.save_map(guide, port)
        root = disks.build(system, desk.folder, guide.receiver, work)

        @contextmanager
        def boot(port: int, console_on_panel: bool) -> Iterator[Board]:
            say(f"booting with a card of {kind}")
            with Machine(root, card, port, console_on_panel, work) as machine:
                try:
                    yield Board(machine, guide, desk)
                except Failure:
                    if machine.is_on:
                        machine.screenshot().save(work / "panel.png")
                        (work / "journal.log").write_text(
                            machine.attempt(f"journalctl -u {UNIT}")[1]
                        )
                    raise

        with boot(slow_port, console_on_panel=False) as board:
            check(ride.the_guide_lights_a_panel_that_has_no_console, board)
            if is_thorough:
                check_panel_and_input(board)
            cut = check(power.the_power_is_cut_during_a_recording_and_a_download, board)
        check(power.a_cut_at_any_other_write_is_survived, board, cut, max_cuts)
        with boot(port, console_on_panel=is_thorough) as board:
            check(power.the_next_start_completes_and_continues_the_recording, board, cut)
            check(power.the_store_is_sound_and_the_download_resumes, board, cut, port)
            if is_thorough:
                check(ride.buttons_stop_the_recording_and_keys_start_it, board)
                check_console(board)
