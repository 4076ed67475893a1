"""Forest plots: a labelled line for each estimate."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from matplotlib.axes import Axes

from rdlib.report.figures import marks
from rdlib.report.figures.canvas import Panel
from rdlib.report.figures.lettering import literal, wrapped
from rdlib.report.figures.style import BLUE, ORANGE, RULE, SMALL
from rdlib.report.records import Record, Records, changed
from rdlib.report.results import confidence_set, is_weak, variation_label

_LABEL_WIDTH = 1.8  # inches


class Entry(NamedTuple):
    label: str
    row: Record
    leads: bool = False


def forest_panel(entries: Sequence[Entry], xlabel: str, weak_below: float = 0.0) -> Panel:
    """A row whose first-stage F is under `weak_below` shows its Anderson–Rubin set, dashed."""
    labels = [wrapped(entry.label, SMALL, _LABEL_WIDTH, most=3) for entry in entries]
    lines = [label.count("\n") + 1 for label in labels]
    pitch = 0.08 + 0.115 * max(map(sum, pairwise([1, *lines, 1]))) / 2
    found = {place: entry for place, entry in enumerate(entries) if entry.row.status == "ok"}
    weak = {place: is_weak(entry.row, weak_below) for place, entry in found.items()}
    sets = {place: confidence_set(entry.row, weak[place]) for place, entry in found.items()}

    def draw(ax: Axes) -> None:
        ends = [end for place in found if weak[place] for piece in sets[place] for end in piece]
        marked = [*ends, *(entry.row.estimate for entry in found.values())]
        strong = Records(entry.row for place, entry in found.items() if not weak[place])
        left, right = marks.interval_view(strong, *marked) if strong else marks.view([0, *marked])
        ax.axvline(0, color=RULE, lw=0.7, zorder=1)
        for place, entry in found.items():
            colour = ORANGE if entry.leads else BLUE
            for low, high in sets[place]:
                span = [min(max(end, left), right) for end in (low, high)]
                ax.plot(span, [place] * 2, color=colour, ls="--" if weak[place] else "-")
                for end, beyond, arrow in zip(span, (low < left, high > right), "<>", strict=True):
                    if beyond or weak[place]:
                        ax.plot(end, place, arrow if beyond else "|", color=colour, clip_on=False)
            shape = "D" if entry.leads else "o"
            ax.plot(entry.row.estimate, place, shape, color=colour, ms=5.5, mec="white", mew=0.6)
        for place in sorted(set(range(len(entries))) - set(found)):
            marks.remark(ax, "failed", 0.02, place, va="center", transform=ax.get_yaxis_transform())
        ax.set_yticks(range(len(labels)), labels, **literal("".join(labels)))
        ax.tick_params(axis="y", length=0, pad=5)
        ax.spines["left"].set_visible(False)
        ax.set(xlim=(left, right), ylim=(len(entries) - 0.4, -0.6))

    height = max(pitch * len(entries), min(0.4 * len(entries), 2.25), 0.7)
    return Panel(draw, xlabel, height=height)


def balance_panel(rows: Records, label: Callable[[str, str | None], str]) -> Panel:
    """Each covariate's jump, in its standard deviations."""

    def entry(row: Record) -> Entry:
        if row.status == "ok":
            names = ("estimate", "conf_low", "conf_high")
            row = changed(row, **{name: getattr(row, name) / row.sd for name in names})
        return Entry(label(row.covariate, row.category), row)

    jump = "Change in slope" if rows.ok and rows.ok[0].derivative else "Jump"
    return forest_panel([entry(row) for row in rows], f"{jump}, in standard deviations")


def variation_entries(rows: Records) -> list[Entry]:
    """The rows of a sensitivity table that change something other than the bandwidth or M."""
    varied = rows.such_that(lambda row: row.variation not in ("bandwidth", "curve", "M"))
    return [Entry(variation_label(row), row) for row in varied]
