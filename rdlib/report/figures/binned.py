"""Panels of the data along the running variable: bin means, counts and density."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rdlib.report.axis import Axis
from rdlib.report.figures import marks
from rdlib.report.figures.canvas import Panel
from rdlib.report.figures.style import BLUE, GREY, INK, WASH
from rdlib.report.records import Records

_WITHHELD = "Every bin holds too few rows to be shown."
_MOST_WHISKERS = 400


def means_panel(
    bins: Records,
    trend: Records,
    fit: Records,
    axis: Axis,
    *,
    ylabel: str = "",
    title: str = "",
    sides: Sequence[str] = (),
) -> Panel:
    """Bin means and their trend, with the local `fit` in its window.

    `sides` names the untreated and the treated side.
    """

    def draw(ax: Axes) -> None:
        if not (bins or fit):
            marks.instead(ax, _WITHHELD)
            return
        x, means, counts = (bins.numbers(name) for name in ("running_mean", "mean", "n"))
        if len(bins) <= _MOST_WHISKERS:
            marks.whiskers(ax, x, bins, scale=False, color="#d3d9df", lw=0.6, zorder=1.2)
        area = float(np.clip(900 / max(len(bins), 1), 4, 12)) * (1 if ylabel else 0.6)
        by_value = bins and all(row.low == row.high for row in bins)
        sizes = 1 + 2 * area * counts / counts.max() if by_value else area
        ax.scatter(x, means, sizes, GREY, linewidths=0, zorder=2)
        _curves(ax, trend, color=INK if fit else BLUE, lw=0.6 if fit else 1.1)
        _curves(ax, fit, color=BLUE, lw=2)
        if fit:
            window = fit.numbers("running")
            ax.axvspan(window.min(), window.max(), color=WASH, lw=0, zorder=0)
        marks.cutoff_line(ax, axis.cutoff)
        low, high = marks.view(
            [*(means if bins else trend.numbers("fitted")), *fit.numbers("fitted")]
        )
        ax.set_ylim(low, high + 0.06 * (high - low) * bool(sides))
        _name_sides(ax, axis, sides)

    return Panel(draw, axis.label, ylabel, title, axis.dated)


def _curves(ax: Axes, rows: Records, color: str, lw: float) -> None:
    for side in rows.by("side").values():
        ax.plot(side.numbers("running"), side.numbers("fitted"), color=color, lw=lw, zorder=3)


def _name_sides(ax: Axes, axis: Axis, names: Sequence[str]) -> None:
    ordered = names if axis.treated_side == "right" else names[::-1]
    for name, x, align in zip(ordered, (0.015, 0.985), ("left", "right"), strict=False):
        marks.remark(ax, name, x, 0.99, ha=align, va="top", transform=ax.transAxes)


def histogram_panel(bins: Records, axis: Axis) -> Panel:
    def draw(ax: Axes) -> None:
        if not bins:
            marks.instead(ax, _WITHHELD)
            return
        for side, rows in bins.by("side").items():
            bars = [
                [(row.low, 0), (row.low, row.n), (row.high, row.n), (row.high, 0)] for row in rows
            ]
            colour = "#5f93c4" if side == axis.treated_side else "#c3cad1"
            ax.add_collection(PolyCollection(bars, fc=colour, ec="white", lw=0.25))
        # The bar of a discrete value at the cutoff lies astride it, so draw the line beside it.
        astride = [row for row in bins if row.low < (axis.cutoff or 0) < row.high]
        edges = [row.low if row.side == "right" else row.high for row in astride]
        marks.cutoff_line(ax, edges[0] if edges else axis.cutoff)
        ax.autoscale_view()
        ax.set_ylim(bottom=0)

    return Panel(draw, axis.label, "Rows", dated=axis.dated)


def density_panel(curve: Records, axis: Axis, title: str = "", failure: str = "") -> Panel:
    def draw(ax: Axes) -> None:
        if not curve:
            marks.instead(ax, f"Failed: {failure}" if failure else _WITHHELD)
            return
        bins = curve.where(kind="bin")
        ax.plot(bins.numbers("running"), bins.numbers("density"), ".", ms=3, mew=0, color=GREY)
        for side in curve.where(kind="fit").by("side").values():
            marks.band(ax, side.numbers("running"), side)
            ax.plot(side.numbers("running"), side.numbers("density"), color=BLUE)
        marks.cutoff_line(ax, axis.cutoff)
        ax.set_ylim(bottom=0)

    return Panel(draw, axis.label, "Density", title, axis.dated)
