"""The window of each spec that uses local randomisation: its choice, its means and its tests."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from rdlib.methods.randomization.declaration import BALANCED
from rdlib.report.figures import lazy, marks
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.figures.style import ORANGE
from rdlib.report.figures.windows import WindowRow, windows_panel
from rdlib.report.findings.evidence import (
    FEWEST_UNITS,
    WORST_FIRST,
    Evidence,
    Finding,
    Status,
    too_little_power,
)
from rdlib.report.findings.no_jump import judge_no_jump
from rdlib.report.findings.randomization import window_scope
from rdlib.report.formats import ABSENT, both_sides, listed, number, p_value, percent, sentence
from rdlib.report.page.blocks import Block, Page, paragraphs
from rdlib.report.records import Attempt, Row, Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import under_outcomes
from rdlib.report.tables.model import Line, Table, line, under_headings


class WindowEstimate(EstimateRow):
    conf_low_asymptotic: float | None
    conf_high_asymptotic: float
    p_value_asymptotic: float | None


class CountsRow(Attempt):
    """The binomial test in a spec's own window."""

    table = "window_counts"
    spec: str
    h_left: float
    h_right: float
    unit: str
    n_left: int
    n_right: int
    share_left: float | None
    p_value: float | None


class MeanRow(Row):
    table = "window_means"
    outcome: str
    spec: str
    side: str
    running_mean: float
    mean: float
    side_mean: float


def _estimates(results: Results) -> Rows[WindowEstimate]:
    rows = results[WindowEstimate].where(group=None).ok
    return rows.such_that(lambda row: results.design(row.spec).in_window)


def _blocks(page: Page) -> Iterator[Block]:
    study = page.study
    for spec, rows in _estimates(study.results).by("spec").items():
        name = study.results.spec_name(spec)
        yield from paragraphs(f"{name}: {window_scope(study, rows[0])}")
    yield from page.table("window_estimates")
    yield from page.by_outcome("window_means")
    yield from page.table("window_counts")
    yield from page.figures("windows")
    yield from page.table("windows", folded=True)


def _estimates_table(results: Results) -> Table:
    def to_line(row: WindowEstimate) -> Line:
        digits, shown = results.digits(row.outcome), results.inference(row)
        low, high = row.conf_low_asymptotic, row.conf_high_asymptotic
        exact = shown.text(digits), p_value(shown.p_value)
        normal = (
            ABSENT if low is None else digits.interval(low, high),
            p_value(row.p_value_asymptotic),
        )
        return Line([results.spec_name(row.spec), digits(row.estimate), *exact, *normal])

    rows = _estimates(results)
    header = ("Specification", "Estimate", "By permutation", "p", "In large samples", "p")
    note = (
        "Confidence intervals and p-values. The permutation test is of an effect that is "
        "the same for all units; the large-sample one is of the average effect."
    )
    lines = under_outcomes(results, rows, to_line)
    return Table("window_estimates", "Inference in the window", header, lines, rows, note)


def _counts_table(results: Results) -> Table:
    def count_cells(row: CountsRow) -> list[str]:
        expected = "" if row.share_left is None else percent(row.share_left, 3)
        sizes = f"{row.n_left:,}", f"{row.n_right:,}"
        return [both_sides(row.h_left, row.h_right), *sizes, expected, p_value(row.p_value)]

    own = results[CountsRow]
    lines = [line(row, [results.spec_name(row.spec)], count_cells) for row in own]
    header = ("Specification", "Half-width", "Left", "Right", "Expected on the left", "p")
    note = (
        f"The counts are of {' or '.join(distinct(row.unit for row in own.ok))}, with or without "
        "an outcome."
    )
    caption = "Binomial test in the window"
    return Table("window_counts", caption, header, lines, own, note if own.ok else "")


def _windows_table(results: Results) -> Table:
    def to_line(row: WindowRow) -> Line:
        least = "" if row.covariate is None else results.label(row.covariate)
        sizes = f"{row.n_left:,}", f"{row.n_right:,}"
        cells = [number(row.h_right), least, p_value(row.p_value), *sizes, p_value(row.p_binomial)]
        return Line(cells, leads=row.chosen)

    tried = results[WindowRow]
    lines = under_headings(tried, lambda row: results.spec_name(row.spec), to_line)
    header = ("Half-width", "Least balanced covariate", "p", "Left", "Right", "Binomial p")
    note = "Counts are of the observations that have every covariate."
    if results[CountsRow].ok.where(unit="clusters"):
        note += " The binomial test counts their clusters."
    return Table("windows", "Covariate balance by window", header, lines, tried, note, labels=2)


