"""Confidence sets for a fuzzy design that hold however weak the first stage is.

An effect τ is in the set if the jump in outcome − τ · treatment is not significant (Anderson and
Rubin 1949). With bounds on the bias, the critical value allows for it (Noack and Rothe 2024).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rdlib.core.arrays import Floats
from rdlib.core.folded_normal import folded_quantile
from rdlib.methods.jumps import Jumps


class ConfidenceSet(NamedTuple):
    kind: str  # "interval": [low, high]; "two_rays": (−∞, low] and [high, ∞); "whole_line"
    low: float
    high: float


WHOLE_LINE = ConfidenceSet("whole_line", -math.inf, math.inf)


def anderson_rubin(jumps: Jumps, level: float) -> ConfidenceSet:
    """Invert the test over the contrasts c = (1, −τ), scaled so that c · jumps = 1.

    Those contrasts form a line, along which the critical jump is convex. So the rejected ones
    form one segment, and the set is what its two ends leave of the real line.
    """
    scale = np.hypot(jumps.values, np.sqrt(np.diag(jumps.covariance)))
    outcome, treatment = jumps.values / scale
    length = outcome**2 + treatment**2
    origin = np.array([outcome, treatment]) / scale / length
    direction = np.array([treatment, -outcome]) / scale / length

    def contrast(angle: float) -> Floats:
        return origin + math.tan(angle) * direction

    def slack(angle: float) -> float:
        """Negative where the test rejects."""
        error, bias = jumps.std_error(contrast(angle)), jumps.bias(contrast(angle))
        return (error * folded_quantile(bias / error, level) if error else bias) - 1

    edge = math.pi / 2  # both edges stand for the point estimate, which is never rejected
    rejected = _find_negative(slack, -edge, edge)
    if rejected is None:
        return WHOLE_LINE
    first, second = (contrast(_bisect(slack, rejected, end)) for end in (-edge, edge))
    low, high = sorted(float(-end[1] / end[0]) for end in (first, second))
    # τ = ±∞ is the contrast whose first entry is zero; the set is bounded if that is rejected.
    return ConfidenceSet("interval" if first[0] * second[0] < 0 else "two_rays", low, high)


def _find_negative(function: Callable[[float], float], low: float, high: float) -> float | None:
    """A point at which a function with one minimum is negative, by ternary search."""
    while high - low > 1e-10:
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        at_left, at_right = function(left), function(right)
        if min(at_left, at_right) < 0:
            return left if at_left < at_right else right
        low, high = (low, right) if at_left < at_right else (left, high)
    return None


def _bisect(function: Callable[[float], float], negative: float, positive: float) -> float:
    while abs(positive - negative) > 1e-14:
        middle = (negative + positive) / 2
        negative, positive = (middle, positive) if function(middle) < 0 else (negative, middle)
    return negative
