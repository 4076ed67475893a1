"""Features of the running variable that a density test can mistake for manipulation."""

import numpy as np

from rdlib.core.arrays import Ints
from rdlib.core.sample import Sample, Side
from rdlib.methods.binning.discreteness import (
    Lattice,
    heaps_at_cutoff,
    is_discrete,
    observations_between,
)

_NEARBY_ROWS = 50
_NEARBY_VALUES = 25
_LEAST_DISPERSION = 0.1  # as a share of what chance would give
_EVEN_SHARE = 0.8  # of the steps between values; for sampled values it is about 0.07
_MISSING_ROWS = 20  # a gap counts if the density beside it would put more rows than this in it


def cautions(sample: Sample, lattice: Lattice | None) -> tuple[str, ...]:
    name = f'"{sample.running}"'
    notes = []
    if is_discrete(sample):
        notes.append(
            f"{name} is discrete. The test assumes that counts vary smoothly from value to value, "
            "and can reject without manipulation where they do not; read it beside the histogram."
        )
    if has_gap(sample, lattice):
        notes.append(
            f"{name} has a gap at the cutoff that is too wide for chance: the nearest rows lie "
            f"{sample.left.distance[0]:.4g} below it and {sample.right.distance[0]:.4g} above. If "
            "the data leave those values out by design, a rejection need not mean manipulation; "
            "if not, the gap is itself a sign of it."
        )
    if has_fixed_counts(sample, lattice):
        notes.append(
            f"Each value of {name} has about the same count, as in a balanced panel or a table of "
            "cells. Such counts are not sampled, so the test says nothing about sorting."
        )
    if heaps_at_cutoff(sample):
        notes.append(
            f"{name} heaps at the cutoff. Rounding can cause that, as well as manipulation."
        )
    return tuple(notes)


def has_fixed_counts(sample: Sample, lattice: Lattice | None) -> bool:
    """Whether counts vary far less from value to value than chance allows, as in a panel."""
    if lattice is None and not (is_discrete(sample) or _is_evenly_spaced(sample)):
        return False
    left, right = (_nearest_counts(side) for side in sample.sides)
    counts = np.concatenate([left[::-1], right])
    # A difference of two Poisson counts has twice their mean as its variance.
    return bool(np.square(np.diff(counts)).mean() < _LEAST_DISPERSION * 2 * counts.mean())


def _is_evenly_spaced(sample: Sample) -> bool:
    """As a table of cells is, with one row for each value. A few values may lie between."""
    steps = np.concatenate(
        [np.diff(side.nearest_distinct(_NEARBY_VALUES)) for side in sample.sides]
    )
    if len(steps) < _NEARBY_VALUES:
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=0.1, atol=0).mean() >= _EVEN_SHARE)


def _nearest_counts(side: Side) -> Ints:
    ends = side.distance.searchsorted(side.nearest_distinct(_NEARBY_VALUES), "right")
    return observations_between(side, ends)


def has_gap(sample: Sample, lattice: Lattice | None) -> bool:
    step = lattice.step if lattice else min(_usual_step(side) for side in sample.sides)
    empty = sum(float(side.distance[0]) for side in sample.sides) - step
    spacing = max(_row_spacing(side) for side in sample.sides)
    return empty > max(step / 2, _MISSING_ROWS * spacing)


def _usual_step(side: Side) -> float:
    """The mean distance between the values nearest the cutoff."""
    values = side.nearest_distinct(10)
    return (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else side.max_distance


def _row_spacing(side: Side) -> float:
    """The length of axis per row near the cutoff, over several values and many rows."""
    edge = max(side.nearest_distinct(4)[-1], side.distance_at(_NEARBY_ROWS))
    rows = side.observations(int(side.distance.searchsorted(edge)))
    return float(edge - side.distance[0]) / rows if rows else 0.0
