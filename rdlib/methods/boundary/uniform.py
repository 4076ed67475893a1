"""Inference at all the points at once: the uniform band, and the test of a constant effect.

A quadric's intercept rests on a few rows of high leverage. So both use scores that are corrected
for leverage, and judge each estimate by Student's t (Bell and McCaffrey 2002).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rdlib.core.arrays import Floats
from rdlib.errors import RDError
from rdlib.methods.boundary.estimator import PointFit, effective_units, row_units, row_weights
from rdlib.methods.boundary.inference import covariance
from rdlib.methods.boundary.plane import Plane

_DRAWS = 50_000


def band(fits: Sequence[PointFit], level: float) -> Iterator[dict[str, float]]:
    """Each point's stretch of the band, and its own test of no jump from the same error."""
    from scipy.special import ndtr, ndtri, stdtr, stdtrit

    joint = covariance([fit.corrected for fit in fits])
    tail = ndtr(-np.quantile(_largest_z(joint), level))
    for fit, error in zip(fits, np.sqrt(np.diag(joint)), strict=True):
        jumps, df = fit.quadratic.jumps, fit.df
        centre, own_error = jumps.effect, jumps.std_error(jumps.gradient)
        # The band never lies inside the point's own interval, whose error can be the larger.
        half_width = max(-stdtrit(df, tail) * error, ndtri((1 + level) / 2) * own_error)
        yield {
            "band_low": centre - half_width,
            "band_high": centre + half_width,
            "std_error_student": error,
            "df_student": df,
            "p_student": 2 * max(stdtr(df, -abs(centre) / error), ndtr(-abs(centre) / own_error)),
        }


def constancy(plane: Plane, fits: Sequence[PointFit]) -> dict[str, float]:
    """The largest standardised gap from the average, as the z with the same tail as its t.

    Neighbouring points' estimates are nearly collinear, which a Wald test would not survive.
    """
    from scipy.special import ndtri, stdtr

    joint = covariance([fit.corrected for fit in fits])
    centring = np.eye(len(fits)) - 1 / len(fits)
    of_gaps = centring @ joint @ centring
    errors = np.sqrt(np.maximum(np.diag(of_gaps), 0))
    if not len(varying := np.flatnonzero(errors > 1e-6 * np.sqrt(np.diag(joint)))):
        raise RDError("Fewer than two distinct points have an estimate, so none can be compared.")
    gaps = centring @ [fit.corrected.jumps.effect for fit in fits]
    mean = sum(row_weights(plane, fit) for fit in fits) / len(fits)
    units = row_units(plane)
    df = [effective_units(row_weights(plane, fits[int(i)]) - mean, units) for i in varying]
    tail = stdtr(df, -np.abs(gaps[varying]) / errors[varying]).min()
    statistic = float(-ndtri(max(tail, np.finfo(float).tiny)))
    beyond = np.count_nonzero(_largest_z(of_gaps[np.ix_(varying, varying)]) >= statistic)
    return {"statistic": statistic, "p_value": (1 + beyond) / (1 + _DRAWS)}


def _largest_z(joint: Floats) -> Floats:
    """Seeded draws of the largest |z| among normal estimates with this covariance."""
    errors = np.sqrt(np.diag(joint))
    variances, axes = np.linalg.eigh(joint / np.outer(errors, errors))
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T  # unique, unlike the axes
    draws = np.random.RandomState(0).standard_normal((_DRAWS, len(joint)))  # a fixed stream
    return np.abs(root @ draws.T).max(axis=0)
