"""The jumps behind a difference in discontinuities: in each period, and year by year."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from rdlib.methods.registry import METHODS
from rdlib.report.figures.forest import MOST_LINES, Entry, forest_key, forest_panel
from rdlib.report.figures.plan import Plan
from rdlib.report.findings.evidence import (
    Evidence,
    Family,
    Finding,
    Status,
    counts,
    is_reliable,
    on_judged_spec,
    too_little_power,
)
from rdlib.report.findings.terms import changes, designs_of, in_one_period
from rdlib.report.formats import listed, number, p_phrase, percent, sentence
from rdlib.report.page.blocks import Block, Page, paragraphs
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow, OutcomeEffect
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import effects_table
from rdlib.report.tables.model import Table


class JumpRow(OutcomeEffect):
    table = "period_jumps"
    grouping: str  # the column of periods, or one that divides them, such as the year
    group_value: str
    period: int
    sd: float  # of the outcome
    p_stable: float | None  # of the test that the grouping's jumps in period 0 are equal
    max_bias: float | None


def _is_year(results: Results, row: JumpRow) -> bool:
    return row.grouping != results.design(row.spec).difference


def _label(results: Results, row: JumpRow) -> str:
    if not _is_year(results, row):
        return sentence(results.period(row.grouping, row.period))
    return f"{results.label(row.grouping)}: {row.group_value}"


def _what(study: Study) -> str:
    return "kink" if study.design.kink else "jump"


def _years_before(results: Results, spec: str) -> Iterator[Rows[JumpRow]]:
    """Each outcome's jumps in period 0, by each column that divides it."""
    rows = results[JumpRow].where(spec=spec, period=0).such_that(partial(_is_year, results))
    for own in rows.by("outcome").values():
        yield from own.by("grouping").values()


def _blocks(page: Page) -> list[Block]:
    study, results = page.study, page.study.results
    if not results[JumpRow]:
        return []
    findings = [_finding(study, lead) for lead in results.leads.values()]
    return [*paragraphs(*findings), *page.by_outcome("periods"), *page.table("period_jumps")]


def _finding(study: Study, lead: EstimateRow) -> str:
    results, digits = study.results, study.results.digits(lead.outcome)
    rows = results[JumpRow].ok.where(outcome=lead.outcome, spec=lead.spec)
    both = rows.such_that(lambda row: not _is_year(results, row))
    if len(both) < 2:
        return ""
    named = [results.period(row.grouping, row.period) for row in both]
    jumps = listed(f"{digits(row.estimate)} in {at}" for row, at in zip(both, named, strict=True))
    what = in_one_period(results.design(lead.spec)).change_in(study.label(lead.outcome))
    parts = [f"Under {study.the_spec(lead.spec)}, the {what} is {jumps}."]
    target = "the reduced form" if results.is_fuzzy(lead) else "the estimate"
    if study.specs[lead.spec].get("fixed_effects"):
        parts.append(f"These have no fixed effects, so their difference need not be {target}.")
    elif results.is_fuzzy(lead):
        parts.append(f"Their difference is {target}, not the effect.")
    for years in _years_before(results, lead.spec):
        if (first := years[0]).outcome == lead.outcome and first.p_stable is not None:
            parts.append(
                f"In {named[0]}, the test that it is the same for every value "
                f"of {study.label(first.grouping)} has {p_phrase(first.p_stable)}."
            )
    return " ".join(parts)


def _tables(results: Results) -> Iterator[Table]:
    rows, label = results[JumpRow], partial(_label, results)
    caption = f"{sentence(_in_each(results, rows))} in each period"
    table = effects_table(results, "period_jumps", caption, rows, "Period", label)
    if remark := _remark(results, rows.ok):
        table = replace(table, note=f"{remark} {table.note}")
    yield table


def _in_each(results: Results, rows: Rows[JumpRow]) -> str:
    return changes(map(in_one_period, designs_of(results, rows)))


def _remark(results: Results, rows: Rows[JumpRow]) -> str:
    """How these jumps differ from the estimate, for a table or figure that stands alone."""
    specs, what, parts = rows.by("spec"), _in_each(results, rows), []
    if any(results.design(spec).fuzzy for spec in specs):
        parts.append(f"These are the outcome's {what}, not divided by the treatment's.")
    if any(results.specs[spec].get("fixed_effects") for spec in specs):
        parts.append(f"The {what} are estimated without fixed effects.")
    return " ".join(parts)


