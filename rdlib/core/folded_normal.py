"""The normal distribution, and |N(b, 1)|, which a t-statistic with bias ratio b follows."""

import math
from statistics import NormalDist

normal_quantile = NormalDist().inv_cdf


def normal_tail(z: float) -> float:
    """P(N(0, 1) > z), accurate far into the tail."""
    return math.erfc(z / math.sqrt(2)) / 2


def folded_tail(t: float, bias_ratio: float = 0.0) -> float:
    """P(|N(bias_ratio, 1)| > |t|): the two-sided p-value."""
    return min(1.0, normal_tail(abs(t) - bias_ratio) + normal_tail(abs(t) + bias_ratio))


def folded_quantile(bias_ratio: float, level: float) -> float:
    """The `level` quantile of |N(bias_ratio, 1)|."""
    b = abs(bias_ratio)
    # Solve for the excess over b, which lies between the one- and the two-sided quantile.
    low, high = max(normal_quantile(level), -b), -normal_quantile((1 - level) / 2)
    excess = high if b == 0 else low
    for _ in range(100):
        gap = normal_tail(excess) + normal_tail(excess + 2 * b) - (1 - level)
        low, high = (excess, high) if gap > 0 else (low, excess)
        far = min(excess + 2 * b, 40.0)
        density = (math.exp(-(excess**2) / 2) + math.exp(-(far**2) / 2)) / math.sqrt(2 * math.pi)
        step = gap / density
        if abs(step) < 1e-14:
            break
        excess = excess + step if low <= excess + step <= high else (low + high) / 2
    return b + excess
