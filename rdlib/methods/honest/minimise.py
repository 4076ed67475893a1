"""The global minimum over one bandwidth or two, of a criterion that may be rough or have dips.

A grid covers the whole range; each further round refines it around the best points and around
the deepest separate dips. Grids are in ratios of bandwidths, so units do not matter.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from rdlib.core.arrays import Floats, Ints

# From the bandwidths on each axis to the values on their product grid.
Objective: TypeAlias = Callable[[Sequence[Floats]], Floats]

_REFINEMENT = 8
_DIPS = 4
_STEP = 1e-5  # finer, and rounding would disturb the last step's parabola


@dataclass(frozen=True, eq=False)
class Steps:
    """An axis along which the criterion changes only at the given bandwidths."""

    values: Floats  # ascending

    def __len__(self) -> int:
        return len(self.values)

    def at(self, index: Ints) -> Floats:
        return self.values[index]

    def up_to(self, high: float) -> Self:
        return replace(self, values=self.values[: self.values.searchsorted(high, "right")])


@dataclass(frozen=True, eq=False)
class Span:
    """An axis along which the criterion is smooth, but for kinks where a row enters the window."""

    low: float
    high: float
    kinks: tuple[Floats, ...] = ()  # each ascending

    def __len__(self) -> int:
        return 1 + math.ceil(math.log(self.high / self.low) / _STEP)

    def at(self, index: Ints) -> Floats:
        return np.maximum(self.high * np.exp((index - (len(self) - 1)) * _STEP), self.low)

    def up_to(self, high: float) -> Self:
        return replace(self, high=high)


Axis: TypeAlias = Steps | Span


def minimise(objective: Objective, axes: Sequence[Axis], points: int) -> list[float]:
    """The best bandwidth on each axis, trying about `points` on each in a round."""
    strides = [math.ceil(len(axis) / points) for axis in axes]
    tried = [spread(axis, points) for axis in axes]
    while True:
        values = objective([axis.at(index) for axis, index in zip(axes, tried, strict=True)])
        if max(strides) == 1:
            break
        strides = [math.ceil(stride / _REFINEMENT) for stride in strides]
        for k, axis in enumerate(axes):
            centres = tried[k][_promising(profile(values, k), points // _REFINEMENT)]
            around = centres[:, None] + strides[k] * np.arange(-_REFINEMENT, _REFINEMENT + 1)
            tried[k] = _distinct(around.clip(0, len(axis) - 1))

    place = np.unravel_index(values.argmin(), values.shape)
    best = [
        float(axis.at(index[[k]])[0]) for axis, index, k in zip(axes, tried, place, strict=True)
    ]
    return [
        _polish(objective, best, k, axis) if isinstance(axis, Span) else best[k]
        for k, axis in enumerate(axes)
    ]


def spread(axis: Axis, points: int) -> Ints:
    """About `points` evenly spaced places on the axis, with both ends."""
    return np.append(np.arange(0, len(axis) - 1, math.ceil(len(axis) / points)), len(axis) - 1)


def profile(values: Floats, axis: int) -> Floats:
    """The least value at each point of one axis."""
    return values if values.ndim == 1 else values.min(axis=1 - axis)


def _distinct(index: Ints) -> Ints:
    ordered = np.sort(index, axis=None)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _promising(values: Floats, count: int) -> Ints:
    padded = np.concatenate([[np.inf], values, [np.inf]])
    is_dip = (values < padded[:-2]) & (values <= padded[2:])
    ranked = values.argsort(kind="stable")
    return np.concatenate([ranked[:count], ranked[is_dip[ranked]][:_DIPS]])


def _polish(objective: Objective, best: Sequence[float], k: int, axis: Span) -> float:
    """Between the best point's neighbours: the kink if that is lowest, or the parabola's vertex."""
    h = best[k]
    if h in (axis.low, axis.high):
        return h
    ends = np.clip(h * np.exp([-_STEP, _STEP]), axis.low, axis.high)
    kinks = [rows[slice(*rows.searchsorted(ends))][:1] for rows in axis.kinks]
    trials = np.concatenate([[h], ends, *kinks])
    grid = [trials if j == k else np.array([other]) for j, other in enumerate(best)]
    values = objective(grid).ravel()
    middle, below, above = values[:3]
    if len(values) > 3 and values[3:].min() <= middle:
        return float(trials[3 + values[3:].argmin()])
    bend = below + above - 2 * middle
    if not (math.isfinite(bend) and bend > 0):
        return h
    return float(np.clip(h * math.exp(_STEP * (below - above) / (2 * bend)), *ends))
