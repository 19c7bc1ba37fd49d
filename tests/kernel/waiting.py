"""Failing, and waiting for what an emulated machine takes its time over."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

PATIENCE_S = 120.0


class Failure(Exception):
    pass


def expect(is_so: object, otherwise: str) -> None:
    if not is_so:
        raise Failure(otherwise)


def until(what: str, look: Callable[[], T | None]) -> T:
    """Looks until it finds something true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        expect(time.monotonic() < deadline, f"waited {PATIENCE_S:.0f} s for {what}")
        time.sleep(0.2)
    return found
