#!/usr/bin/python3 -B
"""Measure pocketmap beside other raster map clients on an MBTiles file, and print Markdown."""

import argparse
import concurrent.futures
import importlib.util
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tables
from clients import BEFORE
from job import Job
from procfs import forget_pages

HERE = Path(__file__).resolve().parent
GTK = {
    "osmgpsmap": ("osmgpsmap-1.0", "libosmgpsmap-1.0-dev"),
    "shumate": ("shumate-1.0", "libshumate-dev"),
}
POCKETMAP = "pocketmap", "pocketmap-server"
OTHERS = ["osmgpsmap", "shumate", "leaflet", "leaflet-mobile"]
PEERS = [*OTHERS, "pocketmap-png", "pocketmap-exact", "pocketmap-good"]
SPOTS = ["centre", "corner", "middle"]
FAULTS = ["portal", "cut", "short", "file-half", "file-empty", "404", "404-moving", "503", "down"]
CASES = {
    "cold": SPOTS,
    "fling": SPOTS,
    "fault": FAULTS,
    "memory": ["centre"],
    "cpu": SPOTS,
    "start": SPOTS,
    "film": ["centre"],
}
SERIAL = "memory", "cpu", "start"  # Neighbours would distort these.


def missing(families: set[str], binaries: Path) -> list[str]:
    """The commands that would install what is lacking."""
    tools = {"Xvfb": "xvfb", "ip": "iproute2", "unshare": "util-linux"}
    if families & GTK.keys():
        tools |= {"gcc": "gcc", "pkg-config": "pkg-config"}
    if "leaflet" in families:
        tools["chromium"] = "chromium"
    packages = [package for tool, package in tools.items() if not shutil.which(tool)]
    if not importlib.util.find_spec("PIL"):
        packages.append("python3-pil fonts-dejavu-core")
    for module, package in (GTK[name] for name in families & GTK.keys()):
        if not shutil.which("pkg-config") or subprocess.call(["pkg-config", "--exists", module]):
            packages.append(package)
    advice = ["apt-get install " + " ".join(packages)] if packages else []
    if "leaflet" in families and not (HERE / "drivers/node_modules/leaflet").is_dir():
        advice.append(f"npm install --no-package-lock --prefix {HERE / 'drivers'}")
    if "pocketmap" in families and not all((binaries / name).is_file() for name in POCKETMAP):
        advice.append("cargo build --profile dist -p pocketmap-cli -p pocketmap-server")
    return advice


def install(program: Path, copy: Path) -> None:
    """A copy, so that a build in the meantime does not change what is measured."""
    shutil.copy(program, copy)
    forget_pages(copy)


def gather_programs(families: set[str], binaries: Path, root: Path) -> None:
    for name in families & GTK.keys():
        flags = subprocess.check_output(
            ["pkg-config", "--cflags", "--libs", GTK[name][0]], text=True
        )
        source = HERE / f"drivers/{name}.c"
        subprocess.run(
            ["gcc", "-O2", "-Wall", "-o", root / name, source, *flags.split(), "-lm"], check=True
        )
    if "pocketmap" in families:
        for name in POCKETMAP:
            install(binaries / name, root / name)


def arguments() -> argparse.Namespace:
    def names(text: str) -> list[str]:
        return text.split(",")

    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("mbtiles", type=Path)
    cli.add_argument(
        "scenario", nargs="*", help=f"any of: {' '.join(CASES)} (default: all but film)"
    )
    cli.add_argument("--peers", type=names, default=PEERS, help="default: " + ",".join(PEERS))
    cli.add_argument(
        "--cases", type=names, default=SPOTS + FAULTS, help="only these spots or faults"
    )
    cli.add_argument(
        "--centre", nargs=2, type=float, default=[7.4246, 43.7384], metavar=("LON", "LAT")
    )
    cli.add_argument("--size", choices=["320x240", "160x128"], default="320x240")
    cli.add_argument(
        "--binaries",
        type=Path,
        default=HERE.parents[1] / "target/dist",
        help="where pocketmap is",
    )
    cli.add_argument(
        "--jobs", type=int, default=8, help="parallel runs, where load does not matter"
    )
    cli.add_argument("--strip", type=Path, default="strip.png", help="where film puts its picture")
    cli.add_argument(
        "--before", type=Path, help="an earlier pocketmap, to run as one more client on PNG tiles"
    )
    cli.add_argument("--details", action="store_true", help="print every figure of every run")
    cli.add_argument("--keep", action="store_true", help="keep logs, caches and screenshots")
    args = cli.parse_intermixed_args()
    given = (args.scenario, CASES), (args.peers, PEERS), (args.cases, SPOTS + FAULTS)
    if unknown := [name for chosen, known in given for name in chosen if name not in known]:
        cli.error("unknown: " + " ".join(unknown))
    if not args.mbtiles.is_file():
        cli.error(f"no such file: {args.mbtiles}")
    if args.before:
        args.peers = [*args.peers, BEFORE]
    return args


def run_scenario(scenario: str, args: argparse.Namespace, root: Path) -> list[tables.Row]:
    width, height = map(int, args.size.split("x"))
    lon, lat = args.centre
    futures = []
    with concurrent.futures.ThreadPoolExecutor(1 if scenario in SERIAL else args.jobs) as pool:
        for peer in args.peers:
            for case in (case for case in CASES[scenario] if case in args.cases):
                work = tempfile.mkdtemp(dir=root, prefix="")
                job = Job(
                    scenario, peer, case, width, height, lon, lat, str(args.mbtiles.resolve()), work
                )
                futures.append(pool.submit(job.spawn))
                time.sleep(3 if peer.startswith("leaflet") else 1)  # Stagger the start-ups.
    return [future.result() for future in futures]


def main() -> None:
    args = arguments()
    families = {peer.split("-")[0] for peer in args.peers}
    if advice := missing(families, args.binaries):
        sys.exit("Something is missing. Run:\n  " + "\n  ".join(advice))

    root = Path(tempfile.mkdtemp(prefix=""))  # Chromium's socket needs a short path.
    failed = False
    try:
        gather_programs(families, args.binaries, root)
        if args.before:
            install(args.before, root / BEFORE)
        for scenario in args.scenario or [name for name in CASES if name != "film"]:
            rows = run_scenario(scenario, args, root)
            has_errors = any("error" in row for row in rows)
            failed |= has_errors
            if has_errors or args.details:
                tables.print_table(rows)
            elif scenario == "film":
                import strip

                strip.save(rows, args.strip)
            elif rows:
                tables.print_table(tables.summary(scenario, rows))
    finally:
        if args.keep:
            print(f"kept {root}", file=sys.stderr)
        else:
            shutil.rmtree(root)
    sys.exit(failed)


if __name__ == "__main__":
    main()
