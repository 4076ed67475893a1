"""A table as it is printed, with the unrounded rows behind it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from rdlib.report.records import Record, Records

WEAK_NOTE = "† Anderson–Rubin set and p-value, as the first stage is weak."


@dataclass(frozen=True)
class Line:
    cells: Sequence[str]
    failure: str = ""  # takes the place of the cells that are lacking
    heading: bool = False
    leads: bool = False


@dataclass(frozen=True)
class Table:
    stem: str
    caption: str
    header: Sequence[str]
    lines: Sequence[Line]
    data: Records
    note: str = ""
    labels: int = 1  # how many columns, from the left, hold words and not numbers


def line(row: Record, labels: Sequence[str], cells: Callable[[Record], Sequence[str]]) -> Line:
    """The row's `cells`, or the reason why it has none."""
    if row.status != "ok":
        return Line(labels, failure=f"Failed: {row.message}")
    return Line([*labels, *cells(row)])


def under_headings(
    rows: Records, heading: Callable[[Record], str], to_line: Callable[[Record], Line]
) -> list[Line]:
    """The rows' lines, grouped by their `heading`. An empty heading is not printed."""

    def lines() -> Iterator[Line]:
        groups: dict[str, list[Record]] = {}
        for row in rows:
            groups.setdefault(heading(row), []).append(row)
        for text, group in groups.items():
            yield from [Line([text], heading=True)] * bool(text)
            yield from map(to_line, group)

    return list(lines())
