"""The jumps behind a difference in discontinuities: in each period, and year by year."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rdlib.checks.analysis import Analysis
from rdlib.checks.groups import Group
from rdlib.core.arrays import Bools
from rdlib.methods import columns
from rdlib.methods.covariance import effect_covariance
from rdlib.methods.inference import interval_fields, student_fields
from rdlib.methods.result import Fit

_ROUNDING = 1e-8


def one_jump(analysis: Analysis) -> Analysis:
    """The outcome's own jump at the difference's bandwidths, so that the jumps are comparable.

    It has no fixed effects, since those of a panel's units would absorb it.
    """
    tuning = analysis.tuning
    plain = analysis.sharp().with_design(difference=None, fixed_effects=())
    if plain.spec.bandwidth == "all":
        return plain
    return plain.with_spec(bandwidth=tuning.h, bias_bandwidth=tuning.b)


def across_sides(fit: Fit, analysis: Analysis) -> Fit:
    """The fit with each cluster's scores summed over both sides, as a comparison needs them.

    `robust` takes the sides as independent. But a region's level is on both, and cancels in the
    jump; its own effect can move them apart; and a unit that changes sides moves both shares of
    period 1.
    """
    if not analysis.design.clusters or fit.plain_scores is None or len(fit.scores) == 1:
        return fit
    plain, corrected = (
        effect_covariance([replace(fit, scores=scores)]).item() ** 0.5
        for scores in (fit.plain_scores, fit.scores)
    )
    if not corrected > _ROUNDING * (fit.result.std_error_bc or 0.0):  # the sides mirror each other
        return fit
    centre, df = fit.result.estimate_bc or 0.0, fit.result.degrees_of_freedom
    if df is None:
        interval = interval_fields(centre, corrected, 0.0, analysis.spec)
    else:
        interval = student_fields(centre, corrected, df, analysis.spec)
    interval["conf_width"] = interval["conf_high"] - interval["conf_low"]
    return replace(
        fit, result=replace(fit.result, std_error=plain, std_error_bc=corrected, **interval)
    )


def period_groups(analysis: Analysis) -> list[Group]:
    """The rows of period 0, and those of period 1."""
    name = str(analysis.design.difference)
    values = columns.numbers(analysis.data.frame, name)
    return [Group(name, str(value), values == value) for value in (0, 1)]


def within_periods(analysis: Analysis, groups: Sequence[Group]) -> list[list[Group]] | None:
    """The groups of period 0 and of period 1, if they divide time as years do; or else None.

    One group may lie in both, as the year of a reform does. It is split.
    """
    if analysis.design.difference is None:
        return None
    used = np.zeros(len(analysis.data.frame), dtype=bool)
    for side in analysis.sample.sides:
        used[side.rows] = True
    periods = period_groups(analysis)
    seen = np.array([[(used & one.rows & p.rows).any() for one in groups] for p in periods], bool)
    in_both = seen[0] & seen[1]
    if in_both.sum() > 1 or not (seen & ~in_both).any(axis=1).all():
        return None
    return [list(_parts(groups, p, own, in_both)) for p, own in zip(periods, seen, strict=True)]


def _parts(groups: Sequence[Group], period: Group, seen: Bools, split: Bools) -> Iterator[Group]:
    for group, is_seen, is_split in zip(groups, seen, split, strict=True):
        if is_seen:
            value = f"{group.value} ({period.keys['group']})" if is_split else group.value
            yield replace(group, value=value, rows=group.rows & period.rows)
