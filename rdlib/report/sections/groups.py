"""The effect at each cutoff and in each subgroup, their differences, and tests of equality."""

import re
from collections.abc import Iterator
from functools import partial

from rdlib.report.figures.forest import (
    MOST_LINES,
    Entry,
    forest_key,
    forest_of_effects,
    forest_panel,
    per_dose,
)
from rdlib.report.figures.plan import Plan
from rdlib.report.formats import ABSENT, listed, p_phrase, percent, sentence
from rdlib.report.page.blocks import Block, Page, estimate_notes, paragraphs
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import Effect, EstimateRow
from rdlib.report.section import Section
from rdlib.report.study import Study
from rdlib.report.tables.combinations import (
    COMBINATION_COLUMNS,
    Combination,
    NotedTest,
    combination_cells,
    combination_note,
    wald_note,
)
from rdlib.report.tables.effects import WALD_COLUMNS, effects_table, under_outcomes, wald_cells
from rdlib.report.tables.model import Line, Table, line, under_headings

_MOST_TOLD = 3  # differences that the text spells out for one grouping


class EqualityRow(NotedTest):
    table = "heterogeneity"
    outcome: str
    grouping: str


class ContrastRow(Combination):
    table = "differences"
    outcome: str
    spec: str
    grouping: str
    group_value: str
    reference: str | None  # None if no group has an estimate
    max_bias: float | None
    notes: str


def _by_group(results: Results) -> Rows[EstimateRow]:
    return results[EstimateRow].such_that(lambda row: row.group is not None)


def _grouping_label(results: Results, grouping: str) -> str:
    return "Cutoff" if grouping == "cutoff" and results.axis.pooled else results.label(grouping)


def _value(text: str) -> str:
    return re.sub(r"^-(?=\d)", "−", text)


def _group_label(results: Results, row: EstimateRow | ContrastRow) -> str:
    return f"{_grouping_label(results, row.grouping)}: {_value(row.group_value)}"


def _contrast_label(results: Results, row: ContrastRow) -> str:
    label = _group_label(results, row)
    return label if row.reference is None else f"{label} vs. {_value(row.reference)}"


def _is_reliable(results: Results, row: ContrastRow) -> bool:
    """A difference has no valid interval if either group's first stage is weak."""
    if not results.design(row.spec).fuzzy:
        return True
    groups = _by_group(results).where(outcome=row.outcome, spec=row.spec, grouping=row.grouping)
    compared = groups.such_that(lambda one: one.group_value in (row.group_value, row.reference))
    return not any(map(results.is_weak, compared))


def _title(study: Study) -> str:
    parts = ["cutoffs"] if study.results.axis.pooled else []
    if study.settings["by"]:
        parts.append("subgroups")
    return sentence(listed(parts))


def _blocks(page: Page) -> list[Block]:
    study, results = page.study, page.study.results
    findings = [
        _finding(study, test)
        for outcome, lead in results.leads.items()
        for test in results[EqualityRow].where(outcome=outcome, spec=lead.spec)
    ]
    return [
        *paragraphs(*findings),
        *page.by_outcome("groups", "differences"),
        *page.table("groups"),
        *estimate_notes(study, _by_group(results)),
        *page.table("differences"),
        *page.table("equality"),
    ]


def _finding(study: Study, test: EqualityRow) -> str:
    """The test of equality and, if they are few, the differences behind it."""
    results, outcome = study.results, study.label(test.outcome)
    by_cutoff = test.grouping == "cutoff" and results.axis.pooled
    where = "at every cutoff" if by_cutoff else f"for every value of {study.label(test.grouping)}"
    claim = f"test that the effect on {outcome} is the same {where}"
    opening = f"Under {study.the_spec(test.spec)}, the {claim}"
    if test.status != "ok":
        return f"{opening} is not available. {test.message}"
    parts = [f"{opening} has {p_phrase(test.p_value)}.", test.notes or ""]
    keys = {"outcome": test.outcome, "spec": test.spec, "grouping": test.grouping}
    rows, digits = results[ContrastRow].ok.where(**keys), results.digits(test.outcome)
    for row in rows.such_that(partial(_is_reliable, results)) if len(rows) <= _MOST_TOLD else ():
        parts.append(
            f"The effect {'at' if by_cutoff else 'for'} {_value(row.group_value)} minus that "
            f"{'at' if by_cutoff else 'for'} {_value(row.reference or '')} is "
            f"{digits(row.estimate)}, with a {percent(row.level)} confidence interval from "
            f"{digits(row.conf_low)} to {digits(row.conf_high)}."
        )
    return " ".join(filter(None, parts))


