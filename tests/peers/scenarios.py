"""The measurements. Each takes a Rig and a world pixel and returns a row of the table."""

import statistics
import time

import clients
import world
from procfs import cpu_seconds, memory_mib, refused_connections
from rig import Rig
from screen import is_covered, psnr_db
from slowlink import PORTAL
from tables import Row
from world import ZOOM, Pixel

SLOW = 3000, 0.75  # bytes/s, round trip in seconds
FAST = 1_000_000, 0.05
PNG_END = b"IEND\xaeB`\x82"
FILM_SECONDS = 3, 5, 8, 20, 40


def sleep_until(when: float) -> None:
    time.sleep(max(0, when - time.monotonic()))


def memory(rig: Rig, spot: Pixel, columns: int = 20, rows: int = 10) -> Row:
    """Sweep columns x rows tiles from a cold cache, then weigh the disk cache."""
    rig.link.listen()
    rig.start((((spot[0] >> 8) - columns // 2 + 1) << 8, ((spot[1] >> 8) - rows // 2 + 1) << 8))
    rig.require_complete()
    pid = rig.client.process.pid
    samples = [memory_mib(pid)]
    for row in range(rows - 1):
        moves = [(-256 if row % 2 else 256, 0)] * (columns - 2) + [(0, 256)] * (row < rows - 2)
        for dx, dy in moves:
            rig.move("step", dx, dy, 4)
            rig.require_complete(poll=0.01)
            samples.append(memory_mib(pid))
    rig.wait_idle(1)
    samples.append(memory_mib(pid))
    rig.stop()
    payload = sum({served.path: served.body_bytes for served in rig.served}.values())
    allocated = sum(path.stat().st_blocks * 512 for path in [rig.cache, *rig.cache.rglob("*")])
    peak = {name: round(max(sample[name] for sample in samples), 1) for name in samples[0]}
    return {
        "requests": len(rig.served),
        "first screen RSS MiB": round(samples[0]["Rss"], 1),
        "peak RSS MiB": peak["Rss"],
        "peak PSS MiB": peak["Pss"],
        "peak anon MiB": peak["Pss_Anon"],
        "payload B": payload,
        "allocated B": allocated,
    }


def cpu(rig: Rig, spot: Pixel) -> Row:
    """Pan 600 px east and back at 4 px per frame: one lap to fill the caches, two measured."""
    rig.link.listen()
    rig.start((spot[0] - 300, spot[1]))
    rig.require_complete()

    def lap() -> int:
        return rig.move("step", 600, 0, 150) + rig.move("step", -600, 0, 150)

    lap()
    rig.wait_idle(0.5)
    pids, requests = (rig.client.process.pid, rig.screen.xvfb.pid), rig.link.requests
    before = list(map(cpu_seconds, pids))
    frames = lap() + lap()
    peer, x = (
        (cpu_seconds(pid) - was) * 1000 / frames for pid, was in zip(pids, before, strict=True)
    )
    rig.require_complete()
    return {
        "frames": frames,
        "ms/frame": round(peer, 3),
        "X ms/frame": round(x, 3),
        "requests": rig.link.requests - requests,
    }


def start(rig: Rig, spot: Pixel, runs: int = 5) -> Row:
    """Exec to complete screen, with warm disk and page caches."""
    rig.link.listen()
    rig.start(spot)
    rig.require_complete()
    rig.wait_idle(1)
    wall, used, requests = [], [], rig.link.requests
    for _ in range(runs):
        rig.stop()
        if rig.wait_complete(0.01):
            raise RuntimeError("the previous picture is still on screen")
        started = rig.start(spot)
        wall.append(round((rig.require_complete(poll=0.002) - started) * 1000))
        used.append(round(cpu_seconds(rig.client.process.pid) * 1000))
    return {
        "median ms": statistics.median(wall),
        "min ms": min(wall),
        "max ms": max(wall),
        "median CPU ms": statistics.median(used),
        "requests": rig.link.requests - requests,
    }


def finish(rig: Rig, counted_from: float, timed_from: float, requests_before: int) -> Row:
    """Wait for a complete screen and then an idle link, and say what they took."""
    complete = rig.require_complete(300)
    idle = rig.wait_idle(5)
    used, total = rig.link.totals(counted_from, complete), rig.link.totals(counted_from)
    under = world.tiles_under(rig.position, rig.size)
    return {
        "complete s": round(complete - timed_from, 1),
        "complete B": used["down"] + used["up"],
        "idle s": round(idle - timed_from, 1),
        "idle B": total["down"] + total["up"],
        "requests": rig.link.requests - requests_before,
        "PNGs under view B": sum(len(rig.tiles.get(ZOOM, *tile)) for tile in under),
        "PSNR dB": round(psnr_db(rig.expected(), rig.original()), 1),
    }


def start_cold(rig: Rig, spot: Pixel) -> float:
    """Slow link, empty cache. The clock starts at the first connection, not at exec."""
    rig.link.rate, rig.link.rtt = SLOW
    rig.bypass_faults()
    rig.link.listen()
    rig.start(spot)
    return rig.wait_connection()


def cold(rig: Rig, spot: Pixel) -> Row:
    began = start_cold(rig, spot)
    sleep_until(began + 2 * rig.link.rtt - 0.1)  # No answer can have come yet.
    blank, want = rig.screen.picture(), rig.expected()
    covered = rig.wait_until(lambda screen: is_covered(screen, blank, want), 300)
    if covered is None:
        raise TimeoutError("screen not covered after 300 s")
    return {"covered s": round(covered - began, 1)} | finish(rig, began, began, 0)


def film(rig: Rig, spot: Pixel) -> Row:
    """Pictures of a cold start."""
    began = start_cold(rig, spot)
    row: Row = {}
    for second in FILM_SECONDS:
        sleep_until(began + second)
        row[f"{second} s"] = path = str(rig.work / f"{second}.png")
        rig.screen.picture().save(path)
    return row


def fling(rig: Rig, spot: Pixel) -> Row:
    """From a complete screen, 3,000 px east in 1.5 s onto the spot. Times count from the stop."""
    rig.bypass_faults()
    rig.link.listen()
    rig.start((spot[0] - 3000, spot[1]))
    rig.require_complete()
    rig.wait_idle(5)
    rig.link.rate, rig.link.rtt = SLOW
    began, requests = time.monotonic(), rig.link.requests
    rig.move("glide", 3000, 0, 1500)
    return finish(rig, began, time.monotonic(), requests)


def recovery(rig: Rig) -> str:
    """Try what a user would, in order; name the first step that brings the whole map back."""
    began = time.monotonic()
    if when := rig.wait_complete(20):
        return f"{when - began:.1f} s"
    for name, distance in ("small pan", 8), ("pan away", 2048):
        for dx in distance, -distance:
            rig.move("glide", dx, 0, 500)
            time.sleep(1)
        if rig.wait_complete(5):
            return name
    rig.stop()
    rig.start(rig.position)
    return "restart" if rig.wait_complete(20) else "never"


def damaged_cache(rig: Rig, spot: Pixel, kind: str) -> Row:
    """Halve or empty each file that holds a tile; of pocketmap's store, every file."""
    rig.link.listen()
    rig.start(spot)
    rig.require_complete()
    rig.wait_idle(2)
    rig.stop()
    for path in rig.cache_files():
        data = path.read_bytes()
        if PNG_END in data or clients.family(rig.name) == "pocketmap":
            path.write_bytes(data[: len(data) // 2 if kind == "file-half" else 0])
    rig.start(spot)
    return {
        "requests in 20 s": "-",
        "bytes in 20 s": "-",
        "bad files": "-",
        "recovers": recovery(rig),
    }


def fault(rig: Rig, spot: Pixel, kind: str) -> Row:
    """20 s of a network fault on an empty cache (or a damaged cache), then a healthy server."""
    rig.link.rate, rig.link.rtt = FAST
    if kind.startswith("file-"):
        return damaged_cache(rig, spot, kind)
    if kind != "down":
        rig.link.listen()
    rig.server.fault = kind.removesuffix("-moving")
    rig.start(spot)
    deadline = time.monotonic() + 60
    while not (rig.served or refused_connections()) and time.monotonic() < deadline:
        time.sleep(0.05)
    deadline = time.monotonic() + 20
    while kind.endswith("-moving") and time.monotonic() < deadline - 1.2:
        for dx in -30, 30:  # Small moves, as when following a GPS fix.
            rig.move("glide", dx, 0, 500)
    sleep_until(deadline)
    attempts = refused_connections() if kind == "down" else len(rig.served)
    used = rig.link.totals()
    contents = [path.read_bytes() for path in rig.cache_files()]
    bad = sum(PORTAL in data or data.count(b"\x89PNG") > data.count(PNG_END) for data in contents)
    rig.screen.picture().save(rig.work / "during.png")
    rig.server.fault = None
    if kind == "down":
        rig.link.listen()
    return {
        "requests in 20 s": attempts,
        "bytes in 20 s": used["up"] + used["down"],
        "bad files": bad,
        "recovers": recovery(rig),
    }
