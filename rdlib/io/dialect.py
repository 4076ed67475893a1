"""Work out the separator, the header and the extent of a table in UTF-8 text."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from rdlib.errors import RDError
from rdlib.io.layout import choose_header, count_footer, filled, find_header, has_names, is_value
from rdlib.io.options import ReadOptions

NO_SEPARATOR = "\x1f"  # for a file of one column
_SEPARATORS = ["\t", ";", "|", ","]  # a comma is the likeliest to occur for another reason
_SAMPLE_LINES = 1000
_SAMPLE_BYTES = 1 << 20
_MAX_FIELD = 1 << 24


class Record(NamedTuple):
    line: int  # where it starts, counted from 1
    lines: list[str]
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    separator: str  # " " stands for any run of spaces
    names: list[str]
    header_line: int
    start: int  # the byte at which the data start
    first_line: int  # the line at which they start
    sample: list[Record]  # the first rows of data


def records(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Record]:
    taken: list[str] = []

    def feed() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line.strip().replace("\t", " ") + "\n" if separator == " " else line

    csv.field_size_limit(max(csv.field_size_limit(), _MAX_FIELD))
    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            yield Record(first_line, taken, [cell.strip() for cell in cells])
            first_line += len(taken)
            taken = []
    except csv.Error:
        raise unclosed_quote(first_line) from None


def unclosed_quote(line: int) -> RDError:
    return RDError(
        f'line {line} opens a quotation mark (") that is not closed on that line, so it would '
        "swallow the rows below. Close it or remove it."
    )


def sniff(path: Path, options: ReadOptions) -> Dialect:
    start, lines = _first_lines(path, (options.header_row or 0) + _SAMPLE_LINES)
    _refuse_other_formats("".join(lines[:5]))
    declared = re.fullmatch(r'"?sep=(.)"?[;,\t ]*\r?\n?', lines[0] if lines else "", re.IGNORECASE)
    if declared:
        start += len(lines.pop(0).encode())
    first_line = 2 if declared else 1
    separator = options.separator or (declared and declared[1])
    if not separator:
        skipped = max(0, (options.header_row or 0) - first_line)
        separator = _guess_separator(lines[skipped:] or lines)

    rows = list(records(lines, separator, first_line))
    at = choose_header([r.cells for r in rows], [r.line for r in rows], options.header_row)
    header = rows[at]
    first_data = header.line + len(header.lines)
    start += len("".join(lines[: first_data - first_line]).encode())
    sample = [row for row in rows[at + 1 :] if any(row.cells)]
    return Dialect(
        separator, _names(header, sample, separator), header.line, start, first_data, sample
    )


def find_end(path: Path, dialect: Dialect, footer_rows: int | None) -> tuple[int, int]:
    """The byte at which the data end, and the number of lines of notes after it."""
    size = path.stat().st_size
    start = max(dialect.start, size - _SAMPLE_BYTES)
    with path.open("rb") as file:
        file.seek(start)
        tail = file.read()
    if tail.endswith(b"\x1a"):  # the end-of-file mark of DOS programs
        tail, size = tail[:-1], size - 1
    lines = tail.splitlines(keepends=True)[start > dialect.start :]
    lines = lines[-(_SAMPLE_LINES + (footer_rows or 0)) :]
    rows = [next(records([line.decode()], dialect.separator)).cells for line in lines]
    kept = len(lines) - count_footer(rows, filled(dialect.names), footer_rows)
    if footer_rows is None and b"".join(lines[kept:]).count(b'"') % 2:
        return size, 0  # not notes, but the last lines of a quoted value
    return size - sum(map(len, lines[kept:])), sum(any(row) for row in rows[kept:])


def _first_lines(path: Path, count: int) -> tuple[int, list[str]]:
    with path.open("rb") as file:
        start = len(codecs.BOM_UTF8) if file.read(3) == codecs.BOM_UTF8 else 0
    lines: list[str] = []
    size = 0
    # A preview may end in the middle of a character.
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        for line in islice(iter(lambda: text.readline(_MAX_FIELD), ""), count):
            if len(line) == _MAX_FIELD:
                raise RDError(f"line {len(lines) + 1} is too long for a table. Export it as CSV.")
            lines.append(line)
            size += len(line)
            if size > _SAMPLE_BYTES and len(lines) > max(20, count - _SAMPLE_LINES):
                break
    return start, lines


def _refuse_other_formats(start: str) -> None:
    if start.startswith("version https://git-lfs"):
        raise RDError('it is only a Git LFS pointer. Run "git lfs pull" to fetch the data.')
    if re.match(r'\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*"|%PDF-)', start, re.IGNORECASE):
        raise RDError("it is HTML, XML, JSON or PDF, not a table. Export the data as CSV or xlsx.")
    if re.search(r"[\x00\x02-\x08]", start.partition("\n")[0]):
        raise RDError("it is neither text nor a data format that is known. Export it as CSV.")


def _guess_separator(lines: Sequence[str]) -> str:
    lines = lines[:200]
    for candidates in (_SEPARATORS, [" "]):
        merits = {mark: merit for mark in candidates if (merit := _merit(lines, mark))}
        if merits:
            return max(merits, key=merits.__getitem__)
    first = next((line for line in lines if line.strip()), "")
    return next((mark for mark in _SEPARATORS if mark in first), NO_SEPARATOR)


def _merit(lines: Sequence[str], separator: str) -> tuple[bool, bool, int] | None:
    """How well `separator` makes a table with names; None if it makes none."""
    if not any(separator in line for line in lines):
        return None
    rows = [record.cells for record in records(lines, separator)]
    if not any(map(any, rows)):
        return None
    at = find_header(rows)
    header, body = rows[at], [row for row in rows[at + 1 :] if any(row)]
    if len(header) < 2 or not has_names(header):
        return None
    if separator == " " and (
        any(map(is_value, header)) or not any(len(r) > 1 and any(map(is_value, r)) for r in body)
    ):
        return None
    fits = sum(len(row) == len(header) for row in body)
    likelier = _SEPARATORS[: _SEPARATORS.index(separator)] if separator != " " else []
    clean = not any(mark in cell for mark in likelier for cell in header)
    return fits >= 0.8 * len(body), clean, fits


def _names(header: Record, sample: Sequence[Record], separator: str) -> list[str]:
    names = list(header.cells)
    # numpy writes the header as a comment.
    names[0] = names[0].removeprefix("# ")
    if names[0] == "#" and separator == " ":
        del names[0]
    # R's write.table starts each row with a quoted row name that has no column name.
    first = sample[:20]
    if (
        first
        and header.lines[0].startswith('"')
        and all(len(r.cells) == len(names) + 1 and r.lines[0].startswith('"') for r in first)
        and any(r.cells[-1] for r in first)
        # With commas, the extra field could also come from a decimal comma.
        and (separator != "," or all(r.cells[0].isdigit() for r in first))
    ):
        names.insert(0, "")
    return names
