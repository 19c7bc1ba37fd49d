"""The machine with a network: it saves the map, serves it, and draws what the panel should show."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from guide import CHECKOUT, UNIT, Guide
from waiting import expect

ROUTE = CHECKOUT / "fixtures/helsinki.gpx"


@contextmanager
def serving(program: Path, *options: str) -> Iterator[int]:
    """Serves the demo's map on loopback, and gives the port."""
    command = [str(program), str(CHECKOUT / "client/cli/demo.mbtiles"), "--listen", "127.0.0.1:0"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield int(server.stdout.readline().rsplit(":", 1)[1])
        finally:
            server.kill()


class Desk:
    def __init__(self, program: Path, work: Path) -> None:
        self.folder = work / "desk"
        self.folder.mkdir()
        self.program = self.folder / "pocketmap"
        shutil.copy(program, self.program)
        self.environment = {"HOME": str(work), "PATH": f"{self.folder}:{os.defpath}"}

    def shell(self, script: str) -> None:
        ran = subprocess.run(
            ["sh", "-ec", script],
            check=False,
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        expect(ran.returncode == 0, f"status {ran.returncode} from:\n{script}\n{ran.stderr}")

    def save_map(self, guide: Guide, port: int) -> None:
        """Leaves in its folder all that the guide copies to the board."""
        shutil.copy(ROUTE, self.folder / "route.gpx")
        shutil.copy(CHECKOUT / f"deploy/{UNIT}.service", self.folder)
        local = f"pocketmap get --yes --source http://127.0.0.1:{port} "
        self.shell(guide.saving.replace("pocketmap get ", local))

    def ask(self, *arguments: str | Path) -> dict[str, Any]:
        """What pocketmap says with --json, whatever its status."""
        command = [self.program, *arguments, "--json"]
        ran = subprocess.run(command, check=False, env=self.environment, capture_output=True)
        answer: dict[str, Any] = json.loads(ran.stdout)
        return answer

    def draw(self, options: str, steps: list[str]) -> Image.Image:
        """The picture at the end of a replay."""
        trace = "\n".join([*steps, "settle", "snapshot drawn.png", ""])
        (self.folder / "drawn.trace").write_text(trace)
        self.shell(f"pocketmap replay drawn.trace {options}")
        with Image.open(self.folder / "drawn.png") as picture:
            return picture.convert("RGB")
