"""The commands and settings of docs/bike.md, read from the page itself."""

import re
import textwrap
import tomllib
from pathlib import Path
from typing import Any

from waiting import expect

CHECKOUT = Path(__file__).resolve().parents[2]
UNIT = "pocketmap-bike"
SETTINGS = "/etc/pocketmap/bike.toml"
STORE = "/var/lib/pocketmap"


class Guide:
    def __init__(self) -> None:
        page = (CHECKOUT / "docs/bike.md").read_text()
        blocks = [textwrap.dedent(it) for it in re.findall(r"\n\n((?:    .*\n)+)", page)]

        def block_with(words: str) -> str:
            found = [block for block in blocks if words in block]
            expect(found, f"docs/bike.md has no commands with `{words}`")
            return found[0]

        self.saving = block_with("pocketmap get ")
        self.installing = block_with("useradd ")
        self.starting = block_with(f"systemctl enable --now {UNIT}")
        self.toml = page.split("```toml\n")[1].split("```")[0]
        self.settings: dict[str, Any] = tomllib.loads(self.toml)
        self.receiver: str = self.settings["gps"].split(",")[0]
