"""What a bandwidth minimises, as a function of worst-case bias and standard deviation."""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev

from rdlib.core.arrays import Floats
from rdlib.core.folded_normal import folded_quantile, normal_quantile

Criterion: TypeAlias = Callable[[Floats, Floats], Floats]

_ONE_SIDED_RATIO = 6.0  # from this bias ratio on, the critical value rises one for one with it


def criterion(selector: str, level: float, power: float) -> Criterion:
    if selector == "mse":
        return lambda bias, sd: bias**2 + sd**2
    if selector == "oci":
        return excess_length(normal_quantile(level) + normal_quantile(power))
    return half_length(level)


def excess_length(delta: float) -> Criterion:
    """The worst-case quantile of a one-sided interval's excess length; δ = z_level + z_quantile."""
    return lambda bias, sd: 2 * bias + delta * sd


def half_length(level: float) -> Criterion:
    """Half the length of the two-sided interval."""
    excess = _critical_excess(level)
    return lambda bias, sd: bias + sd * excess(np.fmin(bias / sd, _ONE_SIDED_RATIO))


def variance_price(goal: Criterion, bias: float, sd: float) -> float:
    """The bias that is as bad as one unit of variance, at the margin."""
    step = 1e-5 * sd
    values = goal(bias + step * np.array([1, -1, 0, 0]), sd + step * np.array([0, 0, 1, -1]))
    by_bias, by_sd = float(values[0] - values[1]), float(values[2] - values[3])
    return max(by_sd, 0.0) / by_bias / (2 * sd) if by_bias > 0 else math.inf


@cache
def _critical_excess(level: float) -> Chebyshev:
    """The critical value less the bias ratio, interpolated so that it takes whole arrays."""

    def exact(ratios: Floats) -> Floats:
        return np.array([folded_quantile(ratio, level) - ratio for ratio in ratios.tolist()])

    return Chebyshev.interpolate(exact, 48, domain=[0, _ONE_SIDED_RATIO])
