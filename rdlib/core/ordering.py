"""The one sort of an analysis."""

import numpy as np

from rdlib.core.arrays import Floats, Ints


def sort_distances(distance: Floats) -> tuple[Floats, Ints]:
    """Non-negative `distance` in ascending order, and the stable permutation that gives it.

    NumPy sorts values several times faster than it arg-sorts them. Non-negative floats order as
    their bits do, so each row's position is written over its lowest bits and sorted along.
    """
    position_bits = np.uint64(max(len(distance) - 1, 1).bit_length())
    keys = distance.view(np.uint64) >> position_bits
    keys <<= position_bits
    keys |= np.arange(len(distance), dtype=np.uint64)
    keys.sort()
    order = (keys & ((np.uint64(1) << position_bits) - np.uint64(1))).view(np.intp)
    ordered = distance.take(order)

    # Values that differ only in the overwritten bits may still be out of order.
    inverted = np.flatnonzero(ordered[1:] < ordered[:-1])
    if len(inverted):
        keys >>= position_bits
        runs = np.unique(keys[inverted])
        starts = keys.searchsorted(runs, "left")
        lengths = keys.searchsorted(runs, "right") - starts
        places = np.repeat(starts - (lengths.cumsum() - lengths), lengths)
        places += np.arange(len(places))
        mended = places[ordered[places].argsort(kind="stable")]
        ordered[places], order[places] = ordered[mended], order[mended]
    return ordered, order