def _figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    rows = results[JumpRow].where(outcome=lead.outcome, spec=lead.spec)
    groupings = rows.such_that(partial(_is_year, results)).by("grouping") or rows.by("grouping")
    outcome = results.term(lead.outcome)
    for place, (grouping, own) in enumerate(groupings.items(), start=1):
        entries = [Entry(_label(results, row), row, leads=row.period == 1) for row in own]
        later = results.period(str(results.design(lead.spec).difference), 1)
        remark = f"Diamonds mark {later}. Specification: {results.spec_name(lead.spec)}."
        remark = f"{_remark(results, own)} {remark}".strip()
        what = sentence(in_one_period(results.design(lead.spec)).change_in(outcome))
        panel = forest_panel(entries[:MOST_LINES], what)
        caption = f"{what}, by {results.term(grouping) if _is_year(results, own[0]) else 'period'}"
        key, suffix = forest_key(results, entries, remark), str(place) if place > 1 else ""
        yield Plan("periods", caption, key, [panel], suffix=suffix)


def _judge(study: Study) -> Finding | None:
    if study.design.difference is None:
        return None
    if not any(_is_year(study.results, row) for row in study.results[JumpRow]):
        text = (
            f'The design assumes a stable {_what(study)}. To test that, name the year under "by".'
        )
        return Finding(Status.UNTESTABLE, text)
    return on_judged_spec(study, partial(_judge_spec, study))


def _judge_spec(study: Study, spec: str) -> Finding:
    tested = [
        years.ok
        for years in _years_before(study.results, spec)
        if years[0].p_stable is not None and all(map(counts, years.ok))
    ]
    where = f"in {study.results.period(str(study.design.difference), 0)}"
    what = _what(study)
    if not tested:
        text = f"There are not two dates {where} with enough observations to compare their {what}s."
        return Finding(Status.UNTESTABLE, text)
    family = Family([_evidence(study, years) for years in tested])
    if family.status != Status.CLEAR:
        subjects = listed(distinct(test.subject for test in family.rejected), 4)
        text = f"The {what} in {subjects} already changes {where}. {family.verdict()}"
        if not METHODS[tested[0][0].method].allows_for_bias:
            text += " These tests do not allow for bias."
        return Finding(family.status, text, family.rejected[0].outcome)
    size = max(_detectable(years, family) for years in tested)
    if size > 1:
        reason = "a shift of one standard deviation could be missed"
        return too_little_power(reason).adding(family.verdict())
    return Finding(
        Status.CLEAR, f"No change in the {what} is found {where}. {family.verdict()}"
    ).adding(
        f"At {percent(tested[0][0].power)} power, a shift of about {number(size, 2)} standard "
        "deviations between two dates would be detected."
    )


def _evidence(study: Study, years: Rows[JumpRow]) -> Evidence:
    outcome, p_value = years[0].outcome, years[0].p_stable or 0.0
    return Evidence(study.label(outcome), p_value, p_value, all(map(is_reliable, years)), outcome)


def _detectable(years: Rows[JumpRow], family: Family) -> float:
    """In standard deviations, between two typical dates, as if those were independent."""
    errors = sorted(row.std_error_bc or row.std_error for row in years)
    first, bias = years[0], max(row.max_bias or 0.0 for row in years)
    size = family.errors_to_detect(first.power) * math.sqrt(2) * errors[len(errors) // 2] + 4 * bias
    return size * max(first.h_left, first.h_right) ** (first.derivative or 0) / first.sd


def _methods(study: Study) -> Iterator[str]:
    years = study.results[JumpRow].ok.such_that(partial(_is_year, study.results))
    if columns := listed(map(study.label, years.by("grouping"))):
        tested = any(row.p_stable is not None for row in years)
        test = ", and test that it is constant in the period of comparison" if tested else ""
        absorbs = any(study.specs[spec].get("fixed_effects") for spec in years.by("spec"))
        how = "at the same bandwidth" + (" but without fixed effects" if absorbs else "")
        yield f"We estimate the outcome's {_what(study)} for each value of {columns}, {how}{test}."


PERIODS = Section(
    id="periods",
    title=lambda study: f"The {_what(study)} in each period",
    reading=(
        "Each estimate is for the outcome itself, at the bandwidth of the difference. An effect in "
        "period 0 is no problem, but one that was already moving then may have gone on moving "
        "without the treatment."
    ),
    blocks=_blocks,
    tables=_tables,
    outcome_figures=_figures,
    checklist=ChecklistLine("Stable jump", _judge, figure="periods"),
    methods=_methods,
)
