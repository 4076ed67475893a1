"""Rows of result tables. A cell that cannot be computed is a failed row with its reason."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias, get_args, get_type_hints

import numpy as np
import pandas as pd

from rdlib.errors import RDError
from rdlib.methods.result import Estimate, Result

Row: TypeAlias = dict[str, Any]
Schema: TypeAlias = Mapping[str, type]

STATUS: Schema = {"status": str, "message": str}
_DTYPES = {int: pd.Int64Dtype(), bool: pd.BooleanDtype(), str: pd.StringDtype(na_value=np.nan)}


def schema_of(result: type[Any]) -> Schema:
    """The columns that a result's fields become."""
    hints = get_type_hints(result)
    return {field.name: _column_type(hints[field.name]) for field in fields(result)}


def _column_type(hint: Any) -> type:
    """`float | None` is a column of floats. What is no number or truth value is stored as text."""
    kind = get_args(hint)[0] if get_args(hint) else hint
    return kind if kind in (float, *_DTYPES) else str


ESTIMATE: Schema = {**schema_of(Estimate), **STATUS}
# An estimate with one choice changed.
VARIATION: Schema = {"variation": str, "factor": float, "setting": str, "donut": float, **ESTIMATE}


def attempt(compute: Callable[[], Result | Row], **keys: Any) -> Row:
    """`keys` with what `compute` returns, or with the reason why it could not."""
    try:
        found = compute()
    except RDError as error:
        return failed(error, **keys)
    values = found.record() if isinstance(found, Result) else found
    return {**values, **keys, "status": "ok", "message": ""}


def failed(reason: RDError, **keys: Any) -> Row:
    return {**keys, "status": "failed", "message": str(reason)}


def table(rows: Iterable[Row], schema: Schema) -> pd.DataFrame:
    """A frame with the schema's columns and types, whichever rows there are."""
    listed = list(rows)
    columns = {
        name: _column([row.get(name) for row in listed], kind) for name, kind in schema.items()
    }
    return pd.DataFrame(columns, copy=False)


def _column(values: list[Any], kind: type) -> Any:
    """An array, since a series for each column would cost more than many an estimate."""
    return np.array(values, float) if kind is float else pd.array(values, _DTYPES[kind])


def stack(
    parts: Sequence[tuple[Row, pd.DataFrame]], keys: Sequence[str], schema: Schema | None = None
) -> pd.DataFrame:
    """The parts' rows in one table, led by the text `keys` that tell the parts apart.

    `schema` gives the parts' columns, for a table that may have no part.
    """
    leading = dict.fromkeys(keys, str)
    if not parts:
        return table([], {**leading, **(schema or {})})
    labels = table((own for own, part in parts for _ in range(len(part))), leading)
    return labels.join(pd.concat([part for _, part in parts], ignore_index=True))
