"""A download that a power cut interrupts, and what docs/flash.md promises of the store."""

from collections.abc import Callable, Iterator
from typing import Any

from board import AS_USER, Board
from guide import STORE, Guide
from machine import SERVER
from waiting import expect, until

NAME = "cut"
AREA = "--bbox -180,-85,180,85 --zoom 0-3 --quality exact --yes"
# At this rate the download takes minutes.
SLOW_LINK = "8KB/s,50ms"
DURABLE_WITHIN_S = 10
VIEW = f"--source {NAME} --at 0,0 --zoom 3 --size 2048x1024 --bare"


def connect(board: Board) -> None:
    board.machine.run("busybox ifconfig eth0 10.0.2.15 netmask 255.255.255.0 up")


def saved(board: Board) -> int:
    regions = board.ask("region list").get("regions", [])
    return sum(region["done"] for region in regions if region["name"] == NAME)


def start(board: Board) -> int:
    """Leaves it running beside the map, and gives the count of the first tiles to arrive."""
    connect(board)
    add = f"pocketmap region add {NAME} --source http://{SERVER} {AREA} --cache {STORE}"
    board.machine.run(f"({AS_USER} {add} || true; touch /run/ended) >/run/download 2>&1 &")
    return until("the first tiles", lambda: saved(board))


def expect_running(board: Board) -> None:
    status, printed = board.machine.attempt("cat /run/download; test ! -e /run/ended")
    expect(status == 0, f"the download ended before the cut: {printed}")


def store_faults(ask: Callable[[str], dict[str, Any]], guide: Guide) -> Iterator[str]:
    """`ask` runs a command on the store."""
    verdict = ask("cache verify")
    if "error" in verdict:
        yield "the store does not open"
        return
    if verdict["damaged_tiles"] or verdict["broken_regions"]:
        yield "tiles are damaged"
    elif not verdict["sound"]:
        yield "files of the store are damaged"
    if not ask(f"region verify {guide.settings['source']}").get("complete"):
        yield "the map that was saved before has holes"


def expect_to_resume(board: Board, port: int, durable: int) -> str:
    """Finishes the download, and compares its map with one that was saved in one go."""
    kept = saved(board)
    expect(kept >= durable, f"{durable} tiles were over {DURABLE_WITHIN_S} s old; {kept} are left")
    connect(board)
    end = board.ask(f"region resume {NAME} --yes")
    expect(end.get("complete"), f"the download was not finished: {end}")
    fetched, tiles = end["tiles_downloaded"], end["tiles"]
    expect(0 < fetched <= tiles - kept, f"with {kept} tiles of {tiles} kept, it fetched {fetched}")
    board.desk.shell(
        f"pocketmap region add {NAME} --source http://127.0.0.1:{port} {AREA} --cache whole\n"
        f"pocketmap render {VIEW} --cache whole -o whole.png"
    )
    board.ask(f"render {VIEW} -o /tmp/resumed.png")
    whole = (board.desk.folder / "whole.png").read_bytes()
    expect(board.machine.read("/tmp/resumed.png") == whole, "the resumed map is not the server's")
    return f"{kept} of {tiles} tiles kept"
