"""The rows and cells of linear combinations of effects, and the notes on their joint tests."""

import re
from collections.abc import Iterable

from rdlib.report.formats import Digits, listed, p_value, percent
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import Test, WaldTest

COMBINATION_COLUMNS = ("Std. error", "Confidence interval", "p")


class Combination(Test):
    estimate: float
    std_error: float
    conf_low: float
    conf_high: float
    level: float
    estimate_bc: float | None


class NotedTest(WaldTest):
    notes: str | None


def combination_cells(row: Combination, digits: Digits) -> list[str]:
    limits = digits.interval(row.conf_low, row.conf_high)
    return [digits(row.estimate), digits(row.std_error), limits, p_value(row.p_value)]


def combination_note(rows: Rows[Combination], remarks: Iterable[str] = ()) -> str:
    if not (found := rows.ok):
        return ""
    levels = listed(map(percent, distinct(row.level for row in found)))
    parts = [*remarks, f"Confidence intervals are at {levels}."]
    if any(row.estimate_bc is not None for row in found):
        parts.append("Robust intervals and p-values rest on the bias-corrected estimate.")
    return " ".join(parts)


def wald_note(results: Results, rows: Rows[NotedTest]) -> str:
    """What the tests are, and each sentence of their notes once, with the specs that have it."""
    tests: dict[str, list[NotedTest]] = {}
    for row in rows.ok:
        for text in distinct(re.split(r"(?<=\.) ", row.notes or "")):
            tests.setdefault(text, []).append(row)
    remarks = []
    for text, own in sorted(tests.items(), key=lambda item: -len(item[1])):
        specs = listed(distinct(results.spec_term(row.spec) for row in own))
        some = f"In {len(own)} of the tests, under {specs}: "
        remarks.append(text if len(own) == len(rows.ok) else some + text)
    return " ".join(["Wald tests.", *remarks])
