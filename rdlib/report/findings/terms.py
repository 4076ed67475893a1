"""The names of what is estimated, for any design."""

from collections.abc import Iterable
from dataclasses import replace

from rdlib.report.design import Design
from rdlib.report.formats import listed
from rdlib.report.records import distinct
from rdlib.report.results import Results
from rdlib.report.rows import Effect, WaldTest


def designs_of(results: Results, rows: Iterable[Effect | WaldTest]) -> list[Design]:
    return distinct(results.design(row.spec) for row in rows)


def changes(designs: Iterable[Design], subject: str = "") -> str:
    """As in: jumps in the covariates. Designs may differ, as in: jumps and changes in slope."""
    kinds = {design.changes: design for design in designs}
    if subject and len(kinds) == 1:
        return next(iter(kinds.values())).change_in(subject, plural=True)
    return f"{listed(kinds)} in {subject}" if subject else listed(kinds)


def in_one_period(design: Design) -> Design:
    return replace(design, difference=None)
