"""The bound M of an honest spec, in words."""

import math
from collections.abc import Iterator

from rdlib.report.formats import number
from rdlib.report.records import Record, Records
from rdlib.report.results import is_fuzzy
from rdlib.report.study import Study


def honest_specs(study: Study) -> Iterator[tuple[Record, Records]]:
    """Each honest estimate, with its rows of the table of bounds."""
    for outcome, rows in study.results.estimates.items():
        for row in rows.ok.where(method="honest"):
            yield row, study.results["smoothness"].where(outcome=outcome, spec=row.spec)


def lower_limit(bounds: Records) -> float | None:
    """M bounds the curvature on both sides, so the highest limit binds."""
    return max((row.conf_low for row in bounds.ok), default=None)


def meaning(study: Study, row: Record, bounds: Records) -> str:
    source = "as given in the config" if row.M_source == "given" else "from the rule of thumb"
    h = max(row.h_left, row.h_right)
    text = (
        f"“{row.spec}” takes M = {number(row.M)}, {source}. That assumes that at the bandwidth's "
        f"edge, {number(h)}{study.results.axis.unit} from the cutoff, the mean of "
        f"{study.quoted(row.outcome)} is at most {number(row.M * h**2 / 2)} away from the straight "
        "line that it follows at the cutoff."
    )
    if is_fuzzy(row):
        text += f" The bound for {study.treatment(row)} is {number(row.M_treatment)}."
    return " ".join([text, *(_breakdown(row, bound.breakdown) for bound in bounds[:1] if bound.M)])


def _breakdown(row: Record, value: float | None) -> str:
    if value is None:
        return "The interval includes zero at any smaller M too, so there is no breakdown value."
    if math.isinf(value):
        return "The interval excludes zero at every M tried, so there is no breakdown value."
    if value < row.M:
        return f"The interval excludes zero only up to a breakdown value of M = {number(value)}."
    return (
        f"The interval excludes zero up to a breakdown value of M = {number(value)}, which is "
        f"{number(value / row.M, 2)} times the M in use."
    )


def warnings(study: Study) -> Iterator[str]:
    for row, bounds in honest_specs(study):
        if (limit := lower_limit(bounds)) is not None and limit > row.M:
            yield (
                f"The M of “{row.spec}” for {study.quoted(row.outcome)}, {number(row.M)}, lies "
                f"below {number(limit)}, the lower confidence limit that the data put on M. Its "
                "interval may be too short: raise M."
            )
