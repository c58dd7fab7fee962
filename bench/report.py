"""The benchmark's Markdown tables."""

import statistics
from collections.abc import Sequence

from measure import Memory


def heading(title: str, columns: Sequence[str]) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def duration(samples: Sequence[float]) -> str:
    seconds = statistics.median(samples)
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.{0 if seconds >= 0.02 else 2}f} ms"


def ratio(above: Sequence[float], below: Sequence[float]) -> str:
    """Of the medians, and then the range over the rounds in which both ran."""
    rounds = [one / other for one, other in zip(above, below, strict=False)]
    middle = statistics.median(above) / statistics.median(below)
    return f"{middle:.1f} ({min(rounds):.1f} to {max(rounds):.1f})"


def megabytes(memory: Memory | None) -> tuple[str, str]:
    return (f"{memory.heap:.1f} MB", f"{memory.resident:.0f} MB") if memory else ("", "")


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong output: {what}")
