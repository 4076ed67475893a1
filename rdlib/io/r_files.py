"""R's rds and rda files. rdata parses them; only the columns in use are converted."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from rdlib.errors import RDError, suggestion
from rdlib.io.options import ReadOptions
from rdlib.io.source import Cells, Source

_NUMERIC = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)


class RSource(Source):
    has_missing_text = True

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__()
        content = path.read_bytes()
        parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        self._encoding = options.encoding or parsed.extra.encoding or "utf-8"
        frame = self._choose_frame(parsed.object, options.object)
        self._columns: list[RObject] = frame.value
        self.names = [name or "" for name in self._attribute(frame, "names")]
        # haven puts labels on each column; foreign puts them on the frame.
        shared = self._attribute(frame, "var.labels") or self._attribute(frame, "variable.labels")
        for position, column in enumerate(self._columns):
            label = self._attribute(column, "label") or shared[position : position + 1]
            if label and label[0]:
                self.variable_labels[position] = label[0]
            labels = _pairs(column.attributes).get("labels")
            if labels is not None and labels.info.type in _NUMERIC:
                pairs = zip(labels.value, self._attribute(labels, "names"), strict=False)
                self.value_labels[position] = {
                    float(code): name for code, name in pairs if np.isfinite(code)
                }

    def read(self, positions: Sequence[int], text: Collection[int]) -> list[Cells]:
        return [self._cells(position) for position in positions]

    def _choose_frame(self, top: RObject, wanted: str | None) -> RObject:
        if "data.frame" in self._attribute(top, "class"):
            self.how.append("R data frame")
            return top
        if top.info.type is RObjectType.VEC:
            objects = dict(zip(self._attribute(top, "names"), top.value, strict=False))
        else:
            objects = _pairs(top)
        frames = [k for k, v in objects.items() if "data.frame" in self._attribute(v, "class")]
        if not frames:
            raise RDError("it holds no data frame. In R, save as.data.frame(x) instead.")
        if wanted is None and len(frames) > 1:
            raise RDError(f"it holds several data frames. Set object. {suggestion('', frames)}")
        if wanted is not None and wanted not in frames:
            raise RDError(f'it has no data frame "{wanted}". {suggestion(wanted, frames)}')
        self.how.append(f'R data frame "{wanted or frames[0]}"')
        return objects[wanted or frames[0]]

    def _cells(self, position: int) -> Cells:
        column = self._columns[position]
        classes = self._attribute(column, "class")
        if column.info.type is RObjectType.STR:
            return Cells(pa.array(self._vector(column), pa.large_string()))
        if column.info.type not in _NUMERIC or self._attribute(column, "dim")[1:] not in ([], [1]):
            return Cells(pa.nulls(0, pa.list_(pa.null())))  # a list or a matrix
        data, missing = np.ma.getdata(column.value), np.ma.getmaskarray(column.value)
        if "integer64" in classes:  # bit64 keeps integers in the bits of doubles
            data = data.astype(np.float64).view(np.int64)
            missing = data == np.iinfo(np.int64).min
        missing = missing | np.isin(data, self._attribute(column, "na_values"))
        if bounds := self._attribute(column, "na_range"):
            missing |= (bounds[0] <= data) & (data <= bounds[1])
        values = pa.array(data, mask=missing | np.isnan(data))
        if "factor" in classes:
            levels = pa.array(self._attribute(column, "levels"), pa.large_string())
            return Cells(levels.take(pc.subtract(values, 1)), categorical=True)
        if "Date" in classes:
            return Cells(_moments(values, 86_400_000, None))
        if "POSIXct" in classes:
            zone = next(iter(self._attribute(column, "tzone")), None)
            return Cells(_moments(values, 1000, zone or None))
        return Cells(values)

    def _attribute(self, owner: RObject, name: str) -> list[Any]:
        found = _pairs(owner.attributes).get(name)
        return [] if found is None else self._vector(found)

    def _vector(self, vector: RObject) -> list[Any]:
        if vector.info.type is RObjectType.STR:
            return [self._decode(item) for item in vector.value]
        return vector.value.tolist() if vector.info.type in _NUMERIC else []

    def _decode(self, item: RObject) -> str | None:
        if item.value is None:
            return None
        if item.info.gp & CharFlags.LATIN1:
            return item.value.decode("cp1252", errors="replace")
        encoding = "utf-8" if item.info.gp & CharFlags.UTF8 else self._encoding
        try:
            return item.value.decode(encoding)
        except UnicodeDecodeError:
            raise RDError(f'its text is not {encoding}. Set encoding, such as "cp1252".') from None


def _pairs(node: RObject | None) -> dict[str, RObject]:
    """R's pair list, which holds a workspace's objects and an object's attributes."""
    pairs = {}
    while node is not None and node.info.type is RObjectType.LIST:
        value, rest = node.value
        if node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            pairs[symbol.value.value.decode(errors="replace")] = value
        node = rest
    return pairs


def _moments(values: pa.Array, milliseconds: int, zone: str | None) -> pa.Array:
    elapsed = pc.round(pc.multiply(values.cast(pa.float64()), milliseconds))
    finite = pc.if_else(pc.is_finite(elapsed), elapsed, None)
    return finite.cast(pa.int64()).cast(pa.timestamp("ms", zone))
