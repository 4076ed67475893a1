"""Read the columns that a study uses, derive new ones, and select and order the rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rdlib.core.arrays import Bools
from rdlib.errors import RDError, suggestion
from rdlib.io.expression_syntax import parse, quoted
from rdlib.io.expressions import ValueLabels, evaluate, evaluate_condition
from rdlib.io.formats import open_source
from rdlib.io.frame_source import FrameSource
from rdlib.io.names import tidy_name
from rdlib.io.options import ReadOptions
from rdlib.io.reading import Table, column_names
from rdlib.io.scanning import Scan
from rdlib.methods.cutoffs import centred_running
from rdlib.pipeline.ingest.computing import Formula, computed
from rdlib.pipeline.ingest.gathering import Gathered
from rdlib.pipeline.settings import ID_ROLES, NUMBER_ROLES

Roles = Mapping[str, list[str]]  # config key → columns
Origin: TypeAlias = Mapping[str, Any] | pd.DataFrame  # the config's key `data`, or a caller's frame
_NUMERIC_ROLES = ("running", "cutoff", "assigned", "outcomes", *NUMBER_ROLES)
BATCH_ROWS = 1 << 20
_PROBED_ROWS = 200_000


@dataclass(frozen=True)
class Selection:
    table: Table  # its index is each row's number in the file, from 1
    read: int
    dropped: dict[str, dict[str, int]]  # by the condition's key, then by reason


def used_columns(roles: Roles) -> list[str]:
    return list(dict.fromkeys(name for names in roles.values() for name in names))


def select_rows(
    data: Origin,
    roles: Roles,
    derive: Mapping[str, str],
    conditions: Mapping[str, str | None],
    marked: bool = False,
) -> Selection:
    """The rows that meet any of the `conditions` and have a place on the running variable.

    They have the columns of `roles` and, if `marked`, a true-or-false one under each condition's
    key. No other rows or columns outlast their batch.
    """
    given = {key: text for key, text in conditions.items() if text is not None}
    kept = Gathered([*used_columns(roles), *(conditions if marked else ())])
    failures = {key: Counter[str]() for key in conditions}
    with _scan(data, roles, derive, given) as scan:

        def numbered() -> Iterator[pd.DataFrame]:
            return (frame.set_axis(frame.index + 1) for frame in scan.frames())

        for frame in computed(numbered, _formulas(scan, roles, derive, given)):
            marks = {
                key: _passing(frame, roles, key, text, failures[key])
                for key, text in conditions.items()
            }
            kept.add(frame.assign(**marks) if marked else frame, np.any([*marks.values()], axis=0))

    labels = _without(scan.variable_labels, derive), _without(scan.value_labels, derive)
    table = Table(kept.frame(), *labels, tuple(scan.how), tuple(scan.warnings))
    dropped = {key: {why: n for why, n in counts.items() if n} for key, counts in failures.items()}
    return Selection(table, scan.rows, dropped)


@contextmanager
def _scan(
    data: Origin, roles: Roles, derive: Mapping[str, str], conditions: Mapping[str, str]
) -> Iterator[Scan]:
    """Of the columns that `roles`, `derive` and `conditions` need."""
    of_specs = {f"a spec's subset {quoted(text)}": text for text in roles["conditions"]}
    computed_with = _expression_inputs(derive, {**conditions, **of_specs})
    in_file = {key: [name for name in names if name not in derive] for key, names in roles.items()}
    in_file["conditions"] = []
    wanted = {**in_file, **computed_with}

    numeric = [name for role in _NUMERIC_ROLES for name in in_file[role]]
    # Ids are read as text, to keep leading zeros, unless they also play another part.
    otherwise = used_columns({role: in_file[role] for role in in_file if role not in ID_ROLES})
    text = [name for role in ID_ROLES for name in in_file[role] if name not in otherwise]
    scan = partial(
        Scan, columns=used_columns(wanted), numeric=numeric, text=text, batch_rows=BATCH_ROWS
    )
    if isinstance(data, pd.DataFrame):
        frame = FrameSource(data)
        _require_columns("The frame", frame.names, wanted, derive)
        yield scan(frame, ReadOptions())
        return
    path = Path(data["path"]).expanduser()
    options = ReadOptions(**{key: value for key, value in data.items() if key != "path"})
    _require_columns(str(path), column_names(path, options), wanted, derive)
    with open_source(path, options) as source:
        yield scan(source, options)


def _formulas(
    scan: Scan, roles: Roles, derive: Mapping[str, str], conditions: Mapping[str, str]
) -> Iterator[Formula]:
    labels: ValueLabels = scan.value_labels
    for name, text in derive.items():
        yield Formula(name, text, partial(evaluate, value_labels=labels), f"derive.{name}")
        labels = _without(labels, [name])
    holds = partial(evaluate_condition, value_labels=labels, numbered=True)

    def is_met(text: str, frame: pd.DataFrame) -> pd.Series:
        return holds(text, frame).fillna(False).astype(bool)

    for text in roles["conditions"]:  # a spec's subset is stored under its own text
        if text not in (*scan.names, *derive):
            yield Formula(text, text, is_met)
    for key, text in conditions.items():
        yield Formula(_not_met(key, text), text, holds, key)


def _without(labels: Mapping[str, Any], derived: Iterable[str]) -> dict[str, Any]:
    """The labels of a column that `derive` replaces no longer describe it."""
    return {name: label for name, label in labels.items() if name not in derived}


def _not_met(key: str, condition: str) -> str:
    """The reason for dropping a row, which also names the condition's column in a batch."""
    return f"{key} is not met: {condition}"


