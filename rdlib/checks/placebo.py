"""Jumps where there should be none: at false cutoffs, and in rows that no programme reached."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.options import SWEEP
from rdlib.checks.rows import ESTIMATE, Row, Schema, attempt, failed
from rdlib.checks.scan import likeliest_jump
from rdlib.core.sample import Sample, Side
from rdlib.errors import RDError
from rdlib.methods import dispatch
from rdlib.methods.result import Estimate

PLACEBO: Schema = {"kind": str, "sample": str, "cutoff": float, **ESTIMATE}


def false_cutoff_rows(analysis: Analysis, sweep: int = SWEEP, scan: bool = True) -> Iterator[Row]:
    """Each side's median (Imbens and Lemieux 2008), `sweep` quantiles, and its likeliest jump.

    Each test keeps one side's rows, so that the real jump cannot show, and chooses its bandwidth
    afresh.
    """
    sharp = analysis.sharp()
    try:
        sample = sharp.sample
    except RDError as error:
        yield from (failed(error, kind=f"median_{name}") for name in ("left", "right"))
        return

    def test(kind: str, side: Side, place: float, compared: int = 1) -> Row:
        estimate = partial(_estimate_at, sharp, side, place, compared)
        return attempt(
            estimate, kind=f"{kind}_{side.name}", cutoff=sample.cutoff + side.sign * place
        )

    for side in sample.sides:
        places = {_quantile(side, 1, 2): "median"}
        for step in range(1, sweep + 1):
            places.setdefault(_quantile(side, step, sweep + 1), "sweep")
        yield from (test(places[place], side, place) for place in sorted(places)[:: side.sign])
        # The scan looks for jumps in level, which a kink design does not estimate.
        if scan and not sharp.spec.derivative:
            with suppress(RDError):  # values too bunched for its trend
                if found := likeliest_jump(side):
                    yield test("scan", side, *found)


def _estimate_at(sharp: Analysis, side: Side, place: float, compared: int) -> Estimate:
    """The jump at `place`, with Bonferroni's allowance if it is the best of `compared` places."""
    spec = sharp.spec
    moved = _move_cutoff(sharp.sample, side, place, sharp.design.cutoff_goes_right)
    stricter = replace(spec, level=1 - (1 - spec.level) / compared) if compared > 1 else spec
    result = dispatch.fit(moved, stricter, dispatch.tune(moved, spec)).result
    return replace(result, level=spec.level, p_value=min(result.p_value * compared, 1.0))


def falsification_row(analysis: Analysis, name: str, data: Data) -> Row:
    """The sharp estimate at the real cutoff, in other rows."""
    elsewhere = analysis.sharp().on(data)
    return attempt(
        lambda: {**elsewhere.estimate().record(), "cutoff": elsewhere.sample.cutoff},
        kind="sample",
        sample=name,
    )


def _quantile(side: Side, step: int, steps: int) -> float:
    """The distance at step/steps of the side's rows, midway between two rows if need be."""
    below, rest = divmod((len(side) - 1) * step, steps)
    return float(side.distance[below] + side.distance[below + (rest > 0)]) / 2


def _move_cutoff(sample: Sample, side: Side, place: float, cutoff_goes_right: bool) -> Sample:
    """One side's rows, split at distance `place`. They stay in order, so nothing is sorted."""
    ties_go_outward = cutoff_goes_right == (side.sign > 0)
    split = int(side.distance.searchsorted(place, "left" if ties_go_outward else "right"))
    if split in (0, len(side)):
        raise RDError(f'"{side.running}" has no values on one side of this false cutoff.')
    inner, outer = side.select(slice(split - 1, None, -1)), side.select(slice(split, None))
    inner = replace(
        inner,
        sign=-side.sign,
        distance=place - inner.distance,
        values=np.ascontiguousarray(inner.values),
    )
    outer = replace(outer, distance=outer.distance - place)
    left, right = (inner, outer)[:: side.sign]
    return replace(sample, left=left, right=right, cutoff=sample.cutoff + side.sign * place)
