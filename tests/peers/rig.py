"""One client on its own X server, tile server and link. Needs a private network namespace."""

import io
import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image

import clients
import world
from linkproxy import HOST, Link
from screen import Screen, is_complete, with_slack
from slowlink import Served, Tiles, TileServer
from world import ZOOM, Pixel, Size

LINK_PORT, BATCH_PORT = 8080, 8082
READS_BATCHES = "pocketmap-exact", "pocketmap-good"


class Rig:
    def __init__(self, mbtiles: Path, name: str, size: Size, work: Path) -> None:
        self.name, self.size, self.work, self.programs = name, size, work, work.parent
        self.position = 0, 0
        self.served: list[Served] = []
        self.tiles = Tiles(mbtiles, wrap=True)
        self.server = TileServer(self.tiles, self.served.append)
        self.link = Link(LINK_PORT, self.server.server_port, rate=0, rtt=0)
        self.log = (work / "log").open("w")
        family = clients.family(name)
        self.screen = Screen(size, family == "pocketmap", work, self.log)
        self.cache = work / "cache" / {"leaflet": "chromium/Default/Cache"}.get(family, family)
        self.env = {
            "PATH": os.environ["PATH"],
            "HOME": str(work),
            "TMPDIR": str(work),
            "DISPLAY": self.screen.display,
            "XDG_CACHE_HOME": str(work / "cache"),
            "XDG_RUNTIME_DIR": str(work),
            "LANG": "C.UTF-8",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
            "NO_AT_BRIDGE": "1",
            "GTK_A11Y": "none",
            "GSETTINGS_BACKEND": "memory",
        }
        self._client: clients.Client | None = None
        self._expected: tuple[Pixel, Image.Image] | None = None
        self._batch_server = self._serve_batches(mbtiles) if name in READS_BATCHES else None

    def _serve_batches(self, mbtiles: Path) -> subprocess.Popen[bytes]:
        server = subprocess.Popen(
            [self.programs / "pocketmap-server", mbtiles, "--listen", f"{HOST}:{BATCH_PORT}"],
            stdout=subprocess.PIPE,
            stderr=self.log,
        )
        assert server.stdout
        server.stdout.readline()
        self.server.upstream_port = BATCH_PORT
        return server

    def bypass_faults(self) -> None:
        """Let the link lead straight to pocketmap-server, where that is the source."""
        self.link.target = self.server.upstream_port or self.server.server_port

    @property
    def client(self) -> clients.Client:
        assert self._client, "the client is not running"
        return self._client

    def _view(self, port: int, size: Size) -> clients.View:
        lon, lat = world.to_degrees(*self.position)
        return clients.View(f"http://{HOST}:{port}", *size, lat, lon, ZOOM)

    def start(self, position: Pixel) -> float:
        """Start the client centred on a world pixel; returns the time just before exec."""
        self.position = position
        self.expected()
        view = self._view(LINK_PORT, self.size)
        started = time.monotonic()
        self._client = clients.start(
            clients.Launch(self.name, view, self.programs, self.cache, self.env, self.log)
        )
        return started

    def stop(self) -> None:
        if not self._client:
            return
        process = self._client.process
        self._client.quit()
        for number in signal.SIGTERM, signal.SIGKILL:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.send_signal(number)
        process.wait()
        self._client = None
        time.sleep(0.3)  # Let the X server clear the window.

    def close(self) -> None:
        self.stop()
        self.screen.close()
        if self._batch_server:
            self._batch_server.kill()
            self._batch_server.wait()

    def move(self, verb: str, dx: int, dy: int, length: int) -> int:
        """Returns the number of frames drawn."""
        self.position = self.position[0] + dx, self.position[1] + dy
        return self.client.pan(verb, dx, dy, length)

    def original(self) -> Image.Image:
        """The map's own pixels under the view and its slack."""
        size = with_slack(self.size)
        left, top = world.top_left(self.position, size)
        image = Image.new("RGB", size)
        for x, y in world.tiles_under(self.position, size):
            tile = Image.open(io.BytesIO(self.tiles.get(ZOOM, x, y))).convert("RGB")
            image.paste(tile, (x * 256 - left, y * 256 - top))
        return image

    def _rendered(self) -> Image.Image:
        """The picture that a lossy quality ends at, made off the link and with another cache."""
        view = self._view(BATCH_PORT, with_slack(self.size))
        options = clients.pocketmap_options(self.name, view, self.work / "reference")
        path = self.work / "reference.png"
        subprocess.run(
            [self.programs / "pocketmap", "render", "-o", path, *options],
            env=self.env,
            stdout=self.log,
            stderr=self.log,
            check=True,
        )
        return Image.open(path).convert("RGB")

    def expected(self) -> Image.Image:
        if not self._expected or self._expected[0] != self.position:
            is_lossy = self.name == "pocketmap-good"
            self._expected = self.position, self._rendered() if is_lossy else self.original()
        return self._expected[1]

    def wait_until(
        self, judge: Callable[[Image.Image], bool], timeout: float, poll: float = 0.05
    ) -> float | None:
        """The time at which the screen first satisfied `judge`, or None."""
        deadline, previous = time.monotonic() + timeout, None
        while (now := time.monotonic()) < deadline:
            pixels = self.screen.pixels()
            if pixels != previous and judge(self.screen.picture(pixels)):
                return now
            previous = pixels
            time.sleep(poll)
        return None

    def wait_complete(self, timeout: float, poll: float = 0.05) -> float | None:
        want = self.expected()
        return self.wait_until(lambda screen: is_complete(screen, want), timeout, poll)

    def require_complete(self, timeout: float = 60, poll: float = 0.05) -> float:
        when = self.wait_complete(timeout, poll)
        if when is None:
            raise TimeoutError(f"screen not complete after {timeout} s")
        return when

    def wait_idle(self, quiet: float, timeout: float = 600) -> float:
        """Wait until the link has been silent for `quiet` seconds; returns when it fell silent."""
        started = time.monotonic()
        while True:
            last = max([self.link.sent[-1][0] if self.link.sent else 0, *self.link.opened[-1:]])
            if time.monotonic() - max(last, started) > quiet:
                return last
            if time.monotonic() - started > timeout:
                raise TimeoutError(f"link still busy after {timeout} s")
            time.sleep(0.1)

    def wait_connection(self, timeout: float = 60) -> float:
        """The time of the client's first connection."""
        deadline = time.monotonic() + timeout
        while not self.link.opened:
            if time.monotonic() > deadline:
                raise TimeoutError(f"no connection after {timeout} s")
            time.sleep(0.01)
        return self.link.opened[0]

    def cache_files(self) -> list[Path]:
        return [path for path in self.cache.rglob("*") if path.is_file()]
