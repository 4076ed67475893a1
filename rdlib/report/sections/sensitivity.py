"""The estimate under other bandwidths, kernels, orders, controls and donuts."""

from collections.abc import Iterator
from dataclasses import replace

from rdlib.methods.bibliography import cite
from rdlib.methods.spec import WEAK_FIRST_STAGE
from rdlib.report.figures import lazy, marks
from rdlib.report.figures.forest import Entry, forest_key, forest_of_effects
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.figures.public import drawn, drawn_forest, given_rows
from rdlib.report.figures.sets import WEAK_KEY, draw_sets
from rdlib.report.figures.style import BLUE
from rdlib.report.findings.evidence import Finding
from rdlib.report.findings.stability import Variation, judge_stability
from rdlib.report.formats import listed, number, percent, sentence
from rdlib.report.page.blocks import Block, Page, paragraphs
from rdlib.report.page.slider import slider
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import effects_table
from rdlib.report.tables.model import Table

_VARIED = {
    "bandwidth": "the bandwidth",
    "kernel": "the kernel",
    "order": "the polynomial order",
    "covariates": "the controls",
    "M": "the bound M",
}


class VariationRow(Variation):
    table = "sensitivity"


def _distinct_windows(rows: Rows[VariationRow]) -> Rows[VariationRow]:
    """The rows, less those that repeat a fit to all observations, which no kernel weighs."""

    def repeats(row: VariationRow) -> bool:
        multiple = row.scales_bandwidth and not row.setting
        return row.selector == "all" and (multiple or row.variation == "kernel")

    return rows.such_that(lambda row: not repeats(row))


def _rows(results: Results) -> Rows[VariationRow]:
    return _distinct_windows(results[VariationRow])


def _label(row: VariationRow) -> str:
    """What the row changes."""
    if row.variation == "donut":
        return f"Donut of {number(row.donut)}"
    if row.scales_bandwidth and row.setting:
        return f"{percent(row.factor)} of each side"
    if row.scales_bandwidth:
        return f"Bandwidth × {number(row.factor)}"
    layouts = {"kernel": "{} kernel", "order": "order {}", "covariates": "{} covariates"}
    return sentence(layouts[row.variation].format(row.setting))


def _other_choices(rows: Rows[VariationRow]) -> Rows[VariationRow]:
    """The rows that change something other than the bandwidth or M."""
    return rows.such_that(lambda row: not row.scales_bandwidth and row.variation != "M")


def _blocks(page: Page) -> Iterator[Block]:
    results = page.study.results
    stops = {
        outcome: rows.where(variation="curve") or rows.where(variation="bandwidth")
        for outcome, rows in _rows(results).ok.by("outcome").items()
    }
    yield from page.by_outcome("bandwidth")
    yield from slider(results, stops)
    yield from page.table("sensitivity")
    if results.facts["heaps"]:
        text = "The running variable heaps at the cutoff, so the donut estimates deserve weight."
        yield from paragraphs(text, kind="warning")
    yield from page.by_outcome("variations")
    yield from page.table("variations", folded=True)


def _tables(results: Results) -> Iterator[Table]:
    rows = _rows(results)
    grid, caption = rows.where(variation="bandwidth"), "Estimates at other bandwidths"
    table = effects_table(results, "sensitivity", caption, grid, "Change", _label)
    yield replace(table, data=Rows([*grid, *rows.where(variation="curve")]))
    caption = "Estimates under other choices"
    yield effects_table(results, "variations", caption, _other_choices(rows), "Change", _label)


def _figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    label, rows = results.label(lead.outcome), _rows(results).where(outcome=lead.outcome)
    panels = [
        _bandwidth_panel(own, results.weak_first_stage, results.spec_name(spec), results.axis.unit)
        for spec, own in rows.by("spec").items()
        if own.where(variation="bandwidth")
    ]
    key = "Circles mark the bandwidths of the table, and the diamond the one in use."
    curves = rows.ok.such_that(lambda row: row.scales_bandwidth)
    if not all(map(results.is_weak, curves)):
        key = f"The band is the pointwise confidence interval. {key}"
    if any(map(results.is_weak, curves)):
        key += f" {WEAK_KEY}"
    if rows.where(variation="bandwidth", status="failed"):
        key += " Bandwidths that failed are not drawn; the table says why."
    share_y = results.has_one_design(lead.outcome)
    yield Plan("bandwidth", f"{label}, by bandwidth", key, panels, share_y=share_y)

    changes = _other_choices(rows.where(spec=lead.spec)).such_that(
        lambda row: row.variation == "donut" or row.estimate != lead.estimate
    )
    if changes:
        entries = [Entry("As specified", lead, leads=True)]
        entries += [Entry(_label(row), row) for row in changes]
        text = f"Each changes one choice. Specification: {results.spec_name(lead.spec)}."
        key, panel = forest_key(results, entries, text), forest_of_effects(results, lead, entries)
        yield Plan("variations", f"{label}, under other choices", key, [panel])


