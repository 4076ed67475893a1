"""How much a data file holds, from its first or last few bytes. Its size alone can mislead."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rdlib.pipeline.checksums import files_in

# A smaller file cannot hold enough rows to matter, and loading its reader would delay a small run.
PARQUET_MB_WORTH_OPENING = 0.5
PLAIN_MB_WORTH_OPENING = 20.0
_SAMPLED_BYTES = 1 << 20


class Shape(NamedTuple):
    rows: float
    columns: int
    text_bytes: float = 0.0  # of the texts, each counted once in a part of the file


def size_mb(path: Path) -> float:
    return sum(file.stat().st_size for file in files_in(path) if file.exists()) / 1e6


def shape_of(path: Path, used: Collection[str] | None = None) -> Shape | None:
    """Of the `used` columns, or all. None if the file is small or its format does not tell."""
    suffix = ".parquet" if path.is_dir() else path.suffix.lower()
    if suffix not in _READERS:
        return None
    read, least_mb = _READERS[suffix]
    if size_mb(path) < least_mb:
        return None
    with suppress(Exception):  # each reader has its own errors, and the job will report the fault
        shape = read(path, used)
        return shape if used is None else shape._replace(columns=len(used))
    return None


def _parquet(path: Path, used: Collection[str] | None) -> Shape:
    """The largest file of a folder stands for the others."""
    from pyarrow import parquet

    largest = max(files_in(path), key=size_mb)
    about, scale = parquet.read_metadata(largest), size_mb(path) / size_mb(largest)
    texts = [
        place
        for place, column in enumerate(about.schema)
        if column.physical_type == "BYTE_ARRAY" and (used is None or column.name in used)
    ]
    groups = map(about.row_group, range(about.num_row_groups))
    text_bytes = sum(
        group.column(place).total_uncompressed_size for group in groups for place in texts
    )
    return Shape(scale * about.num_rows, about.num_columns, scale * text_bytes)


def _delimited(path: Path, used: Collection[str] | None) -> Shape:
    with path.open("rb") as file:
        start = file.read(_SAMPLED_BYTES)
    return Shape(len(start.splitlines()) * path.stat().st_size / len(start), 0)


def _stata(path: Path, used: Collection[str] | None) -> Shape:
    import pyreadstat

    _, about = pyreadstat.read_dta(path, metadataonly=True, encoding="latin1")
    return Shape(about.number_rows or 0, len(about.column_names))


_READERS: dict[str, tuple[Callable[[Path, Collection[str] | None], Shape], float]] = {
    **dict.fromkeys((".parquet", ".pq"), (_parquet, PARQUET_MB_WORTH_OPENING)),
    **dict.fromkeys((".csv", ".tsv", ".txt"), (_delimited, PLAIN_MB_WORTH_OPENING)),
    ".dta": (_stata, PLAIN_MB_WORTH_OPENING),
}
