"""Read from a study's stored rows just the columns that a stage needs."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow.parquet import read_schema

from rdlib.io.parquet import read_stored

_COLUMN_KEYS = ("running", "cutoff", "treatment", "cluster", "weights")


def read_rows(
    path: Path, designs: Iterable[Mapping[str, Any]], *others: str | None
) -> pd.DataFrame:
    """The columns that `designs` name, as keyword arguments of `rdlib.estimate`; and `others`."""
    wanted: list[Any] = list(others)
    for options in designs:
        wanted += [*map(options.get, _COLUMN_KEYS), *options.get("adjust_for", [])]
    return read_stored(path, [name for name in read_schema(path).names if name in wanted])
