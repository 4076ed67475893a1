"""The public plots. Each returns a matplotlib Figure, and leaves pyplot and rcParams alone."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.api import Comparison, SmoothnessSensitivity
from rdlib.checks.density.api import density_curve
from rdlib.checks.density.options import DensityMethod
from rdlib.errors import RDError
from rdlib.methods import columns
from rdlib.methods.binning.discreteness import is_discrete
from rdlib.methods.binning.options import BinOptions, plot_layout
from rdlib.methods.binning.table import bin_table, histogram_table
from rdlib.methods.curves import local_curves, trend_curves
from rdlib.methods.cutoffs import Cutoff, centred_running, is_pooled
from rdlib.methods.design import Design, build_sample
from rdlib.methods.result import Estimate
from rdlib.methods.spec import WEAK_FIRST_STAGE, TreatedWhen
from rdlib.methods.values import given_options
from rdlib.report.axis import Axis
from rdlib.report.figures import binned, forest, sweeps
from rdlib.report.figures.canvas import compose
from rdlib.report.records import Record, Records

Labels = Mapping[str, str] | None


def plot_rd(
    frame: pd.DataFrame,
    outcome: str,
    running: str,
    cutoff: Cutoff = 0,
    *,
    bins: Mapping[str, Any] | None = None,
    fit: bool = True,
    labels: Labels = None,
    **options: Any,
) -> Figure:
    """Bin means of `outcome` with their intervals and trend, and the local fit in its window.

    Args:
        bins: options of `bin_means`, such as {"count": 20}.
        fit: whether to draw the local fit.
        labels: names to show for the columns.
        **options: those of `estimate`, which decide the fit.
    """
    design = {"outcome": outcome, "running": running, "cutoff": cutoff}
    analysis = Analysis.of(Data(frame), {**options, **design})
    plain = analysis.with_design(treatment=None, adjust_for=(), cluster=None, donut=0.0).sample
    chosen = given_options(BinOptions, dict(bins or {}))
    means = Records.of(
        bin_table(plain, plot_layout(chosen, is_discrete(plain)), analysis.spec.level)
    )
    local = Records()
    if fit:
        local = Records.of(local_curves(analysis.sample, analysis.tuning.h, analysis.spec))
    panel = binned.means_panel(
        means,
        Records.of(trend_curves(plain)),
        local.where(variable=outcome),
        _axis(frame, analysis.design, labels),
        ylabel=_label(outcome, _with_file_labels(frame, labels)),
    )
    return compose([panel])


def plot_histogram(
    frame: pd.DataFrame,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    labels: Labels = None,
) -> Figure:
    """Counts of rows in bins that never cross the cutoff. The treated side is darker."""
    design = Design(running, cutoff=cutoff, treated_when=treated_when)
    counts = Records.of(histogram_table(build_sample(frame, design)))
    return compose([binned.histogram_panel(counts, _axis(frame, design, labels))])


def plot_density(
    frame: pd.DataFrame,
    running: str,
    cutoff: Cutoff = 0,
    *,
    method: DensityMethod = "cjm",
    labels: Labels = None,
    **options: Any,
) -> Figure:
    """The density on each side with its band, for the arguments of `density_curve`."""
    curve = Records.of(density_curve(frame, running, cutoff, method=method, **options))
    axis = _axis(frame, Design(running, cutoff=cutoff), labels)
    return compose([binned.density_panel(curve, axis)])


def plot_sensitivity(table: pd.DataFrame) -> Figure:
    """Estimate and interval against the bandwidth, from the table of `sensitivity`."""
    rows = _rows(table, "sensitivity", "variation", "factor")
    return compose([sweeps.bandwidth_panel(rows, "Estimate")])


def plot_variations(table: pd.DataFrame) -> Figure:
    """Estimates under other kernels, orders, donuts and controls, from `sensitivity`."""
    return _forest(forest.variation_entries(_rows(table, "sensitivity", "variation", "setting")))


def plot_smoothness(result: SmoothnessSensitivity) -> Figure:
    """The honest interval against M, from the result of `smoothness_sensitivity`."""
    curve = _rows(getattr(result, "curve", None), "smoothness_sensitivity", "M")
    return compose([sweeps.smoothness_panel(curve, Records.of(result.bounds), "Estimate")])


def plot_placebo(
    table: pd.DataFrame, estimate: Estimate | None = None, *, cutoff: float = 0, dated: bool = False
) -> Figure:
    """The jumps of `placebo_cutoffs`, and the real `estimate` at `cutoff`.

    With `dated`, places are days since 1970, as in the table, and are shown as dates.
    """
    rows = _rows(table, "placebo_cutoffs", "kind", "cutoff")
    # A cutoff that does not part the sides' false cutoffs was left at its default.
    sides = [
        (row.cutoff < cutoff) == row.kind.endswith("left")
        for row in rows.ok
        if row.kind != "sample"
    ]
    if estimate and not all(sides):
        raise RDError(f'The table\'s real cutoff cannot be {cutoff}. Give it as "cutoff".')
    axis = Axis("", cutoff if all(sides) else None, in_days=dated)
    return compose([sweeps.placebo_panel(rows, _record(estimate) if estimate else None, axis)])


def plot_balance(result: Comparison | pd.DataFrame, *, labels: Labels = None) -> Figure:
    """Each jump of `balance`, in standard deviations."""
    rows = _rows(result, "balance", "covariate", "sd")

    def label(column: str, category: str | None) -> str:
        return _label(column, labels) + ("" if category is None else f": {category}")

    return compose([forest.balance_panel(rows, label)])


def plot_forest(estimates: Mapping[str, Estimate] | Comparison | pd.DataFrame) -> Figure:
    """Estimates side by side, with the Anderson–Rubin set wherever the first stage is weak.

    Give them by name, or as `estimate_by_group`, `estimate_by_cutoff` or `placebo_samples`
    returns them.
    """
    if isinstance(estimates, Mapping):
        return _forest([forest.Entry(name, _record(one)) for name, one in estimates.items()])
    entries = []
    for row in _rows(estimates, "estimate_by_group", "estimate", "first_stage_F"):
        names = [getattr(row, key, None) for key in ("spec", "sample", "group")]
        entries.append(
            forest.Entry(", ".join(filter(None, names)) or "All rows", row, not any(names))
        )
    return _forest(entries)


def plot_unconfoundedness(
    table: pd.DataFrame, estimate: Estimate | None = None, *, label: str = "Running variable"
) -> Figure:
    """The differences of `unconfoundedness`, over the RD `estimate` and its interval."""
    rows = _rows(table, "unconfoundedness", "n_treated", "running_mean")
    return compose(
        [sweeps.comparison_panel(rows, _record(estimate) if estimate else None, Axis(label))]
    )


def plot_cross_validation(table: pd.DataFrame) -> Figure:
    """The criterion against the bandwidth, from the table of `cross_validation_curve`."""
    return compose([sweeps.criterion_panel(_rows(table, "cross_validation_curve", "criterion"))])


def _forest(entries: list[forest.Entry]) -> Figure:
    if not entries:
        raise RDError("There is no estimate to plot. Give at least one.")
    return compose([forest.forest_panel(entries, "Estimate", WEAK_FIRST_STAGE)])


def _rows(table: object, source: str, *needed: str) -> Records:
    table = table.estimates if isinstance(table, Comparison) else table
    if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table.columns):
        raise RDError(f"This plot needs what rdlib.{source} returns. Call that first.")
    for key in ("outcome", "spec") if source != "estimate_by_group" else ():
        if key in table and table[key].nunique() > 1:
            raise RDError(f'The table holds more than one "{key}". Select the rows of one.')
    return Records.of(table)


def _record(estimate: Estimate) -> Record:
    if not isinstance(estimate, Estimate):
        raise RDError(f"Expected a result of rdlib.estimate, not a {type(estimate).__name__}.")
    return Record(**estimate.record(), status="ok")


def _label(column: str, labels: Labels) -> str:
    return str((labels or {}).get(column, column))


def _with_file_labels(frame: pd.DataFrame, labels: Labels) -> Labels:
    return {**frame.attrs.get("variable_labels", {}), **(labels or {})}


def _axis(frame: pd.DataFrame, design: Design, labels: Labels) -> Axis:
    return Axis(
        _label(design.running, _with_file_labels(frame, labels)),
        centred_running(frame, design.running, design.cutoff)[1],
        design.treated_when,
        columns.is_date(frame[design.running]),
        is_pooled(frame, design.cutoff),
    )
