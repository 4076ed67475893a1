"""What the bandwidth slider shows at each stop. The script only moves what is worked out here."""

from collections.abc import Callable, Iterator, Mapping
from math import ceil
from typing import Any

from rdlib.report.figures.binned import BinRow, DotRow
from rdlib.report.formats import both_sides
from rdlib.report.page.blocks import Block
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import OutcomeEffect

_MOST_DOTS = 240
_MOST_STOPS = 1400  # over all curves, to keep the page small

Scale = Callable[[float], float]


class ScaledEffect(OutcomeEffect):
    factor: float  # the multiple of the spec's bandwidth


def slider(results: Results, stops: Mapping[str, Rows[ScaledEffect]]) -> list[Block]:
    """A slider through each outcome's `stops`, if any spec has several.

    Its data are the `curves`, leading spec first, and each outcome's `dots`. Places are in percent.
    """
    curves: list[dict[str, Any]] = []
    dots: list[list[list[float]]] = []
    for outcome, lead in results.leads.items():
        specs = stops.get(outcome, Rows()).by("spec")
        ranked = sorted(specs.values(), key=lambda rows: rows[0].spec != lead.spec)
        # The windows of the first spec set the axis for all.
        for rows in ranked:
            if sum(len(curve["stops"]) for curve in curves) < _MOST_STOPS:
                curves.append({**_curve(results, rows, ranked[0]), "dots": len(dots)})
        dots.append(list(_dots(results, outcome, ranked[0])) if ranked else [])
    curves = [curve for curve in curves if len(curve["stops"]) > 1]
    return [Block("slider", {"curves": curves, "dots": dots})] if curves else []


def _scale(low: float, high: float) -> Scale:
    return lambda value: round(min(max(100 * (value - low) / ((high - low) or 1), 0), 100), 1)


def _bins(
    results: Results, outcome: str, rows: Rows[ScaledEffect]
) -> tuple[Rows[BinRow], float, float]:
    """The bins that the widest window holds, and the ends of the axis for them."""
    cutoff, reach = results.facts["cutoff"], max(max(row.h_left, row.h_right) for row in rows)
    keys = {"variable": outcome, "role": "outcome", "group": None}
    bins = results[BinRow].where(**keys)
    if results.design(results.leads[outcome].spec).difference:  # those bins pool the periods
        bins = results[DotRow].where(view="near", **keys)
    near = bins.such_that(lambda row: abs(row.running_mean - cutoff) <= reach)
    if len(near.by("side")) < 2:
        return near, cutoff - reach, cutoff + reach
    return near, near[0].low, near[-1].high


def _dots(results: Results, outcome: str, rows: Rows[ScaledEffect]) -> Iterator[list[float]]:
    bins, low, high = _bins(results, outcome, rows)
    if bins:
        means = bins.numbers("mean")
        across, down = _scale(low, high), _scale(means.max(), means.min())
        for row in bins[:: ceil(len(bins) / _MOST_DOTS)]:
            yield [across(row.running_mean), down(row.mean)]


def _curve(
    results: Results, own: Rows[ScaledEffect], framing: Rows[ScaledEffect]
) -> dict[str, Any]:
    stops, outcome, cutoff = own.ordered("factor"), own[0].outcome, results.facts["cutoff"]
    _, low, high = _bins(results, outcome, framing)
    axis, digits, across = results.axis, results.digits(outcome), _scale(low, high)
    ends = [0, *stops.numbers("estimate")]
    ends += [end for row in stops for end in results.inference(row).finite_ends]
    effect = _scale(min(ends), max(ends))

    def stop(row: ScaledEffect) -> dict[str, Any]:
        shown, window = results.inference(row), (cutoff - row.h_left, cutoff + row.h_right)
        return {
            "text": {
                "bandwidth": both_sides(row.h_left, row.h_right) + axis.unit,
                "estimate": digits(row.estimate),
                "kind": shown.name,
                "interval": shown.text(digits),
                "window": " to ".join(axis.place(end, row.h_left) for end in window),
                "rows": f"{row.rows_used:,}",
            },
            "window": [across(end) for end in window],
            "estimate": effect(row.estimate),
            "pieces": [[effect(end) for end in piece] for piece in shown.pieces],
        }

    spec = results.spec_term(own[0].spec)
    return {
        "name": f"{results.label(outcome)}, {spec}" if len(results.leads) > 1 else spec,
        "start": min(range(len(stops)), key=lambda index: abs(stops[index].factor - 1)),
        "cutoff": across(cutoff),
        "zero": effect(0),
        "ends": [axis.place(end, high - low) for end in (low, high)],
        "stops": [stop(row) for row in stops],
    }
