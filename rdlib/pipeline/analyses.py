"""The analyses of a study, one for each outcome and spec, on its stored rows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.rows import Row, Schema
from rdlib.errors import RDError
from rdlib.io.parquet import read_stored
from rdlib.methods.result import Tuning
from rdlib.pipeline.progress import log

Specs = Mapping[str, Mapping[str, Any]]  # by name, the keyword arguments of rdlib.estimate
KEYS: Schema = {"outcome": str, "spec": str, "group": str}


def analyses(data: Data, outcomes: Iterable[str], specs: Specs) -> Iterator[tuple[Row, Analysis]]:
    for outcome in outcomes:
        for name, options in specs.items():
            log.info("%s, %s", outcome, name)
            yield (
                {"outcome": outcome, "spec": name},
                Analysis.of(data, {**options, "outcome": outcome}),
            )


def tuned_analyses(
    folder: Path, data: Data, outcomes: Iterable[str], specs: Specs
) -> Iterator[tuple[Row, Analysis]]:
    """The analyses, each with the bandwidths that the earlier stage stored for it."""
    stored = read_stored(folder / "bandwidths.parquet")
    stored = stored[stored["used"]].set_index(["outcome", "spec"])
    for keys, analysis in analyses(data, outcomes, specs):
        yield keys, replace(analysis, chosen=_tuning(stored.loc[keys["outcome"], keys["spec"]]))


def _tuning(row: pd.Series) -> Tuning | RDError:
    if row["status"] != "ok":
        return RDError(row["message"])

    def values(*names: str) -> Any:
        return tuple(float(row[name]) for name in names if pd.notna(row[name])) or None

    return Tuning(
        values("h_left", "h_right"),
        values("b_left", "b_right"),
        values("M", "M_treatment"),
        (row["notes"],) if row["notes"] else (),
    )
