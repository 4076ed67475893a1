"""First stages, Anderson–Rubin sets and power."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rdlib
from tests.datasets import simulate

METHODS = ["conventional", "robust", "honest"]


def in_set(fit, effect):
    if fit.ar_kind == "two_rays":
        return effect <= fit.ar_low or effect >= fit.ar_high
    return fit.ar_low <= effect <= fit.ar_high


@pytest.mark.parametrize("method", METHODS)
def test_the_set_holds_the_effects_that_a_sharp_test_accepts(method):
    kinds = set()
    for seed, first_stage in enumerate([0.6, 0.15, 0.1, 0.1, 0.05, 0.05, 0.0, 0.0]):
        frame = simulate(600, seed, first_stage=first_stage)
        frame["y_fuzzy"] += 0.5 * (frame.x >= 0) * (seed % 2)
        options = {"method": method, "bandwidth": 0.6}
        fuzzy = {"M": [1, 0.2]} if method == "honest" else {}
        fit = rdlib.estimate(frame, "y_fuzzy", "x", treatment="d", **options, **fuzzy)
        kinds.add(fit.ar_kind)
        ends = [] if fit.ar_kind == "whole_line" else [fit.ar_low, fit.ar_high]
        for effect in [-1e4, -3, 0, 1, 4, 1e4, *ends]:
            sharp = {"M": 1 + 0.2 * abs(effect)} if method == "honest" else {}
            net = frame.assign(net=frame.y_fuzzy - effect * frame.d)
            p_value = rdlib.estimate(net, "net", "x", **options, **sharp).p_value
            if effect in ends:
                assert p_value == pytest.approx(0.05)
            else:
                assert in_set(fit, effect) == (p_value >= 0.05)
    assert kinds == {"interval", "two_rays", "whole_line"}


@pytest.mark.parametrize("method", METHODS)
def test_with_a_weak_first_stage_only_the_set_covers(method):
    rng, usual, inverted = np.random.default_rng(0), [], []
    bound = {"M": [0.01, 0.01]} if method == "honest" else {}
    for _ in range(400):
        x, confounder = rng.uniform(-1, 1, 1000), rng.normal(size=1000)
        dose = 0.05 * (x >= 0) + confounder
        frame = pd.DataFrame({"x": x, "d": dose, "y": dose + confounder + rng.normal(0, 0.1, 1000)})
        fit = rdlib.estimate(frame, "y", "x", treatment="d", method=method, bandwidth=1, **bound)
        usual.append(fit.conf_low <= 1 <= fit.conf_high)
        inverted.append(in_set(fit, 1))
    assert np.mean(usual) < 0.75
    assert np.mean(inverted) > 0.92
    assert "weak" in " ".join(fit.notes)
    assert fit.share_compliers is None  # a dose has no compliers


@pytest.mark.parametrize("method", METHODS)
def test_shares_of_the_three_types(method):
    fit = rdlib.estimate(
        simulate(60_000, first_stage=0.5), "y_fuzzy", "x", treatment="d", method=method, bandwidth=1
    )
    shares = fit.share_always_takers, fit.share_compliers, fit.share_never_takers
    assert shares == pytest.approx((0.2, 0.5, 0.3), abs=0.02)


def test_one_sided_non_compliance_takes_the_outcomes_bandwidth():
    frame = simulate(2000).assign(d=lambda rows: rows.d * (rows.x >= 0))
    fuzzy = rdlib.estimate(frame, "y", "x", treatment="d")
    assert fuzzy.h_left == rdlib.estimate(frame, "y", "x").h_left
    assert fuzzy.share_always_takers == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_detectable_effect_has_the_stated_power(method):
    fit = rdlib.estimate(simulate(), "y", "x", method=method, power=0.9)
    error = fit.std_error_bc or fit.std_error
    worst_mean, critical = fit.mde - (fit.max_bias or 0), fit.conf_width / 2
    assert stats.foldnorm.sf(critical / error, worst_mean / error) == pytest.approx(0.9, abs=1e-5)
