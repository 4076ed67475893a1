"""The panel of an RD plot: bin means along the running variable, with fitted lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdlib.core.arrays import Floats
from rdlib.report.axis import Axis
from rdlib.report.design import Design, period_name
from rdlib.report.figures import lazy, marks
from rdlib.report.figures.plan import Panel
from rdlib.report.figures.style import BLUE, GREY, INK, PALE_GREY, RULE, WASH
from rdlib.report.formats import sentence
from rdlib.report.records import Row, Rows

WITHHELD = "Every bin holds too few observations to be shown."
_UNEVEN = 4  # once one value has this many times another's observations, the dots' sizes show it
_WIDEST = 2  # an interval over so many times the height of all else would flatten the plot
_MARGIN = 0.025  # of the horizontal range


class _Plotted(Row):
    variable: str
    role: str  # "outcome", "treatment" or "covariate"
    category: str | None  # of a covariate that holds text
    group: str | None  # one of several cutoffs
    side: str
    conf_low: float
    conf_high: float


class BinRow(_Plotted):
    table = "bins"
    low: float
    high: float
    running_mean: float
    mean: float
    n: int


class DotRow(BinRow):
    table = "plot_bins"
    view: str  # "near" the cutoff, or the "full" range; for a difference, also each period's
    spec: str
    cutoff: float


class LineRow(_Plotted):
    table = "plot_lines"
    view: str
    line: str  # "fit" or "trend"
    running: float
    fitted: float


@dataclass(frozen=True)
class Marks:
    """What one panel shows."""

    dots: Rows[DotRow]
    fit: Rows[LineRow]
    trend: Rows[LineRow]
    intervals: str = "fit"  # as the option of that name
    limits: tuple[float, float] | None = None  # of the horizontal axis, if the user set them
    shaded: tuple[float, float] | None = None
    beside: "Marks | None" = None  # another panel's marks, whose vertical scale this one shares

    @property
    def has_whiskers(self) -> bool:
        return self.intervals in ("bins", "both")

    @property
    def has_band(self) -> bool:
        return self.intervals in ("fit", "both") and any(
            row.conf_low is not None for row in self.fit
        )

    @property
    def too_wide(self) -> list[bool]:
        """For each dot, whether its interval is left out, as that of a bin of two can be."""
        widths = self.dots.numbers("conf_high") - self.dots.numbers("conf_low")
        if not self.has_whiskers or np.isnan(widths).all():
            return [False] * len(self.dots)
        others = np.concatenate([self.dots.numbers("mean"), self.fit.numbers("fitted")])
        height = np.nanmax(others) - np.nanmin(others) + np.nanmedian(widths)
        return (widths > _WIDEST * height).tolist()

    @property
    def whiskered(self) -> Rows[DotRow]:
        """The dots whose intervals are drawn."""
        pairs = zip(self.dots, self.too_wide, strict=True)
        return Rows(row for row, too_wide in pairs if self.has_whiskers and not too_wide)

    @property
    def by_value(self) -> bool:
        return all(row.low == row.high for row in self.dots)

    @property
    def sized_by_count(self) -> bool:
        counts = self.dots.numbers("n")
        return bool(self.dots) and self.by_value and counts.max() >= _UNEVEN * counts.min()

    @property
    def outside_fit(self) -> list[bool]:
        """For each dot, whether it lies beyond the fitted lines."""
        if not self.fit:
            return [False] * len(self.dots)
        ends = self.fit.numbers("running")
        slack = 1e-9 * np.ptp(ends)
        low, high = ends.min() - slack, ends.max() + slack
        return [not low <= row.running_mean <= high for row in self.dots]


def side_names(design: Design) -> tuple[str, ...]:
    """Of the untreated and the treated side."""
    if design.kink:
        return ()
    return ("Not assigned", "Assigned") if design.fuzzy else ("Untreated", "Treated")


def means_panel(
    shown: Marks, axis: Axis, *, ylabel: str = "", title: str = "", sides: Sequence[str] = ()
) -> Panel:
    """`sides` names the untreated and the treated side."""

    def draw(ax: "lazy.Axes") -> None:
        if not shown.dots:
            marks.instead(ax, WITHHELD)
            return
        if shown.shaded:
            ax.axvspan(*shown.shaded, color=WASH, lw=0, zorder=0)
        marks.cutoff_line(ax, axis.cutoff)
        _draw_lines(ax, shown, width=1.2 if title else 1.6)
        _draw_dots(ax, shown, largest=9 if title else 15)
        ax.set_xlim(_horizontal_limits(shown))
        low, high = marks.view(_heights(shown))
        headroom = 0.07 * (high - low) if sides else 0
        ax.set_ylim(low, high + headroom)
        _name_sides(ax, axis, sides)

    return Panel(draw, axis.label, ylabel, title, axis.dated)


def period_panels(
    views: Sequence[Marks], axis: Axis, ylabel: str, column: str, label: str
) -> list[Panel]:
    """The two periods of `column` on one scale, then their difference."""
    zero, one, change = views
    first, second = (sentence(period_name(column, label, value)) for value in (0, 1))
    return [
        means_panel(replace(zero, beside=one), axis, ylabel=ylabel, title=first),
        means_panel(replace(one, beside=zero), axis, ylabel=ylabel, title=second),
        means_panel(change, axis, ylabel="Period 1 less period 0", title="Difference"),
    ]


def _draw_lines(ax: "lazy.Axes", shown: Marks, width: float) -> None:
    for side in shown.fit.by("side").values():
        x = side.numbers("running")
        if shown.has_band:
            marks.band(ax, x, side)
        ax.plot(x, side.numbers("fitted"), color=BLUE, lw=width, solid_capstyle="butt", zorder=3)
    colour, width = (GREY, 0.7) if shown.fit else (BLUE, width)
    for side in shown.trend.by("side").values():
        ax.plot(side.numbers("running"), side.numbers("fitted"), color=colour, lw=width, zorder=2)


def _draw_dots(ax: "lazy.Axes", shown: Marks, largest: float) -> None:
    x, counts = shown.dots.numbers("running_mean"), shown.dots.numbers("n")
    if rows := shown.whiskered:
        marks.whiskers(ax, rows.numbers("running_mean"), rows, color=RULE, lw=0.6, zorder=1.8)
    area = largest * float(np.clip(50 / len(x), 0.25, 1))
    sizes = area * (0.25 + 1.5 * counts / counts.max()) if shown.sized_by_count else area
    colours = [PALE_GREY if outside else INK for outside in shown.outside_fit]
    hollow, means = np.array(shown.too_wide), shown.dots.numbers("mean")
    faces, edges = np.where(hollow, "#ffffff", colours), np.where(hollow, 0.7, 0).tolist()
    ax.scatter(x, means, sizes, faces, edgecolors=colours, linewidths=edges, zorder=4)


def _horizontal_limits(shown: Marks) -> tuple[float, float]:
    """The user's limits, widened only so far that no dot is cut; or else those of the marks."""
    x = shown.dots.numbers("running_mean")
    if shown.limits is None:
        x = np.append(x, [row.running for row in (*shown.fit, *shown.trend)])
    low, high = shown.limits or (x.min(), x.max())
    margin = _MARGIN * (high - low)
    return min(low, x.min() - margin), max(high, x.max() + margin)


def _heights(shown: Marks) -> Floats:
    """Of everything that is drawn."""
    parts = [shown.dots.numbers("mean"), shown.fit.numbers("fitted"), shown.trend.numbers("fitted")]
    parts += [shown.whiskered.numbers("conf_low"), shown.whiskered.numbers("conf_high")]
    if shown.has_band:
        parts += [shown.fit.numbers("conf_low"), shown.fit.numbers("conf_high")]
    if shown.beside:
        parts.append(_heights(shown.beside))
    return np.concatenate(parts)


def _name_sides(ax: "lazy.Axes", axis: Axis, names: Sequence[str]) -> None:
    """In the top corners, unless the cutoff is so near one that its line would cross the name."""
    low, high = ax.get_xlim()
    if not 0.25 < ((axis.cutoff or 0) - low) / (high - low) < 0.75:
        return
    ordered = names if axis.treated_side == "right" else names[::-1]
    for name, x, align in zip(ordered, (0.02, 0.99), ("left", "right"), strict=False):
        marks.remark(ax, name, x, 0.99, ha=align, va="top", transform=ax.transAxes)
