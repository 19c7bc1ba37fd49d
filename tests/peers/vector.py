#!/usr/bin/env python3
"""Measure pocketmap's vector maps beside protomaps-leaflet and MapLibre Native, and print Markdown."""

import argparse
import json
import math
import os
import random
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from procfs import cpu_seconds, forget_pages, memory_mib

DRIVERS = Path(__file__).resolve().parent / "drivers"
MONACO = 43.7384, 7.4246
DENSE_TILE = 14, 8529, 5974
TOKYO_TILE = 14, 14553, 6450
ZOOMS = 15, 16, 17
SCREEN = 320, 240
RUNS = 5

Place = tuple[float, float]
Command = list[str | Path]


def place_of(zoom: int, x: float, y: float) -> Place:
    """The latitude and longitude of a position that is given in tiles."""
    north = math.pi * (1 - 2 * y / 2**zoom)
    return math.degrees(math.atan(math.sinh(north))), x / 2**zoom * 360 - 180


def tiles_of(zoom: int, place: Place) -> tuple[float, float]:
    south = 0.5 - math.asinh(math.tan(math.radians(place[0]))) / math.tau
    return (place[1] / 360 + 0.5) * 2**zoom, south * 2**zoom


def dense_tiles(zoom: int) -> list[tuple[int, int]]:
    """The 256 px tiles under the dense one, with neighbours together."""
    tiles = [DENSE_TILE[1:]]
    for _ in range(zoom - DENSE_TILE[0]):
        tiles = [(2 * x + it % 2, 2 * y + it // 2) for x, y in tiles for it in range(4)]
    return tiles


def write_maplibre_style(archive: Path) -> None:
    """Its labels are all in one font, and it has no icons."""
    layers = json.loads(subprocess.check_output(["node", DRIVERS / "maplibre_style.cjs"]))
    for layout in (layer["layout"] for layer in layers if layer["type"] == "symbol"):
        layout.pop("icon-image", None)
        layout["text-font"] = ["Noto Sans Regular"]
    fonts = DRIVERS / "node_modules/tileserver-gl-styles/fonts"
    source = {"type": "vector", "url": f"mbtiles://{archive}"}
    glyphs = f"file://{fonts}/Noto Sans Regular/{{range}}.pbf"
    style = {"version": 8, "glyphs": glyphs, "sources": {"map": source}, "layers": layers}
    Path("style.json").write_text(json.dumps(style))


def peers(archive: Path, size: tuple[int, int]) -> dict[str, Command]:
    sides = [str(side) for side in size]
    return {
        "protomaps-leaflet": ["node", DRIVERS / "protomaps.cjs", archive, *sides],
        "MapLibre Native": [sys.executable, DRIVERS / "maplibre.py", "style.json", *sides],
    }


def start(command: Command) -> subprocess.Popen[str]:
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def draw(driver: subprocess.Popen[str], lines: list[str]) -> None:
    assert driver.stdin and driver.stdout
    for line in lines:
        print(line, file=driver.stdin, flush=True)
        while (answer := driver.stdout.readline()) != "drawn\n":
            assert answer, f"{driver.args!r} has ended"


def tile_cost(command: Command, views: list[list[str]]) -> str:
    """Milliseconds of CPU a tile at each zoom, after a pass that reads the data."""
    with start(command) as driver:
        costs: list[list[float]] = [[] for _ in views]
        for _ in range(1 + RUNS):
            for lines, cost in zip(views, costs):
                before = cpu_seconds(driver.pid)
                draw(driver, lines)
                cost.append((cpu_seconds(driver.pid) - before) * 1000 / len(lines))
        medians = [f"{statistics.median(cost[1:]):.2f} ms" for cost in costs]
        return " | ".join([*medians, f"{memory_mib(driver.pid)['Rss']:.0f} MiB"])


def cpu(binaries: Path, archive: Path) -> None:
    print("| CPU for a dense 256 px tile | zoom 15 | 16 | 17 | RSS |\n|---|---|---|---|---|")
    tiles = [[(zoom, x, y) for x, y in dense_tiles(zoom)] for zoom in ZOOMS]
    numbered = [["{} {} {}".format(*tile) for tile in of_zoom] for of_zoom in tiles]
    print(f"| pocketmap | {tile_cost([binaries / 'examples/paint', archive], numbered)} |")
    centred = [
        ["{} {} {}".format(z, *place_of(z, x + 0.5, y + 0.5)) for z, x, y in of_zoom]
        for of_zoom in tiles
    ]
    for name, command in peers(archive, (256, 256)).items():
        print(f"| {name} | {tile_cost(command, centred)} |")


def render(binaries: Path, source: str | Path, place: Place, zoom: int) -> Command:
    view = ["--at", "{},{}".format(*place), "--zoom", str(zoom), "--bare", "--json"]
    return [binaries / "pocketmap", "render", "--source", source, *view, "-o", "pocketmap.png"]


def first_picture(binaries: Path, archive: Path) -> None:
    def seconds(command: Command, line: str) -> float:
        began = time.perf_counter()
        with start(command) as process:
            assert process.stdin and process.stdout
            print(line, file=process.stdin, flush=True)
            assert process.stdout.readline()
            return time.perf_counter() - began

    print("| to the first picture | zoom 15 | 16 | 17 |\n|---|---|---|---|")
    for name, peer in {"pocketmap": None, **peers(archive, SCREEN)}.items():
        cells = []
        for zoom in ZOOMS:
            command = peer or render(binaries, archive, MONACO, zoom)
            line = f"{zoom} {MONACO[0]} {MONACO[1]} {name.split()[0]}.png"
            median = statistics.median(seconds(command, line) for _ in range(RUNS))
            cells.append(f"{median * 1000:.0f} ms")
        print(f"| {name} | {' | '.join(cells)} |")


def peak_mib(binaries: Path, source: Path, place: Place, reach_px: int) -> float:
    """Pans round a square about a place, at each zoom."""
    corners = [(reach_px, reach_px), (-2 * reach_px, 0), (0, -2 * reach_px), (2 * reach_px, 0)]
    pans = "".join(f"pan {x} {y} 1000\nsettle\n" for x, y in corners)
    steps = "".join(f"goto {place[0]},{place[1]} {zoom}\nsettle\n{pans}" for zoom in ZOOMS)
    with start([binaries / "pocketmap", "replay", "-", "--source", source, "--json"]) as map_:
        assert map_.stdin and map_.stdout
        print(steps + "report", file=map_.stdin, flush=True)
        assert json.loads(map_.stdout.readline())["complete"]
        status = Path(f"/proc/{map_.pid}/status").read_text()
        map_.communicate()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def memory(binaries: Path, vector: Path) -> None:
    forget_pages(binaries / "pocketmap")
    print("| panning with no display | peak RSS |\n|---|---|")
    for schema in "protomaps", "openmaptiles":
        archive = vector / f"areas/monaco.{schema}.pmtiles"
        print(f"| Monaco, {schema} | {peak_mib(binaries, archive, MONACO, 400):.1f} MiB |")
    level, x, y = TOKYO_TILE
    tile = vector / f"tiles/openmaptiles-planetiler/tokyo-{level}-{x}-{y}.mvt.gz"
    for copy in (Path(f"tokyo/{level}/{x + it % 2}/{y + it // 2}.pbf") for it in range(4)):
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(tile, copy)
    peak = peak_mib(binaries, Path("tokyo"), place_of(level, x + 1, y + 1), 200)
    print(f"| four copies of the Tokyo tile | {peak:.1f} MiB |")


def png_bytes(raster: Path, zoom: int, place: Place) -> int:
    """Of the tiles under a screen."""
    x, y = tiles_of(zoom, place)
    across, down = (side / 2 / 256 for side in SCREEN)
    rows = [2**zoom - 1 - int(it) for it in (y + down, y - down)]
    query = """select sum(length(tile_data)) from tiles where zoom_level = ?
               and tile_column between ? and ? and tile_row between ? and ?"""
    with sqlite3.connect(f"file:{raster}?immutable=1", uri=True) as tiles:
        area = zoom, int(x - across), int(x + across), *rows
        return int(tiles.execute(query, area).fetchone()[0])


def link_bytes(binaries: Path, archive: Path, raster: Path) -> None:
    shift = random.Random(1)
    views = [
        (
            zoom,
            place_of(zoom, *(it + shift.uniform(-212, 212) / 256 for it in tiles_of(zoom, MONACO))),
        )
        for zoom in ZOOMS * 4
    ]
    carto = sum(png_bytes(raster, zoom, place) for zoom, place in views)
    print(f"| twelve cold screens | bytes | share |\n|---|---|---|\n| Carto PNG | {carto:,} | 1 |")
    for style in "day", "mono":
        options = ["--style", style, "--listen", "127.0.0.1:0"]
        with start([binaries / "pocketmap-server", archive, *options]) as server:
            assert server.stdout
            address, total = server.stdout.readline().split()[-1], 0
            for zoom, place in views:
                cold = ["--quality", "good", "--cache", tempfile.mkdtemp(dir=".")]
                output = subprocess.check_output([*render(binaries, address, place, zoom), *cold])
                report: dict[str, Any] = json.loads(output)
                total += report["bytes_down"] + report["bytes_up"]
            server.terminate()
        print(f"| `{style}` | {total:,} | 1/{carto / total:.1f} |")


def main() -> None:
    def path(text: str) -> Path:
        return Path(text).resolve()

    scenarios = ["cpu", "start", "memory", "bytes"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vector", type=path, help="the folder of vector archives and tiles")
    parser.add_argument("raster", type=path, help="Monaco in the Carto style, as MBTiles")
    parser.add_argument("--only", choices=scenarios, action="append")
    parser.add_argument("--binaries", type=path, default="target/dist")
    parser.add_argument("--keep", type=path, help="a folder for each client's picture")
    args = parser.parse_args()
    archive = args.vector / "areas/monaco.protomaps.pmtiles"
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        os.environ["HOME"] = work
        write_maplibre_style(archive.with_suffix(".mbtiles"))
        for scenario in args.only or scenarios:
            if scenario == "cpu":
                cpu(args.binaries, archive)
            elif scenario == "start":
                first_picture(args.binaries, archive)
            elif scenario == "memory":
                memory(args.binaries, args.vector)
            else:
                link_bytes(args.binaries, archive, args.raster)
            print()
        if args.keep:
            for picture in Path().glob("*.png"):
                shutil.copy(picture, args.keep)


if __name__ == "__main__":
    main()
