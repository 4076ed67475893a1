"""Treated minus untreated within bins of the running variable, beside the RD estimate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rdlib.methods.design_options import names
from rdlib.methods.leading import in_leading_order
from rdlib.methods.spec import WEAK_FIRST_STAGE
from rdlib.report.axis import Axis
from rdlib.report.figures import lazy, marks
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.figures.public import drawn, given_estimate, given_rows
from rdlib.report.figures.style import BLUE, ORANGE, WASH
from rdlib.report.formats import listed, sentence
from rdlib.report.page.blocks import Block, Page, paragraphs
from rdlib.report.records import Attempt, Rows
from rdlib.report.results import Results
from rdlib.report.rows import Effect, EstimateRow
from rdlib.report.section import Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import under_outcomes
from rdlib.report.tables.model import Line, Table, line


class DifferenceRow(Attempt):
    table = "unconfoundedness"
    outcome: str
    low: float
    high: float
    running_mean: float
    n: int
    n_treated: int
    n_untreated: int
    estimate: float
    conf_low: float
    conf_high: float


def _blocks(page: Page) -> list[Block]:
    return [
        *paragraphs(_adjustment(page.study)),
        *page.by_outcome("unconfoundedness"),
        *page.table("unconfoundedness", folded=True),
    ]


def _adjustment(study: Study) -> str:
    if not study.results[DifferenceRow].ok:
        return ""
    lead = study.specs[in_leading_order(study.specs, study.results.main)[0]]
    controls = [study.label(name) for name in names(lead.get("adjust_for"))]
    controls += [f"{study.label(name)} fixed effects" for name in names(lead.get("fixed_effects"))]
    return f"Each bin's estimate is adjusted for {listed(controls)}." if controls else ""


def _dose(results: Results) -> str | None:
    """The treatment's label if it is not 0 or 1, in which case each bin has a slope."""
    treatments = (options.get("treatment") for options in results.specs.values())
    column = next(filter(None, treatments), None)
    return results.term(column) if column and results.is_dose(column) else None


def _tables(results: Results) -> Iterator[Table]:
    dose = _dose(results)

    def to_line(row: DifferenceRow) -> Line:
        ends = (results.axis.place(end, row.high - row.low) for end in (row.low, row.high))
        counts = [f"{n:,}" for n in ([row.n] if dose else [row.n_treated, row.n_untreated])]
        return line(row, [" to ".join(dict.fromkeys(ends)), *counts], cells)

    def cells(row: DifferenceRow) -> list[str]:
        digits = results.digits(row.outcome)
        return [digits(row.estimate), digits.interval(row.conf_low, row.conf_high)]

    rows = results[DifferenceRow]
    lines = under_outcomes(results, rows, to_line)
    columns = ("Observations", "Slope") if dose else ("Treated", "Untreated", "Difference")
    header = (results.axis.label, *columns, "Confidence interval")
    caption = f"Slope on {dose}, by bin" if dose else "Treated minus untreated, by bin"
    yield Table("unconfoundedness", caption, header, lines, rows)


def _figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    if (rows := results[DifferenceRow].where(outcome=lead.outcome)).ok:
        dose = _dose(results)
        what = f"slope on {dose}" if dose else "treated minus untreated"
        caption = f"{results.label(lead.outcome)}: {what}"
        key = (
            f"Dots are {'slopes' if dose else 'differences'} within bins of the running variable, "
            "with their confidence intervals. The horizontal line and its band are the RD "
            "estimate and its "
            f"{results.inference(lead).name}. Specification: {results.spec_name(lead.spec)}."
        )
        panel = _panel(rows, lead, results.axis, results.weak_first_stage)
        yield Plan("unconfoundedness", caption, key, [replace(panel, ylabel=sentence(what))])


def _panel(
    rows: Rows[DifferenceRow], estimate: Effect | None, axis: Axis, weak_below: float
) -> Panel:
    found = rows.ok

    def draw(ax: "lazy.Axes") -> None:
        if not found:
            marks.instead(ax, marks.why_empty(rows))
            return
        marks.zero_line(ax)
        marks.cutoff_line(ax, axis.cutoff)
        x, limits = found.numbers("running_mean"), marks.interval_view(found)
        marks.whiskers(ax, x, found, color=BLUE, lw=0.8)
        ax.plot(x, found.numbers("estimate"), **marks.DOT)
        if estimate:
            shown = estimate.inference(weak_below)
            limits = marks.view([*limits, estimate.estimate], shown.finite_ends)
            for piece in shown.pieces:
                ax.axhspan(*np.clip(piece, *limits), color=WASH, lw=0, zorder=0)
            ax.axhline(estimate.estimate, color=ORANGE, lw=1.2)
        ax.set_ylim(limits)

    return Panel(draw, axis.label, "Treated minus untreated", dated=axis.dated)


def plot_unconfoundedness(
    table: "lazy.DataFrame",
    estimate: "lazy.Estimate | None" = None,
    *,
    label: str = "Running variable",
) -> "lazy.Figure":
    """Treated minus untreated in each bin, over the RD estimate and its interval.

    Args:
        table: the result of `unconfoundedness`.
        estimate: a result of `estimate`, to draw as a line with a band.
        label: the name to show for the running variable.

    Returns:
        A matplotlib figure.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> frame["d"] = rng.uniform(size=1000) < np.where(x >= 0, 0.8, 0.2)
    >>> table = rdlib.unconfoundedness(frame, outcome="y", running="x", cutoff=0, treatment="d")
    >>> rdlib.plot_unconfoundedness(table, label="Score").axes[0].get_xlabel()
    'Score'
    """
    rows = given_rows(DifferenceRow, table, "unconfoundedness", "n_treated", "running_mean")
    beside = given_estimate(estimate) if estimate else None
    return drawn(_panel(rows, beside, Axis(label), WEAK_FIRST_STAGE))


UNCONFOUNDEDNESS = Section(
    id="unconfoundedness",
    title="Unconfoundedness",
    reading=(
        "Comparing observations that differ in treatment but have a like running variable gives "
        "the effect only if treatment is as good as random among them. If those estimates are "
        "steady and near the RD estimate, both gain credit."
    ),
    blocks=_blocks,
    tables=_tables,
    outcome_figures=_figures,
)
