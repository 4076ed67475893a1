"""Marks that several kinds of panel use."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from rdlib.report.figures.lettering import literal, wrapped
from rdlib.report.figures.style import GREY, INK, PALE_BLUE, RULE, SMALL
from rdlib.report.records import Records


def cutoff_line(ax: Axes, cutoff: float | None) -> None:
    if cutoff is not None:
        ax.axvline(cutoff, color=INK, lw=0.7, ls=(0, (4, 3)), zorder=1.5)


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=RULE, lw=0.7, zorder=1.5)


def whiskers(ax: Axes, x: ArrayLike, rows: Records, scale: bool = True, **style: Any) -> None:
    """Each row's interval, as one broken line. Without `scale` they may run off the panel."""
    ends = [rows.numbers("conf_low"), rows.numbers("conf_high"), np.full(len(rows), np.nan)]
    line = Line2D(np.repeat(x, 3), np.column_stack(ends).ravel(), solid_capstyle="butt", **style)
    (ax.add_line if scale else ax.add_artist)(line)


def band(ax: Axes, x: ArrayLike, rows: Records) -> None:
    low, high = rows.numbers("conf_low"), rows.numbers("conf_high")
    ax.fill_between(x, low, high, color=PALE_BLUE, lw=0, zorder=1)


def remark(ax: Axes, text: str, x: float, y: float, **style: Any) -> None:
    ax.text(x, y, text, **{"size": SMALL, "color": GREY, **literal(text), **style})


def instead(ax: Axes, reason: str) -> None:
    """Fill a panel that has nothing to show."""
    ax.set_axis_off()
    text = wrapped(reason, SMALL, 1.5, most=10)
    remark(ax, text, 0, 0.95, va="top", transform=ax.transAxes)


def why_empty(rows: Records) -> str:
    reasons = [row.message for row in rows if row.message]
    return f"Failed: {reasons[0]}" if reasons else "Nothing was estimated."


def view(values: Iterable[float], extras: Iterable[float] = ()) -> tuple[float, float]:
    """Limits that hold all `values`, and the `extras` as far as they leave those legible."""
    core = [value for value in values if np.isfinite(value)]
    low, high = min(core), max(core)
    span = (high - low) or abs(high) or 1.0
    outer = [*core, *(value for value in extras if np.isfinite(value))]
    low, high = max(min(outer), low - span / 3), min(max(outer), high + span / 3)
    margin = 0.06 * ((high - low) or span)
    return low - margin, high + margin


def interval_view(rows: Records, *values: float) -> tuple[float, float]:
    """Limits for zero, `values` and the rows' intervals, which a few wild ones cannot stretch."""
    widths = rows.numbers("conf_high") - rows.numbers("conf_low")
    ends = np.column_stack([rows.numbers("conf_low"), rows.numbers("conf_high")])
    usual = widths <= 3 * np.median(widths)
    return view([0, *values, *ends[usual].ravel()], ends.ravel())