def _bandwidth_panel(
    rows: Rows[VariationRow], weak_below: float, title: str = "", unit: str = ""
) -> Panel:
    """Estimate and confidence set against the bandwidth, with the grid's points marked."""
    rows = rows.such_that(lambda row: row.scales_bandwidth)
    curve = rows.ok.ordered("factor")
    one_bandwidth = all(row.h_left == row.h_right for row in curve)
    x = "h_left" if one_bandwidth else "factor"

    def draw(ax: "lazy.Axes") -> None:
        if not curve:
            marks.instead(ax, marks.why_empty(rows))
            return
        ax.set_xscale("log")
        draw_sets(ax, curve, x, weak_below, curve.where(factor=1))
        marks.zero_line(ax)
        ax.plot(curve.numbers(x), curve.numbers("estimate"), color=BLUE)
        grid = curve.where(variation="bandwidth")
        strong = grid.such_that(lambda row: not row.is_weak(weak_below))
        marks.whiskers(ax, strong.numbers(x), strong, scale=False, color=BLUE, lw=0.7)
        for points, style in ((grid, marks.HOLLOW), (grid.where(factor=1), marks.CHOSEN)):
            ax.plot(points.numbers(x), points.numbers("estimate"), **style)

    in_units = f"Bandwidth ({unit.strip()})" if unit else "Bandwidth"
    relative = "Share of each side" if rows and rows[0].setting else "Multiple of the bandwidths"
    return Panel(draw, in_units if one_bandwidth else relative, "Estimate", title)


def _judge(study: Study) -> Finding:
    return judge_stability(study, _rows(study.results))


def _methods(study: Study) -> Iterator[str]:
    done = study.results[VariationRow].ok.by("variation")
    steps = []
    if varied := listed(words for variation, words in _VARIED.items() if variation in done):
        steps.append(f"vary {varied}")
    if "donut" in done:
        steps.append(f"leave out the observations nearest the cutoff ({cite('barreca2011')})")
    if steps:
        yield f"To assess sensitivity, we {', and '.join(steps)}."


def plot_sensitivity(table: "lazy.DataFrame") -> "lazy.Figure":
    """The estimate and its interval against the bandwidth.

    Args:
        table: the result of `sensitivity`.

    Returns:
        A matplotlib figure, with a diamond at the bandwidth in use. Where the first stage is
        weak, it shows the Anderson–Rubin set.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> table = rdlib.sensitivity(frame, outcome="y", running="x", cutoff=0)
    >>> rdlib.plot_sensitivity(table).axes[0].get_xlabel()
    'Bandwidth'
    """
    rows = given_rows(VariationRow, table, "sensitivity", "variation", "factor")
    return drawn(_bandwidth_panel(_distinct_windows(rows), WEAK_FIRST_STAGE))


def plot_variations(table: "lazy.DataFrame") -> "lazy.Figure":
    """The estimate under other kernels, orders, donuts and controls.

    Args:
        table: the result of `sensitivity`.

    Returns:
        A matplotlib figure, with a labelled line for each choice.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> table = rdlib.sensitivity(frame, outcome="y", running="x", cutoff=0)
    >>> rdlib.plot_variations(table).axes[0].get_yticklabels()[0].get_text()
    'Triangular kernel'
    """
    rows = given_rows(VariationRow, table, "sensitivity", "variation", "setting")
    return drawn_forest([Entry(_label(row), row) for row in _other_choices(rows)])


SENSITIVITY = Section(
    id="sensitivity",
    title="Sensitivity",
    reading=(
        "A finding should not hang on one choice. Expect noise at narrow bandwidths and drift at "
        "wide ones. A donut leaves out the observations nearest the cutoff."
    ),
    blocks=_blocks,
    tables=_tables,
    outcome_figures=_figures,
    checklist=ChecklistLine("Bandwidth sensitivity", _judge, figure="bandwidth"),
    methods=_methods,
)
