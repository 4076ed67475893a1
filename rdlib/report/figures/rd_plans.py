"""A study's RD plots, of outcomes, treatment and covariates, and the notes that explain them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from rdlib.methods.design_options import names
from rdlib.report.figures import marks
from rdlib.report.figures.binned import (
    DotRow,
    LineRow,
    Marks,
    means_panel,
    period_panels,
    side_names,
)
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.formats import counted, listed, number, percent, sentence
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.tables.effects import bandwidth_cell

_CHANGES = {0: "gap", 1: "change in slope"}  # by the derivative that jumps
_NO_PERIODS = "To protect confidential data, the periods are not plotted apart."
_CHANGE_KEY = " Each panel shows period 1 less period 0."
_FAR_BEYOND = 0.1  # of the range
_MOST_NAMED = 5  # controls in a note; more are counted
_SHAPES = {0: "constant", 1: "linear", 2: "quadratic", 3: "cubic", 4: "quartic"}


def outcome_plans(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    """The outcome around the cutoff, and around each of several."""
    label = results.term(lead.outcome)
    gap = "the reduced form" if results.is_fuzzy(lead) else "the main estimate"
    key, panels = _response_plot(results, lead, lead.outcome, "outcome", gap)
    yield Plan("rd", f"RD plot for {label}", key, panels, takes_size=True)

    groups = results[DotRow].where(variable=lead.outcome, role="outcome").by("group")
    each = {name: _marks(results, lead.outcome, "outcome", group=name) for name in groups if name}
    panels, ylabel = [], results.label(lead.outcome)
    for name, own in each.items():
        axis = replace(results.axis, cutoff=own.dots[0].cutoff, pooled=False)
        panels.append(means_panel(own, axis, ylabel=ylabel, title=sentence(name)))
    key = _key(results, lead, list(each.values()), bandwidth="each cutoff's own bandwidth")
    if results.design(lead.spec).difference:
        key += _CHANGE_KEY
    yield Plan("cutoffs", f"RD plots for {label}, by cutoff", key, panels)


def full_range_plans(results: Results) -> Iterator[Plan]:
    """One figure for all the outcomes whose RD plot leaves out or adjusts some of the data."""
    each = {}
    for outcome, lead in results.leads.items():
        if (shown := _marks(results, outcome, "outcome", view="full")).dots:
            each[results.label(outcome)] = _with_window(shown, lead)
    if not each:
        return
    place = "ylabel" if len(each) == 1 else "title"
    panels = [means_panel(own, results.axis, **{place: label}) for label, own in each.items()]
    shown = next(iter(each.values()))
    key = [*_dots_key(results, list(each.values())), *_ends_key(results, list(each.values()))]
    if any(own.shaded for own in each.values()):
        key.append("The shaded area marks the bandwidth of the main estimate.")
    if adjustments := _adjustments(results, shown.dots[0].spec):
        key.append(f"The means are not adjusted for {adjustments}.")
    key += _sample_key(results, shown.dots[0].spec)
    subject = next(iter(each)) if len(each) == 1 else "Outcomes"
    whole = "the pooled sample" if results.axis.pooled else "the running variable"
    caption = f"{subject} over the full range of {whole}"
    yield Plan("rd_full", caption, " ".join(key), panels, takes_size=True)


def first_stage_plans(results: Results) -> Iterator[Plan]:
    """The treatment, with the fit of the first outcome's leading fuzzy spec."""
    for treatment, dots in results[DotRow].where(role="treatment").by("variable").items():
        for row in _first_outcome(results).where(spec=dots[0].spec):
            key, panels = _response_plot(results, row, treatment, "treatment", "the first stage")
            caption = f"First stage for {results.term(treatment)}"
            yield Plan("first_stage", caption, key, panels, takes_size=True)


def period_share_plans(results: Results) -> Iterator[Plan]:
    """The share of observations that are from period 1, which shows a change in the density."""
    for column, dots in results[DotRow].where(role="period").by("variable").items():
        for row in _first_outcome(results).where(spec=dots[0].spec):
            label = f"Share in {results.period(column, 1)}"
            shown = _marks(results, column, "period")
            panel = means_panel(shown, results.axis, ylabel=label)
            key = _key(results, row, [shown], adjusted=False)
            yield Plan("period_share", label, key, [panel], takes_size=True)


