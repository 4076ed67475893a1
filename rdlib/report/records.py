"""Result tables as lists of rows, in which whatever is missing is None."""

from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rdlib.core.arrays import Floats

Record: TypeAlias = SimpleNamespace


class Records(list[Record]):
    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Records":
        names, values = list(map(str, frame.columns)), frame.to_numpy(object, copy=True)
        values[pd.isna(values)] = None
        return cls(Record(**dict(zip(names, row, strict=True))) for row in values.tolist())

    def where(self, **wanted: Any) -> "Records":
        """The rows with these values."""
        return Records(row for row in self if wanted.items() <= vars(row).items())

    def such_that(self, holds: Callable[[Record], Any]) -> "Records":
        return Records(filter(holds, self))

    @property
    def ok(self) -> "Records":
        return self.where(status="ok")

    def by(self, column: str) -> dict[Any, "Records"]:
        """The rows for each value of a column, in order of first appearance."""
        groups: dict[Any, Records] = {}
        for row in self:
            groups.setdefault(getattr(row, column), Records()).append(row)
        return groups

    def ordered(self, column: str) -> "Records":
        return Records(sorted(self, key=lambda row: getattr(row, column)))

    def numbers(self, column: str) -> Floats:
        """A column, with NaN for what is missing."""
        return np.array([getattr(row, column) for row in self], dtype=float)


def changed(row: Record, **values: Any) -> Record:
    return Record(**{**vars(row), **values})


def distinct(values: Iterable[Any]) -> list[Any]:
    """The values that are not empty, once each."""
    return list(dict.fromkeys(filter(None, values)))
