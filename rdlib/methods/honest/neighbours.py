"""Nearest-neighbour residuals with RDHonest's ties, which are stricter than rdrobust's.

RDHonest compares gaps exactly. Allowing for the last bits of the running variable, and no more,
gives its numbers and still keeps a grid's ties in any units.
"""

import numpy as np

from rdlib.core.arrays import Floats, cell_starts
from rdlib.core.neighbours import NEIGHBOURS
from rdlib.core.sample import Side

_LAST_BITS = 8 * float(np.finfo(float).eps)


def strict_neighbour_residuals(side: Side, values: Floats, cutoff: float) -> Floats:
    """Residuals of `values` (columns, size), which belong to the side's first rows."""
    size = values.shape[1]
    distance = side.distance[:size]
    own = 1.0 if side.weights is None else side.weights[:size]
    terms = np.vstack([np.broadcast_to(own, size), values * own])
    starts = cell_starts(distance)
    tied = len(starts) < size
    cells, support = np.add.reduceat(terms, starts, axis=1) if tied else terms, distance[starts]

    radius = _third_nearest(distance)[starts]
    radius += _LAST_BITS * (abs(cutoff) + support + radius)
    totals = cells.copy()
    for step in range(1, NEIGHBOURS + 1):
        gap = support[step:] - support[:-step]
        totals[:, :-step] += cells[:, step:] * (gap <= radius[:-step])
        totals[:, step:] += cells[:, :-step] * (gap <= radius[step:])
    if tied:
        totals = totals.repeat(np.diff(starts, append=size), axis=1)
    return (values * totals[0] - totals[1:]) / np.sqrt(totals[0] * (totals[0] - own))


def _third_nearest(distance: Floats) -> Floats:
    """Each row's gap to its third-nearest; infinite if there are not that many."""
    radius = np.full(len(distance), np.inf)
    first, last = distance[:-NEIGHBOURS], distance[NEIGHBOURS:]
    for place in range(NEIGHBOURS + 1):  # the row's place in a run of four
        rows = slice(place, place + len(first))
        reach = np.maximum(distance[rows] - first, last - distance[rows])
        np.minimum(radius[rows], reach, out=radius[rows])
    return radius
