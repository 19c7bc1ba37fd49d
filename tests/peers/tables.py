"""Results, as Markdown."""

import statistics
from collections.abc import Callable

Row = dict[str, str | float]
Combine = Callable[[list[float]], float]

# For each scenario: its title, the columns that are shown, and how their spots become one figure.
# The first column is the one that is compared.
SUMMARIES: dict[str, tuple[str, dict[str, Combine]]] = {
    "memory": ("200 tiles", {"peak RSS MiB": max, "peak anon MiB": max}),
    "cpu": ("panning", {"ms/frame": statistics.mean}),
    "start": ("a warm start", {"median ms": statistics.mean, "median CPU ms": statistics.mean}),
    "cold": ("a cold start", {"complete s": sum, "complete B": sum, "covered s": max}),
    "fling": ("after a fling", {"complete s": sum, "complete B": sum}),
}


def print_table(rows: list[Row]) -> None:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [columns] + [[str(row.get(key, "")) for key in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print()
    for line in cells:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)


def summary(scenario: str, rows: list[Row]) -> list[Row]:
    """A row for each client, with its ratio to the best that is not pocketmap."""
    if scenario == "fault":
        return faults_by_client(rows)
    title, columns = SUMMARIES[scenario]
    figures = {
        peer: {
            column: combine([float(row[column]) for row in rows if row["peer"] == peer])
            for column, combine in columns.items()
        }
        for peer in dict.fromkeys(str(row["peer"]) for row in rows)
    }
    compared = next(iter(columns))
    others = [it[compared] for peer, it in figures.items() if not peer.startswith("pocketmap")]
    table: list[Row] = []
    for peer, of_peer in figures.items():
        row: Row = {title: f"`{peer}`"}
        for column, figure in of_peer.items():
            row[column] = f"{figure:,.0f}" if figure >= 1000 else f"{figure:.3g}"
            if column == compared and others:
                row["ratio"] = f"{figure / min(others):.3f}"
        table.append(row)
    return table


def faults_by_client(rows: list[Row]) -> list[Row]:
    table: dict[str, Row] = {}
    for row in rows:
        requests = "" if row["requests in 20 s"] == "-" else f"{row['requests in 20 s']}, "
        star = "" if row["bad files"] in ("-", 0) else r" \*"
        cells = table.setdefault(str(row["case"]), {"fault": f"`{row['case']}`"})
        cells[f"`{row['peer']}`"] = f"{requests}{row['recovers']}{star}"
    return list(table.values())
