"""The benchmark's Markdown tables."""

import statistics
from collections.abc import Sequence

from measure import Memory


class Table:
    """Rows that wait to be printed, since one measurement can fill several tables."""

    def __init__(self, *columns: str) -> None:
        self.columns = columns
        self.rows: list[Sequence[str]] = []

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def print(self) -> None:
        """A column that is empty, such as that of a binary which is not timed, is left out."""
        if not self.rows:
            return
        kept = [index for index in range(len(self.columns)) if any(row[index] for row in self.rows)]
        print()
        for row in (self.columns, ["---"] * len(self.columns), *self.rows):
            print("|", " | ".join(row[index] for index in kept), "|", flush=True)


def heading(title: str) -> None:
    print(f"\n### {title}", flush=True)


def paragraph(text: str) -> None:
    print(f"\n{text}", flush=True)


def median_ratio(above: Sequence[float], below: Sequence[float]) -> float:
    return statistics.median(above) / statistics.median(below)


def duration(samples: Sequence[float]) -> str:
    seconds = statistics.median(samples)
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.{0 if seconds >= 0.02 else 2}f} ms"


def ratio(above: Sequence[float], below: Sequence[float]) -> str:
    """Of the medians, and then the range over the rounds in which both ran."""
    rounds = [one / other for one, other in zip(above, below, strict=False)]
    if len(rounds) == 1:
        return f"{median_ratio(above, below):.1f}"
    return f"{median_ratio(above, below):.1f} ({min(rounds):.1f} to {max(rounds):.1f})"


def megabytes(memory: Memory | None) -> tuple[str, str]:
    return (f"{memory.heap:.1f} MB", f"{memory.resident:.0f} MB") if memory else ("", "")


def yes_or_no(holds: bool) -> str:
    return "Yes" if holds else "**No**"
