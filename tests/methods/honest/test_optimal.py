"""The optimal estimator and the efficiency bound, against the modulus problem solved directly."""

import numpy as np
import pytest
from scipy import integrate, interpolate, optimize, stats

import rdlib
from tests.datasets import simulate
from tests.methods.honest import brute

FRAME, M = simulate(80, seed=4), 6.0
X = FRAME.x.to_numpy()
SD = np.sqrt(np.where(X < 0, *brute.silverman(FRAME)))
OPTIONS = {"M": M, "pilot_variance": "silverman"}


def least_favourable(jump):
    """The function in the Taylor class with this jump that lies nearest to zero.

    Bounded least squares in the left limit, the two slopes and each row's remainder.
    """
    design = np.column_stack([np.ones(len(X)), X * (X < 0), X * (X >= 0), np.eye(len(X))])
    limit = np.concatenate([np.full(3, np.inf), M * X**2 / 2])
    target = -jump * (X >= 0) / SD
    found = optimize.lsq_linear(design / SD[:, None], target, (-limit, limit), "bvls", tol=1e-14)
    return found.fun * SD


@pytest.fixture(scope="module")
def frontier():
    """By jump: the distance from zero, and the bias and sd of the optimal estimator."""
    jumps = np.linspace(0.02, 1.9, 40) ** 2
    rows = []
    for jump in jumps:
        g = least_favourable(jump)
        w = g / SD**2 / (g / SD**2)[X >= 0].sum()
        rows.append([np.linalg.norm(g / SD), M * np.abs(w) @ X**2 / 2, np.linalg.norm(w * SD)])
    return interpolate.CubicSpline(jumps, rows)


def best_jump(frontier, selector):
    def value(jump):
        return brute.goal(selector, *frontier(jump)[1:])

    return optimize.minimize_scalar(value, bounds=(0.1, 3), options={"xatol": 1e-8})


@pytest.mark.parametrize("selector", ["mse", "flci", "oci"])
def test_weights_are_the_least_favourable_function(frontier, selector):
    options = {"kernel": "optimal", "smoothness": "taylor", "bandwidth": selector, **OPTIONS}
    fit = rdlib.estimate(FRAME, "y", "x", method="honest", **options)
    jump = M * (fit.h_left**2 + fit.h_right**2) / 2
    g = least_favourable(jump) / SD**2
    w = g / g[X >= 0].sum()
    residuals = brute.neighbour_residuals(X, FRAME.y.to_numpy(), np.ones(len(X)))
    assert fit.estimate == pytest.approx(w @ FRAME.y, rel=1e-4)
    assert fit.max_bias == pytest.approx(M * np.abs(w) @ X**2 / 2, rel=1e-4)
    assert fit.std_error == pytest.approx(np.linalg.norm(w * residuals), rel=1e-4)
    assert jump == pytest.approx(best_jump(frontier, selector).x, rel=0.02)


def test_bandwidths_on_a_coarse_grid_are_those_of_the_least_favourable_function():
    """A range of h puts all weight on two values a side; only one h gives the modulus' jump."""
    frame = simulate(600).assign(x=np.resize([-4, -2, -1, 1, 2, 4], 600))
    options = {"kernel": "optimal", "smoothness": "taylor", "bandwidth": "oci", "M": 2}
    fit = rdlib.estimate(frame, "y", "x", method="honest", pilot_variance="silverman", **options)
    # The weights are 2 and −1 on the means at distance 1 and 2, so the bias is 12.
    sd = np.sqrt(frame.groupby(frame.x > 0).y.var().sum() * 5 / 100)
    assert fit.max_bias == pytest.approx(12)
    assert fit.h_left**2 + fit.h_right**2 == pytest.approx(brute.goal("oci", 12, sd) / 2)


def test_two_sided_efficiency_is_pratt_s_length_over_the_fixed_length(frontier):
    jumps = np.linspace(0, 3.6, 2000)
    accepted = stats.norm.cdf(stats.norm.ppf(0.95) - frontier(jumps)[:, 0])
    expected = integrate.simpson(accepted, x=jumps) / best_jump(frontier, "flci").fun
    assert rdlib.efficiency_bound(FRAME, "y", "x", **OPTIONS) == pytest.approx(expected, rel=1e-4)


def test_one_sided_efficiency_follows_from_the_modulus():
    def modulus(delta):
        def gap(jump):
            return 2 * np.linalg.norm(least_favourable(jump) / SD) - delta

        return 2 * optimize.brentq(gap, 0.05, 3, xtol=1e-11)

    delta = stats.norm.ppf(0.95) + stats.norm.ppf(0.8)
    slope = (modulus(delta + 1e-3) - modulus(delta - 1e-3)) / 2e-3
    expected = modulus(2 * delta) / (modulus(delta) + delta * slope)
    found = rdlib.efficiency_bound(FRAME, "y", "x", criterion="oci", quantile=0.8, **OPTIONS)
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"criterion": "mse"}, "Unknown criterion"), ({"quantile": 0.01}, "sum to more than 1")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(rdlib.RDError, match=message):
        rdlib.efficiency_bound(FRAME, "y", "x", **options)
