"""A size of type and widths of columns at which a word processor breaks no number or word."""

import re
from collections.abc import Iterator

from rdlib.report.tables.model import Table, spans

_PAGE = 450  # points between the margins, on A4 or letter paper
_PADDING = 8  # points in each column, which also cover the rounding of its share
_SIZES = (10, 9, 8, 7, 6)  # points
_SMALL = 8
_WIDE = 7  # columns, from which a table takes small type in any case
_LONGEST = (40, 8)  # ems, beyond which a label and any other cell had better wrap
_INDENT = 1.2  # ems


def unbroken(text: str) -> str:
    """An interval, or an estimate with its error, stays on one line. Words may wrap."""
    return text if any(map(str.isalpha, text)) else text.replace(" ", "\xa0")


def type_size(table: Table) -> int:
    """The largest at which little wraps, unless that is tiny; or else at which no word breaks."""
    least, most = map(sum, zip(*_needs(table), strict=True))
    sizes = [size for size in _SIZES if size <= _SMALL or len(table.header) < _WIDE]
    roomy = [size for size in sizes if size >= _SMALL and most <= _room(table, size)]
    fitting = [size for size in sizes if least <= _room(table, size)]
    return (roomy or fitting or sizes[-1:])[0]


def column_shares(table: Table, size: int) -> list[float]:
    """Each gets what it cannot do without, and of the rest as much as its wrapped cells ask."""
    needs, room = _needs(table), _room(table, size)
    spare = max(room - sum(least for least, _ in needs), 0)
    asked = sum(most - least for least, most in needs)
    granted = min(spare / asked, 1) if asked else 0
    points = [size * (least + granted * (most - least)) + _PADDING for least, most in needs]
    return [own / sum(points) for own in points]


def _room(table: Table, size: int) -> float:
    return (_PAGE - _PADDING * len(table.header)) / size


def _needs(table: Table) -> list[tuple[float, float]]:
    """For each column, the ems of its longest word and those at which little would wrap."""
    needs = []
    for index in range(len(table.header)):
        is_label = index < table.labels
        texts = [text if is_label else unbroken(text) for text in _texts(table, index)]
        indent = _INDENT if is_label else 0
        least = indent + max(_ems(word) for text in texts for word in re.split(" |(?<=–)", text))
        most = indent + min(max(map(_ems, texts)), _LONGEST[0 if is_label else 1])
        needs.append((least, max(least, most)))
    return needs


def _texts(table: Table, index: int) -> Iterator[str]:
    """Those that have the column to themselves, in all the panels."""
    for part in (table, *table.continued):
        rows = [part.header, *(line.cells for line in part.lines if not line.heading)]
        for cells in part.above:
            rows.append([text if n == 1 else "" for text, n in spans(cells) for _ in range(n)])
        yield from (row[index] for row in rows if index < len(row))


def _ems(text: str) -> float:
    """Generously, since a wider font stands in where Times is not installed."""

    def width(character: str) -> float:
        if character in " \xa0.,;:/()[]'-fijlt":
            return 0.37
        return 0.85 if character.isupper() or character in "mw−<>=×∞%" else 0.64

    return sum(map(width, text))
