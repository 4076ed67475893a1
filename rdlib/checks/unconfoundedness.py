"""Treated minus untreated along the running variable, to set beside a fuzzy RD estimate.

If that difference is steady and near the RD estimate, both gain credit (Imbens and Lemieux 2008).
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from rdlib.checks.options import COMPARISON_BINS
from rdlib.checks.rows import STATUS, Row, Schema, attempt
from rdlib.core.folded_normal import folded_quantile
from rdlib.core.sample import Sample, Side
from rdlib.core.variance import Scores, cluster_scores, spare_rows
from rdlib.errors import RDError

COMPARISON: Schema = {
    "side": str,
    **dict.fromkeys(("low", "high", "running_mean"), float),
    **dict.fromkeys(("n", "n_treated", "n_untreated"), int),
    **dict.fromkeys(("estimate", "std_error", "conf_low", "conf_high"), float),
    **STATUS,
}
_FEWEST = 5  # rows that differ from a bin's most common treatment, for a usable standard error


def comparison_rows(sample: Sample, level: float, bins: int = COMPARISON_BINS) -> Iterator[Row]:
    """A row for each of up to `bins` bins a side, with about equal numbers of rows."""
    if not sample.fuzzy:
        raise RDError('The comparison needs a fuzzy design. Name the column in "treatment".')
    for side in sample.sides:
        firsts = side.distance[np.arange(bins) * len(side) // bins]
        edges = [*np.unique(side.distance.searchsorted(firsts)), len(side)]
        for start, stop in list(pairwise(edges))[:: side.sign]:
            part = side.select(slice(start, stop))
            running = sample.cutoff + side.sign * part.distance
            untreated = int(np.count_nonzero(part.values[1] == -sample.offsets[1]))
            yield attempt(
                partial(_difference, part, level),
                side=side.name,
                low=running.min(),
                high=running.max(),
                running_mean=running.mean(),
                n=len(part),
                n_treated=len(part) - untreated,
                n_untreated=untreated,
            )


def _difference(part: Side, level: float) -> Row:
    """The slope of outcome on treatment, which for a 0/1 treatment is the difference in means."""
    if np.count_nonzero(part.values[1] != np.median(part.values[1])) < _FEWEST:
        raise RDError("The bin holds too few treated or too few untreated rows to compare them.")
    weights = np.ones(len(part)) if part.weights is None else part.weights
    outcome, treatment = (row - np.average(row, weights=weights) for row in part.values[:2])
    lever = weights * treatment / (weights @ treatment**2)
    slope = float(lever @ outcome)
    scores = Scores(part.units(len(part)), (lever * (outcome - slope * treatment))[None])
    if part.clusters is None:
        scores = scores.scaled(len(part) / spare_rows(len(part), 2))
    else:
        scores = cluster_scores(scores, 2)
    error = float(np.sqrt(scores.covariance[0, 0]))
    margin = error * folded_quantile(0, level)
    return {
        "estimate": slope,
        "std_error": error,
        "conf_low": slope - margin,
        "conf_high": slope + margin,
    }
