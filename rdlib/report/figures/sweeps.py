"""Panels of estimates along something that varies: bandwidth, M, cutoff or running variable."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rdlib.report.axis import Axis
from rdlib.report.figures import marks
from rdlib.report.figures.canvas import Panel
from rdlib.report.figures.style import BLUE, GREY, INK, ORANGE, SMALL, WASH
from rdlib.report.records import Record, Records
from rdlib.report.results import is_fuzzy

Style = dict[str, Any]
_DOT: Style = {"ls": "", "marker": "o", "color": BLUE, "zorder": 3}
_HOLLOW: Style = {**_DOT, "mfc": "white", "mew": 0.9}
_CHOSEN: Style = {"ls": "", "marker": "D", "ms": 5, "color": ORANGE, "mec": "white", "zorder": 4}
_PLACEBO_MARKS = {
    "sweep": {**_HOLLOW, "ms": 3},
    "median": {**_DOT, "marker": "s"},
    "scan": {**_DOT, "marker": "^"},
}


def bandwidth_panel(rows: Records, ylabel: str, title: str = "", unit: str = "") -> Panel:
    """Estimate and interval against the bandwidth, with the grid's points marked."""
    rows = rows.such_that(lambda row: row.variation in ("bandwidth", "curve"))
    curve = rows.ok.ordered("factor")
    one_bandwidth = all(row.h_left == row.h_right for row in curve)
    x = "h_left" if one_bandwidth else "factor"

    def draw(ax: Axes) -> None:
        if not curve or curve[0].selector == "all":
            reason = "This fit uses all rows, so it has no bandwidth to vary."
            marks.instead(ax, reason if curve else marks.why_empty(rows))
            return
        _estimate_curve(ax, curve, x, log=True)
        grid = curve.where(variation="bandwidth")
        marks.whiskers(ax, grid.numbers(x), grid, color=BLUE, lw=0.7)
        for points, style in ((grid, _HOLLOW), (grid.where(factor=1), _CHOSEN)):
            ax.plot(points.numbers(x), points.numbers("estimate"), **style)

    in_units = f"Bandwidth ({unit.strip()})" if unit else "Bandwidth"
    return Panel(draw, in_units if one_bandwidth else "Multiple of the bandwidths", ylabel, title)


def _estimate_curve(ax: Axes, curve: Records, x: str, log: bool) -> None:
    if log:
        ax.set_xscale("log")
    marks.band(ax, curve.numbers(x), curve)
    marks.zero_line(ax)
    ax.plot(curve.numbers(x), curve.numbers("estimate"), color=BLUE)
    ax.set_ylim(marks.interval_view(curve))


def smoothness_panel(rows: Records, bounds: Records, ylabel: str, title: str = "") -> Panel:
    """The honest interval against M, with the landmarks that help to choose it."""
    curve = rows.ok.ordered("M")

    def draw(ax: Axes) -> None:
        if not curve:
            marks.instead(ax, marks.why_empty(Records([*rows, *bounds])))
            return
        _estimate_curve(ax, curve, "M", log=curve[0].M > 0)
        used = curve.where(M=bounds[0].M)
        ax.plot(used.numbers("M"), used.numbers("estimate"), **_CHOSEN)
        limit = max((row.conf_low for row in bounds.ok), default=None)
        landmarks = [
            ("Lower limit", limit, ":"),
            ("Lower bound", max((row.estimate for row in bounds.ok), default=None), "-."),
            ("Rule of thumb", bounds[0].M_rule_of_thumb, "--"),
            ("Breakdown", bounds[0].breakdown, "-"),
        ]
        _mark(ax, [mark for mark in landmarks if mark[1] and math.isfinite(mark[1])])

    return Panel(draw, "M, the bound on the second derivative", ylabel, title)


def _mark(ax: Axes, landmarks: list[tuple[str, Any, str]]) -> None:
    """Name each landmark along its line: at the top, or at the bottom if the last is too near."""
    for _, value, dashes in landmarks:
        ax.axvline(value, color=GREY, lw=0.7, ls=dashes)
    to_share = ax.transScale + ax.transLimits
    ax.autoscale_view(scaley=False)
    last = -1.0
    for name, value, _ in sorted(landmarks, key=lambda mark: mark[1]):
        share = to_share.transform((value, 0))[0]
        crowded = share - last < 0.08
        y, align = (0.01, "bottom") if crowded else (0.99, "top")
        style = {"rotation": 90, "ha": "left", "va": align, "color": INK, "size": SMALL - 1}
        marks.remark(ax, name, share + 0.012, y, transform=ax.transAxes, **style)
        last = -1.0 if crowded else share


def placebo_panel(rows: Records, real: Record | None, axis: Axis, title: str = "") -> Panel:
    """Jumps at false cutoffs, and the `real` one at the axis's cutoff."""
    rows = rows.such_that(lambda row: row.kind != "sample")
    found = rows.ok

    def draw(ax: Axes) -> None:
        if not found:
            marks.instead(ax, marks.why_empty(rows))
            return
        marks.zero_line(ax)
        marks.cutoff_line(ax, axis.cutoff)
        marks.whiskers(ax, found.numbers("cutoff"), found, color=BLUE, lw=0.8)
        for kind, style in _PLACEBO_MARKS.items():
            points = Records(row for row in found if row.kind.startswith(kind))
            ax.plot(points.numbers("cutoff"), points.numbers("estimate"), **style)
        shown = []
        if real and axis.cutoff is not None:
            shown = [real.reduced_form] if is_fuzzy(real) else [real.estimate]
            ax.plot([axis.cutoff], shown, **_CHOSEN)
            if not is_fuzzy(real):
                marks.whiskers(ax, [axis.cutoff], Records([real]), color=ORANGE, lw=1.4)
                shown += [real.conf_low, real.conf_high]
        ax.set_ylim(marks.interval_view(found, *shown))

    jump = "Change in slope" if found and found[0].derivative else "Jump"
    return Panel(draw, "Cutoff tried", jump, title, axis.dated)


def comparison_panel(rows: Records, estimate: Record | None, axis: Axis) -> Panel:
    """Treated minus untreated in each bin, over the RD estimate and its interval."""
    found = rows.ok

    def draw(ax: Axes) -> None:
        if not found:
            marks.instead(ax, marks.why_empty(rows))
            return
        marks.zero_line(ax)
        marks.cutoff_line(ax, axis.cutoff)
        x, limits = found.numbers("running_mean"), marks.interval_view(found)
        marks.whiskers(ax, x, found, color=BLUE, lw=0.8)
        ax.plot(x, found.numbers("estimate"), **_DOT)
        if estimate:
            interval = estimate.conf_low, estimate.conf_high
            ax.axhspan(*interval, color=WASH, lw=0, zorder=0)
            ax.axhline(estimate.estimate, color=ORANGE, lw=1.2)
            limits = marks.view([*limits, estimate.estimate], interval)
        ax.set_ylim(limits)

    return Panel(draw, axis.label, "Treated minus untreated", dated=axis.dated)


def criterion_panel(curve: Records, title: str = "") -> Panel:
    """The cross-validation criterion over its minimum, for the outcome and any treatment."""

    def draw(ax: Axes) -> None:
        ax.set_xscale("log")
        h = curve.numbers("bandwidth")
        series = {
            "criterion": ("Outcome", BLUE, "-"),
            "criterion_treatment": ("Treatment", GREY, "--"),
        }
        for column, (name, colour, dashes) in series.items():
            values = np.array([getattr(row, column, None) for row in curve], dtype=float)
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
