"""The jump at one point of the boundary: a plane on each side, and quadrics for inference."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdlib.core.arrays import Floats, Ints
from rdlib.core.variance import Scores
from rdlib.errors import RDError
from rdlib.methods.boundary.bandwidth import choose_bandwidth
from rdlib.methods.boundary.both_sides import ROUNDING, BothSides
from rdlib.methods.boundary.plane import FEWEST_ROWS, Plane, Surroundings, bandwidth_limits
from rdlib.methods.jumps import Jumps


@dataclass(frozen=True, eq=False)
class LocalJumps:
    """Each response's jump, with its scores by row or by cluster, scaled for a small sample."""

    jumps: Jumps
    scores: Scores


@dataclass(frozen=True, eq=False)
class PointFit:
    linear: LocalJumps
    quadratic: LocalJumps
    corrected: LocalJumps  # the quadratic's, with scores corrected for leverage
    h: Floats  # (sides, coordinates), in the user's units
    rows: list[Ints]  # of each side, with positive weight
    weights: list[Floats]  # of those rows, in the corrected scores
    df: float  # of the corrected error
    notes: tuple[str, ...]


def fit_point(plane: Plane, point: Floats, bandwidth: Floats | None, pilot: float) -> PointFit:
    """`bandwidth` has a length for each coordinate; None chooses it from the data."""
    sides = plane.around(point)
    for near in sides:
        _require_near(near, 1.0, "a standard deviation")
    if bandwidth is None:
        wanted = np.full(2, choose_bandwidth(plane, sides, pilot))
    else:
        wanted = bandwidth / plane.scale
    h = np.array([np.clip(wanted, *bandwidth_limits(near.square_distance)) for near in sides])
    for near, own in zip(sides, h, strict=True):
        _require_near(near, own.max() / 2, "half the bandwidth")
    planes, quadrics = (BothSides(plane, sides, h, degree) for degree in (1, 2))
    linear, quadratic = _jumps(planes), _jumps(quadrics)
    weights = [quadrics.adjusted_weights(side) for side in (0, 1)]
    scores = _of_jump(plane, *(quadrics.scores(side, own) for side, own in enumerate(weights)))
    return PointFit(
        linear,
        quadratic,
        LocalJumps(Jumps.from_scores(quadratic.jumps.values, [scores]), scores),
        h * plane.scale,
        [surface.rows for surface in planes.surfaces],
        weights,
        effective_units(np.concatenate(weights), np.concatenate(quadrics.units)),
        _notes(sides, wanted, h),
    )


def effective_units(weights: Floats, units: Ints) -> float:
    """How many equal shares of the variance would be as concentrated (Satterthwaite 1946)."""
    shares = np.bincount(units, weights**2)
    return float(shares.sum() ** 2 / (shares @ shares))


def row_weights(plane: Plane, fit: PointFit) -> Floats:
    """Each row's weight in the effect's corrected scores, with the unassigned rows first."""
    left, right = (np.zeros(len(side)) for side in plane.sample.sides)
    left[fit.rows[0]], right[fit.rows[1]] = fit.weights
    return np.concatenate([-left, right]) * fit.quadratic.jumps.gradient[0]


def row_units(plane: Plane) -> Ints:
    """The independent unit of each row, in the order of `row_weights`."""
    sides = plane.sample.sides
    return np.concatenate([one.rows if one.clusters is None else one.clusters for one in sides])


def _require_near(near: Surroundings, limit: float, words: str) -> None:
    if near.square_distance.min() > limit:
        raise RDError(
            f"No {near.name} row lies within {words} of this point, so its effect would be an "
            "extrapolation. Check that the point is on the boundary, and that its coordinates are "
            'in the order and the units of "running".'
        )


def _notes(sides: Sequence[Surroundings], wanted: Floats, h: Floats) -> tuple[str, ...]:
    notes = []
    for near, own in zip(sides, h, strict=True):
        if (own > wanted).any():
            notes.append(f"The {near.name} side's bandwidth is raised to reach {FEWEST_ROWS} rows.")
        if (own < wanted).any():
            notes.append(f"The {near.name} side's bandwidth is cut to its farthest row.")
    return tuple(notes)


def _of_jump(plane: Plane, left: Scores, right: Scores) -> Scores:
    scores = Scores.join([replace(left, values=-left.values), right])
    return scores.by_unit() if plane.sample.clustered else scores  # a cluster may lie on both sides


def _jumps(fit: BothSides) -> LocalJumps:
    intercept = fit.surfaces[0].intercept
    (below, left), (above, right) = fit.estimate(0, intercept), fit.estimate(1, intercept)
    scores = _of_jump(fit.plane, left, right).scaled(fit.small_sample_factor())
    jumps = Jumps.from_scores(above - below, [scores])
    _require_noise_and_first_stage(fit.plane, jumps)
    return LocalJumps(jumps, scores)


def _require_noise_and_first_stage(plane: Plane, jumps: Jumps) -> None:
    sample = plane.sample
    if sample.fuzzy and abs(jumps.values[1]) <= ROUNDING * plane.spreads[1]:
        raise RDError(f'The treatment "{sample.columns[1]}" has no jump at this point.')
    if np.sqrt(jumps.covariance[0, 0]) <= ROUNDING * plane.spreads[0]:
        raise RDError(
            f'The outcome "{sample.columns[0]}" is fitted exactly near this point, so its '
            "standard error is zero. Check the column, or give a wider bandwidth."
        )