def _response_plot(
    results: Results, row: EstimateRow, variable: str, role: str, gap: str
) -> tuple[str, list[Panel]]:
    """The key and the panels of the outcome or the treatment, whose fits' `gap` is named."""
    design, label = results.design(row.spec), results.label(variable)
    if role == "treatment" and not results.is_dose(variable) and not label.endswith(")"):
        label += " (share)"
    shown = _marks(results, variable, role)
    if design.difference is None:
        panel = means_panel(shown, results.axis, ylabel=label, sides=side_names(design))
        return _key(results, row, [shown], gap=gap), [panel]
    if _facts(results)["from_bins"]:
        return "", [Panel(lambda ax: marks.instead(ax, _NO_PERIODS))]
    views = [*(_marks(results, variable, role, view=f"period_{n}") for n in (0, 1)), shown]
    key = _key(results, row, views)
    key += " The last panel subtracts the first from the second, in common bins."
    change = _CHANGES.get(design.derivative)
    if shown.fit and change:
        verb = "can differ from" if results.specs[row.spec].get("fixed_effects") else "is"
        key += f" Its {change} at the cutoff {verb} {gap}."
    key += f" The treated side is on the {results.axis.treated_side}."
    periods = design.difference
    return key, period_panels(views, results.axis, label, periods, results.term(periods))


def covariate_plans(results: Results) -> Iterator[Plan]:
    dots = results[DotRow].where(role="covariate")
    means: dict[tuple[str, str | None], set[float]] = {}
    for dot in dots:
        means.setdefault((dot.variable, dot.category), set()).add(dot.mean)
    columns = [column for column, found in means.items() if len(found) > 1]
    if not columns:
        return
    each = [_marks(results, name, "covariate", category=category) for name, category in columns]
    place = "ylabel" if len(each) == 1 else "title"
    panels = [
        means_panel(own, results.axis, **{place: results.label(*column)})
        for column, own in zip(columns, each, strict=True)
    ]
    for row in _first_outcome(results).where(spec=dots[0].spec):
        key = _key(results, row, each, adjusted=False)
        if results.design(row.spec).difference:
            key += _CHANGE_KEY
        if any(category is not None for _, category in columns):
            key += " The mean of a category is its share."
        if len(columns) < len(means):
            key += " Covariates that do not vary here are left out."
        if (total := _facts(results)["covariates"]) > len(means):
            key += f" Of {total} covariates, {len(each)} are drawn."
        subject = panels[0].ylabel or "Covariates"
        yield Plan("covariates", f"{subject} around the cutoff", key, panels, takes_size=True)


def _first_outcome(results: Results) -> Rows[EstimateRow]:
    return next(iter(results.estimates.values())).ok


def _facts(results: Results) -> dict[str, Any]:
    return results.store.facts(DotRow.table)


def _marks(
    results: Results,
    variable: str,
    role: str,
    *,
    view: str = "near",
    category: str | None = None,
    group: str | None = None,
) -> Marks:
    keys = {"variable": variable, "role": role, "view": view, "category": category, "group": group}
    dots, lines = results[DotRow].where(**keys), results[LineRow].where(**keys)
    facts, limits = _facts(results), None
    if dots and view == "near" and facts["reach"]:
        limits = dots[0].cutoff - facts["reach"][0], dots[0].cutoff + facts["reach"][1]
    fit, trend = lines.where(line="fit"), lines.where(line="trend")
    return Marks(dots, fit, trend, facts["intervals"], limits)


def _with_window(shown: Marks, lead: EstimateRow) -> Marks:
    first, last = shown.dots[0], shown.dots[-1]
    window = max(first.cutoff - lead.h_left, first.low), min(last.cutoff + lead.h_right, last.high)
    holds_all = window[0] <= first.running_mean and last.running_mean <= window[1]
    return shown if holds_all else replace(shown, shaded=window)


def _key(
    results: Results,
    row: EstimateRow,
    panels: Sequence[Marks],
    *,
    gap: str = "",
    bandwidth: str = "",
    adjusted: bool = True,
) -> str:
    """`gap` names what the lines' difference at the cutoff is, if it is an estimate."""
    options, from_bins = results.specs[row.spec], _facts(results)["from_bins"]
    change = _CHANGES.get(results.design(row.spec).derivative)
    sentences = [*_dots_key(results, panels)]
    if any(any(own.outside_fit) for own in panels):
        sentences.append("Grey dots lie outside the bandwidth.")
    if any(own.fit for own in panels):
        sentences.append(_fit_key(results, row, bandwidth))
        if from_bins:
            sentences.append(
                "To protect confidential data, they are fitted to the means of the bins that may "
                "be shown, so they can differ from the estimates."
            )
        elif gap and change and row.kernel != "optimal":
            sentences.append(f"Their {change} at the cutoff is {gap}.")
    if any(own.has_band for own in panels):
        clustered = " allow for clustering but" if options.get("cluster") else ""
        sentences.append(
            f"Bands are pointwise {percent(results.level)} confidence intervals, which{clustered} "
            f"{'not' if clustered else 'do not allow'} for smoothing bias."
        )
    if adjusted and (adjustments := _adjustments(results, row.spec)):
        verb = "are not" if from_bins else "are"
        sentences.append(f"Dots and lines {verb} adjusted for {adjustments}.")
    if options.get("difference") and options.get("fixed_effects"):
        sentences.append("Dots and lines are not adjusted for fixed effects.")
    return " ".join([*sentences, *_sample_key(results, row.spec)])


