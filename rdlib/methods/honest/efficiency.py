"""How much shorter any honest interval could be (Armstrong and Kolesár 2018, section 3).

Under the Taylor class the modulus of continuity ω(δ) is the least 2 · bias + δ · sd among
linear estimators, and its derivative is the sd of the estimator that attains it.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from rdlib.core.arrays import Floats
from rdlib.core.folded_normal import normal_quantile
from rdlib.methods.honest.bandwidth import BandwidthSearch
from rdlib.methods.honest.criteria import Criterion, excess_length, half_length

_NODES = 24
_NORMAL_RANGE = 6.0


def one_sided_efficiency(search: BandwidthSearch, M: float, level: float, quantile: float) -> float:
    """Corollary 3.2: ω(2δ) / (ω(δ) + δ · ω′(δ))."""
    delta = normal_quantile(level) + normal_quantile(quantile)
    modulus, sd = _least(search, M, excess_length(delta))
    return _least(search, M, excess_length(2 * delta))[0] / (modulus + delta * sd)


def two_sided_efficiency(search: BandwidthSearch, M: float, level: float) -> float:
    """Corollary 3.3: E[ω(2 · (z − Z)); Z ≤ z] over the shortest fixed length."""
    z = normal_quantile(level)
    nodes, weights = leggauss(_NODES)
    # Integrate over the square root of z − Z, because ω is steep at zero.
    half = math.sqrt(z + _NORMAL_RANGE) / 2
    roots = half * (nodes + 1)
    moduli = np.array([_least(search, M, excess_length(2 * root**2))[0] for root in roots])
    density = np.exp(-((z - roots**2) ** 2) / 2) / math.sqrt(2 * math.pi)
    expected_length = float(half * weights @ (moduli * density * 2 * roots))
    return expected_length / (2 * _least(search, M, half_length(level))[0])


def _least(search: BandwidthSearch, M: float, goal: Criterion) -> tuple[float, float]:
    """The least value of `goal`, and the sd there."""
    grid: list[Floats] = [np.array([h]) for h in search.best([M], goal)]
    bias, sd = search.bias_and_sd([M], grid)
    return goal(bias, sd).item(), sd.item()
