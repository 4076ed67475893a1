"""Tables of bin means and of bin counts, on the user's own axis."""

from collections.abc import Callable, Mapping, Sequence
from math import ceil, sqrt
from typing import Any

import numpy as np
import pandas as pd

from rdlib.core.arrays import Floats, Ints
from rdlib.core.sample import Sample, Side
from rdlib.core.threads import serial_blas
from rdlib.methods.binning.discreteness import find_lattice, observations_between
from rdlib.methods.binning.grid import ON_EDGE, Grid, closed_side
from rdlib.methods.binning.options import BinOptions
from rdlib.methods.binning.partition import Partition, partition

_HISTOGRAM_BINS = (10, 100)  # fewest and most, over both sides
_TAIL = 0.01


def bin_table(sample: Sample, options: BinOptions, level: float = 0.95) -> pd.DataFrame:
    return means_table(sample, lambda side: partition(sample, side, options), level)


def means_table(sample: Sample, cut: Callable[[Side], Partition], level: float) -> pd.DataFrame:
    """The mean of the sample's first column in each bin that holds rows, with its t interval.

    A bin of one observation, or of one cluster, has no standard error or interval.
    """

    def columns(side: Side) -> dict[str, Any]:
        bins = cut(side)
        filled = np.diff(bins.stops, prepend=0) > 0
        counts = observations_between(side, bins.stops[filled])
        near, far = bins.near[filled], bins.far[filled]
        distance, mean, std_error, units = _bin_moments(side, bins.stops[filled])
        mean += sample.offsets[0]
        margin = _t_quantiles(units - 1, level) * std_error
        return {
            **_edge_columns(sample, side, near, far),
            "running_mean": sample.cutoff + side.sign * distance.clip(near, far),
            "mean": mean,
            "std_error": std_error,
            "conf_low": mean - margin,
            "conf_high": mean + margin,
            "n": counts,
        }

    with serial_blas():
        return along_axis(sample, sample.each_side(columns))


def histogram_table(sample: Sample) -> pd.DataFrame:
    """Counts of rows in bins of equal width, empty ones too. Far outliers get no bin."""
    extents = extents_without_outliers(sample)
    fewest, most = _HISTOGRAM_BINS
    width = sum(extents) / min(max(sqrt(sample.observations()), fewest), most)
    lattice = find_lattice(sample)
    if lattice and lattice.is_coarse(width):
        width = ceil(width / lattice.step - ON_EDGE) * lattice.step
    grid = Grid.near(width, closed_side(sample, default=sample.treated_sign), lattice)

    def columns(side: Side) -> dict[str, Any]:
        size = grid.size(side, extents[side.index])
        edges, counts = grid.edges(size), grid.counts(side, size)
        return {
            **_edge_columns(sample, side, edges[:-1], edges[1:]),
            "n": counts,
            "density": counts / (sample.observations() * grid.width),
        }

    return along_axis(sample, [columns(side) for side in sample.sides])


def along_axis(sample: Sample, sides: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One table in ascending order, from each side's columns in order of distance."""
    left, right = (
        np.broadcast_arrays(side.name, *columns.values())
        for side, columns in zip(sample.sides, sides, strict=True)
    )
    joined = (np.append(first[::-1], second) for first, second in zip(left, right, strict=True))
    return pd.DataFrame(dict(zip(["side", *sides[0]], joined, strict=True)), copy=False)


def _edge_columns(sample: Sample, side: Side, near: Floats, far: Floats) -> dict[str, Floats]:
    low, high = (near, far) if side.sign > 0 else (far, near)
    distances = {"low": low, "high": high, "midpoint": (near + far) / 2}
    return {name: sample.cutoff + side.sign * value for name, value in distances.items()}


def _bin_moments(side: Side, stops: Ints) -> tuple[Floats, Floats, Floats, Ints]:
    """Each bin's mean distance and value, that value's standard error, and its number of units."""
    rows = np.diff(stops, prepend=0)
    starts, mass = stops - rows, side.mass
    totals = rows if mass is None else np.add.reduceat(mass, starts)

    def means(values: Floats) -> Floats:
        return np.add.reduceat(values if mass is None else values * mass, starts) / totals

    mean = means(side.values[0])
    scores = mean.repeat(rows)
    scores -= side.values[0]
    if mass is not None:
        scores *= mass
    if side.clusters is None:
        squares = np.add.reduceat(side.per_observation(np.square(scores, out=scores)), starts)
        units = observations_between(side, stops)
    else:
        squares, units = _cluster_squares(scores, side.clusters, rows)
    correction = units / np.where(units > 1, units - 1, np.nan)
    return means(side.distance), mean, np.sqrt(squares * correction) / totals, units


def _cluster_squares(scores: Floats, clusters: Ints, rows: Ints) -> tuple[Floats, Ints]:
    """In each bin of so many `rows`, the sum of its clusters' squared scores, and their number."""
    stride = int(clusters.max()) + 1
    cells, cell_of_row = np.unique(
        np.arange(len(rows)).repeat(rows) * stride + clusters, return_inverse=True
    )
    bins = cells // stride
    squares = np.bincount(bins, np.bincount(cell_of_row, scores) ** 2)
    return squares.astype(float), np.bincount(bins)


def _t_quantiles(degrees: Ints, level: float) -> Floats:
    from scipy.special import stdtrit

    distinct, places = np.unique(degrees, return_inverse=True)
    return stdtrit(np.maximum(distinct, 1), (1 + level) / 2)[places]


def extents_without_outliers(sample: Sample) -> list[float]:
    """How far the bins run on each side: to the farthest row that is no outlier.

    An outlier lies beyond the middle 98% of the rows by more than half their range.
    """
    tail = ceil(_TAIL * sample.observations()) if sample.observations() > _HISTOGRAM_BINS[0] else 0
    ends = sample.running_at(tail), sample.running_at(sample.observations() - 1 - tail)
    margin = (max(ends[1], 0) - min(ends[0], 0)) / 2
    extents = []
    for side, end in zip(sample.sides, ends, strict=True):
        within = side.distance.searchsorted(max(side.sign * end, 0) + margin, "right")
        extents.append(float(side.distance[within - 1]) if within else 0.0)
    return extents if any(extents) else [side.max_distance for side in sample.sides]
