#!/usr/bin/python3 -B
"""Follow docs/bike.md on Debian's kernel under QEMU, work the map, and cut the power."""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

import debian
from guide import CHECKOUT
from waiting import Failure

CARDS = ["ext4", "FAT32"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--card", choices=CARDS, help="only this file system")
    parser.add_argument(
        "--cuts", type=int, default=20, help="most power cuts to replay from each card's writes"
    )
    parser.add_argument(
        "--programs", type=Path, help="a folder with pocketmap and its server, in place of a build"
    )
    arguments = parser.parse_args()

    # So that QEMU and the servers are stopped too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    debian.install_tools()
    # It needs Pillow, which is among those.
    import checks

    if not arguments.programs:
        subprocess.run(
            ["cargo", "build", "--quiet", "--workspace", "--bins"], check=True, cwd=CHECKOUT
        )
    programs = (arguments.programs or CHECKOUT / "target/debug").resolve()
    folder = CHECKOUT / "target/kernel"
    system = debian.system(folder / "system")
    for kind in [arguments.card] if arguments.card else CARDS:
        try:
            checks.check_board(kind, programs, system, arguments.cuts, folder / kind)
        except Failure as failure:
            print(f"FAILED: {failure}\nPictures and logs are in {folder / kind}", file=sys.stderr)
            return 1
    checks.say("all passed")
    return 0


if __name__ == "__main__":
    sys.exit(main())
