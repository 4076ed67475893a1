"""The public plots of the data themselves. The plot of a result or a check is in its section.

Each returns a matplotlib Figure, and leaves pyplot and rcParams alone.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rdlib.checks.analysis import Analysis, Data
from rdlib.errors import RDError
from rdlib.io.frames import Frame, as_frame
from rdlib.methods.binning.table import histogram_table
from rdlib.methods.cutoffs import Cutoff
from rdlib.methods.design import Design, build_sample
from rdlib.methods.design_options import TreatedWhen
from rdlib.methods.options import FitOptions
from rdlib.methods.plotting.change import change_views
from rdlib.methods.plotting.lines import Polynomials
from rdlib.methods.plotting.options import Intervals, Look, PlotOptions
from rdlib.methods.plotting.view import (
    EVERYTHING,
    View,
    given_reach,
    net_response,
    usual_reach,
    view_of,
)
from rdlib.report.figures.binned import DotRow, LineRow, Marks, means_panel, period_panels
from rdlib.report.figures.canvas import compose, draw_on
from rdlib.report.figures.frames import frame_axis, frame_label
from rdlib.report.figures.public import Labels, drawn
from rdlib.report.records import Rows, rows_of
from rdlib.report.sections.data import HistogramRow, histogram_panel


def plot_rd(
    frame: Frame,
    outcome: str,
    running: str,
    cutoff: Cutoff = 0,
    *,
    range: float | Sequence[Any] | Literal["all"] | None = None,
    bins: int | Sequence[int] | Mapping[str, Any] | None = None,
    intervals: Intervals | bool = "fit",
    trend: bool | int | None = None,
    fit: bool = True,
    size: Sequence[float] | None = None,
    font: str | None = None,
    font_size: float | None = None,
    ax: Axes | None = None,
    labels: Labels = None,
    **options: Unpack[FitOptions],
) -> Figure:
    """Bin means of the outcome around the cutoff, with the estimate's own fit and its band.

    With controls or fixed effects, dots and lines are adjusted alike. So the lines' gap at the
    cutoff is always the estimate or, with a `treatment`, its reduced form.

    Args:
        outcome, running: the columns on the vertical and the horizontal axis.
        cutoff: as in `estimate`.
        range: a distance from the cutoff, [low, high], or "all". By default 2.5 bandwidths.
        bins: within that range, the bins on a side, or options of `bin_means`.
        intervals: which marks get confidence intervals: "fit", "bins", "both" or "none".
        trend: the order of a polynomial over the range, or True for 4. By default there is one
            only if there is no `fit`.
        fit: whether to draw the local fit. Without it nothing is adjusted, and all data show.
        size, font, font_size: [width, height] in inches; "serif" or a font's name; points.
        ax: axes to draw on, in place of a new figure.
        labels: names to show for the columns.
        **options: those of `estimate`, which decide the fit.

    Returns:
        A matplotlib figure.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> figure = rdlib.plot_rd(frame, "y", "x", bins={"count": 10}, labels={"y": "Earnings"})
    >>> figure.axes[0].get_ylabel()
    'Earnings'
    >>> figure.savefig("earnings.pdf")
    """
    frame = as_frame(frame)
    plot = PlotOptions.of(range, bins, intervals, not fit if trend is None else trend)
    look = Look.of(size, font, font_size)
    if ax is not None and look != Look():
        raise RDError('"size", "font" and "font_size" set up a new figure. Remove them, or "ax".')
    design = {"outcome": outcome, "running": running, "cutoff": cutoff}
    analysis = Analysis.of(Data(frame), {**options, **design})
    given = given_reach(frame, analysis.design, plot.range)
    sample, spec, periods = analysis.sample, analysis.spec, analysis.design.difference
    h = analysis.tuning.h if fit else None
    reach = given or (EVERYTHING if h is None else usual_reach(sample, h))
    limits = (
        None
        if given in (None, EVERYTHING)
        else (sample.cutoff - reach[0], sample.cutoff + reach[1])
    )

    def marks_of(view: View) -> Marks:
        lines = {name: rows_of(LineRow, table) for name, table in view.lines.items()}
        fitted, smooth = lines.get("fit", Rows()), lines.get("trend", Rows())
        return Marks(rows_of(DotRow, view.dots), fitted, smooth, plot.intervals, limits)

    axis, ylabel = frame_axis(frame, analysis.design, labels), frame_label(frame, outcome, labels)
    if fit and (analysis.design.adjust_for or (analysis.design.fixed_effects and not periods)):
        ylabel += ", adjusted"
    if periods:
        views = [marks_of(view) for view in change_views(sample, spec, h, reach, plot)]
        if ax is None:
            label = frame_label(frame, periods, labels)
            return compose(period_panels(views, axis, ylabel, periods, label), look=look)
        panel = means_panel(views[-1], axis, ylabel=f"Change in {ylabel}")
    else:
        model = None if h is None else Polynomials.of(spec, h, adjusted_for=sample)
        net = sample if h is None else net_response(sample, spec, h)
        shown = marks_of(view_of(net, model, reach, plot, spec.level))
        panel = means_panel(shown, axis, ylabel=ylabel)
    if ax is None:
        return compose([panel], look=look)
    draw_on(ax, panel)
    return cast(Figure, ax.get_figure(root=True))


def plot_histogram(
    frame: Frame,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    frequency: str | None = None,
    labels: Labels = None,
) -> Figure:
    """Counts of observations in bins that never cross the cutoff.

    Args:
        running, cutoff, treated_when, frequency: as in `estimate`.
        labels: names to show for the columns.

    Returns:
        A matplotlib figure, in which the treated side is darker.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> rdlib.plot_histogram(frame, "x", labels={"x": "Score"}).axes[0].get_xlabel()
    'Score'
    """
    frame = as_frame(frame)
    design = Design(running, cutoff=cutoff, treated_when=treated_when, frequency=frequency)
    counts = rows_of(HistogramRow, histogram_table(build_sample(frame, design)))
    return drawn(histogram_panel(counts, frame_axis(frame, design, labels)))
