"""Estimates for each subgroup or cutoff, their differences, and a test that they are equal."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.contrasts import DIFFERENCE, difference, weak_note
from rdlib.checks.groups import GROUP, Group, cutoff_groups, subgroups
from rdlib.checks.joint import Joint
from rdlib.checks.period_jumps import across_sides, one_jump, within_periods
from rdlib.checks.rows import ESTIMATE, Row, attempt, failed, table
from rdlib.checks.wald import TEST, Comparison, joint_test
from rdlib.core.decimals import subtract
from rdlib.core.variance import DependentScores, Scores
from rdlib.errors import RDError
from rdlib.io.frames import Frame, require_name
from rdlib.methods.columns import spelled
from rdlib.methods.cutoffs import is_pooled
from rdlib.methods.options import EstimateOptions
from rdlib.methods.result import Fit


class GroupComparison(Comparison):
    """It unpacks into `estimates` and `test`, and also holds the groups' `differences`."""

    differences: pd.DataFrame


class GroupRows(NamedTuple):
    estimates: list[Row]
    differences: list[Row]
    test: Row


def estimate_by_group(frame: Frame, by: str, **options: Unpack[EstimateOptions]) -> GroupComparison:
    """Estimate the effect in each subgroup, and test whether the effects are equal.

    Args:
        by: the column whose values define the groups. A row that lacks a value is in no group.
        **options: the arguments of `rdlib.estimate`, by keyword. A bandwidth rule is applied to
            each group separately. With a `difference`, groups that lie within its periods, as
            years do, get the outcome's own jump, and the test compares those of period 0.

    Returns:
        `estimates`: a row for the whole sample, then one for each `group`, with the fields of an
        estimate. And `test`, one row with the Wald test of equal effects. The result unpacks into
        these two. Its `differences` has a row for each later group less the first.

    Example:
        >>> rng = np.random.default_rng(1)
        >>> frame = pd.DataFrame({"x": rng.uniform(-1, 1, 2000)})
        >>> frame["area"] = rng.choice(["rural", "urban"], 2000)
        >>> effect = frame.area.map({"rural": 1, "urban": 3})
        >>> frame["y"] = frame.x + effect * (frame.x >= 0) + rng.normal(0, 0.5, 2000)
        >>> found = rdlib.estimate_by_group(frame, "area", outcome="y", running="x")
        >>> estimates, test = found
        >>> estimates[["group", "estimate", "std_error"]].round(2)
                  group  estimate  std_error
        0           NaN      1.96       0.15
        1  area = rural      1.07       0.13
        2  area = urban      3.09       0.14
        >>> test[["df", "p_value"]].round(3)
           df  p_value
        0   1      0.0
        >>> found.differences[["group", "reference", "estimate", "std_error"]].round(2)
                  group reference  estimate  std_error
        0  area = urban     rural      2.02       0.19
    """
    require_name("by", by)
    analysis = Analysis.checked(frame, options)
    labels = analysis.data.frame.attrs.get("value_labels", {}).get(by, {})
    by_code = {spelled(code): label for code, label in labels.items()}
    return _comparison(analysis, subgroups(analysis.data.frame, by, by_code))


def estimate_by_cutoff(frame: Frame, **options: Unpack[EstimateOptions]) -> GroupComparison:
    """Estimate the effect at each of several cutoffs, and test whether the effects are equal.

    Args:
        **options: the arguments of `rdlib.estimate`, by keyword. `cutoff` is the column with each
            row's cutoff, or a list of cutoffs that all rows face.

    Returns:
        `estimates`: a row for the pooled effect, then one for each cutoff, with the fields of an
        estimate. And `test`, one row with the Wald test of equal effects. The result unpacks into
        these two. Its `differences` has a row for each later group less the first.

    Example:
        >>> rng = np.random.default_rng(1)
        >>> frame = pd.DataFrame({"x": rng.uniform(0, 100, 2000), "mark": [40, 60] * 1000})
        >>> frame["y"] = 2 * (frame.x >= frame.mark) + rng.normal(0, 0.5, 2000)
        >>> found = rdlib.estimate_by_cutoff(frame, outcome="y", running="x", cutoff="mark")
        >>> found.estimates[["group", "estimate", "std_error"]].round(2)
                 group  estimate  std_error
        0          NaN      1.98       0.09
        1  cutoff = 40      1.83       0.15
        2  cutoff = 60      2.08       0.13
    """
    analysis = Analysis.checked(frame, options)
    if not is_pooled(analysis.data.frame, analysis.design.cutoff):
        raise RDError('"cutoff" must be a column, or a list of several cutoffs.')
    return _comparison(analysis, cutoff_groups(analysis.data.frame, analysis.design))


