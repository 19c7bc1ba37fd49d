"""Results, as Markdown."""

import statistics
from collections.abc import Callable

Row = dict[str, str | float]

# For each scenario: the column that is compared, and how its spots become one figure.
HEADLINES: dict[str, tuple[str, Callable[[list[float]], float]]] = {
    "memory": ("peak RSS MiB", max),
    "cpu": ("ms/frame", statistics.mean),
    "start": ("median ms", statistics.mean),
    "cold": ("complete s", sum),
    "fling": ("complete s", sum),
}


def print_table(title: str, rows: list[Row]) -> None:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [columns] + [[str(row.get(key, "")) for key in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for line in cells:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)


def print_side_by_side(scenario: str, rows: list[Row]) -> None:
    """One figure for each client, and its ratio to the best that is not pocketmap."""
    if scenario not in HEADLINES or any("error" in row for row in rows):
        return
    column, combine = HEADLINES[scenario]
    peers = dict.fromkeys(str(row["peer"]) for row in rows)
    figures = {
        peer: combine([float(row[column]) for row in rows if row["peer"] == peer]) for peer in peers
    }
    others = [figure for peer, figure in figures.items() if not peer.startswith("pocketmap")]
    if others:
        print_table(
            f"{scenario}, side by side ({combine.__name__} of the spots)",
            [
                {
                    "peer": peer,
                    column: round(figure, 3),
                    "of the best peer's": round(figure / min(others), 3),
                }
                for peer, figure in figures.items()
            ],
        )
