import numpy as np
import pandas as pd
import pytest

import rdlib
from rdlib.methods.honest.smoothness import lower_bounds
from tests.datasets import published, simulate
from tests.methods.honest import brute


def parabola(n, seed, noise=1.0, values=None):
    """|f″| is 4 everywhere."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, n) if values is None else rng.integers(-values, values, n) / values
    return pd.DataFrame({"x": x, "y": 2 * x**2 + noise * rng.normal(size=n)}), rng


def test_pooled_bound_uses_the_largest_absolute_statistic():
    bound = rdlib.smoothness_bound(published("lee08"), "voteshare", "margin", pilot_variance="nn")
    # The vignette prints this triple, and the estimate follows from it by the folded normal.
    assert (bound.curvature, bound.curvature_std_error) == pytest.approx(
        (-2.15055, 0.7634111), rel=1e-5
    )
    assert (bound.triple_low, bound.triple_high) == pytest.approx((-5.494842, -0.03081858))
    assert (bound.estimate, bound.conf_low) == (pytest.approx(0.2268, abs=5e-5), 0)


def test_limits_are_quantiles_of_the_simulated_statistic():
    x = np.repeat(np.arange(-6, 6), [30] * 3 + [50] * 3 + [40] * 3 + [20] * 3)
    noise = np.resize([-1.0, 1.0], len(x))
    frame = pd.DataFrame({"x": x, "y": noise + (x == 1)})
    bound = rdlib.smoothness_bound(frame, "y", "x", points=1, pilot_variance="nn")
    errors = np.sqrt(6 / (np.array([30, 50, 40, 20]) - 1))  # of a second difference of means
    draws = np.random.default_rng(0).normal(size=(100_000, 4))
    for M, level in ((bound.estimate, 0.5), (bound.conf_low, 0.95)):
        largest = np.abs(draws + M / errors).max(axis=1)
        assert (largest < 2 / errors[2]).mean() == pytest.approx(level, abs=0.005)


@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"cutoff": -0.2}])
def test_bound_approaches_the_true_curvature(options):
    frame, rng = parabola(6000, 0, noise=0.002)
    frame["w"] = rng.uniform(0.1, 3, len(frame))
    bound = rdlib.smoothness_bound(frame, "y", "x", points=700, pilot_variance="nn", **options)
    assert bound.conf_low < bound.estimate == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("design", ["plain", "uneven noise", "bands", "cells", "control"])
def test_pipeline_bound_seldom_exceeds_a_true_M(design):
    alarms = 0
    for seed in range(60):
        frame, rng = parabola(600, seed, 0.1, values=9 if design == "cells" else None)
        options = {}
        if design == "uneven noise":
            frame["y"] += 3 * frame.x**2 * rng.normal(size=600)
        elif design == "control":
            frame["z"] = 5 * frame.x**2 + rng.normal(size=600)
            frame["y"] += frame.z
            options = {"adjust_for": "z", "bandwidth": 1}
        elif design != "plain":
            frame["g"] = np.floor(frame.x * 9 + 9.01).astype(int)
            frame["y"] += rng.normal(size=19)[frame.g]
            options = {"cluster": "g"}
        alarms += lower_bounds(*brute.prepared(frame, **options))[-1].conf_low > 4
    assert alarms <= 7  # 5% of 60, plus 2.4 standard deviations


def test_pipeline_bound_detects_an_M_that_is_too_small():
    frame, rng = parabola(20_000, 1, noise=0.05)
    frame["g"] = rng.integers(0, 200, len(frame))
    bounds = lower_bounds(*brute.prepared(frame, cluster="g"))
    assert [bound.side for bound in bounds] == ["left", "right", "both"]
    assert all(2 < bound.conf_low < 4 for bound in bounds)


def test_pipeline_bound_leaves_out_a_thin_side():
    frame = simulate(2000, decimals=1).query("x > -0.25")
    assert [bound.side for bound in lower_bounds(*brute.prepared(frame))] == ["right", "both"]
    assert lower_bounds(*brute.prepared(simulate(30))) == []


def test_bound_scales_with_the_units():
    frame, _ = parabola(2000, 0, noise=0.05)
    bound = rdlib.smoothness_bound(frame, "y", "x", points=300)
    other = rdlib.smoothness_bound(frame.assign(x=frame.x * -1e8), "y", "x", points=300)
    assert other.conf_low * 1e16 == pytest.approx(bound.conf_low, rel=1e-8)
    assert bound.conf_low > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": 400}, 'need 1,200 distinct values of "x" left'),
        ({"points": 2.5}, "whole number"),
        ({"side": "above"}, "Unknown side"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(rdlib.RDError, match=message):
        rdlib.smoothness_bound(simulate(), "y", "x", **options)
