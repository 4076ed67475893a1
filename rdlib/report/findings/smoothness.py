"""The bound M of an honest spec, in words."""

import math
from collections.abc import Iterator

from rdlib.report.findings.evidence import is_reliable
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
    if bounds and bounds[0].M is not None:
        value = bounds[0].breakdown
        text += f" {_breakdown(row, value)}{_thinness(study, row, value)}"
        if row.selector != "given" and (held := bounds[0].breakdown_fixed_h):
            text += (
                " The rule chooses a new bandwidth for each M; with the bandwidth held, the "
                f"breakdown value is {number(held)}."
            )
    return text


def _thinness(study: Study, row: Record, breakdown: float | None) -> str:
    """A rule narrows the bandwidth as M grows, until too few rows are left for an interval."""
    curve = study.results["sensitivity"].ok.where(outcome=row.outcome, spec=row.spec, variation="M")
    thin = [one.M for one in curve if row.M < one.M < (breakdown or 0) and not is_reliable(one)]
    if not thin:
        return ""
    return (
        f" From about M = {number(min(thin), 2)}, though, it rests on too few rows to be trusted."
    )


def _breakdown(row: Record, value: float | None) -> str:
    if value is None:
        return "The interval includes zero at this and any smaller M, so it has no breakdown value."
    if math.isinf(value):
        return "The interval excludes zero at every M tried, so there is no breakdown value."
    if value < row.M:
        return f"The interval excludes zero only up to a breakdown value of M = {number(value)}."
    multiple = f", which is {number(value / row.M, 2)} times the M in use" if row.M else ""
    return f"The interval excludes zero up to a breakdown value of M = {number(value)}{multiple}."


def warnings(study: Study) -> Iterator[str]:
    for row, bounds in honest_specs(study):
        if (limit := lower_limit(bounds)) is not None and limit > row.M:
            yield (
                f"The M of “{row.spec}” for {study.quoted(row.outcome)}, {number(row.M)}, lies "
                f"below {number(limit)}, the lower confidence limit that the data put on M. Its "
                "interval may be too short: raise M."
            )
