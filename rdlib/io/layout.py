"""Find the table among the rows of a text file or a sheet: below titles, above notes."""

import re
from collections.abc import Sequence
from statistics import median_high

from rdlib.errors import RDError

Row = Sequence[str]  # cells without surrounding spaces

HEADER_SEARCH_ROWS = 100
_VALUE = re.compile(r"[-+−(]?[$€£]?\s?[.,]?\d[\d.,'\s:/-]*([eE][-+]?\d+)?\s?[%)€]?")
_NOTE = re.compile(r"[#*©]|```|(sources?|notes?|quelle|fuente|fonte)\b|\(\d+ rows", re.IGNORECASE)
_TOTAL = re.compile(
    r"((grand )?totals?|totale|sum|summe|gesamt|insgesamt|mean|average):?", re.IGNORECASE
)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, not like a name."""
    return _VALUE.fullmatch(cell) is not None


def filled(row: Row) -> int:
    return sum(map(bool, row))


def has_names(row: Row) -> bool:
    return any(cell and not is_value(cell) and cell not in ("NA", ".") for cell in row)


def find_header(rows: Sequence[Row]) -> int:
    """The first row about as full as the data, unless a likelier one comes before the data."""
    counts = [filled(row) for row in rows]
    if not any(counts):
        raise RDError("it holds no data. Export the data again.")
    usual = median_high(count for count in counts if count)

    def is_full(index: int) -> bool:
        # pandas and R leave the first column, their row names, without a name.
        unnamed_first = counts[index] > 0 and not rows[index][0]
        return 2 * (counts[index] + unnamed_first) > usual

    header = next(index for index in range(len(rows)) if is_full(index))
    for index in range(header + 1, min(len(rows), HEADER_SEARCH_ROWS)):
        if not counts[index]:
            continue
        if any(map(is_value, rows[index])):
            if is_full(index) and not _is_remark(rows[index]):
                break
            continue
        below = next((row for row in rows[index + 1 :] if any(row)), ())
        set_apart = not counts[index - 1] or _is_remark(rows[header])
        fuller = counts[index] > counts[header] or (counts[index] == counts[header] and set_apart)
        if fuller and _could_be_names(rows[index]) and any(map(is_value, below)):
            header = index
    return header


def choose_header(rows: Sequence[Row], numbers: Sequence[int], header_row: int | None) -> int:
    """The header's index in `rows`, whose row or line numbers in the file are `numbers`."""
    if header_row is None:
        header = find_header(rows)
        if not has_names(rows[header]):
            raise RDError(
                f"row {numbers[header]} holds values where the column names should be. Add a row "
                f"of names, or set header_row to {numbers[header]} if these are the names."
            )
        return header
    if header_row not in numbers or not any(rows[numbers.index(header_row)]):
        raise RDError(f"header_row is {header_row}, but that row is empty. Rows count from 1.")
    return numbers.index(header_row)


def count_footer(last_rows: Sequence[Row], width: int, footer_rows: int | None) -> int:
    """How many of the rows that end the file are notes or empty."""
    ends = [index + 1 for index, row in enumerate(last_rows) if any(row)]
    if footer_rows is not None:
        if footer_rows > 0 and footer_rows >= len(ends):
            raise RDError(f"footer_rows is {footer_rows}, which leaves no data. Lower it.")
        ends = ends[: len(ends) - footer_rows]
    elif width > 1:
        ends = ends[: len(ends) - _count_notes(last_rows, ends, width)]
        _refuse_total([last_rows[end - 1] for end in ends])
    return len(last_rows) - (ends[-1] if ends else 0)


def _count_notes(rows: Sequence[Row], ends: Sequence[int], width: int) -> int:
    """Notes are lone cells of words. The first is worded as a note or follows an empty row."""
    notes = 0
    for count, end in enumerate(reversed(ends[1:]), start=1):
        row = rows[end - 1]
        lone = next(cell for cell in row if cell)
        worded = bool(_NOTE.match(lone)) and (len(row) < width or not any(map(is_value, row)))
        if not (worded or filled(row) == 1) or not re.search(r"[^\W\d]{3}|```", lone):
            break
        if worded and filled(row) > 1 and " " not in lone:
            break
        if worded or not any(rows[end - 2]):
            notes = count
    return notes


def _refuse_total(rows: Sequence[Row]) -> None:
    for column, cell in enumerate(rows[-1] if len(rows) > 1 else ()):
        above = {row[column] for row in rows[:-1] if column < len(row)}
        if _TOTAL.fullmatch(cell) and cell not in above:
            raise RDError(
                f'the last row of the table is marked "{cell}", so it may not be an observation. '
                "Set footer_rows to the number of rows to leave out at the end, or to 0 for none."
            )


def _is_remark(row: Row) -> bool:
    return row[0].startswith("#") or row[0].endswith(":")


def _could_be_names(row: Row) -> bool:
    return not {"NA", "N/A", "NaN", "NULL", "."} & set(row)
