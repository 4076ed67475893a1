"""Stata, SPSS and SAS files, through ReadStat and pandas."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat

from rdlib.errors import RDError
from rdlib.io.options import ReadOptions
from rdlib.io.precision import widen
from rdlib.io.source import Cells, Source

_TITLES = {"stata": "Stata", "spss": "SPSS", "sas": "SAS"}
_BLOCK_BYTES = 1 << 25
_DAY, _SECOND = 86_400_000, 1000
# Display formats that mark a date: the pattern, the origin, and milliseconds in a unit.
# Stata's weeks, months and quarters are left as the counts that its users compute with.
_DATE_FORMATS = {
    "stata": [(r"%-?t?d", "1960-01-01", _DAY), (r"%-?t[cC]", "1960-01-01", 1)],
    "spss": [(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR", "1582-10-14", _SECOND)],
    "sas": [
        (r"DATETIME|DATEAMPM|(E|B|IS)8601D[TNZX]|NLDATM|DTDATE|MDYAMPM", "1960-01-01", _SECOND),
        (r"(NL)?DATE|DDMMYY|MMDDYY|YYMM|YYQ|MONYY|(WEEK|WORD)DAT|.S?8601DA", "1960-01-01", _DAY),
    ],
}  # fmt: skip


class StatisticalSource(Source):
    """Labelled columns stay numeric. Extended and user-defined missing values are missing."""

    def __init__(self, path: Path, package: str, options: ReadOptions) -> None:
        super().__init__()
        self._path, self._package, self._encoding = path, package, options.encoding
        self._function = _choose_function(path, package)
        self._meta = self._load(metadataonly=True)[1]
        self.names = list(self._meta.column_names)
        self.how.append(_TITLES[package])
        for position, name in enumerate(self.names):
            if label := self._meta.column_names_to_labels.get(name):
                self.variable_labels[position] = label
            labels = self._meta.variable_value_labels.get(name, {})
            codes = {float(k): str(v) for k, v in labels.items() if not isinstance(k, str)}
            if codes:
                self.value_labels[position] = codes

    def read(self, positions: Sequence[int], text: Collection[int]) -> list[Cells]:
        names = [self.names[position] for position in positions]
        storage = self._meta.readstat_variable_types
        direct = [
            p for p in positions if self._package == "stata" and storage[self.names[p]] != "string"
        ]
        data = self._stata_numbers(direct) if direct else {}
        if others := [name for name in names if name not in data]:
            data |= self._load(usecols=others)[0]
        return [Cells(self._column(name, data.pop(name))) for name in names]

    def _stata_numbers(self, positions: Sequence[int]) -> dict[str, Any]:
        """pandas reads blocks of rows at once, where ReadStat makes an object of every value."""
        rows = max(1, _BLOCK_BYTES // max(1, sum(self._meta.variable_storage_width.values())))
        columns = {self.names[p]: np.empty(self._meta.number_rows) for p in positions}
        with pd.read_stata(
            self._path,
            convert_dates=False,
            convert_categoricals=False,
            iterator=True,
            compression=None,
        ) as reader:
            known = list(reader.variable_labels())
            for start in range(0, self._meta.number_rows, rows):
                block = reader.read(rows, columns=[known[p] for p in positions])
                for p in positions:
                    columns[self.names[p]][start : start + rows] = block[known[p]]
        return columns

    def _load(self, **keywords: Any) -> tuple[Any, Any]:
        if self._encoding and self._function is not pyreadstat.read_por:
            keywords["encoding"] = {"latin-1": "latin1"}.get(self._encoding, self._encoding)
        try:
            return self._function(
                str(self._path), output_format="dict", disable_datetime_conversion=True, **keywords
            )
        except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
            if isinstance(error, UnicodeDecodeError) or "encoding" in str(error):
                raise RDError(
                    "its text is not in the encoding that it declares. "
                    'Set encoding, for example to "cp1252" or "utf-8".'
                ) from None
            raise

    def _column(self, name: str, values: Sequence[Any]) -> pa.Array:
        storage = self._meta.readstat_variable_types[name]
        if storage == "string":
            return pa.array(values, pa.large_string(), from_pandas=True)
        numbers = np.asarray(values, dtype=np.float64)
        if storage == "float":
            numbers = widen(numbers.astype(np.float32))
        display = self._meta.original_variable_types.get(name) or ""
        for pattern, origin, unit in _DATE_FORMATS[self._package]:
            if re.match(pattern, display):
                elapsed = np.rint(numbers * unit).astype("timedelta64[ms]")
                return pa.array(np.datetime64(origin) + elapsed, from_pandas=True)
        column = pa.array(numbers, from_pandas=True)
        return column.cast(pa.int64()) if storage.startswith("int") else column


def _choose_function(path: Path, package: str) -> Callable[..., Any]:
    with path.open("rb") as file:
        start = file.read(6)
    if package == "spss":
        return pyreadstat.read_sav if start.startswith(b"$FL") else pyreadstat.read_por
    if package == "sas":
        return pyreadstat.read_xport if start == b"HEADER" else pyreadstat.read_sas7bdat
    return pyreadstat.read_dta
