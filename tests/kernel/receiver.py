"""A GPS receiver on a USB serial port, which sends a fix each second."""

import functools
import itertools
import math
import operator
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from desk import ROUTE

START = datetime(2025, 6, 1, 9, tzinfo=UTC)
METRES_PER_DEGREE = 111_320
KNOTS = 3600 / 1852
SPEED_M_S = 5.0


@dataclass(frozen=True)
class Place:
    lat: float
    lon: float
    course: float


@dataclass(frozen=True)
class Fix:
    place: Place
    time: datetime

    def nmea(self) -> bytes:
        def angle(degrees: float, digits: int) -> str:
            return f"{int(degrees):0{digits}}{degrees % 1 * 60:08.5f}"

        clock = f"{self.time:%H%M%S}.00"
        at = f"{angle(self.place.lat, 2)},N,{angle(self.place.lon, 3)},E"
        motion = f"{SPEED_M_S * KNOTS:.2f},{self.place.course:.1f}"
        bodies = (
            f"GPGGA,{clock},{at},1,09,0.9,12.0,M,18.0,M,,",
            f"GPRMC,{clock},A,{at},{motion},{self.time:%d%m%y},,,A",
        )
        sums = (functools.reduce(operator.xor, body.encode()) for body in bodies)
        return "".join(f"${body}*{sum:02X}\r\n" for body, sum in zip(bodies, sums)).encode()


@functools.cache
def along_route() -> list[Place]:
    """Where a rider of the route is at each second."""
    found = re.findall(r'<rtept lat="(.*?)" lon="(.*?)"', ROUTE.read_text())
    places = []
    for (lat, lon), (to_lat, to_lon) in itertools.pairwise((float(a), float(b)) for a, b in found):
        north, east = to_lat - lat, to_lon - lon
        across = east * math.cos(math.radians(lat))
        steps = round(math.hypot(north, across) * METRES_PER_DEGREE / SPEED_M_S)
        course = math.degrees(math.atan2(across, north)) % 360
        places += [
            Place(lat + north * step / steps, lon + east * step / steps, course)
            for step in range(steps)
        ]
    return places


class Receiver:
    """Goes through its places and stays at the last. Its clock runs on from one boot to the next."""

    epoch = time.monotonic()

    def __init__(self, places: list[Place], *listeners: Callable[[bytes], None]) -> None:
        self.places, self.listeners = places, listeners
        self.sent: list[Fix] = []
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self.speak)

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.thread.join()

    def speak(self) -> None:
        for place in itertools.chain(self.places, itertools.repeat(self.places[-1])):
            if self.stopping.wait(1 - (time.monotonic() - self.epoch) % 1):
                return
            fix = Fix(place, START + timedelta(seconds=int(time.monotonic() - self.epoch)))
            try:
                for listener in self.listeners:
                    listener(fix.nmea())
            except OSError:
                return
            self.sent.append(fix)
