"""Places, as pixels of the world at the benchmark's zoom."""

import math

ZOOM = 16
WORLD = 256 << ZOOM

Pixel = tuple[int, int]
Size = tuple[int, int]


def to_pixels(lon: float, lat: float) -> Pixel:
    y = math.asinh(math.tan(math.radians(lat))) / math.pi
    return round((lon + 180) / 360 * WORLD), round((1 - y) / 2 * WORLD)


def to_degrees(x: int, y: int) -> tuple[float, float]:
    """Longitude and latitude."""
    return x / WORLD * 360 - 180, math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * y / WORLD))))


def spots(centre: Pixel) -> dict[str, Pixel]:
    """A place, the nearest tile corner, and the middle of its tile."""
    x, y = centre
    return {
        "centre": centre,
        "corner": ((x + 128) & ~255, (y + 128) & ~255),
        "middle": (x & ~255 | 128, y & ~255 | 128),
    }


def top_left(centre: Pixel, size: Size) -> Pixel:
    return centre[0] - size[0] // 2, centre[1] - size[1] // 2


def tiles_under(centre: Pixel, size: Size) -> list[tuple[int, int]]:
    """The columns and rows of the 256 px tiles under a view."""
    left, top = top_left(centre, size)
    columns = range(left >> 8, (left + size[0] + 255) >> 8)
    rows = range(top >> 8, (top + size[1] + 255) >> 8)
    return [(x, y) for x in columns for y in rows]
