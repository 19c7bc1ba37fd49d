"""The guide's unit with a bare map, whose every picture a replay at the desk can foretell."""

import json
import math

from PIL import Image

from board import Board, is_same
from guide import SETTINGS, UNIT
from waiting import expect

LAT, LON, ZOOM = 60.17035, 24.94152, 15
AT = f"{LAT},{LON}"
MARKS = "marks.geojson"


class PlainMap:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.steps: list[str] = []
        self.mark(0, 0)
        self.picture = self.draw()

    def mark(self, across: int, down: int) -> None:
        """Moves the overlay's one dot, to so many pixels from where the map starts."""
        degrees = 360 / (256 << ZOOM)
        at = LON + across * degrees, LAT - down * degrees * math.cos(math.radians(LAT))
        text = json.dumps({"type": "Point", "coordinates": at})
        (self.board.desk.folder / MARKS).write_text(text)
        self.board.machine.write(f"/etc/pocketmap/{MARKS}", text)

    def settings(self, *lines: str) -> str:
        kept = {key: self.board.guide.settings[key] for key in ("source", "device")}
        more = {"rotate": self.board.turn, "at": AT, "zoom": ZOOM, "overlay": MARKS}
        more["button"] = "KEY_PROG1=-"
        own = [f"{key} = {to!r}" for key, to in (kept | more).items()]
        return "\n".join([*own, "bare = true", *lines])

    def start(self, *settings: str) -> None:
        """Starts afresh, on a panel that has been wiped."""
        self.board.machine.run(f"systemctl stop {UNIT}")
        self.board.wipe()
        self.board.machine.write(SETTINGS, self.settings(*settings))
        self.board.machine.run(f"systemctl start {UNIT}")
        self.steps = []
        self.picture = self.draw()
        self.board.shows("a bare map", lambda: self.picture)

    def draw(self) -> Image.Image:
        width, height = self.board.size
        source = f"--source {self.board.guide.settings['source']} --cache bike --overlay {MARKS}"
        view = f"--at {AT} --zoom {ZOOM} --size {width}x{height} --bare"
        return self.board.desk.draw(f"{source} {view}", self.steps)

    def follows(self, what: str, *steps: str) -> None:
        """Waits for the panel to show what these steps of a trace lead to."""
        self.steps += [line for step in steps for line in (step, "wait 1000")]
        before, self.picture = self.picture, self.draw()
        expect(not is_same(before, self.picture), f"{what} would not show in the picture")
        self.board.shows(what, lambda: self.picture)


def the_panel_shows_what_a_replay_draws(plain: PlainMap) -> None:
    plain.start()


def a_small_change_at_each_edge_reaches_the_panel(plain: PlainMap) -> None:
    """The driver sends only what it takes to have changed."""
    across, down = (side // 2 - 2 for side in plain.board.size)
    for at in (across, 0), (0, down), (-across, 0), (0, -down), (0, 0):
        plain.mark(*at)
        plain.follows(f"a dot at {at}")