def _comparison(analysis: Analysis, groups: Iterable[Group]) -> GroupComparison:
    groups = list(groups)
    if years := within_periods(analysis, groups):
        rows = _year_by_year(one_jump(analysis), *years)
    else:
        rows = compare_groups(analysis, groups)
    estimates = table([attempt(analysis.estimate), *rows.estimates], {**GROUP, **ESTIMATE})
    found = GroupComparison(estimates, table([rows.test], {"n_groups": int, **TEST}))
    found.differences = table(rows.differences, {**GROUP, **DIFFERENCE})
    return found


def _year_by_year(jump: Analysis, before: list[Group], after: list[Group]) -> GroupRows:
    rows = compare_jumps(jump, [*before, *after])
    for row in rows.estimates:
        note = "This is the outcome's jump in the group, not a difference."
        row["notes"] = f"{note} {row.get('notes', '')}".strip()
    return rows._replace(test=compare_jumps(jump, before).test)


def compare_jumps(jump: Analysis, groups: Iterable[Group]) -> GroupRows:
    """`compare_groups` for the periods or years of a difference.

    Each jump has the error that the comparisons use. The test is a line of the checklist, so it
    always allows for a small sample.
    """
    return compare_groups(jump, groups, of_periods=True)


def compare_groups(
    analysis: Analysis, groups: Iterable[Group], of_periods: bool = False
) -> GroupRows:
    """Each group's estimate at its own bandwidth, their differences, and the test of equality.

    The differences are from the first group that has an estimate.
    """
    estimates, differences = [], []
    fits: list[Fit] = []
    for group in groups:
        try:
            own = _fit_within(analysis, group)
        except RDError as error:
            estimates.append(failed(error, **group.keys))
            differences.append(failed(error, **group.keys))
            continue
        fit = across_sides(own, analysis)
        estimates.append(attempt((fit if of_periods else own).result.record, **group.keys))
        if fits:
            differences.append(attempt(partial(difference, fits[0], fit), **group.keys))
        fits.append(fit)
    reference = next((row["group_value"] for row in estimates if row["status"] == "ok"), None)
    clustered = bool(analysis.design.clusters)
    test = attempt(partial(_equality, fits, clustered, of_periods), n_groups=len(fits))
    return GroupRows(estimates, [{**row, "reference": reference} for row in differences], test)


def _fit_within(analysis: Analysis, group: Group) -> Fit:
    narrowed = analysis.on(Data(analysis.data.frame, group.rows))
    if group.cutoff is None:
        return narrowed.fit()
    narrowed = narrowed.with_design(cutoff=group.cutoff)
    fit = narrowed.fit()
    return _on_the_users_axis(fit, narrowed.sample.cutoff) if analysis.spec.se == "hac" else fit


def _on_the_users_axis(fit: Fit, cutoff: float) -> Fit:
    """Serial scores are placed by distance from their own cutoff, which other cutoffs lack."""

    def moved(parts: Iterable[Scores]) -> tuple[Scores, ...]:
        serial = (part for part in parts if isinstance(part, DependentScores))
        return tuple(replace(part, places=subtract(part.places, -cutoff)) for part in serial)

    return replace(fit, scores=moved(fit.scores), plain_scores=moved(fit.plain_scores or ()))


def _equality(fits: list[Fit], clustered: bool, small_sample: bool) -> Row:
    if len(fits) < 2:
        raise RDError("Fewer than two groups have an estimate, so there is nothing to compare.")
    # Compare with the most precise estimate: a noisy one would make all the differences collinear.
    base = int(np.argmin([fit.result.std_error for fit in fits]))
    identity = np.eye(len(fits))
    contrasts = np.delete(identity - identity[base], base, axis=0)
    test = joint_test(Joint.of(fits), contrasts, clustered, small_sample)
    return test | {"notes": f"{test['notes']} {weak_note([fit.result for fit in fits])}".strip()}
