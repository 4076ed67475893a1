"""A table as it is printed, with the unrounded rows behind it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, TypeVar

from rdlib.report.records import Attempt, Row, Rows

STAR = "\N{ASTERISK OPERATOR}"  # of significance
WEAK_NOTE = "†\xa0Anderson–Rubin confidence set and p-value, as the first stage is weak."
# The letters that a paper sets in italics, known by the words around them.
STATISTIC = re.compile(
    r"(\b[pFM](?=-value|\sstatistic|\s[=<]\s\d)|(?<=[Bb]ound\s)M\b|(?<=-stage\s)F\b|^p$)"
)

A = TypeVar("A", bound=Attempt)
T = TypeVar("T")


@dataclass(frozen=True)
class Line:
    cells: Sequence[str]
    failure: str = ""  # takes the place of the cells that are lacking
    heading: bool = False
    leads: bool = False
    apart: Literal["space", "rule"] | None = None  # from the line above, in a paper
    indented: bool = False


@dataclass(frozen=True)
class Table:
    stem: str
    caption: str
    header: Sequence[str]
    lines: Sequence[Line]
    data: Rows[Row]
    note: str = ""
    labels: int = 1  # how many columns, from the left, hold words and not numbers
    # For a paper's table that the page does not show.
    centred: bool = False
    above: Sequence[Sequence[str]] = ()  # rows over the header
    continued: Sequence["Table"] = ()  # further columns, to be set below


def spans(cells: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Each text of a row over the header, with the number of neighbours that share it."""
    for text, run in groupby(cells):
        count = len(list(run))
        yield from [(text, count)] if text else [("", 1)] * count


def line(row: A, labels: Sequence[str], cells: Callable[[A], Sequence[str]]) -> Line:
    """The row's `cells`, or the reason why it has none."""
    if row.status != "ok":
        return Line(labels, failure=f"Failed: {row.message}")
    return Line([*labels, *cells(row)])


def under_headings(
    rows: Iterable[T], heading: Callable[[T], str], to_line: Callable[[T], Line]
) -> list[Line]:
    """The rows' lines, grouped by their `heading`. An empty heading is not printed."""
    groups: dict[str, list[T]] = {}
    for row in rows:
        groups.setdefault(heading(row), []).append(row)
    lines = []
    for text, group in groups.items():
        if text:
            lines.append(Line([text], heading=True))
        lines += map(to_line, group)
    return lines
