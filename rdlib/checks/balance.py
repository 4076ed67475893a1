"""Jumps in what the treatment cannot have changed: covariates, and whether outcomes are missing."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.pseudo_outcomes import PseudoOutcome, covariate_columns, missing_outcomes
from rdlib.checks.rows import ESTIMATE, Row, Schema, attempt
from rdlib.checks.wald import wald_test
from rdlib.core.arrays import Floats
from rdlib.errors import RDError
from rdlib.methods.result import Fit

BALANCE: Schema = {
    "kind": str,
    "covariate": str,
    "category": str,
    **ESTIMATE,
    "sd": float,
    "standardized": float,
    "p_holm": float,
}


def balance_rows(
    analyses: Mapping[str, Analysis],
    covariates: Sequence[str],
    outcomes: Sequence[str] = (),
    joint: bool = True,
) -> tuple[list[Row], list[Row]]:
    """For each named spec, a row for each test, and the joint test of the covariates.

    Attrition is tested for those `outcomes` that have missing values.
    """
    frame = next(iter(analyses.values())).data.frame
    rows: list[Row] = []
    fits: dict[str, list[Fit]] = {name: [] for name in analyses}

    def test(pseudo: PseudoOutcome, data: Data, spec: str) -> Row:
        # A user's M bounds the outcome's curvature, so each covariate gets its own.
        analysis = analyses[spec].sharp().on(data).with_spec(M=None)
        fit = analysis.with_design(outcome=pseudo.name, adjust_for=()).fit()
        if pseudo.kind == "covariate" and not pseudo.redundant:
            fits[spec].append(fit)
        sd = float(np.nanstd(pseudo.values, ddof=1))
        return {**fit.result.record(), "sd": sd, "standardized": fit.result.estimate / sd}

    for source in (covariate_columns(frame, covariates), missing_outcomes(frame, outcomes)):
        for pseudo in source:
            data = Data(pseudo.in_frame(frame))  # shared, so that the specs share a sample
            keys = {"kind": pseudo.kind, "covariate": pseudo.column, "category": pseudo.category}
            rows += [
                attempt(partial(test, pseudo, data, spec), spec=spec, **keys) for spec in analyses
            ]

    _add_holm(rows)
    tests = [
        attempt(partial(_joint_test, fits[spec], analysis), spec=spec)
        for spec, analysis in analyses.items()
        if covariates and joint
    ]
    return rows, tests


def holm(p_values: Sequence[float]) -> Floats:
    """Step-down adjusted p-values, which control the familywise error rate (Holm 1979)."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(stepped), 1)[order.argsort()]


def _add_holm(rows: list[Row]) -> None:
    """A family is one spec's covariates, or its tests of attrition."""
    families: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row["status"] == "ok":
            families.setdefault((row["spec"], row["kind"]), []).append(row)
    for family in families.values():
        for row, adjusted in zip(family, holm([row["p_value"] for row in family]), strict=True):
            row["p_holm"] = adjusted


def _joint_test(fits: list[Fit], analysis: Analysis) -> Row:
    if not fits:
        raise RDError("No covariate has an estimate, so there is nothing to test jointly.")
    return wald_test(fits, np.eye(len(fits)), analysis.design.cluster is not None)
