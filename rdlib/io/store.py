"""Where a study's tables are kept, by name: in a folder of Parquet files, or in memory."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pyarrow as pa
import pyarrow.parquet as pq

from rdlib.io.parquet import facts_text, read_metadata, read_stored, write_table

if TYPE_CHECKING:  # the stages that only show results need no pandas
    import pandas as pd


class Store(Protocol):
    """Both kinds give back the same values, so a stage need not know which one it has."""

    def write(
        self, name: str, frame: "pd.DataFrame", facts: Mapping[str, Any] | None = None
    ) -> None: ...

    def read(self, name: str, columns: Sequence[str] | None = None) -> "pd.DataFrame": ...

    def columns(self, name: str) -> list[str]: ...

    def records(self, name: str) -> list[dict[str, Any]]:
        """The rows as plain values, with None for what is missing."""

    def facts(self, name: str) -> dict[str, Any]:
        """What was written beside the table, as JSON gives it back."""


@dataclass(frozen=True)
class FolderStore:
    folder: Path

    def write(
        self, name: str, frame: "pd.DataFrame", facts: Mapping[str, Any] | None = None
    ) -> None:
        write_table(frame, self._path(name), facts)

    def read(self, name: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        return read_stored(self._path(name), columns)

    def columns(self, name: str) -> list[str]:
        return pq.read_schema(self._path(name)).names

    def records(self, name: str) -> list[dict[str, Any]]:
        self.facts(name)  # refuses a file that is damaged or of a later format
        with pq.ParquetFile(self._path(name)) as file:
            return file.read(use_threads=False).to_pylist()

    def facts(self, name: str) -> dict[str, Any]:
        return read_metadata(self._path(name))

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.parquet"


@dataclass(frozen=True)
class MemoryStore:
    _frames: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    _facts: dict[str, str] = field(default_factory=dict)
    _unread: set[str] = field(default_factory=set)

    @property
    def names(self) -> list[str]:
        return list(self._frames)

    def write(
        self, name: str, frame: "pd.DataFrame", facts: Mapping[str, Any] | None = None
    ) -> None:
        self._frames[name], self._facts[name] = frame.copy(deep=False), facts_text(facts)
        self._unread.add(name)

    def read(self, name: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        if name in self._unread:
            # Through Arrow, so that each column takes the type that it would have in a file.
            self._frames[name] = self._in_arrow(name).to_pandas(use_threads=False)
            self._unread.discard(name)
        frame = self._frames[name]
        if columns is None:
            return frame.copy(deep=False)
        return frame.iloc[:, [frame.columns.get_loc(column) for column in dict.fromkeys(columns)]]

    def columns(self, name: str) -> list[str]:
        return list(self._frames[name].columns)

    def records(self, name: str) -> list[dict[str, Any]]:
        return self._in_arrow(name).to_pylist()

    def facts(self, name: str) -> dict[str, Any]:
        return json.loads(self._facts[name])

    def _in_arrow(self, name: str) -> pa.Table:
        return pa.Table.from_pandas(self._frames[name], preserve_index=False)
