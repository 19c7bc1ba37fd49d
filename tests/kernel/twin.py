"""The same map with the same settings at the desk, where a file stands for the panel."""

import os
import shutil
import subprocess
from typing import Self

from PIL import Image

from board import Board
from guide import SETTINGS, STORE
from machine import PANEL
from waiting import expect


class Twin:
    def __init__(self, board: Board) -> None:
        self.turn = board.turn
        desk = board.desk
        folder = desk.folder.with_name("twin")
        shutil.copytree(desk.folder / "bike", folder / "bike")
        board.machine.run(f"busybox tar -cf /tmp/settings.tar -C {os.path.dirname(SETTINGS)} .")
        files = board.machine.read("/tmp/settings.tar")
        subprocess.run(["tar", "-x"], input=files, cwd=folder, check=True)
        (folder / "bike.toml").write_text(board.guide.toml.replace(STORE, "bike"))
        self.panel = folder / "panel"
        self.panel.write_bytes(bytes(4 * PANEL[0] * PANEL[1]))
        os.mkfifo(folder / "gps")
        self.gps = os.open(folder / "gps", os.O_RDWR)
        command = [
            *(str(desk.program), "view", "--config", "bike.toml", "--cache", "bike"),
            *("--gps", "./gps", "--display", "framebuffer", "--device", "panel"),
            *("--pixels", "xrgb8888", "--size", f"{PANEL[0]}x{PANEL[1]}"),
        ]
        self.map = subprocess.Popen(
            command, cwd=folder, env=desk.environment, stdin=subprocess.DEVNULL
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.map.kill()
        self.map.wait()
        os.close(self.gps)

    def hear(self, nmea: bytes) -> None:
        os.write(self.gps, nmea)

    def picture(self) -> Image.Image:
        expect(self.map.poll() is None, "the map at the desk has ended")
        panel = Image.frombytes("RGB", PANEL, self.panel.read_bytes(), "raw", "BGRX")
        return panel.rotate(self.turn, expand=True)
