"""The effects: overall, by cutoff and by subgroup, with what their figures need."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.groups import GROUP, Group, cutoff_groups, subgroups
from rdlib.checks.heterogeneity import compare_groups
from rdlib.checks.rows import ESTIMATE, Row, attempt, stack, table
from rdlib.checks.unconfoundedness import COMPARISON, comparison_rows
from rdlib.checks.wald import TEST
from rdlib.errors import RDError
from rdlib.io.parquet import read_metadata, write_table
from rdlib.methods.curves import CURVE, local_curves
from rdlib.methods.cutoffs import is_pooled
from rdlib.methods.design import Design
from rdlib.pipeline.analyses import KEYS, Specs, tuned_analyses
from rdlib.pipeline.disclosure import without_small_bins
from rdlib.pipeline.stored_rows import read_rows

_HETEROGENEITY = {"outcome": str, "spec": str, "grouping": str, "n_groups": int, **TEST}


def run(
    folder: Path,
    *,
    outcomes: Sequence[str],
    specs: Specs,
    by: Sequence[str],
    comparison: Mapping[str, Any] | None,
    smallest_bin: int,
) -> None:
    designs = [*specs.values(), comparison or {}]
    data = Data(read_rows(folder / "data.parquet", designs, *outcomes, *by))
    labels = read_metadata(folder / "rows.parquet")["value_labels"]
    rows, tests, curves = [], [], []
    for keys, analysis in tuned_analyses(folder, data, outcomes, specs):
        rows.append(whole := attempt(analysis.estimate, **keys))
        if whole["status"] == "ok":
            with suppress(RDError):  # a common slope can be estimable where separate lines are not
                curves.append(
                    (keys, local_curves(analysis.sample, analysis.tuning.h, analysis.spec))
                )
        for grouping, groups in _groupings(analysis, by, labels):
            group_rows, test = compare_groups(analysis, groups)
            rows += [{**keys, **row} for row in group_rows]
            tests.append({**keys, "grouping": grouping, **test})
    _require_an_estimate(rows, outcomes)

    compared = table(_comparisons(data, outcomes, comparison), {"outcome": str, **COMPARISON})
    tables: dict[str, pd.DataFrame] = {
        "estimates": table(rows, {**KEYS, **GROUP, **ESTIMATE}),
        "fits": stack(curves, ("outcome", "spec"), CURVE),
        "heterogeneity": table(tests, _HETEROGENEITY),
        "unconfoundedness": without_small_bins(compared, smallest_bin, "n_treated", "n_untreated"),
    }
    for name, frame in tables.items():
        write_table(frame, folder / f"{name}.parquet")


def _groupings(
    analysis: Analysis, by: Sequence[str], labels: Mapping[str, Mapping[str, str]]
) -> Iterator[tuple[str, Iterator[Group]]]:
    frame = analysis.data.frame
    if is_pooled(frame, analysis.design.cutoff):
        yield "cutoff", cutoff_groups(frame, analysis.design)
    for name in by:
        yield name, subgroups(frame, name, labels.get(name))


def _require_an_estimate(rows: Sequence[Row], outcomes: Sequence[str]) -> None:
    problems = []
    for outcome in outcomes:
        own = [row for row in rows if row["outcome"] == outcome]
        if not any(row["status"] == "ok" for row in own):
            reasons = {row["message"]: row["spec"] for row in own if "group" not in row}
            problems += [f'no spec can estimate "{outcome}".']
            problems += [f"spec {spec}: {reason}" for reason, spec in reasons.items()]
    if problems:
        raise RDError("\n".join(problems))


def _comparisons(
    data: Data, outcomes: Sequence[str], comparison: Mapping[str, Any] | None
) -> Iterator[Row]:
    if comparison is None:
        return
    design = {key: value for key, value in comparison.items() if key != "level"}
    for outcome in outcomes:
        sample = data.sample(Design(outcome=outcome, **design))
        yield from (
            {"outcome": outcome, **row} for row in comparison_rows(sample, comparison["level"])
        )
