"""Which figures a study gets, with their file names and captions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rdlib.report import formats
from rdlib.report.contents import CONTENTS, write_json
from rdlib.report.figures.binned import density_panel, histogram_panel, means_panel
from rdlib.report.figures.canvas import Panel, columns_for, compose
from rdlib.report.figures.forest import Entry, balance_panel, forest_panel, variation_entries
from rdlib.report.figures.saving import save, write_small_font
from rdlib.report.figures.sweeps import (
    bandwidth_panel,
    comparison_panel,
    criterion_panel,
    placebo_panel,
    smoothness_panel,
)
from rdlib.report.records import Record, Records
from rdlib.report.results import DENSITY_TESTS, Results, estimand, is_fuzzy

_PANELS_A_PAGE = 9
_MOST_COVARIATE_PANELS = 45
_MOST_FOREST_LINES = 36
_BINS = "Dots are bin means, with their intervals"


@dataclass(frozen=True)
class Plan:
    """A figure that is yet to be drawn."""

    kind: str
    caption: str
    key: str  # what the marks mean
    panels: Sequence[Panel]
    outcome: str | None = None
    suffix: str = ""  # tells apart figures of one kind and outcome
    share_y: bool = False


def write_figures(results: Results, folder: Path) -> None:
    folder.mkdir()
    contents, font = [], folder / "small.ttf"
    write_small_font(font)
    for plan in (page for whole in _plans(results) for page in _paged(whole)):
        outcome = "" if plan.outcome is None else results.stems[plan.outcome]
        stem = "-".join(filter(None, (plan.kind, outcome, plan.suffix)))
        save(compose(plan.panels, plan.share_y), folder, stem, font)
        contents.append(
            {
                "stem": stem,
                "caption": plan.caption,
                "key": plan.key,
                "kind": plan.kind,
                "outcome": plan.outcome,
                "panels": [panel.title for panel in plan.panels],
                "columns": columns_for(len(plan.panels)),
            }
        )
    font.unlink()
    write_json(folder / CONTENTS, contents)


def _paged(plan: Plan) -> Iterator[Plan]:
    for page, start in enumerate(range(0, len(plan.panels), _PANELS_A_PAGE), start=1):
        part = replace(plan, panels=plan.panels[start : start + _PANELS_A_PAGE])
        more = {"suffix": str(page), "caption": f"{plan.caption}, continued"} if start else {}
        yield replace(part, **more)  # type: ignore[arg-type]


def _plans(results: Results) -> Iterator[Plan]:
    for outcome, lead in results.leads.items():
        for plans in (_data, _estimates, _groups, _sensitivity, _placebos):
            yield from (replace(plan, outcome=outcome) for plan in plans(results, lead))
    yield from _treatment(results)
    yield from _covariates(results)
    yield from _running_variable(results)


def _binned(results: Results, **keys: str | None) -> tuple[Records, Records]:
    keys = {"group": None, **keys}
    return results["bins"].where(**keys), results["trends"].where(**keys)


def _sides(lead: Record) -> tuple[str, ...]:
    if lead.derivative:
        return ()
    return ("Not assigned", "Assigned") if is_fuzzy(lead) else ("Untreated", "Treated")


def _effect_on(results: Results, lead: Record) -> str:
    what = "Change in the slope of" if estimand(lead) == (False, 1) else "Effect on"
    return f"{what} {results.label(lead.outcome)}"


def _with_fit(results: Results, lead: Record, variable: str, role: str) -> Panel:
    fit = results["fits"].where(outcome=lead.outcome, spec=lead.spec, variable=variable)
    bins, trend = _binned(results, variable=variable, role=role)
    label = results.label(variable)
    return means_panel(bins, trend, fit, results.axis, ylabel=label, sides=_sides(lead))


def _fit_key(lead: Record) -> str:
    return (
        f"{_BINS}. Thick lines are the local fits of the {lead.spec} specification, in its "
        "shaded window; thin lines are global trends."
    )


def _data(results: Results, lead: Record) -> Iterator[Plan]:
    label, axis = results.label(lead.outcome), results.axis
    panel = _with_fit(results, lead, lead.outcome, "outcome")
    yield Plan("rd", f"{label} around the cutoff", _fit_key(lead), [panel])

    panels = []
    for group in results["trends"].where(variable=lead.outcome, role="outcome").by("group"):
        if group is not None:
            bins, trend = _binned(results, variable=lead.outcome, role="outcome", group=group)
            cutoff = trend.where(side="right")[0].running
            own = replace(axis, cutoff=cutoff, pooled=False)
            panels.append(
                means_panel(
                    bins, trend, Records(), own, ylabel="Mean", title=formats.sentence(group)
                )
            )
    yield Plan("cutoffs", f"{label} around each cutoff", f"{_BINS}; lines are trends.", panels)


def _treatment(results: Results) -> Iterator[Plan]:
    names = list(results["trends"].where(role="treatment").by("variable"))
    for lead in list(results.leads.values())[: len(names)]:
        panel = _with_fit(results, lead, names[0], "treatment")
        caption = f"First stage: {results.label(names[0])} around the cutoff"
        yield Plan("first_stage", caption, _fit_key(lead), [panel])


def _forest(
    results: Results, lead: Record, entries: Sequence[Entry], key: str
) -> tuple[str, list[Panel]]:
    """The key and the panel of a forest plot of effects."""
    shown = entries[:_MOST_FOREST_LINES]
    levels = sorted({entry.row.level for entry in shown} - {None})
    key = f"Lines are {formats.listed(map(formats.percent, levels))} intervals. {key}"
    if any(results.is_weak(entry.row) for entry in shown):
        key += " Dashed lines are Anderson–Rubin sets, shown where the first stage is weak."
    if len(shown) < len(entries):
        key += f" The first {len(shown)} of {len(entries)} are shown; the table has all."
    same = all(estimand(row) == estimand(lead) for _, row, _ in shown if row.status == "ok")
    xlabel = _effect_on(results, lead) if same else f"Estimate for {results.label(lead.outcome)}"
    return key, [forest_panel(shown, xlabel, results.weak_first_stage)]


def _estimates(results: Results, lead: Record) -> Iterator[Plan]:
    label, keys = results.label(lead.outcome), {"outcome": lead.outcome}
    entries = [
        Entry(results.spec_label(row), row, row is lead) for row in results.estimates[lead.outcome]
    ]
    key = "The diamond marks the leading specification."
    yield Plan("estimates", f"Estimates for {label}", *_forest(results, lead, entries, key))

    # Specs that differ only in their standard errors share a curve.
    curves = results["cross_validation"].where(**keys).by("spec")
    once = {curve.numbers("criterion").tobytes(): spec for spec, curve in reversed(curves.items())}
    specs = [spec for spec in curves if spec in once.values()]
    panels = [criterion_panel(curves[spec], spec if len(specs) > 1 else "") for spec in specs]
    key = "The vertical line marks the bandwidth that cross-validation chooses."
    yield Plan("cross_validation", f"Cross-validation for {label}", key, panels)

    if (rows := results["unconfoundedness"].where(**keys)).ok:
        key = (
            "Dots are differences within bins of the running variable, with their intervals. The "
            f"horizontal line and its band are the {lead.spec} RD estimate and its usual interval."
        )
        panels = [comparison_panel(rows, lead, results.axis)]
        yield Plan("unconfoundedness", f"{label}: treated minus untreated", key, panels)


def _groups(results: Results, lead: Record) -> Iterator[Plan]:
    rows = results["estimates"].where(outcome=lead.outcome, spec=lead.spec)
    for grouping, groups in rows.by("grouping").items():
        if grouping is not None:
            entries = [Entry("All rows", lead, True)]
            entries += [Entry(results.group_label(row), row) for row in groups]
            key = f"Estimates are from the {lead.spec} specification."
            caption = f"{results.label(lead.outcome)}, by {results.grouping_label(grouping)}"
            forest = _forest(results, lead, entries, key)
            yield Plan("groups", caption, *forest, suffix=results.stems[grouping])


def _comparable(results: Results, lead: Record) -> bool:
    return len(set(map(estimand, results.estimates[lead.outcome].ok))) == 1


def _sensitivity(results: Results, lead: Record) -> Iterator[Plan]:
    label, same = results.label(lead.outcome), _comparable(results, lead)
    specs = results["sensitivity"].where(outcome=lead.outcome).by("spec")
    panels = [
        bandwidth_panel(rows, "Estimate", spec, results.axis.unit)
        for spec, rows in specs.items()
        if rows.where(variation="bandwidth")
    ]
    key = (
        "The band is the pointwise interval. Circles mark the grid of multiples, and the diamond "
        "the bandwidth in use."
    )
    if results["sensitivity"].where(outcome=lead.outcome, variation="bandwidth", status="failed"):
        key += " Bandwidths that failed are not drawn; the table says why."
    if any(map(results.is_weak, results.estimates[lead.outcome])):
        key += " With a weak first stage these intervals are unreliable; see the table's sets."
    yield Plan("bandwidth", f"{label}, by bandwidth", key, panels, share_y=same)

    changes = specs.get(lead.spec, Records()).such_that(
        lambda row: row.variation == "donut" or row.estimate != lead.estimate
    )
    if entries := variation_entries(changes):
        key = f"Each changes one choice of the {lead.spec} specification."
        forest = _forest(results, lead, [Entry("As specified", lead, True), *entries], key)
        yield Plan("variations", f"{label}, under other choices", *forest)

    bounds = results["smoothness"].where(outcome=lead.outcome).by("spec")
    panels = [
        smoothness_panel(curve, own, "Estimate", spec if len(bounds) > 1 else "")
        for spec, own in bounds.items()
        if (curve := specs.get(spec, Records()).where(variation="M"))
    ]
    key = (
        "The band is the honest interval, and the diamond marks the M in use. A landmark that is "
        "zero or does not exist has no line."
    )
    yield Plan("smoothness", f"{label}, by the bound M", key, panels, share_y=same)


def _placebos(results: Results, lead: Record) -> Iterator[Plan]:
    label, rows = results.label(lead.outcome), results["placebo"].where(outcome=lead.outcome)
    real = {row.spec: row for row in results.estimates[lead.outcome].ok}
    panels = [
        placebo_panel(own, real.get(spec), results.axis, spec)
        for spec, own in rows.by("spec").items()
    ]
    key = (
        "Squares are the medians of the two sides and circles other quantiles, with their "
        f"intervals. The diamond is the {'reduced form' if is_fuzzy(lead) else 'estimate'} at the "
        "real cutoff."
    )
    if any(row.kind.startswith("scan") for row in rows.ok):
        key += (
            " Triangles are each side's likeliest jump, with intervals that allow for the search."
        )
    yield Plan(
        "placebo", f"{label} at false cutoffs", key, panels, share_y=_comparable(results, lead)
    )

    if samples := rows.where(kind="sample", spec=lead.spec):
        # These jumps are sharp, so a fuzzy estimate is not on their scale.
        entries = [] if is_fuzzy(lead) else [Entry("The study's rows", lead, True)]
        entries += [Entry(row.sample, row) for row in samples]
        key, _ = _forest(
            results, lead, entries, f"Estimates are from the {lead.spec} specification."
        )
        panel = forest_panel(entries[:_MOST_FOREST_LINES], f"Jump in {label}")
        yield Plan("falsification", f"{label} in the falsification samples", key, [panel])


def _covariates(results: Results) -> Iterator[Plan]:
    covariates = results["trends"].where(role="covariate")
    columns = list(dict.fromkeys((row.variable, row.category) for row in covariates))
    panels = []
    for name, category in columns[:_MOST_COVARIATE_PANELS]:
        bins, trend = _binned(results, variable=name, role="covariate", category=category)
        title = results.label(name, category)
        panels.append(means_panel(bins, trend, Records(), results.axis, title=title))
    key = f"{_BINS}; lines are global trends."
    if len(panels) < len(columns):
        key += f" The first {len(panels)} of {len(columns)} are drawn."
    yield Plan("covariates", "Covariates around the cutoff", key, panels)

    spec = results.balance_spec()
    if (rows := results["balance"].where(spec=spec, kind="covariate")).ok:
        key = f"Lines are intervals of the {spec} specification, not adjusted for their number."
        if len(rows) > _MOST_FOREST_LINES:
            key += f" Of {len(rows)} tests, those with the smallest p-values are shown."
            rows = Records(rows.ok.ordered("p_value")[:_MOST_FOREST_LINES])
        yield Plan("balance", "Jumps in the covariates", key, [balance_panel(rows, results.label)])


def _running_variable(results: Results) -> Iterator[Plan]:
    axis = results.axis
    key = "No bar holds rows from both sides of the cutoff. The treated side is darker."
    yield Plan(
        "histogram", f"Rows by {axis.name}", key, [histogram_panel(results["histogram"], axis)]
    )

    curves = results["density_curves"]
    panels = [
        density_panel(curves.where(method=row.method), axis, DENSITY_TESTS[row.method], row.message)
        for row in results["density"]
    ]
    key = (
        f"Bands are pointwise {formats.percent(results.level)} intervals. The first is corrected "
        "for bias, so it need not be centred on its curve. Dots are McCrary's histogram."
    )
    yield Plan("density", f"Density of {axis.name}", key, panels, share_y=True)
