"""Estimates for each subgroup or cutoff, and a test that they are equal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.options import require_few_groups
from rdlib.checks.rows import Row, Schema, attempt, failed
from rdlib.checks.wald import wald_test
from rdlib.core.arrays import Bools
from rdlib.errors import RDError
from rdlib.methods import columns
from rdlib.methods.cutoffs import OneCutoff, cutoff_number, is_column, on_axis
from rdlib.methods.design import Design
from rdlib.methods.result import Fit

GROUP: Schema = {"group": str, "grouping": str, "group_value": str}


@dataclass(frozen=True, eq=False)
class Group:
    grouping: str  # a column's name, or "cutoff"
    value: str
    rows: Bools
    cutoff: OneCutoff | None = None  # its own, if it has one

    @property
    def keys(self) -> Row:
        name = f"{self.grouping} = {self.value}"
        return {"group": name, "grouping": self.grouping, "group_value": self.value}

    def narrow(self, analysis: Analysis) -> Analysis:
        narrowed = analysis.on(Data(analysis.data.frame, self.rows))
        return narrowed if self.cutoff is None else narrowed.with_design(cutoff=self.cutoff)


def subgroups(
    frame: pd.DataFrame, by: str, labels: Mapping[str, str] | None = None
) -> Iterator[Group]:
    """One group for each value of a column, named by its label if it has one of its own.

    Rows that lack a value are in no group.
    """
    uses = Counter((labels or {}).values())
    distinct = {code: label for code, label in (labels or {}).items() if uses[label] == 1}
    for value, rows in _levels(by, columns.column(frame, by)):
        code = columns.spelled(value)
        yield Group(by, distinct.get(code, code), rows)


def cutoff_groups(frame: pd.DataFrame, design: Design) -> Iterator[Group]:
    """One group for each cutoff, or none if the design has a single one."""
    if is_column(frame, design.cutoff):
        name = str(design.cutoff)
        dated = columns.is_date(frame[name])
        for place, rows in _levels(name, columns.numbers(frame, name)):
            cutoff = columns.date_of(place) if dated else place
            yield Group("cutoff", on_axis(frame, design.running, 0, place), rows, cutoff)
    elif isinstance(design.cutoff, tuple):
        yield from _between_neighbours(frame, design, design.cutoff)


def _between_neighbours(
    frame: pd.DataFrame, design: Design, cutoffs: tuple[OneCutoff, ...]
) -> Iterator[Group]:
    """Each cutoff with the rows that its neighbours have not yet assigned differently."""
    given = {cutoff_number(frame, design.running, cutoff): cutoff for cutoff in cutoffs}
    places = np.sort(list(given))
    running = columns.numbers(frame, design.running)
    passed = places.searchsorted(running, "right" if design.cutoff_goes_right else "left")
    for rank, place in enumerate(places):
        rows = ((passed == rank) | (passed == rank + 1)) & ~np.isnan(running)
        yield Group("cutoff", on_axis(frame, design.running, 0, place), rows, given[place])


def _levels(name: str, values: Any) -> Iterator[tuple[Any, Bools]]:
    codes, levels = pd.factorize(values, sort=True)
    require_few_groups(name, len(levels))
    return ((level, codes == code) for code, level in enumerate(levels))


def compare_groups(analysis: Analysis, groups: Iterable[Group]) -> tuple[list[Row], Row]:
    """A row for each group, with its own bandwidth, and the test that their effects are equal."""
    rows, fits = [], []
    for group in groups:
        try:
            fits.append(group.narrow(analysis).fit())
        except RDError as error:
            rows.append(failed(error, **group.keys))
        else:
            rows.append(attempt(lambda: fits[-1].result, **group.keys))
    clustered = analysis.design.cluster is not None
    return rows, attempt(lambda: _equality(fits, clustered), n_groups=len(fits))


def _equality(fits: list[Fit], clustered: bool) -> Row:
    if len(fits) < 2:
        raise RDError("Fewer than two groups have an estimate, so there is nothing to compare.")
    # Differences from the most precise estimate are far from collinear.
    base = int(np.argmin([fit.result.std_error for fit in fits]))
    identity = np.eye(len(fits))
    return wald_test(fits, np.delete(identity - identity[base], base, axis=0), clustered)
