"""Estimates for each subgroup or cutoff, and a test that they are equal."""

from collections.abc import Iterable

import numpy as np

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.groups import Group
from rdlib.checks.rows import Row, attempt, failed
from rdlib.checks.wald import wald_test
from rdlib.errors import RDError
from rdlib.methods.result import Fit


def compare_groups(analysis: Analysis, groups: Iterable[Group]) -> tuple[list[Row], Row]:
    """A row for each group, with its own bandwidth, and the test that their effects are equal."""
    rows, fits = [], []
    for group in groups:
        try:
            fits.append(_within(analysis, group).fit())
        except RDError as error:
            rows.append(failed(error, **group.keys))
        else:
            rows.append(attempt(lambda: fits[-1].result, **group.keys))
    clustered = analysis.design.cluster is not None
    return rows, attempt(lambda: _equality(fits, clustered), n_groups=len(fits))


def _within(analysis: Analysis, group: Group) -> Analysis:
    narrowed = analysis.on(Data(analysis.data.frame, group.rows))
    return narrowed if group.cutoff is None else narrowed.with_design(cutoff=group.cutoff)


def _equality(fits: list[Fit], clustered: bool) -> Row:
    if len(fits) < 2:
        raise RDError("Fewer than two groups have an estimate, so there is nothing to compare.")
    # Differences from the most precise estimate are far from collinear.
    base = int(np.argmin([fit.result.std_error for fit in fits]))
    identity = np.eye(len(fits))
    return wald_test(fits, np.delete(identity - identity[base], base, axis=0), clustered)
