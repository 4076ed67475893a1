"""Differences between groups, and joint tests under every kind of standard error."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import rdlib
from tests.datasets import simulate

OPTIONS = {"outcome": "y", "running": "x"}
WHOLE = {"method": "conventional", "bandwidth": "all", **OPTIONS}


def halves(n=1500, **options):
    frame = simulate(n, **options).assign(half=lambda rows: 1 * (rows.z > 0))
    frame["y"] += np.sin(frame.g) * (frame.x >= 0)  # the clusters' effects differ
    return frame


def scores_of_the_difference(frame, order=1):
    """Weight times residual of each row, in the fully interacted regression."""
    powers = np.vander(frame.x, order + 1, increasing=True)
    sides = np.column_stack([powers * (frame.x >= 0).to_numpy()[:, None], powers])
    design = np.column_stack([sides * frame.half.to_numpy()[:, None], sides])
    return np.linalg.pinv(design)[0] * sm.OLS(frame.y.to_numpy(), design).fit().resid


def together(codes):
    return np.equal.outer(codes.to_numpy(), codes.to_numpy())


def test_independent_groups_add_their_variances():
    found = rdlib.estimate_by_group(simulate(1500), "kind", **OPTIONS)
    (first, *later), differences = found.estimates[1:].itertuples(), found.differences
    assert list(differences.group) == ["kind = b", "kind = c"]
    assert list(differences.reference) == ["a", "a"]
    for group, row in zip(later, differences.itertuples(), strict=True):
        centre = group.estimate_bc - first.estimate_bc
        error = np.hypot(group.std_error_bc, first.std_error_bc)
        assert row.estimate == pytest.approx(group.estimate - first.estimate)
        assert row.std_error == pytest.approx(np.hypot(group.std_error, first.std_error))
        assert (row.conf_low, row.conf_high) == pytest.approx(
            stats.norm.interval(0.95, centre, error)
        )


def test_the_result_unpacks_into_two_and_keeps_its_differences_when_pickled():
    found = pickle.loads(pickle.dumps(rdlib.estimate_by_group(halves(), "half", **OPTIONS)))
    _, test = found
    assert found.differences.p_value[0] == pytest.approx(test.p_value[0])


@pytest.mark.parametrize("one_sided", [True, False])
def test_robust_differences_count_the_clusters_that_groups_and_sides_share(one_sided):
    frame = halves(4000)
    frame["g"] += 40 * (frame.x >= 0) * one_sided
    frame["y"] += np.cos(frame.g) + 2 * frame.x**2 * np.sin(3 * frame.g)
    options = {"cluster": "g", "kernel": "uniform", "bandwidth": 1, **OPTIONS}
    found = rdlib.estimate_by_group(frame, "half", **options)
    row = found.differences.iloc[0]
    for error, order in ((row.std_error, 1), (row.std_error_bc, 2)):
        sums = np.bincount(frame.g, scores_of_the_difference(frame, order))
        assert error == pytest.approx(np.sqrt(sums @ sums * 40 / 39), rel=3e-3)
    assert found.test.statistic[0] == pytest.approx((row.estimate_bc / row.std_error_bc) ** 2)
    alone = rdlib.estimate(frame[frame.half == 0], **options)
    assert found.estimates.std_error_bc[1] == pytest.approx(alone.std_error_bc)


def test_the_test_of_a_stable_jump_allows_for_a_small_sample():
    rng = np.random.default_rng(3)
    unit, year = np.tile(np.arange(300), 3), np.repeat([0, 1, 2], 300)
    frame = pd.DataFrame({"unit": unit, "year": year, "x": rng.uniform(-1, 1, 300)[unit]})
    frame = frame.assign(post=1 * (year == 2), y=rng.normal(size=300)[unit] + rng.normal(size=900))
    options = {"cluster": "unit", "kernel": "uniform", "bandwidth": 1, **OPTIONS}
    test = rdlib.estimate_by_group(frame, "year", difference="post", **options).test.iloc[0]

    scores = scores_of_the_difference(frame[year < 2].assign(half=lambda rows: rows.year), 2)
    shares = np.bincount(unit[year < 2], scores) ** 2
    satterthwaite = 2 * shares.sum() ** 2 / (shares @ shares)
    assert satterthwaite / 2 < test.df_denominator < satterthwaite < 100
    assert test.p_value == pytest.approx(stats.f.sf(test.statistic, 1, test.df_denominator))


@pytest.mark.parametrize("kind", ["two-way", "hac", "conley"])
def test_dependent_errors_reach_across_the_groups(kind):
    frame = halves().sort_values("x", ignore_index=True)
    frame["x"] = (frame.index - 750) / 750
    frame["year"], frame["lon"], frame["lat"] = frame.index % 30, frame.g / 10, 0.0
    km = np.abs(np.subtract.outer(*[frame.lon.to_numpy()] * 2)) * 6371 * np.pi / 180
    lag = np.abs(np.subtract.outer(*[np.arange(1500)] * 2))
    if kind == "hac":  # a group's periods are its own values, so each has a row in every one
        frame["x"], frame["half"] = (frame.index // 2 - 375) / 375, frame.index % 2
        frame["y"] += 2 * np.sin(frame.index / 8)
        lag = np.abs(np.subtract.outer(*[np.arange(1500) // 2] * 2))
    options, weights = {
        "two-way": ({"cluster": ["g", "year"]}, together(frame.g) | together(frame.year)),
        "hac": ({"se": "hac", "lags": 5}, np.maximum(1 - lag / 6, 0)),
        "conley": ({"coordinates": ["lon", "lat"], "radius_km": 20}, np.maximum(1 - km / 20, 0)),
    }[kind]
    found = rdlib.estimate_by_group(frame, "half", **options, **WHOLE)
    scores, row = scores_of_the_difference(frame), found.differences.iloc[0]
    factor = 30 / 29 if kind == "two-way" else 1
    assert row.std_error == pytest.approx(np.sqrt(factor * scores @ weights @ scores), rel=5e-3)
    assert found.test.statistic[0] == pytest.approx((row.estimate / row.std_error) ** 2)
    if kind == "two-way":
        assert found.test.df_denominator[0] == 29


@pytest.mark.parametrize("cluster", [None, "g"])
def test_counts_give_the_tests_of_the_expanded_table(cluster):
    frame = simulate(400).assign(n=np.arange(400) % 3 + 1, group=np.arange(400) % 5)
    people = frame.loc[frame.index.repeat(frame.n)]
    options = {"bandwidth": 0.8, "se": None if cluster else "hc1", "cluster": cluster, **OPTIONS}
    found = rdlib.estimate_by_group(frame, "group", frequency="n", **options)
    expected = rdlib.estimate_by_group(people, "group", **options)
    assert "Few observations" in found.test.notes[0]
    pd.testing.assert_frame_equal(found.test, expected.test)
    pd.testing.assert_frame_equal(found.differences, expected.differences)


def test_balance_under_fixed_effects_is_the_wald_test_of_the_stacked_regressions():
    frame = simulate(3000).assign(v=lambda rows: rows.z + rows.w + np.sin(rows.g))
    options = {"fixed_effects": "g", "method": "conventional", "bandwidth": "all", "running": "x"}
    test = rdlib.balance(frame, ["z", "v"], **options).test
    right = frame.x >= 0
    design = np.column_stack([right, frame.x, frame.x * right, pd.get_dummies(frame.g)])
    weights, values = np.linalg.pinv(design), frame[["z", "v"]].to_numpy()
    scores, jumps = (values - design @ (weights @ values)).T * weights[0], weights[0] @ values
    covariance = scores @ scores.T * 3000 / (3000 - 43)
    assert test.statistic[0] == pytest.approx(jumps @ np.linalg.solve(covariance, jumps))


def test_an_honest_difference_allows_for_opposite_biases():
    options = {"method": "honest", "M": 4, "bandwidth": 0.5, **OPTIONS}
    found = rdlib.estimate_by_group(halves(), "half", **options)
    row, bias = found.differences.iloc[0], found.estimates.max_bias[1:].sum()
    margin = row.std_error * stats.foldnorm.ppf(0.95, bias / row.std_error)
    assert (row.max_bias, row.conf_high - row.estimate) == pytest.approx((bias, margin))


def test_a_difference_takes_the_fewer_degrees_of_freedom():
    found = rdlib.estimate_by_group(halves(), "half", cluster="g", se="cr2", **WHOLE)
    row, freedom = found.differences.iloc[0], found.estimates.degrees_of_freedom[1:].min()
    assert row.p_value == pytest.approx(2 * stats.t.sf(abs(row.estimate) / row.std_error, freedom))


def test_neighbouring_cutoffs_share_rows():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.uniform(0, 3, 3000), "y": rng.normal(size=3000)})
    options = {"method": "conventional", "bandwidth": 1, "order": 0, "se": "hc0", **OPTIONS}
    row = rdlib.estimate_by_cutoff(frame, cutoff=[1, 2], **options).differences.iloc[0]
    thirds, contrast = frame.y.groupby(frame.x // 1), np.array([1, -2, 1])
    assert row.estimate == pytest.approx(contrast @ thirds.mean())
    assert row.std_error**2 == pytest.approx(contrast**2 @ (thirds.var(ddof=0) / thirds.size()))


def test_serial_errors_join_cutoffs_by_their_days():
    days = np.arange(300)
    frame = pd.DataFrame({"x": days, "y": np.sin(days / 3) + np.sin(days**2)})
    options = {"order": 0, "se": "hac", "lags": 4, **WHOLE}
    row = rdlib.estimate_by_cutoff(frame, cutoff=[100, 200], **options).differences.iloc[0]
    residuals = frame.y - frame.y.groupby(days // 100).transform("mean")
    scores = residuals.to_numpy() * np.repeat([1, -2, 1], 100) / 100
    weights = np.maximum(1 - np.abs(np.subtract.outer(days, days)) / 5, 0)
    assert row.std_error**2 == pytest.approx(scores @ weights @ scores, rel=0.03)


def test_the_reference_is_the_first_group_with_an_estimate():
    frame = simulate()
    frame.loc[frame.x < -0.9, "kind"] = "0 left only"
    differences = rdlib.estimate_by_group(frame, "kind", **OPTIONS).differences
    assert list(differences.status) == ["failed", "ok", "ok"]
    assert set(differences.reference) == {"a"}


def test_a_weak_first_stage_is_noted():
    frame = halves(first_stage=0.05)
    found = rdlib.estimate_by_group(frame, "half", outcome="y_fuzzy", running="x", treatment="d")
    assert "weak" in found.differences.notes[0] and "weak" in found.test.notes[0]


def test_estimates_by_permutation_are_not_compared():
    options = {"method": "randomization", "bandwidth": 0.1, "draws": 200, **OPTIONS}
    found = rdlib.estimate_by_group(halves(400), "half", **options)
    assert list(found.estimates.status) == ["ok"] * 3
    assert found.test.status[0] == found.differences.status[0] == "failed"