def _window_figures(results: Results) -> Iterator[Plan]:
    by_spec = results[WindowRow].by("spec")
    panels = [
        windows_panel(rows, results.spec_name(spec) if len(by_spec) > 1 else "")
        for spec, rows in by_spec.items()
    ]
    key = f"A window passes if its dot lies above the dashed line, at {BALANCED}."
    if results[WindowRow].where(chosen=True):
        key += " The diamond marks the widest up to which all pass."
    if not all(results.specs[spec].get("covariates") for spec in by_spec):
        key += " The study sets its own window."
    yield Plan("windows", "Covariate balance by window", key, panels)


def _mean_figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    means, label = results[MeanRow].where(outcome=lead.outcome), results.label(lead.outcome)
    shown = (
        _estimates(results)
        .where(outcome=lead.outcome)
        .such_that(lambda row: means.where(spec=row.spec))
    )
    panels = [
        Panel(
            _means_drawing(means.where(spec=row.spec), row, results.axis.cutoff or 0.0),
            results.axis.label,
            label,
            results.spec_name(row.spec) if len(shown) > 1 else "",
            results.axis.dated,
        )
        for row in shown
    ]
    gap = "the reduced form" if any(map(results.is_fuzzy, shown)) else "the estimate"
    key = (
        f"Lines are the means of the two sides of the window, and their gap is {gap}. Dots are bin "
        "means, which should show no slope."
    )
    yield Plan("window_means", f"Means in the window: {label}", key, panels)


def _means_drawing(
    rows: Rows[MeanRow], estimate: EstimateRow, cutoff: float
) -> Callable[["lazy.Axes"], None]:
    def draw(ax: "lazy.Axes") -> None:
        marks.cutoff_line(ax, cutoff)
        for side, own in rows.by("side").items():
            edge = cutoff - estimate.h_left if side == "left" else cutoff + estimate.h_right
            ax.plot([edge, cutoff], [own[0].side_mean] * 2, color=ORANGE)
        ax.plot(rows.numbers("running_mean"), rows.numbers("mean"), **marks.DOT)

    return draw


def _judge(checks: Sequence[Section], study: Study) -> Finding | None:
    """The worst finding over the specs."""
    findings = [_judge_window(checks, study, window) for window in study.results[CountsRow]]
    return min(findings, key=lambda finding: WORST_FIRST.index(finding.status), default=None)


def _judge_window(checks: Sequence[Section], study: Study, window: CountsRow) -> Finding:
    spec = study.the_spec(window.spec)
    if window.status != "ok":
        text = f"{sentence(spec)} has no window. {study.relabelled(window.message)}"
        return Finding(Status.UNTESTABLE, text)
    if window.spec == study.main.spec:  # its other tests have lines of their own
        checks = ()
    others = {
        kind: rows
        for check in checks
        for kind, rows in check.null_effects(study, window.spec)
        if rows
    }
    binomial = []
    if window.p_value is not None and window.n_left + window.n_right >= 2 * FEWEST_UNITS:
        subject = f"the number of {window.unit} ({window.n_left:,} left, {window.n_right:,} right)"
        binomial.append(Evidence(subject, window.p_value, window.p_value, reliable=True))
    rows = Rows(row for own in others.values() for row in own)
    if not (rows or binomial):
        return too_little_power(f"the window of {spec} holds too few units to test")
    finding = judge_no_jump(study, rows, binomial)
    tested = listed(["the two sides' counts", *others] if binomial else others)
    return finding.adding(f"This line tests {tested}, in the window of {spec}.")


def _methods(study: Study) -> Iterator[str]:
    if any(row.p_value is not None for row in study.results[CountsRow]):
        yield (
            "Under local randomisation, we test the numbers on the two sides of the window by an "
            "exact binomial test."
        )


def randomization_section(*checks: Section) -> Section:
    """Its line of the checklist also judges the window by the tests of these `checks`."""
    return Section(
        id="randomization",
        title="Local randomisation",
        reading=(
            "In an experiment the two sides hold like numbers and like units, and the outcome is "
            "flat on each. The sections of the other checks show this window too."
        ),
        blocks=_blocks,
        tables=lambda results: [
            make(results) for make in (_estimates_table, _counts_table, _windows_table)
        ],
        outcome_figures=_mean_figures,
        study_figures=_window_figures,
        checklist=ChecklistLine(
            "Local randomisation", partial(_judge, checks), figure="window_means"
        ),
        methods=_methods,
    )
