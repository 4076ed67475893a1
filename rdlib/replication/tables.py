"""Compare a stored Parquet table with the rerun's: rows by their keys, columns by their names."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandas.api.types import is_bool_dtype, is_float_dtype, is_numeric_dtype

from rdlib.core.arrays import Bools
from rdlib.io.parquet import read_metadata, read_stored
from rdlib.pipeline.graph import ROW_LEVEL
from rdlib.replication.findings import Findings
from rdlib.replication.keys import KEYS, Keys, shown
from rdlib.replication.tolerance import Tolerance, numbers, within

_PROSE = ("message", "notes")  # which a release may reword
_SURPLUS_ROWS = 100_000  # over the rerun's; a small file can hold billions


@dataclass(frozen=True)
class TablePair:
    name: str  # the file's, within the package
    stored: Path
    rerun: Path
    tolerance: Tolerance
    findings: Findings

    def compare(self) -> None:
        self.findings.tables += 1
        try:
            self._compare()
        except (pa.ArrowException, OSError, ValueError, TypeError, KeyError) as error:
            cause = str(error).replace(str(self.stored), "it").partition("\n")[0]
            self._fail(f"the packed table cannot be compared: {cause}")

    def _compare(self) -> None:
        stored, rerun = pq.read_metadata(self.stored), pq.read_metadata(self.rerun)
        for text in self._other_facts(read_metadata(self.stored), read_metadata(self.rerun)):
            self._fail(text)
        row_level = self.stored.name in ROW_LEVEL
        surplus = stored.num_rows - rerun.num_rows
        if surplus > _SURPLUS_ROWS or (row_level and surplus):
            self._fail(f"{stored.num_rows:,} rows packed, {rerun.num_rows:,} rerun")
            return
        columns = self._shared(*(file.schema.to_arrow_schema().names for file in (stored, rerun)))
        if row_level:
            self._compare_data(columns)
        else:
            self._compare_results(_read(self.stored, columns), _read(self.rerun))

    def _shared(self, stored: list[str], rerun: list[str]) -> list[str]:
        for name in stored:
            if name not in rerun:
                self._fail(f'the rerun lacks the column "{name}"')
        if added := [name for name in rerun if name not in stored]:
            self.findings.warn(self.name, f"only the rerun has the columns {', '.join(added)}")
        return [name for name in stored if name in rerun]

    def _compare_results(self, stored: pd.DataFrame, rerun: pd.DataFrame) -> None:
        keys = KEYS.get(self.stored.stem, Keys())
        partners = self._partners(stored, rerun, keys)
        for row in np.flatnonzero(partners < 0).tolist():
            self._fail(f"the rerun lacks the row {keys.label(stored, row)}")
        if added := sorted(set(range(len(rerun))).difference(partners.tolist())):
            first = keys.label(rerun, added[0])
            self.findings.doubt(self.name, f"only the rerun has {len(added):,} row(s), as {first}")
        stored, partners = stored[partners >= 0].reset_index(drop=True), partners[partners >= 0]
        for column in stored:
            old, new = stored[column], rerun[column].iloc[partners].reset_index(drop=True)
            if self._equal(old, new):
                continue
            gap = self.tolerance.for_column(rerun, column)[partners] if is_float_dtype(new) else 0
            agree = _agree(old, new, gap)
            if is_float_dtype(new) and _is_number(old):
                pairs = zip(numbers(old)[agree].tolist(), numbers(new)[agree].tolist(), strict=True)
                self.findings.tolerated.update(pairs)
            for row in np.flatnonzero(~agree).tolist():
                report = self.findings.doubt if pd.isna(old[row]) else self.findings.fail
                values = f"{shown(old[row])} packed, {shown(new[row])} rerun"
                text = f"{column} of {keys.label(stored, row)}: {values}"
                (self.findings.warn if column in _PROSE else report)(self.name, text)

    def _partners(self, stored: pd.DataFrame, rerun: pd.DataFrame, keys: Keys) -> np.ndarray:
        """For each stored row, the rerun's row with its keys, or −1. No row serves twice."""
        gaps = np.zeros(len(rerun))
        if keys.place and keys.place in rerun:
            gaps = self.tolerance.for_column(rerun, keys.place)
        free: dict[tuple, list[tuple[float, int]]] = {}
        for row, (key, at) in enumerate(keys.of(rerun)):
            free.setdefault(key, []).append((at, row))
        for rows in free.values():
            rows.sort()
        partners = np.full(len(stored), -1)
        for row, (key, at) in enumerate(keys.of(stored)):
            rows = free.get(key, [])
            above = bisect_left(rows, (at, -1))
            near = [(abs(rows[i][0] - at), i) for i in (above - 1, above) if 0 <= i < len(rows)]
            if near and (best := min(near))[0] <= gaps[rows[best[1]][1]]:
                partners[row] = rows.pop(best[1])[1]
        return partners

    def _compare_data(self, columns: list[str]) -> None:
        """Rows of data have no keys. If they differ in order, they are compared sorted."""

        def differing(old: pd.Series, new: pd.Series) -> int:
            gap = self.tolerance.for_data(new) if is_float_dtype(new) else 0
            return int(np.count_nonzero(~_agree(old, new, gap)))

        files, counts = (self.stored, self.rerun), {}
        for column in columns:  # one at a time, as the data may be large
            old, new = (read_stored(file, [column])[column] for file in files)
            if not self._equal(old, new) and (count := differing(old, new)):
                counts[column] = count
        if not counts:
            return
        old, new = (read_stored(f, columns).sort_values(columns, ignore_index=True) for f in files)
        if any(differing(old[column], new[column]) for column in columns):
            for column, count in counts.items():
                self._fail(f'"{column}" differs in {count:,} row(s)')

    def _equal(self, old: pd.Series, new: pd.Series) -> bool:
        """Whether two columns are the same to the last bit. Their numbers count as compared."""
        equal = old.equals(new)
        if _is_number(old):
            self.findings.numbers += int(old.count())
            self.findings.inexact.update([] if equal else [self.name])
        return equal

    def _other_facts(self, stored: Any, rerun: Any, path: str = "metadata") -> Iterator[str]:
        """The numbers and truth values in a table's metadata that the rerun does not bear out."""
        if isinstance(stored, dict):
            for key, value in stored.items():
                other = rerun.get(key) if isinstance(rerun, dict) else None
                yield from self._other_facts(value, other, f"{path}.{key}")
        elif isinstance(stored, int | float) and stored != rerun:
            yield f"{path}: {shown(stored)} packed, {shown(rerun)} rerun"

    def _fail(self, text: str) -> None:
        self.findings.fail(self.name, text)


def _read(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False).to_pandas().reset_index(drop=True)


def _agree(old: pd.Series, new: pd.Series, gap: Any) -> Bools:
    absent = old.isna().to_numpy(), new.isna().to_numpy()
    if _is_number(old) and _is_number(new):
        return within(numbers(old), numbers(new), gap) | (absent[0] & absent[1])
    words = [side.astype(object).where(side.notna(), None).to_numpy() for side in (old, new)]
    return words[0] == words[1]


def _is_number(column: pd.Series) -> bool:
    return is_numeric_dtype(column) and not is_bool_dtype(column)
