"""Subgroups and several cutoffs."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import rdlib
from tests.datasets import simulate

OPTIONS = {"outcome": "y", "running": "x"}


def three_cutoffs(effects=(1, 1, 2)):
    parts = [
        simulate(700, seed, effect).assign(c=cutoff, x=lambda rows: rows.x + rows.c)
        for seed, (cutoff, effect) in enumerate(zip((0.0, 5.0, 7.5), effects, strict=True))
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("method", ["conventional", "robust", "honest"])
def test_subgroups_are_separate_estimates_with_a_chi_squared_test(method):
    frame = simulate(1500)
    frame["y"] += 0.5 * (frame.x >= 0) * (frame.kind == "c")
    estimates, test = rdlib.estimate_by_group(frame, "kind", method=method, **OPTIONS)
    fits = [rdlib.estimate(rows, method=method, **OPTIONS) for _, rows in frame.groupby("kind")]
    assert list(estimates.group[1:]) == ["kind = a", "kind = b", "kind = c"]
    assert list(estimates.estimate[1:]) == pytest.approx([fit.estimate for fit in fits])

    effects = np.array([fit.estimate_bc or fit.estimate for fit in fits])
    precision = np.array([fit.std_error_bc or fit.std_error for fit in fits]) ** -2
    cochran = precision @ (effects - np.average(effects, weights=precision)) ** 2
    assert (test.statistic[0], test.df[0]) == (pytest.approx(cochran), 2)
    if method == "honest":  # allowing for bias can only make the test more cautious
        assert stats.chi2.sf(cochran, 2) < test.p_value[0] < 1
    else:
        assert test.p_value[0] == pytest.approx(stats.chi2.sf(cochran, 2))


def test_groups_that_share_clusters_are_tested_as_in_one_regression():
    frame = simulate(4000).assign(half=lambda rows: rows.z > 0)
    frame["y"] += np.sin(frame.g) * (frame.x >= 0)  # the clusters' effects differ
    options = {"method": "conventional", "bandwidth": 1, "cluster": "g", **OPTIONS}
    _, test = rdlib.estimate_by_group(frame, "half", **options)
    side = np.column_stack([frame.x >= 0, np.ones(4000), frame.x, frame.x * (frame.x >= 0)])
    design = np.column_stack([side * frame.half.to_numpy()[:, None], side])
    expected = sm.OLS(frame.y.to_numpy(), design).fit(
        cov_type="cluster", cov_kwds={"groups": frame.g}
    )
    assert test.statistic[0] == pytest.approx(expected.tvalues[0] ** 2, rel=5e-3)
    assert test.p_value[0] == pytest.approx(2 * stats.t.sf(abs(expected.tvalues[0]), 39), rel=5e-3)


def test_a_group_that_cannot_be_estimated_is_a_failed_row():
    frame = simulate()
    frame.loc[frame.x < -0.9, "kind"] = "left only"
    estimates, test = rdlib.estimate_by_group(frame, "kind", **OPTIONS)
    assert list(estimates.status) == ["ok"] * 4 + ["failed"]
    assert "No row lies right" in estimates.message[4]
    assert test.n_groups[0] == 3


def test_a_cutoff_column_agrees_with_rdmulti():
    from rdmulti import rdmc

    frame = three_cutoffs()
    with contextlib.redirect_stdout(io.StringIO()):
        peer = rdmc(frame.y.to_numpy(), frame.x.to_numpy(), frame.c.to_numpy())
    estimates, test = rdlib.estimate_by_cutoff(frame, cutoff="c", **OPTIONS)
    order = [0, 1, 2, 4]  # rdmulti's fourth is a weighted average
    ours = estimates.iloc[[1, 2, 3, 0]]
    assert list(ours.estimate) == pytest.approx(np.ravel(peer.Coefs)[order])
    assert list(ours.conf_low) == pytest.approx(peer.CI[0].iloc[0, order].tolist())
    assert list(estimates.group_value[1:]) == ["0", "5", "7.5"]
    assert test.p_value[0] < 0.01


@pytest.mark.parametrize("method", ["conventional", "robust", "honest"])
def test_listed_cutoffs_use_only_the_rows_between_their_neighbours(method):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 4, 6000).round(2)
    dose = (x >= 1) + 2.0 * (x >= 2) + 4 * (x >= 3) + rng.normal(0, 0.5, 6000)
    frame = pd.DataFrame(
        {"x": x, "d": dose, "y": 0.7 * dose + np.sin(x) / 4 + rng.normal(0, 0.3, 6000)}
    )
    options = {"treatment": "d", "method": method, "bandwidth": 1.5, **OPTIONS}
    estimates, _ = rdlib.estimate_by_cutoff(frame, cutoff=[3, 1, 2], **options)
    middle = rdlib.estimate(frame[(x >= 1) & (x < 3)], cutoff=2, **options)
    assert (estimates.estimate[2], estimates.n_right[2]) == (
        pytest.approx(middle.estimate),
        middle.n_right,
    )
    assert list(estimates.first_stage[1:]) == pytest.approx([1, 2, 4], abs=0.1)
    assert list(estimates.estimate) == pytest.approx([0.7] * 4, abs=0.08)


def test_neighbouring_cutoffs_count_the_rows_that_they_share():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.uniform(0, 3, 3000), "y": rng.normal(size=3000)})
    options = {"method": "conventional", "bandwidth": 1, "order": 0, "se": "hc0", **OPTIONS}
    _, test = rdlib.estimate_by_cutoff(frame, cutoff=[1, 2], **options)
    thirds = frame.y.groupby(frame.x // 1)
    contrast = np.array([1, -2, 1])
    variance = contrast**2 @ (thirds.var(ddof=0) / thirds.size())
    assert test.statistic[0] == pytest.approx((contrast @ thirds.mean()) ** 2 / variance)
