"""A boundary design's map, the effect along the boundary, and the covariates at each point."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rdlib.methods.bibliography import cite
from rdlib.report.figures.boundary import CellRow, PointRow, VertexRow, along_panel, map_panel
from rdlib.report.figures.plan import Plan
from rdlib.report.findings.boundary import (
    AverageRow,
    EffectAtPoint,
    along_sentences,
    digits_at_points,
    ignored_sentence,
    point_sentences,
)
from rdlib.report.findings.evidence import Evidence, Family, Finding
from rdlib.report.findings.no_jump import NullEffect, judge_no_jump
from rdlib.report.formats import ABSENT, Digits, listed, number, p_value, percent
from rdlib.report.page.blocks import Block, Page, notes, paragraphs
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import Effect, EstimateRow
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.model import WEAK_NOTE, Line, Table, line, under_headings


class CovariateAtPoint(PointRow, NullEffect):
    table = "boundary_covariates"
    covariate: str
    category: str | None
    std_error_student: float
    p_holm: float

    def claim(self, study: Study) -> str:
        return _name(study.results, self)

    def evidence(self, study: Study) -> Evidence:
        subject = f"{self.claim(study)} at point {self.point}"
        return replace(super().evidence(study), subject=subject)

    def detectable(self, family: Family) -> float:
        errors = family.errors_to_detect(self.power, self.df_student or math.inf)
        return errors * self.std_error_student


def _blocks(page: Page) -> Iterator[Block]:
    study = page.study
    if study.results.boundary is None:
        return
    yield from paragraphs(*(along_sentences(study, name) for name in study.results.estimates))
    yield from paragraphs(*ignored_sentence(study), kind="warning")
    yield from page.by_outcome("boundary_map", "boundary")
    yield from page.table("boundary")
    yield from notes(_notes(study))


def _notes(study: Study) -> Iterator[str]:
    for outcome, rows in study.results[EffectAtPoint].ok.by("outcome").items():
        for text, own in rows.by("notes").items():
            if text:
                where = f"point{'s' if len(own) > 1 else ''} {listed(str(r.point) for r in own)}"
                yield f"{study.label(outcome)}, {where}: {study.relabelled(text)}"


def _band_key(level: float) -> str:
    return (
        f"Dots are estimates, and lines their {percent(level)} confidence intervals, which are "
        "centred on the bias-corrected estimates. The shaded band holds at all the points at once. "
        "A point without a dot has no estimate."
    )


def _outcome_figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    if (boundary := results.boundary) is None:
        return
    label, points = results.term(lead.outcome), results[EffectAtPoint].where(outcome=lead.outcome)
    first, second = map(results.label, boundary["running"])
    cells = results[CellRow].where(outcome=lead.outcome)
    panel = map_panel(
        cells, results[VertexRow], points, (first, second), label, boundary["degrees"]
    )
    key = (
        "Each cell's shade is the mean of its observations, from both sides if the boundary "
        "crosses it. A small white dot marks a cell that is mostly assigned. The line is the "
        "boundary, with its numbered points; a hollow one has no estimate."
    )
    if results.store.facts(CellRow.table).get("withheld"):
        key += " Cells with few observations are withheld."
    yield Plan("boundary_map", f"{results.label(lead.outcome)} around the boundary", key, [panel])

    key = _band_key(results.level)
    if any(map(results.is_weak, points.ok)):
        key += " A hollow dot has a weak first stage: see the table for its confidence set."
    panel = along_panel(points, f"Effect on {label}", weak_below=results.weak_first_stage)
    yield Plan("boundary", f"The effect on {label} along the boundary", key, [panel])


def _tables(results: Results) -> Iterator[Table]:
    if (boundary := results.boundary) is None:
        return
    rows, lines = results[EffectAtPoint], []
    for outcome, points in rows.by("outcome").items():
        lines.append(Line([results.label(outcome)], heading=True))
        lines += _effect_lines(results, points, results[AverageRow].where(outcome=outcome)[0])
    header = ("Point", "Place", "Estimate", "Confidence interval", "p", "Uniform band")
    first, second = map(results.label, boundary["running"])
    unit = "east and north, in kilometres" if boundary["degrees"] else "in each coordinate"
    note = (
        f"A place is given as {first}, {second}. The bandwidths are the assigned side's, {unit}. "
        "Observations are those within them, unassigned / assigned. The band, and the average's "
        "interval and p-value, allow for a small sample."
    )
    if any(map(results.is_weak, rows.ok)):
        note += f" {WEAK_NOTE}"
    caption = "The effect along the boundary"
    yield Table("boundary", caption, (*header, "Bandwidths", "Observations"), lines, rows, note, 2)


def _effect_lines(results: Results, points: Rows[EffectAtPoint], average: AverageRow) -> list[Line]:
    digits = digits_at_points(points)
    first, second = (_place_digits(points, name) for name in ("x1", "x2"))

    def at_point(row: EffectAtPoint) -> list[str]:
        shown = results.inference(row)
        band = ABSENT if shown.weak else digits.interval(row.band_low, row.band_high)
        widths = (
            ABSENT if row.h2_right is None else f"{number(row.h_right)}, {number(row.h2_right)}"
        )
        inference = [shown.marked(digits), p_value(shown.p_value)]
        return [digits(row.estimate), *inference, band, widths, _counts(row)]

    def on_average(row: AverageRow) -> list[str]:
        shown = row.inference()
        inference = [shown.text(digits), p_value(shown.p_value)]
        if results.is_weak(row):
            inference = [ABSENT, ABSENT]
        return [digits(row.estimate), *inference, ABSENT, ABSENT, _counts(row)]

    lines = [
        line(row, [str(row.point), f"{first(row.x1)}, {second(row.x2)}"], at_point)
        for row in points
    ]
    return [*lines, line(average, ["Average", ""], on_average)]


def _place_digits(points: Rows[PointRow], coordinate: str) -> Digits:
    values = points.numbers(coordinate)
    return Digits.for_error(float(values.max() - values.min()) / 10)


def _counts(row: Effect) -> str:
    return f"{row.n_left:,} / {row.n_right:,}"


def _covariates(results: Results) -> Rows[CovariateAtPoint]:
    return Rows() if results.boundary is None else results[CovariateAtPoint]


def _name(results: Results, row: CovariateAtPoint) -> str:
    return results.label(row.covariate, row.category)


def _by_covariate(results: Results) -> Iterator[Rows[CovariateAtPoint]]:
    for rows in _covariates(results).by("covariate").values():
        yield from rows.by("category").values()


def _covariate_figures(results: Results) -> Iterator[Plan]:
    if panels := [
        along_panel(own, "Jump", _name(results, own[0])) for own in _by_covariate(results)
    ]:
        caption = "The covariates' jumps along the boundary"
        yield Plan("boundary_covariates", caption, _band_key(results.level), panels)


def _covariate_tables(results: Results) -> Iterator[Table]:
    by_name = {_name(results, own[0]): digits_at_points(own) for own in _by_covariate(results)}

    def cells(row: CovariateAtPoint) -> list[str]:
        own = by_name[_name(results, row)]
        interval = own.interval(row.conf_low, row.conf_high)
        return [
            own(row.estimate),
            interval,
            p_value(row.p_value),
            p_value(row.p_holm),
            _counts(row),
        ]

    if rows := _covariates(results):
        lines = under_headings(
            rows, lambda row: _name(results, row), lambda row: line(row, [str(row.point)], cells)
        )
        header = ("Point", "Jump", "Confidence interval", "p", "Holm", "Observations")
        note = (
            "Holm's p-values allow for a small sample, as the band does, and are adjusted for all "
            "the covariates and points."
        )
        yield Table(
            "boundary_covariates", "The covariates at each point", header, lines, rows, note
        )


def _judge(study: Study) -> Finding | None:
    rows = _covariates(study.results)
    return judge_no_jump(study, rows).adding(*ignored_sentence(study)) if rows else None


def _covariate_methods(study: Study) -> Iterator[str]:
    if _covariates(study.results).ok:
        yield (
            "We test each covariate for a jump at each point of the boundary, with the errors and "
            "degrees of freedom of the uniform band, and adjust the "
            f"p-values for their number ({cite('holm1979')})."
        )


BOUNDARY = Section(
    id="boundary",
    title="Along the boundary",
    reading=(
        "The pooled estimate weights each stretch of the boundary by its observations, and the "
        "average weights each point equally. They can differ if the effect varies."
    ),
    blocks=_blocks,
    tables=_tables,
    outcome_figures=_outcome_figures,
    methods=point_sentences,
)

BOUNDARY_COVARIATES = Section(
    id="boundary-covariates",
    title="Balance along the boundary",
    reading="Jumps of opposite signs at different places cancel in a pooled test, but show here.",
    blocks=lambda page: [
        *page.figures("boundary_covariates"),
        *page.table("boundary_covariates", folded=True),
    ],
    tables=_covariate_tables,
    study_figures=_covariate_figures,
    checklist=ChecklistLine("Balance along the boundary", _judge, "boundary_covariates"),
    methods=_covariate_methods,
)
