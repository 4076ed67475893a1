"""The public checks. Each takes the keyword arguments of `rdlib.estimate` and returns tables."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.balance import BALANCE, balance_rows
from rdlib.checks.curvature import SMOOTHNESS, curvature_rows
from rdlib.checks.groups import GROUP, Group, cutoff_groups, subgroups
from rdlib.checks.heterogeneity import compare_groups
from rdlib.checks.options import COMPARISON_BINS, CURVE_POINTS, FACTORS, ORDERS, SWEEP, count
from rdlib.checks.placebo import PLACEBO, false_cutoff_rows, falsification_row
from rdlib.checks.rows import ESTIMATE, attempt, table
from rdlib.checks.sensitivity import SENSITIVITY, sensitivity_rows
from rdlib.checks.unconfoundedness import COMPARISON, comparison_rows
from rdlib.checks.wald import TEST
from rdlib.errors import RDError
from rdlib.io.expressions import evaluate_condition
from rdlib.methods.columns import spelled
from rdlib.methods.cutoffs import is_pooled
from rdlib.methods.design import names
from rdlib.methods.spec import KERNEL_NAMES, polynomial_order
from rdlib.methods.values import non_negative, one_of, positive


class Comparison(NamedTuple):
    """Several estimates, and a one-row table with their joint test."""

    estimates: pd.DataFrame
    test: pd.DataFrame


class SmoothnessSensitivity(NamedTuple):
    curve: pd.DataFrame  # the interval at each M
    bounds: pd.DataFrame  # lower bounds on M, with the rule of thumb and the breakdown value


def _analysis(frame: pd.DataFrame, options: dict[str, Any]) -> Analysis:
    analysis = Analysis.of(Data(frame), options)
    _ = analysis.sample  # wrong input is an error here, not a table of failed rows
    return analysis


def sensitivity(
    frame: pd.DataFrame,
    *,
    covariates: str | Sequence[str] = (),
    factors: Sequence[float] = FACTORS,
    curve_points: int = CURVE_POINTS,
    kernels: Sequence[str] = KERNEL_NAMES,
    orders: Sequence[int] = ORDERS,
    donuts: Sequence[float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The estimate at multiples of its bandwidth, and under other choices, one at a time."""
    rows = sensitivity_rows(
        _analysis(frame, options),
        covariates=names(covariates),
        factors=[positive("factors", factor) for factor in factors],
        curve_points=count("curve_points", curve_points),
        kernels=[one_of("kernel", kernel, KERNEL_NAMES) for kernel in names(kernels)],
        orders=[polynomial_order("orders", order) for order in orders],
        donuts=None if donuts is None else [non_negative("donuts", radius) for radius in donuts],
    )
    return table(rows, SENSITIVITY)


def smoothness_sensitivity(
    frame: pd.DataFrame, *, values: Sequence[float] | None = None, **options: Any
) -> SmoothnessSensitivity:
    """The honest interval at several `values` of M, and the largest M at which it excludes zero."""
    analysis = _analysis(frame, {"method": "honest", **options})
    if analysis.spec.method != "honest":
        raise RDError('Only method "honest" has an M. Remove "method".')
    bounds = None if values is None else [non_negative("values", value) for value in values]
    curve, summary = curvature_rows(analysis, bounds)
    return SmoothnessSensitivity(table(curve, SENSITIVITY), table(summary, SMOOTHNESS))


def placebo_cutoffs(
    frame: pd.DataFrame, *, sweep: int = SWEEP, scan: bool = True, **options: Any
) -> pd.DataFrame:
    """Sharp estimates at each side's median, at `sweep` quantiles, and at its likeliest jump."""
    return table(false_cutoff_rows(_analysis(frame, options), count("sweep", sweep), scan), PLACEBO)


def placebo_samples(frame: pd.DataFrame, samples: dict[str, str], **options: Any) -> pd.DataFrame:
    """Sharp estimates in the rows that meet each condition, as in {"before": "not period"}."""
    analysis, rows = _analysis(frame, options), []
    for name, condition in samples.items():
        keep = evaluate_condition(condition, frame).to_numpy(bool, na_value=False)
        rows.append(falsification_row(analysis, name, Data(frame, keep)))
    return table(rows, PLACEBO)


def balance(
    frame: pd.DataFrame,
    covariates: str | Sequence[str],
    *,
    outcome: str | None = None,
    **options: Any,
) -> Comparison:
    """Each covariate's jump and their joint test; with `outcome`, also the jump in its absence."""
    covariates = names(covariates)
    if not (tested := (*covariates, *names(outcome))):
        raise RDError("There is nothing to test. Give covariates, or an outcome for attrition.")
    analysis = Analysis.of(Data(frame), {**options, "outcome": tested[0], "adjust_for": None})
    _ = analysis.with_design(outcome=None, treatment=None).sample
    rows, joint = balance_rows({"": analysis}, covariates, names(outcome))
    return Comparison(table(rows, BALANCE), table(joint, TEST))


def estimate_by_group(frame: pd.DataFrame, by: str, **options: Any) -> Comparison:
    """The estimate in the whole sample and for each value of `by`, and a test of equality."""
    analysis, labels = _analysis(frame, options), frame.attrs.get("value_labels", {}).get(by, {})
    spelt = {spelled(code): label for code, label in labels.items()}
    return _compare(analysis, subgroups(frame, by, spelt))


def estimate_by_cutoff(frame: pd.DataFrame, **options: Any) -> Comparison:
    """The pooled estimate and one for each cutoff, given as a column or a list; and their test."""
    analysis = _analysis(frame, options)
    if not is_pooled(frame, analysis.design.cutoff):
        raise RDError('"cutoff" must be a column, or a list of several cutoffs.')
    return _compare(analysis, cutoff_groups(frame, analysis.design))


def _compare(analysis: Analysis, groups: Iterable[Group]) -> Comparison:
    rows, test = compare_groups(analysis, groups)
    estimates = table([attempt(analysis.estimate), *rows], {**GROUP, **ESTIMATE})
    return Comparison(estimates, table([test], {"n_groups": int, **TEST}))


def unconfoundedness(
    frame: pd.DataFrame, *, bins: int = COMPARISON_BINS, **options: Any
) -> pd.DataFrame:
    """Treated minus untreated within `bins` bins a side, in a fuzzy design."""
    analysis = _analysis(frame, options)
    rows = comparison_rows(analysis.sample, analysis.spec.level, count("bins", bins, least=1))
    return table(rows, COMPARISON)