def _expression_inputs(derive: Mapping[str, str], conditions: Mapping[str, str]) -> Roles:
    """The file's columns in each expression: those that no earlier `derive` defines."""
    inputs, defined = {}, set[str]()
    for name, text in derive.items():
        inputs[f"derive.{name}"] = [used for used in parse(text).columns if used not in defined]
        defined.add(name)
    for key, text in conditions.items():
        inputs[key] = [used for used in parse(text).columns if used not in defined]
    return inputs


def _require_columns(holder: str, known: list[str], wanted: Roles, derived: Iterable[str]) -> None:
    present = {tidy_name(name).casefold() for name in known}
    problems = {
        name: f'{holder} has no column "{name}" (named in "{key}"). '
        + suggestion(name, [*known, *(other for other in derived if other != name)])
        for key, names in wanted.items()
        for name in names
        if tidy_name(name).casefold() not in present
    }
    if problems:
        raise RDError("\n".join(problems.values()))


def _passing(
    frame: pd.DataFrame, roles: Roles, key: str, condition: str | None, failures: Counter[str]
) -> Bools:
    """The rows of a batch to keep. Each other is counted in `failures`, by its first reason."""
    tests: dict[str, Any] = {}
    if condition is not None:
        met = frame[_not_met(key, condition)]
        tests[f"a value that {key} needs is missing"] = met.notna()
        tests[_not_met(key, condition)] = met.fillna(False)
    for name in (*roles["running"], *roles["cutoff"], *roles["assigned"]):
        tests[f'"{name}" is missing'] = frame[name].notna()

    rows = np.ones(len(frame), dtype=bool)
    for reason, passed in tests.items():
        failing = rows & ~passed.to_numpy(bool)
        failures[reason] += int(np.count_nonzero(failing))
        rows &= ~failing
    return rows


def in_order(frame: pd.DataFrame, axis: Mapping[str, Any]) -> pd.DataFrame:
    """The rows ordered by the centred running variable, so that no later stage sorts.

    `frame` is emptied column by column, which keeps the peak near one copy of the data.
    """
    x, _ = centred_running(frame, axis["running"], axis["cutoff"], axis["treated_when"])
    order = x.argsort(kind="stable")  # `sort_distances` is quicker, but takes thrice the memory
    del x
    ordered = {name: _compact(frame.pop(name)).array.take(order) for name in list(frame.columns)}
    return pd.DataFrame(ordered, index=frame.index[order], copy=False)


def _compact(series: pd.Series) -> pd.Series:
    """Text as categories, which are smaller, and quicker to split into groups in every stage.

    Not so a large study's ids: Parquet would repeat all the categories for each million rows.
    """
    if not isinstance(series.dtype, pd.StringDtype):
        return series
    if len(series) > BATCH_ROWS:
        probe = series.iloc[:: max(len(series) // _PROBED_ROWS, 1)]
        if probe.nunique() > len(probe) / 2:
            return series
    return series.astype("category")
