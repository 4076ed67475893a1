"""Each estimate under other choices; for honest specs, under other bounds M too."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rdlib.checks.analysis import Data
from rdlib.checks.curvature import SMOOTHNESS, curvature_rows
from rdlib.checks.rows import Row, table
from rdlib.checks.sensitivity import SENSITIVITY, sensitivity_rows
from rdlib.io.parquet import write_table
from rdlib.pipeline.analyses import KEYS, Specs, tuned_analyses
from rdlib.pipeline.stored_rows import read_rows


def run(
    folder: Path,
    *,
    outcomes: Sequence[str],
    specs: Specs,
    covariates: Sequence[str],
    variations: Mapping[str, Any],
) -> None:
    data = Data(read_rows(folder / "data.parquet", specs.values(), *outcomes, *covariates))
    shared = {key: value for key, value in variations.items() if key != "M"}
    rows: list[Row] = []
    bounds: list[Row] = []
    for keys, analysis in tuned_analyses(folder, data, outcomes, specs):
        honest = analysis.spec.method == "honest"
        curve, summary = curvature_rows(analysis, variations["M"]) if honest else ([], [])
        varied = sensitivity_rows(analysis, covariates=covariates, **shared)
        rows += [{**keys, **row} for row in (*varied, *curve)]
        bounds += [{**keys, **row} for row in summary]
    write_table(table(rows, {**KEYS, **SENSITIVITY}), folder / "sensitivity.parquet")
    write_table(table(bounds, {**KEYS, **SMOOTHNESS}), folder / "smoothness.parquet")
