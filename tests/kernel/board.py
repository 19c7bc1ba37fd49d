"""A machine that is set up as the guide says, and what one does at it."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PIL import Image

from card import DEVICE
from desk import Desk
from guide import SETTINGS, STORE, UNIT, Guide
from hands import Spot
from machine import PANEL, Machine
from waiting import Failure, expect, until

AS_USER = "setpriv --reuid pocketmap --regid pocketmap --clear-groups env HOME=/nonexistent"

# FAT has no owners of its own. 999 is the first number that useradd gives to a service.
MOUNTING = {"ext4": "ext4 defaults", "FAT32": "vfat uid=999,gid=999,umask=077"}


def is_same(one: Image.Image, other: Image.Image) -> bool:
    return one.size == other.size and one.tobytes() == other.tobytes()


@dataclass
class Board:
    machine: Machine
    guide: Guide
    desk: Desk

    def install(self) -> None:
        """Follows the guide up to the start, with the store's folder on the card."""
        machine = self.machine
        machine.write("/etc/fstab", f"{DEVICE} {STORE} {MOUNTING[machine.card.kind]} 0 2")
        machine.run(f"mkdir -p {STORE}; mount {STORE}")
        machine.run(self.guide.installing)
        machine.write(SETTINGS, self.guide.toml)

    def plug_receiver(self) -> None:
        self.machine.plug("usb-serial", chardev="receiver")
        until("the map to open the receiver", lambda: self.has_open("ttyUSB"))

    def has_open(self, name: str) -> bool:
        return name in self.machine.run(f"ls -l /proc/{self.unit('MainPID')}/fd || true")

    def unplug_receiver(self) -> None:
        self.machine.unplug("usb-serial")
        self.loses(self.guide.receiver)

    def loses(self, node: str) -> None:
        until(f"{node} to go", lambda: self.machine.attempt(f"test -L {node} -o -e {node}")[0])

    def wipe(self) -> None:
        size = 4 * PANEL[0] * PANEL[1]
        self.machine.run(f"head -c {size} /dev/urandom >{self.guide.settings['device']}")

    def ask(self, arguments: str) -> dict[str, Any]:
        """What pocketmap says of the store with --json, whatever its status."""
        command = f"{AS_USER} pocketmap {arguments} --cache {STORE} --json 2>/dev/null"
        answer: dict[str, Any] = json.loads(self.machine.attempt(command)[1])
        return answer

    def journal(self) -> str:
        """What the map that runs now has said."""
        return self.machine.run(f"journalctl -q _PID={self.unit('MainPID')}")

    def unit(self, key: str) -> str:
        return self.machine.run(f"systemctl show --value --property {key} {UNIT}")

    def expect_no_restart(self) -> None:
        expect(self.unit("NRestarts") == "0", "the map ended, and systemd started it again")

    def node_in_use(self, name: str) -> str:
        """Waits until the map has opened the input device with this name."""
        pid = self.unit("MainPID")

        def look() -> str | None:
            script = f"grep -l '{name}' /sys/class/input/event*/device/name; ls -l /proc/{pid}/fd"
            found = re.search(
                r"(?ms)/(event\d+)/.*(/dev/input/\1)$", self.machine.attempt(script)[1]
            )
            return found[2] if found else None

        return until(f"the map to open {name}", look)

    @property
    def turn(self) -> int:
        return int(self.guide.settings.get("rotate", 0))

    @property
    def size(self) -> Spot:
        """That of the map, which may lie on its side."""
        return (PANEL[1], PANEL[0]) if self.turn % 180 else PANEL

    def on_panel(self, at: Spot) -> Spot:
        """Where a position in the map is on the panel."""
        (x, y), (width, height) = at, self.size
        for _ in range(self.turn // 90):
            x, y, width, height = height - 1 - y, x, height, width
        return x, y

    def screenshot(self) -> Image.Image:
        """The panel, the way up that its rider sees it."""
        return self.machine.screenshot().rotate(self.turn, expand=True)

    def shows(self, what: str, expected: Callable[[], Image.Image]) -> None:
        """Waits until every pixel of the panel is as expected."""
        try:
            until(f"the panel to show {what}", lambda: is_same(self.screenshot(), expected()))
        except Failure:
            expected().save(self.machine.work / "expected.png")
            raise
