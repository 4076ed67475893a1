"""The bandwidths that each rule chose, and the cross-validation criterion."""

from collections.abc import Iterator

import numpy as np

from rdlib.methods.registry import RULES
from rdlib.report.figures import lazy
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.figures.public import drawn, given_rows
from rdlib.report.figures.style import BLUE, GREY, ORANGE, SMALL
from rdlib.report.formats import ABSENT, both_sides, number
from rdlib.report.records import Attempt, Row, Rows
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.section import Section
from rdlib.report.tables.effects import under_outcomes
from rdlib.report.tables.model import Line, Table, line


class BandwidthRow(Attempt):
    table = "bandwidths"
    outcome: str
    spec: str
    selector: str
    used: bool  # if not, it is there for comparison
    bandwidth_of: str | None  # the spec from which it is taken
    h_left: float
    h_right: float
    b_left: float | None
    b_right: float


class CriterionRow(Row):
    table = "cross_validation"
    outcome: str
    spec: str
    bandwidth: float
    criterion: float
    criterion_treatment: float | None
    chosen: bool


def _tables(results: Results) -> Iterator[Table]:
    def to_line(row: BandwidthRow) -> Line:
        rule = RULES[row.selector].label
        if row.bandwidth_of:
            rule = f"As in {results.spec_term(row.bandwidth_of)}"
        elif not row.used:
            rule += ", for comparison"
        return line(row, [results.spec_name(row.spec), rule], cells)

    def cells(row: BandwidthRow) -> list[str]:
        bias = ABSENT if row.b_left is None else both_sides(row.b_left, row.b_right)
        return [number(row.h_left), number(row.h_right), bias]

    rows = results[BandwidthRow]
    lines = under_outcomes(results, rows, to_line)
    header = ("Specification", "Rule", "Left", "Right", "For the bias")
    unit = results.axis.unit.strip() or "the running variable's units"
    note = f"Distances from the cutoff, in {unit}."
    yield Table("bandwidths", "Bandwidths", header, lines, rows, note, labels=2)


def _figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    # Specs that differ only in their standard errors share a curve, which is drawn once.
    curves: dict[bytes, Rows[CriterionRow]] = {}
    for curve in results[CriterionRow].where(outcome=lead.outcome).by("spec").values():
        curves.setdefault(curve.numbers("criterion").tobytes(), curve)
    panels = [
        _panel(curve, results.spec_name(curve[0].spec) if len(curves) > 1 else "")
        for curve in curves.values()
    ]
    caption = f"Cross-validation for {results.term(lead.outcome)}"
    key = "The vertical line marks the bandwidth that cross-validation chooses."
    yield Plan("cross_validation", caption, key, panels)


def _panel(curve: Rows[CriterionRow], title: str = "") -> Panel:
    """The cross-validation criterion over its minimum, for the outcome and any treatment."""

    def draw(ax: "lazy.Axes") -> None:
        ax.set_xscale("log")
        h = curve.numbers("bandwidth")
        for name, values, colour, dashes in (
            ("Outcome", curve.numbers("criterion"), BLUE, "-"),
            ("Treatment", curve.numbers("criterion_treatment"), GREY, "--"),
        ):
            if (usable := np.isfinite(values) & (values > 0)).any():
                excess = 100 * (values[usable] / values[usable].min() - 1)
                ax.plot(h[usable], excess, color=colour, ls=dashes, label=name)
        if len(ax.lines) > 1:
            ax.legend(frameon=False, fontsize=SMALL)
        if ax.get_ylim()[1] > 100:
            ax.set_ylim(-5, 100)
        for row in curve.where(chosen=True):
            ax.axvline(row.bandwidth, color=ORANGE, lw=0.9)

    return Panel(draw, "Bandwidth", "Prediction error over its minimum (%)", title, height=1.5)


def plot_cross_validation(table: "lazy.DataFrame") -> "lazy.Figure":
    """The cross-validation criterion against the bandwidth.

    Args:
        table: the result of `cross_validation_curve`.

    Returns:
        A matplotlib figure, with a vertical line at the chosen bandwidth.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> table = rdlib.cross_validation_curve(frame, outcome="y", running="x", cutoff=0)
    >>> rdlib.plot_cross_validation(table).axes[0].get_xlabel()
    'Bandwidth'
    """
    return drawn(_panel(given_rows(CriterionRow, table, "cross_validation_curve", "criterion")))


BANDWIDTHS = Section(
    id="bandwidths",
    title="Bandwidths",
    reading=(
        "A wider window gives more precision and more bias. A flat cross-validation curve means "
        "that the data say little about the choice."
    ),
    blocks=lambda page: [*page.table("bandwidths"), *page.by_outcome("cross_validation")],
    tables=_tables,
    outcome_figures=_figures,
)
