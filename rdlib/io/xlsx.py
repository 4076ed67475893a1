"""Two things that calamine does not tell about an xlsx sheet: its extent and its error cells."""

import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

from rdlib.errors import RDError

MAX_CELLS = 100_000_000

_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>(?!</c>)')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>/]*>(?:(?!</c>).)*?<v>([^<]*)', re.S)


def check_extent(path: Path, sheet: str) -> None:
    """calamine reserves memory for every cell up to the farthest one, and aborts if it cannot."""
    declared = _EXTENT.search(_sheet_xml(path, sheet, size=1 << 16))
    if declared and _column_number(declared[1]) * int(declared[2]) <= MAX_CELLS:
        return
    # The declared extent includes cells that are only formatted.
    width = height = 0
    for cell in _FILLED_CELL.finditer(_sheet_xml(path, sheet)):
        width, height = max(width, _column_number(cell[1])), max(height, int(cell[2]))
    if width * height > MAX_CELLS:
        raise RDError(
            f'sheet "{sheet}" spans {height:,} rows and {width:,} columns; the limit is '
            f"{MAX_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
        )


def error_cells(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of cells such as #DIV/0!, which would otherwise pass for empty."""
    xml = _sheet_xml(path, sheet)
    if b' t="e"' in xml:
        for cell in _ERROR_CELL.finditer(xml):
            yield int(cell[2]) - 1, _column_number(cell[1]) - 1, cell[3].decode()


def _sheet_xml(path: Path, sheet: str, size: int = -1) -> bytes:
    """Empty for a workbook of another format."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return b""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return b""
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = next(item for item in sheets if item.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as part:
            return part.read(size)


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)
