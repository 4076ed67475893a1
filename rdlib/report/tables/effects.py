"""The layouts that tables of estimates and of tests share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Protocol, TypeVar

from rdlib.methods.design_options import names
from rdlib.methods.registry import METHODS
from rdlib.report.formats import (
    ABSENT,
    Digits,
    both_sides,
    fixed,
    listed,
    p_value,
    percent,
    sentence,
)
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import Effect, OutcomeEffect, WaldTest
from rdlib.report.tables.model import WEAK_NOTE, Line, Table, line, under_headings

WALD_COLUMNS = ("Statistic", "Degrees of freedom", "p")
_COLUMNS = (
    "Estimate",
    "Std. error",
    "Confidence interval",
    "p",
    "Bandwidth",
    "Observations",
    "MDE",
)


class _HasOutcome(Protocol):
    outcome: str


E = TypeVar("E", bound=OutcomeEffect)
T = TypeVar("T", bound=_HasOutcome)


def wald_cells(row: WaldTest) -> list[str]:
    return [fixed(row.statistic, 2), str(row.df), p_value(row.p_value)]


def under_outcomes(results: Results, rows: Iterable[T], to_line: Callable[[T], Line]) -> list[Line]:
    """The rows' lines, under their outcomes if the study has several."""
    return under_headings(rows, lambda row: _outcome_heading(results, row.outcome), to_line)


def _outcome_heading(results: Results, outcome: str) -> str:
    return results.label(outcome) if len(results.estimates) > 1 else ""


def effects_table(
    results: Results,
    stem: str,
    caption: str,
    rows: Rows[E],
    label_header: str,
    label: Callable[[E], str],
    by_spec: bool = True,
    reduced: bool = False,
    for_paper: bool = False,
) -> Table:
    """A line for each row, under its outcome and, if `by_spec`, its spec.

    If `reduced`, the rows are reduced forms even under a fuzzy spec. A table `for_paper` has
    dashes in place of an error's message.
    """
    digits = {outcome: results.digits(outcome) for outcome in results.estimates}

    def heading(row: E) -> str:
        spec = reduced_name(results, row.spec) if reduced else results.spec_name(row.spec)
        parts = _outcome_heading(results, row.outcome), spec if by_spec else ""
        return ", ".join(filter(None, parts))

    def cells(row: E) -> list[str]:
        own, inference = digits[row.outcome], results.inference(row)
        return [
            own(row.estimate),
            own(row.std_error),
            inference.marked(own),
            p_value(inference.p_value),
            bandwidth_cell(row) if for_paper else both_sides(row.h_left, row.h_right),
            f"{row.rows_used:,}",
            ABSENT if inference.weak else own(row.mde),
        ]

    def to_line(row: E) -> Line:
        if for_paper and row.status != "ok":
            return Line([label(row), *[ABSENT] * len(_COLUMNS)])
        leads = row is results.leads.get(row.outcome)
        return replace(line(row, [label(row)], cells), leads=leads)

    if len(results.estimates) == 1:
        caption += f" for {results.term(next(iter(results.estimates)))}"
    lines, note = under_headings(rows, heading, to_line), effects_note(results, rows.ok)
    if for_paper and len(rows.ok) < len(rows):
        note = f"{note} Dashes mark a test that could not be made.".strip()
    return Table(stem, caption, (label_header, *_COLUMNS), lines, rows, note)


def reduced_name(results: Results, spec: str) -> str:
    """To head a spec's tests, which have no first stage."""
    name = results.spec_name(spec)
    if not results.design(spec).fuzzy:
        return name
    return f"{name}, reduced form" if name.endswith(")") else f"{name} (reduced form)"


def sample_note(results: Results, rows: Rows[Effect], study_subset: bool = True) -> Iterator[str]:
    """The rows' sample, weights and clusters, for a table that must stand alone."""
    specs = list(rows.by("spec"))
    whole = results.sample if study_subset else None
    if whole:
        yield f"The sample is restricted to {whole}."

    def columns(option: str) -> list[str]:
        own = (names(results.specs[spec].get(option)) for spec in specs)
        return [listed(map(results.term, one)) for one in own]

    restricted = f"the sample is {'further ' if whole else ''}restricted to"
    for opening, values in (
        (restricted, [results.subsample(spec) for spec in specs]),
        ("observations are weighted by", columns("weights")),
        ("standard errors are clustered by", columns("cluster")),
    ):
        for value in distinct(values):
            own = [spec for spec, one in zip(specs, values, strict=True) if one == value]
            under = f"under {listed(map(results.spec_term, own), len(own))}, "
            yield sentence(f"{under if own != specs else ''}{opening} {value}.")


def mean_digits(results: Results, outcome: str) -> Digits:
    """For the outcome's own level. The effect of a dose is in other units."""
    lead = results.leads.get(outcome)
    if lead is not None and results.has_dose(lead):
        return Digits.for_error(lead.reduced_form_std_error)
    return results.digits(outcome)


def mean_name(results: Results) -> str:
    """Of `control_mean`. In a fuzzy design, some units on that side may be treated."""
    return "control mean" if results.facts["treatments"] else "untreated mean"


def mean_note(results: Results, rows: Rows[Effect]) -> str:
    """What `control_mean` is in these rows, without a full stop."""
    side = "left" if results.axis.treated_side == "right" else "right"
    in_window = [results.design(row.spec).in_window for row in rows]
    if all(in_window):
        return f"The {mean_name(results)} is that of the window, {side} of the cutoff"
    opening = "Except under local randomisation, the" if any(in_window) else "The"
    text = f"{opening} {mean_name(results)} is the fitted value just {side} of the cutoff"
    periods = [results.design(row.spec).difference for row in rows]
    if columns := distinct(periods):
        where = " or ".join(results.period(column, 1) for column in columns)
        text += f" in {where}" if all(periods) else f"; under a difference, in {where}"
    return text


def bandwidth_cell(row: Effect) -> str:
    """For a paper's table: a chosen bandwidth is rounded, so it keeps its trailing zeros."""
    if row.selector == "all":
        return "All"
    return both_sides(row.h_left, row.h_right, zeros=row.selector != "given")


def effects_note(results: Results, rows: Rows[Effect], detectable: bool = True) -> str:
    if not rows:
        return ""
    parts = list(intervals_note(results, rows))
    if results.axis.in_days:
        parts.append("Bandwidths are in days.")
    if detectable:
        power = listed(map(percent, distinct(row.power for row in rows)))
        parts.append(f"MDE is the minimum detectable effect, at {power} power.")
    if any(map(results.is_weak, rows)):
        parts.append(WEAK_NOTE)
    return " ".join(parts)


def intervals_note(results: Results, rows: Rows[Effect], level: bool = True) -> Iterator[str]:
    """What a reader must know of the rows' intervals and bandwidths."""
    if level:
        levels = {percent(level): own.by("spec") for level, own in rows.by("level").items()}
        named = (f"{key} ({', '.join(map(results.spec_term, own))})" for key, own in levels.items())
        yield f"Confidence intervals are at {listed(named if len(levels) > 1 else levels)}."
    used = rows.by("method")
    yield from distinct(method.table_note for name, method in METHODS.items() if name in used)
    if any(row.h_left != row.h_right and row.selector != "all" for row in rows):
        yield "Two bandwidths are left / right."
