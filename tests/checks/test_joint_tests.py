"""The joint tests hold their size, or say that they cannot."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rdlib
from tests.datasets import simulate

OPTIONS = {"outcome": "y", "running": "x"}


def plain(seed, n):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, n)
    return pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=n)}), rng


def small_groups(seed):
    frame = plain(seed, 3000)[0].assign(group=np.arange(3000) % 20)
    return rdlib.estimate_by_group(frame, "group", **OPTIONS).test.iloc[0]


def many_levels(seed):
    frame, rng = plain(seed, 2000)
    shares = 1 / np.arange(1, 51)
    frame["state"] = [f"s{code}" for code in rng.choice(50, 2000, p=shares / shares.sum())]
    return rdlib.balance(frame, "state", running="x").test.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize(("test", "draws", "most"), [(small_groups, 120, 10), (many_levels, 40, 3)])
def test_a_true_null_is_seldom_rejected(test, draws, most):
    tests = pd.DataFrame([test(seed) for seed in range(draws)])
    assert (tests.status == "ok").all()
    assert (tests.p_value < 0.05).sum() <= most
    assert (stats.chi2.sf(tests.statistic, tests.df) < 0.05).sum() > 2 * most


@pytest.mark.parametrize("test", [small_groups, many_levels])
def test_many_estimates_on_few_observations_are_referred_to_f(test):
    found = test(0)
    k, spare = found.df, found.df_denominator
    ratio = found.statistic * spare / (k * (spare + k - 1))
    assert found.p_value == pytest.approx(stats.f.sf(ratio, k, spare))
    assert found.p_value > stats.chi2.sf(found.statistic, k)
    assert "Few observations" in found.notes


def test_the_adjusted_test_still_finds_a_difference():
    frame = plain(0, 3000)[0].assign(group=np.arange(3000) % 20)
    frame["y"] += 3 * (frame.x >= 0) * (frame.group % 2)
    assert rdlib.estimate_by_group(frame, "group", **OPTIONS).test.p_value[0] < 0.001


def test_a_large_sample_keeps_chi_squared_and_has_no_note():
    test = rdlib.balance(simulate(5000), ["z", "kind", "w"], running="x").test.iloc[0]
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 4))
    assert pd.isna(test.df_denominator) and not test.notes


def test_nearly_as_many_restrictions_as_observations_fail():
    frame, rng = plain(0, 120)
    names = [f"z{place}" for place in range(40)]
    frame[names] = rng.normal(size=(120, 40))
    test = rdlib.balance(frame, names, running="x", bandwidth=0.5).test.iloc[0]
    assert test.status == "failed" and "Too few independent observations" in test.message


def test_two_tiny_groups_keep_their_t_test_with_a_warning():
    frame = plain(1, 80)[0].assign(group=np.arange(80) % 2)
    test = rdlib.estimate_by_group(frame, "group", bandwidth=0.6, **OPTIONS).test.iloc[0]
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))
    assert "may reject too often" in test.notes


@pytest.mark.parametrize("cluster", [None, "g"])
def test_the_honest_test_allows_for_the_worst_bias_of_both_groups(cluster):
    frame = simulate(3000).assign(half=lambda rows: rows.g % 2)
    frame["y"] += 0.4 * (frame.x >= 0) * frame.half
    options = {"method": "honest", "M": 4, "bandwidth": 0.5, "cluster": cluster, **OPTIONS}
    estimates, test = rdlib.estimate_by_group(frame, "half", **options)
    groups = estimates[1:]
    error = np.hypot(*groups.std_error)
    statistic, shift = (
        (groups.estimate.diff()[2] / error) ** 2,
        (groups.max_bias.sum() / error) ** 2,
    )
    reference = stats.ncf(1, 39, shift) if cluster else stats.ncx2(1, shift)
    assert shift > 1
    assert test.p_value[0] == pytest.approx(reference.sf(statistic))


@pytest.mark.parametrize("method", ["robust", "honest"])
def test_a_level_that_the_subset_removes_changes_no_joint_test(method):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.uniform(-1, 1, 3000), "region": rng.choice(list("abcd"), 3000)})
    options = {"running": "x", "method": method}
    found = rdlib.balance(frame, "region", subset="region != 'a'", **options).test.iloc[0]
    expected = rdlib.balance(frame[frame.region != "a"], "region", **options).test.iloc[0]
    assert (found.df, found.p_value) == (2, pytest.approx(expected.p_value))
