"""Read a user's data file into a frame."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from rdlib.errors import RDError, suggestion
from rdlib.io.options import ReadOptions


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    variable_labels: dict[str, str]
    value_labels: dict[str, dict[float, str]]
    how: tuple[str, ...]  # short phrases on how the file was read


def read_table(
    path: str | Path,
    *,
    columns: Iterable[str] | None = None,
    text_columns: Iterable[str] = (),
    numeric_columns: Iterable[str] = (),
    **options: Any,
) -> pd.DataFrame:
    return load_table(
        path, ReadOptions(**options), columns=columns, numeric=numeric_columns, text=text_columns
    ).frame


def column_names(path: str | Path, options: ReadOptions) -> list[str]:
    if Path(path).suffix == ".parquet":
        import pyarrow.parquet as pq

        return pq.read_schema(path).names
    return list(pd.read_csv(path, nrows=0).columns)


def load_table(
    path: str | Path,
    options: ReadOptions,
    *,
    columns: Iterable[str] | None = None,
    numeric: Iterable[str] = (),
    text: Iterable[str] = (),
) -> Table:
    """A column in both `numeric` and `text` is numeric."""
    known = column_names(path, options)
    names = list(dict.fromkeys(known if columns is None else [*columns, *numeric, *text]))
    for name in names:
        if name not in known:
            raise RDError(f'{path} has no column "{name}". {suggestion(name, known)}')
    is_parquet = Path(path).suffix == ".parquet"
    if is_parquet:
        frame = pd.read_parquet(path, columns=names)
    else:
        frame = pd.read_csv(path, usecols=names, engine="pyarrow")
    for name in text:
        frame[name] = frame[name] if name in numeric else frame[name].astype("str")
    for name in numeric:
        if frame[name].dtype == bool:
            frame[name] = frame[name].astype("int64")
    return Table(frame[names], {}, {}, ("Parquet" if is_parquet else "CSV",))
