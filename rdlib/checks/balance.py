"""Jumps in what the treatment cannot have changed: covariates, and whether outcomes are missing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Unpack

import numpy as np
import pandas as pd

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.in_window import joint_permutation_test
from rdlib.checks.multiplicity import holm
from rdlib.checks.precision import PRECISION, precision, standard_deviation
from rdlib.checks.pseudo_outcomes import PseudoOutcome, covariate_columns
from rdlib.checks.rows import ESTIMATE, Row, Schema, attempt, table
from rdlib.checks.steps import exact_jump
from rdlib.checks.wald import TEST, Comparison, wald_test
from rdlib.errors import RDError
from rdlib.io.frames import Frame, as_frame
from rdlib.methods import columns
from rdlib.methods.covariance import effect_alone
from rdlib.methods.design_options import names
from rdlib.methods.options import OptionsWithoutOutcome
from rdlib.methods.randomization.declaration import window_covariates
from rdlib.methods.registry import METHODS
from rdlib.methods.result import Fit

BALANCE: Schema = {
    "kind": str,
    "covariate": str,
    "category": str,
    **ESTIMATE,
    "sd": float,
    "standardized": float,
    "p_holm": float,
    **PRECISION,
    "exact_jump": float,
}


def balance(
    frame: Frame,
    covariates: str | Sequence[str],
    *,
    outcome: str | None = None,
    **options: Unpack[OptionsWithoutOutcome],
) -> Comparison:
    """Test whether covariates jump at the cutoff, one by one and jointly.

    Each covariate takes the outcome's place in a sharp design, with a bandwidth of its own.

    Args:
        covariates: columns fixed before the treatment. A text column is tested level by level.
        outcome: if this column has missing values, also test whether their share jumps (attrition).
        **options: the other arguments of `rdlib.estimate`, by keyword.

    Returns:
        `estimates`, a row for each test: the fields of an estimate, the jump in standard
        deviations (`standardized`) and Holm's adjusted p-value (`p_holm`). A covariate that steps
        without noise has no test, but its `exact_jump`. And `test`, one row with the joint Wald
        test of the covariates.

    Example:
        >>> rng = np.random.default_rng(1)
        >>> frame = pd.DataFrame({"x": rng.uniform(-1, 1, 2000)})
        >>> frame["age"] = rng.normal(40, 5, 2000)
        >>> frame["income"] = rng.normal(30, 5, 2000) + 4 * (frame.x >= 0)
        >>> jumps, joint = rdlib.balance(frame, ["age", "income"], running="x")
        >>> jumps[["covariate", "estimate", "p_holm"]].round(2)
          covariate  estimate  p_holm
        0       age      0.31    0.70
        1    income      2.97    0.03
        >>> joint[["df", "p_value"]].round(3)
           df  p_value
        0   2    0.044
    """
    covariates, outcomes = names(covariates), names(outcome)
    if not (tested := (*covariates, *outcomes)):
        raise RDError("There is nothing to test. Give covariates, or an outcome for attrition.")
    data = Data(as_frame(frame))
    given = {**options, **window_covariates(options, covariates)}
    analysis = Analysis.of(data, {**given, "outcome": tested[0], "adjust_for": None})
    # A bad running variable or cutoff is an error; a bad covariate is only a failed row.
    _ = analysis.with_design(outcome=None, treatment=None).sample
    rows, joint = balance_rows({"": analysis}, covariates, outcomes)
    return Comparison(table(rows, BALANCE), table(joint, TEST))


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
    fits: dict[str, dict[str, list[Fit]]] = {name: {} for name in analyses}  # then by covariate

    def in_place_of_outcome(pseudo: PseudoOutcome, data: Data, spec: str) -> Analysis:
        # A user's M bounds the outcome's curvature, so each covariate gets its own.
        analysis = analyses[spec].sharp().on(data).with_spec(M=None)
        return analysis.with_design(outcome=pseudo.name, adjust_for=())

    def test(pseudo: PseudoOutcome, data: Data, spec: str) -> Row:
        fit = in_place_of_outcome(pseudo, data, spec).fit()
        if pseudo.kind == "covariate":
            fits[spec].setdefault(pseudo.column, []).append(effect_alone(fit))
        sd = _whole_sample_sd(pseudo, frame, analyses[spec].design.frequency)
        sizes = {"sd": sd, "standardized": fit.result.estimate / sd}
        return {**fit.result.record(), **sizes, **precision(fit)}

    def tests_of(pseudo: PseudoOutcome) -> Iterator[Row]:
        data = Data(pseudo.in_frame(frame))  # shared, so that the specs share a sample
        keys = {"kind": pseudo.kind, "covariate": pseudo.column, "category": pseudo.category}
        for spec in analyses:
            row = attempt(partial(test, pseudo, data, spec), spec=spec, **keys)
            if row["status"] != "ok":
                with suppress(RDError):  # the row already says why there is no sample
                    row["exact_jump"] = exact_jump(in_place_of_outcome(pseudo, data, spec).sample)
            yield row

    tested = chain(covariate_columns(frame, covariates), _missing_outcomes(frame, outcomes))
    rows = [row for pseudo in tested for row in tests_of(pseudo)]
    _add_holm(rows)
    tests = [
        attempt(partial(_joint_test, fits[spec], analysis, covariates), spec=spec)
        for spec, analysis in analyses.items()
        if covariates and joint
    ]
    return rows, tests


def _whole_sample_sd(pseudo: PseudoOutcome, frame: pd.DataFrame, frequency: str | None) -> float:
    if frequency is None:
        return float(np.nanstd(pseudo.values, ddof=1))
    counts = columns.numbers(frame, frequency)
    known = ~np.isnan(pseudo.values) & (counts > 0)
    return standard_deviation(pseudo.values[known], counts[known])


def _missing_outcomes(frame: pd.DataFrame, outcomes: Sequence[str]) -> Iterator[PseudoOutcome]:
    """For each outcome that has missing values, the indicator that it is missing."""
    for name in outcomes:
        if (missing := np.isnan(columns.numbers(frame, name))).any():
            yield PseudoOutcome("attrition", name, "missing", missing.astype(float))


def _add_holm(rows: list[Row]) -> None:
    """Add `p_holm`, adjusting each spec's covariates and its tests of attrition separately."""
    families: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row["status"] == "ok":
            families.setdefault((row["spec"], row["kind"]), []).append(row)
    for family in families.values():
        for row, adjusted in zip(family, holm([row["p_value"] for row in family]), strict=True):
            row["p_holm"] = adjusted


def _joint_test(
    by_covariate: Mapping[str, list[Fit]], analysis: Analysis, covariates: Sequence[str]
) -> Row:
    if METHODS[analysis.spec.method].in_window:
        return joint_permutation_test(analysis, covariates)
    # The levels that occur sum to one, so the first of several follows from the others.
    fits = [fit for levels in by_covariate.values() for fit in levels[1:] or levels]
    if not fits:
        raise RDError("No covariate has an estimate, so there is nothing to test jointly.")
    return wald_test(fits, np.eye(len(fits)), analysis.design.cluster is not None)
