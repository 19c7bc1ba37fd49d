"""Starting each map client and telling it to pan."""

import functools
import http.server
import json
import os
import queue
import subprocess
import threading
import urllib.parse
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import IO, Any, Protocol

from linkproxy import HOST
from screen import SCREEN

DRIVERS = Path(__file__).resolve().parent / "drivers"
PAGE_PORT = 8081

# The name of an earlier pocketmap, both as a client and as a program.
BEFORE = "pocketmap-before"


@dataclass
class View:
    url: str
    width: int
    height: int
    lat: float
    lon: float
    zoom: int


@dataclass
class Launch:
    """What every client is started with."""

    name: str
    view: View
    programs: Path
    cache: Path
    env: dict[str, str]
    log: IO[str]


class Client(Protocol):
    process: subprocess.Popen[str]

    def pan(self, verb: str, dx: int, dy: int, length: int) -> int:
        """A `step` takes `length` frames and a `glide` as many ms. Returns the frames drawn."""

    def quit(self) -> None: ...


class Piped:
    """A process that answers a line with a line, and exits at the end of its input."""

    def __init__(self, command: list[str], env: dict[str, str], log: IO[str]) -> None:
        self.process = subprocess.Popen(
            command, env=env, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
        )

    def ask(self, line: str) -> str:
        assert self.process.stdout
        print(line, file=self.process.stdin, flush=True)
        return self.process.stdout.readline()

    def quit(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()


class Gtk(Piped):
    def __init__(self, launch: Launch) -> None:
        # GTK loads Mesa even when it draws with Cairo; a device without a GPU would not have it.
        no_gl = (
            {"GDK_GL": "disable"}
            if launch.name == "osmgpsmap"
            else {"GSK_RENDERER": "cairo", "GDK_DEBUG": "gl-disable"}
        )
        command = [launch.programs / launch.name, *astuple(launch.view)]
        super().__init__(list(map(str, command)), launch.env | no_gl, launch.log)

    def pan(self, verb: str, dx: int, dy: int, length: int) -> int:
        return int(self.ask(f"{verb} {dx} {dy} {length}"))


def pocketmap_options(name: str, view: View, cache: Path) -> list[str]:
    """`pocketmap-png` reads the PNG tiles that the peers read; the others read pocketmap-server."""
    kind = name.removeprefix("pocketmap-")
    source = (
        ["--source", view.url + "/{z}/{x}/{y}.png"]
        if kind == "png" or name == BEFORE
        else ["--source", view.url, "--quality", kind]
    )
    place = f"--at {view.lat},{view.lon} --zoom {view.zoom} --size {view.width}x{view.height}"
    return [*source, *place.split(), "--cache", str(cache), "--bare"]


class Pocketmap(Piped):
    """The real program in its real window, reading a trace as it is written."""

    def __init__(self, launch: Launch) -> None:
        command = [
            str(launch.programs / (BEFORE if launch.name == BEFORE else "pocketmap")),
            "replay",
            "-",
            "--display",
            "window",
            "--json",
        ]
        options = pocketmap_options(launch.name, launch.view, launch.cache)
        super().__init__(command + options, launch.env, launch.log)
        print(
            "wait 0", file=self.process.stdin, flush=True
        )  # The first step brings the first frame.

    def pan(self, verb: str, dx: int, dy: int, length: int) -> int:
        duration_ms = length if verb == "glide" else round(length * 1000 / 60)
        return int(json.loads(self.ask(f"mark\npan {dx} {dy} {duration_ms}\nreport"))["frames"])


class PageServer(http.server.ThreadingHTTPServer):
    """Serves the Leaflet page (not over the link) and hands it commands by long polling."""

    def __init__(self) -> None:
        super().__init__((HOST, PAGE_PORT), functools.partial(PageHandler, directory=str(DRIVERS)))
        self.commands: queue.Queue[str] = queue.Queue()
        self.replies: queue.Queue[int] = queue.Queue()
        threading.Thread(target=self.serve_forever, daemon=True).start()


class PageHandler(http.server.SimpleHTTPRequestHandler):
    server: PageServer

    def do_POST(self) -> None:
        if reply := self.rfile.read(int(self.headers["Content-Length"])):
            self.server.replies.put(int(reply))
        line = self.server.commands.get()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(line.encode())

    def log_message(self, format: str, *args: Any) -> None:
        pass


class Leaflet:
    def __init__(self, launch: Launch) -> None:
        self.page = PageServer()
        query = urllib.parse.urlencode(
            asdict(launch.view) | {"mobile": int(launch.name.endswith("-mobile"))}
        )
        options = (
            "--test-type --disable-gpu --no-first-run --kiosk --password-store=basic"
            " --disable-background-networking --disable-component-update --no-proxy-server"
            f" --window-position=0,0 --window-size={SCREEN[0]},{SCREEN[1]}"
        ).split()
        if os.geteuid() == 0:
            options.append("--no-sandbox")
        options.append(f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}")
        self.process = subprocess.Popen(
            ["chromium", *options, f"http://{HOST}:{PAGE_PORT}/leaflet.html?{query}"],
            env=launch.env,
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=launch.log,
            stderr=launch.log,
        )

    def pan(self, verb: str, dx: int, dy: int, length: int) -> int:
        self.page.commands.put(f"{verb} {dx} {dy} {length}")
        return self.page.replies.get(timeout=60)

    def quit(self) -> None:
        self.page.commands.put("quit")
        self.page.shutdown()
        self.page.server_close()


def family(name: str) -> str:
    return name.split("-")[0]


def start(launch: Launch) -> Client:
    match family(launch.name):
        case "leaflet":
            return Leaflet(launch)
        case "pocketmap":
            return Pocketmap(launch)
        case _:
            return Gtk(launch)
