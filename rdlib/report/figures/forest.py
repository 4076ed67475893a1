"""Forest plots: a labelled line for each estimate."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rdlib.report.figures import lazy, marks
from rdlib.report.figures.lettering import literal, wrapped
from rdlib.report.figures.plan import Panel
from rdlib.report.figures.style import BLUE, ORANGE, RULE, SMALL
from rdlib.report.formats import listed, percent
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import Effect, EstimateRow

MOST_LINES = 36
_LABEL_WIDTH = 1.8  # inches


class Entry(NamedTuple):
    label: str
    row: Effect
    leads: bool = False


def forest_panel(entries: Sequence[Entry], xlabel: str, weak_below: float = 0.0) -> Panel:
    """A row whose first-stage F is under `weak_below` shows its Anderson–Rubin set, dashed."""
    labels = [wrapped(entry.label, SMALL, _LABEL_WIDTH, most=3) for entry in entries]
    lines = [label.count("\n") + 1 for label in labels]
    pitch = 0.08 + 0.115 * max(map(sum, pairwise([1, *lines, 1]))) / 2
    found = {place: entry for place, entry in enumerate(entries) if entry.row.status == "ok"}
    shown = {place: entry.row.inference(weak_below) for place, entry in found.items()}
    weak = {place: one.weak for place, one in shown.items()}

    def draw(ax: "lazy.Axes") -> None:
        ends = [end for one in shown.values() if one.weak for end in one.finite_ends]
        marked = [*ends, *(entry.row.estimate for entry in found.values())]
        strong = Rows(entry.row for place, entry in found.items() if not weak[place])
        left, right = marks.interval_view(strong, *marked) if strong else marks.view([0, *marked])
        ax.axvline(0, color=RULE, lw=0.7, zorder=1)
        for place, entry in found.items():
            colour = ORANGE if entry.leads else BLUE
            for low, high in shown[place].pieces:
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


def forest_of_effects(results: Results, lead: EstimateRow, entries: Sequence[Entry]) -> Panel:
    """The first entries of a study's estimates for the outcome of `lead`."""
    shown, design = entries[:MOST_LINES], results.design(lead.spec)
    found = [entry.row for entry in shown if entry.row.status == "ok"]
    if any(results.design(row.spec) != design for row in found):
        what = "Estimate for"
    elif design.derivative == 1 and not design.fuzzy:
        what = "Change in the slope of"
    elif results.is_reduced_form(lead):
        what = "Reduced-form effect on"
    else:
        what = "Effect on"
    unit = per_dose(results, lead.spec) if what == "Effect on" else ""
    label = f"{what} {results.term(lead.outcome)}{unit}"
    return forest_panel(shown, label, results.weak_first_stage)


def per_dose(results: Results, spec: str) -> str:
    """What ends the name of an effect whose treatment is a dose."""
    treatment = results.specs[spec].get("treatment")
    if treatment and results.is_dose(treatment):
        return f", per unit of {results.term(treatment)}"
    return ""


def forest_key(results: Results, entries: Sequence[Entry], remark: str) -> str:
    """What the lines of a study's forest plot mean, with the plot's own `remark`."""
    shown = entries[:MOST_LINES]
    levels = sorted(distinct(entry.row.level for entry in shown))
    key = f"Lines are {listed(map(percent, levels))} confidence intervals. {remark}"
    if any(results.is_weak(entry.row) for entry in shown):
        key += " Dashed lines are Anderson–Rubin sets, shown where the first stage is weak."
    if len(shown) < len(entries):
        key += f" The first {len(shown)} of {len(entries)} are shown; the table has all."
    return key