def _dots_key(results: Results, panels: Sequence[Marks]) -> Iterator[str]:
    by_value = all(own.by_value for own in panels) and not _facts(results)["from_bins"]
    dots = (
        "Dots are means at each value of the running variable" if by_value else "Dots are bin means"
    )
    if any(own.has_whiskers for own in panels):
        dots += f", with {percent(results.level)} confidence intervals"
    if any(own.sized_by_count for own in panels):
        dots += "; larger dots hold more observations"
    yield f"{dots}."
    if any(any(own.too_wide) for own in panels):
        yield "The intervals of hollow dots are too wide to be shown."
    on_line = [row for own in panels for row in own.dots if row.running_mean == row.cutoff]
    if on_line:
        yield f"A dot at the cutoff belongs to the {on_line[0].side} side."
    if any(own.trend for own in panels):
        lines = "Thin lines" if any(own.fit for own in panels) else "Lines"
        yield f"{lines} are {_trends(_facts(results)['trend'], panels)}."


def _trends(order: int, panels: Sequence[Marks]) -> str:
    """A side needs two values for each power, and has at least as many values as dots."""
    fits = f"{_shape(order)} fits on each side over the range shown"
    fewest = min(len(side) for own in panels for side in own.dots.by("side").values())
    return fits if fewest >= 2 * order else f"{fits}, of a lower order if a side has few values"


def _shape(order: int) -> str:
    return _SHAPES.get(order, f"order-{order}")


def _ends_key(results: Results, panels: Sequence[Marks]) -> Iterator[str]:
    """Where sparse tails were merged, the axis ends well before the data do."""
    dots = [row for own in panels for row in own.dots]
    low, high = min(row.low for row in dots), max(row.high for row in dots)
    places = [row.running_mean for row in dots]
    beyond = max(min(places) - low, high - max(places))
    if beyond > _FAR_BEYOND * (high - low) and not _facts(results)["from_bins"]:
        first, last = (results.axis.place(end, high - low) for end in (low, high))
        yield f"The outermost bins extend to {first} and {last}."


def _fit_key(results: Results, row: EstimateRow, bandwidth: str) -> str:
    shape = _shape(row.order)
    lines = "Thick lines" if _facts(results)["trend"] else "Lines"
    shared = row.order and results.specs[row.spec].get("common_slope")
    common = f"with a common {'slope' if row.order == 1 else 'polynomial'}"
    sides = common if shared else "on each side"
    if row.selector == "all":
        return f"{lines} are {shape} fits to all observations{',' if shared else ''} {sides}."
    kernel = {"optimal": "triangular", "epanechnikov": "Epanechnikov"}.get(row.kernel, row.kernel)
    bandwidth = bandwidth or f"bandwidth {bandwidth_cell(row)}{results.axis.unit}"
    return f"{lines} are local {shape} fits {sides} ({kernel} kernel, {bandwidth})."


def _adjustments(results: Results, spec: str) -> str:
    options = results.specs[spec]
    parts = [results.term(name) for name in names(options.get("adjust_for"))]
    if len(parts) > _MOST_NAMED:
        parts = [f"{counted(len(parts), 'control')}"]
    if (effects := names(options.get("fixed_effects"))) and not options.get("difference"):
        parts.append(f"fixed effects of {listed(map(results.term, effects))}")
    return listed(parts)


def _sample_key(results: Results, spec: str) -> Iterator[str]:
    options = results.specs[spec]
    if weights := options.get("weights"):
        yield f"Observations are weighted by {results.term(weights)}."
    if kept := distinct([results.sample, results.subsample(spec)]):
        yield f"The sample is restricted to {', and further to '.join(kept)}."
    if donut := options.get("donut"):
        radius = f"{number(donut)}{results.axis.unit}"
        yield f"Observations closer to the cutoff than {radius} are left out."
