"""Parquet files and folders, and Feather."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from rdlib.errors import RDError
from rdlib.io.source import Cells, Source, widen_column


class ParquetSource(Source):
    """A folder's files are stacked in order of name; a subfolder `key=value` adds a column."""

    has_missing_text = True

    def __init__(self, path: Path) -> None:
        super().__init__()
        files = parquet_parts(path) if path.is_dir() else [path]
        self._keys = {file: _partition_keys(file.relative_to(path)) for file in files}
        self._stored = {file: pq.read_schema(file).names for file in files}
        stored = self._stored[files[0]]
        self.names = [name for name in stored if not name.startswith("__index_level_")]
        for file in files:
            self.names += [n for n in self._keys[file] if n not in self.names]
        self.how.append(f"Parquet folder of {len(files)} files" if path.is_dir() else "Parquet")

    def read(self, positions: Sequence[int], text: Collection[int]) -> list[Cells]:
        return [self._column(position) for position in positions]

    def _column(self, position: int) -> Cells:
        name = self.names[position]
        repeat = self.names[:position].count(name)
        parts = [self._part(file, name, repeat) for file in self._keys]
        if len(parts) == 1:
            return _cells(parts[0])
        # Widen first: stacking single with double precision would hide which was which.
        tables = [pa.table({name: widen_column(part)}) for part in parts]
        try:
            return _cells(pa.concat_tables(tables, promote_options="permissive").column(0))
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            raise RDError(
                f'column "{name}" has different types in different files. Give it one type.'
            ) from None

    def _part(self, file: Path, name: str, repeat: int) -> pa.ChunkedArray:
        with pq.ParquetFile(file, pre_buffer=False) as part:
            if name in self._stored[file]:
                table = part.read([name], use_threads=False)
                return table.column(table.schema.get_all_field_indices(name)[repeat])
            if name not in self._keys[file]:
                raise RDError(
                    f'{file.name} has no column "{name}", although other files have. '
                    "Keep only the parts of one table in the folder."
                )
            key = pa.scalar(self._keys[file][name], pa.string())
            return pa.chunked_array([pa.repeat(key, part.metadata.num_rows)])


class FeatherSource(Source):
    has_missing_text = True

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._table: pa.Table | None = None
        with pa.OSFile(str(path)) as file:
            start = file.read(4)
            file.seek(0)
            if start == b"ARRO":
                stored = pa.ipc.open_file(file).schema.names
            else:  # the first version of Feather and Arrow streams have no index of columns
                from pyarrow import feather

                old = start == b"FEA1"
                self._table = (
                    feather.read_table(file) if old else pa.ipc.open_stream(file).read_all()
                )
                stored = self._table.column_names
        self.names = ["" if name.startswith("__index_level_") else name for name in stored]
        self.how.append("Feather")

    def read(self, positions: Sequence[int], text: Collection[int]) -> list[Cells]:
        if self._table is not None:
            return [_cells(self._table.column(position)) for position in positions]
        stored = sorted(positions)
        with pa.OSFile(str(self._path)) as file:
            only = pa.ipc.IpcReadOptions(included_fields=stored)
            table = pa.ipc.open_file(file, options=only).read_all()
        return [_cells(table.column(stored.index(position))) for position in positions]


def _cells(values: pa.ChunkedArray) -> Cells:
    if pa.types.is_dictionary(values.type):
        return Cells(values.cast(values.type.value_type), categorical=True)
    return Cells(values)


def parquet_parts(folder: Path) -> list[Path]:
    """The Parquet files under `folder`, through links too."""
    files = [file for file in _visible_files(folder, {}) if _is_parquet(file)]
    if not files:
        raise RDError("it is a folder without Parquet files. Give the path of the data file.")
    return files


def _visible_files(folder: Path, seen: dict[Path, Path]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "_")) and "=" not in path.name:
            continue
        if not path.exists():
            raise RDError(f"the link {path} leads nowhere. Mend or remove it.")
        if (first := seen.setdefault(path.resolve(), path)) != path:
            raise RDError(f"{path} and {first} are the same, so rows would repeat. Remove a link.")
        yield from _visible_files(path, seen) if path.is_dir() else [path]


def _is_parquet(file: Path) -> bool:
    with file.open("rb") as content:
        # A damaged part must be reported, not skipped, so the name counts too.
        return content.read(4) == b"PAR1" or file.suffix.lower() in (".parquet", ".pq")


def _partition_keys(relative: Path) -> dict[str, str | None]:
    pairs = [part.split("=", 1) for part in relative.parent.parts if "=" in part]
    return {
        unquote(key): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for key, value in pairs
    }
