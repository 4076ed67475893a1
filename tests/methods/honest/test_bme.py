import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rdlib
from tests.datasets import simulate


def bme(frame, **options):
    return rdlib.estimate(frame, "y", "x", method="bme", **options)


def limits_by_definition(frame, order, z):
    """Every choice of two support points and two signs, from the joint covariance matrix."""
    x, y = frame.x.to_numpy(), frame.y.to_numpy()
    support, cell = np.unique(x, return_inverse=True)
    powers = np.vander(support, order + 1, increasing=True)
    at_support = np.hstack([powers * (support >= 0)[:, None], powers])
    design, dummies = at_support[cell], np.eye(len(support))[cell]
    fit, means = np.linalg.pinv(design), (dummies / dummies.sum(axis=0)).T
    of_fit, of_means = fit * (y - design @ fit @ y), means * (y - (means @ y)[cell])
    miss = means @ y - at_support @ fit @ y
    cov = len(y) * np.cov(np.vstack([of_means - at_support @ of_fit, of_fit[:1]]))

    g, k = np.meshgrid(np.flatnonzero(support < 0), np.flatnonzero(support >= 0))
    ends = []
    for a, b in [(1, 1), (1, -1), (-1, 1), (-1, -1)]:
        shared = a * b * cov[g, k] + a * cov[g, -1] + b * cov[k, -1]
        error = np.sqrt(cov[g, g] + cov[k, k] + cov[-1, -1] + 2 * shared)
        centre = fit[0] @ y + a * miss[g] + b * miss[k]
        ends += [centre - z * error, centre + z * error]
    return np.min(ends), np.max(ends)


@pytest.mark.parametrize(("n", "values", "order"), [(3000, 400, 1), (600, 20, 0), (600, 30, 3)])
def test_interval_matches_the_definition(n, values, order):
    rng = np.random.default_rng(order)
    x = (rng.integers(0, values, n) - values // 2) / values
    frame = pd.DataFrame({"x": x, "y": np.sin(9 * x) + rng.normal(size=n) * (1 + x)})
    fit = bme(frame, bandwidth=1, order=order)
    two_sided, one_sided = (
        limits_by_definition(frame, order, z) for z in stats.norm.isf([0.025, 0.05])
    )
    assert (fit.conf_low, fit.conf_high) == pytest.approx(two_sided)
    assert (fit.conf_low_onesided, fit.conf_high_onesided) == pytest.approx(one_sided)


@pytest.mark.parametrize(("effect", "limit"), [(0.3, "conf_low"), (-0.4, "conf_high")])
def test_interval_touches_zero_at_the_level_of_the_p_value(effect, limit):
    frame = simulate(4000, effect=effect, decimals=1)
    fit = bme(frame, bandwidth=0.5)
    assert getattr(bme(frame, bandwidth=0.5, level=1 - fit.p_value), limit) == pytest.approx(
        0, abs=1e-7
    )


def test_units_and_direction_do_not_matter():
    frame = simulate(2000, decimals=1)
    fit = bme(frame, bandwidth=0.55)
    other = bme(frame.assign(x=frame.x * 1e8, y=frame.y + 1e9), bandwidth=0.55e8, treated_when="<")
    assert (-other.conf_high, -other.conf_low) == pytest.approx((fit.conf_low, fit.conf_high))
    assert other.p_value == pytest.approx(fit.p_value, rel=1e-4)


def test_notes_say_when_the_support_is_unsuitable():
    coarse = simulate(2000, decimals=1)
    assert "no misspecification" in bme(coarse, bandwidth=0.2).notes[0]
    assert "so few rows" in bme(simulate(2000), bandwidth=0.5).notes[0]
    assert not bme(coarse, bandwidth=0.5).notes