def _tables(results: Results) -> Iterator[Table]:
    label = partial(_group_label, results)
    yield effects_table(results, "groups", "Estimates by group", _by_group(results), "Group", label)
    yield _differences_table(results)

    def to_line(row: EqualityRow) -> Line:
        labels = [_grouping_label(results, row.grouping), results.spec_name(row.spec)]
        return line(row, labels, wald_cells)

    rows, header = results[EqualityRow], ("Groups", "Specification", *WALD_COLUMNS)
    lines = under_outcomes(results, rows, to_line)
    caption = "Tests that the groups share one effect"
    yield Table("equality", caption, header, lines, rows, wald_note(results, rows), labels=2)


def _differences_table(results: Results) -> Table:
    def heading(row: ContrastRow) -> str:
        outcome = results.label(row.outcome) if len(results.estimates) > 1 else ""
        return ", ".join(filter(None, (outcome, results.spec_name(row.spec))))

    def cells(row: ContrastRow) -> list[str]:
        found = combination_cells(row, results.digits(row.outcome))
        return found if _is_reliable(results, row) else [*found[:2], ABSENT, ABSENT]

    def to_line(row: ContrastRow) -> Line:
        return line(row, [_contrast_label(results, row)], cells)

    rows = results[ContrastRow]
    remarks = ["Each is the first-named group's effect minus the other's."]
    if any(row.max_bias is not None for row in rows):
        remarks.append("Where the bias is bounded, the worst cases of the two groups are added.")
    if not all(_is_reliable(results, row) for row in rows.ok):
        remarks.append("There is no interval or p-value where a group's first stage is weak.")
    header = ("Groups", "Difference", *COMBINATION_COLUMNS)
    lines, note = under_headings(rows, heading, to_line), combination_note(rows, remarks)
    return Table("differences", "Differences between groups", header, lines, rows, note)


def _figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    rows = _by_group(results).where(outcome=lead.outcome, spec=lead.spec)
    outcome, source = results.label(lead.outcome), f"Specification: {results.spec_name(lead.spec)}."
    for grouping, groups in rows.by("grouping").items():
        entries = [Entry("All observations", lead, leads=True)]
        entries += [Entry(_group_label(results, row), row) for row in groups]
        by = "cutoff" if grouping == "cutoff" and results.axis.pooled else results.term(grouping)
        stem = results.stems[grouping]
        panel, key = forest_of_effects(results, lead, entries), forest_key(results, entries, source)
        yield Plan("groups", f"{outcome}, by {by}", key, [panel], suffix=stem)

        contrasts = results[ContrastRow].where(outcome=lead.outcome, spec=lead.spec)
        entries = [
            Entry(_contrast_label(results, row), Effect(**vars(row), first_stage_F=None))
            for row in contrasts.where(grouping=grouping)
            if _is_reliable(results, row)
        ]
        if any(entry.row.status == "ok" for entry in entries[:MOST_LINES]):
            label = f"Difference in the effect on {results.term(lead.outcome)}"
            label += per_dose(results, lead.spec)
            panel = forest_panel(entries[:MOST_LINES], label)
            if len(entries) < len(contrasts.where(grouping=grouping)):
                remark = f"Differences that rest on a weak first stage are left out. {source}"
            else:
                remark = source
            caption, key = f"{outcome}: differences by {by}", forest_key(results, entries, remark)
            yield Plan("differences", caption, key, [panel], suffix=stem)


def _methods(study: Study) -> Iterator[str]:
    grouped = _by_group(study.results).by("grouping")
    if groupings := listed(study.label(name) for name in study.settings["by"] if name in grouped):
        tests = study.results[EqualityRow].ok
        tested = any(test.grouping in study.settings["by"] for test in tests)
        yield f"We estimate effects by {groupings}{', and test their equality' if tested else ''}."
    if contrasts := study.results[ContrastRow].ok:
        by_cutoff = study.results.axis.pooled and set(contrasts.by("grouping")) == {"cutoff"}
        yield (
            f"Tests of differences between {'cutoffs' if by_cutoff else 'groups'} allow for the "
            "covariance of estimates that share observations or clusters."
        )


GROUPS = Section(
    id="groups",
    title=_title,
    reading=(
        "Each group is estimated on its own observations, with its own bandwidth. Judge a "
        "difference by its own confidence interval, not by which groups' intervals exclude zero."
    ),
    blocks=_blocks,
    tables=_tables,
    outcome_figures=_figures,
    methods=_methods,
)
