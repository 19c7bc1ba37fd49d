"""Checks of a panel that also has the kernel's console, as with `fbcon=map:1`."""

import time

import hands
from board import Board, is_same
from guide import SETTINGS, UNIT
from plain import PlainMap
from waiting import expect, until

# The cursor blinks five times a second.
WATCH_S = 2
BLUE = "\\033[44m\\033[2J"


def is_console_in_sight(board: Board) -> bool:
    """Has the console paint itself blue, and looks at a pixel that no text is near."""
    board.machine.run(f"printf '{BLUE}' >/dev/tty1")
    return board.machine.screenshot().getpixel((200, 200)) == (0, 0, 170)


def expect_undisturbed(plain: PlainMap) -> None:
    board = plain.board
    board.machine.run(
        f"echo '<0>A message of the kernel' >/dev/kmsg; printf '{BLUE}Text' >/dev/tty1"
    )
    end, looks = time.monotonic() + WATCH_S, 0
    while time.monotonic() < end or looks < 10:
        expect(is_same(board.screenshot(), plain.picture), "the console drew over the map")
        looks += 1
        time.sleep(0.07)


def no_text_or_cursor_shows_over_the_map(plain: PlainMap) -> None:
    plain.start()
    expect_undisturbed(plain)


def stopping_the_unit_gives_the_console_back(plain: PlainMap) -> None:
    plain.board.machine.run(f"systemctl stop {UNIT}")
    until("the console to show", lambda: is_console_in_sight(plain.board))


def a_map_started_by_hand_gives_the_console_back(plain: PlainMap) -> None:
    """Here systemd is not there to reset the console."""
    board, machine = plain.board, plain.board.machine
    modes = machine.run("stty -g </dev/tty1")
    view = f"pocketmap view --config {SETTINGS} --cache /root/bike"
    board.wipe()
    machine.run(f"setsid -c sh -c '{view}; echo $? $(stty -g) >/run/ended' <>/dev/tty1 >&0 2>&0 &")
    board.shows("a bare map", lambda: plain.picture)
    expect_undisturbed(plain)
    hands.type_key(machine, "q")
    ended = until("the map to quit", lambda: machine.run("cat /run/ended 2>/dev/null || true"))
    expect(ended == f"0 {modes}", f"its status and the terminal's modes were {ended}")
    until("the console to show", lambda: is_console_in_sight(board))
