"""Placebo cutoffs and samples, balance, attrition and the comparison with unconfoundedness."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

import rdlib
from tests.datasets import simulate

OPTIONS = {"outcome": "y", "running": "x"}
every_method = pytest.mark.parametrize("method", ["conventional", "robust", "honest"])


@every_method
@pytest.mark.parametrize(("rule", "decimals"), [(">=", None), (">", 2), ("<", 2)])
def test_false_cutoffs_are_sharp_estimates_within_one_side(method, rule, decimals):
    frame, options = (
        simulate(1200, decimals=decimals),
        {"method": method, "treated_when": rule, **OPTIONS},
    )
    rows = rdlib.placebo_cutoffs(frame, sweep=3, scan=False, treatment="d", **options)
    right = frame.x > 0 if rule == ">" else frame.x >= 0
    assert list(rows.kind) == [
        f"{kind}_{side}" for side in ("left", "right") for kind in ("sweep", "median", "sweep")
    ]
    for row in rows.itertuples():
        side = frame[right == row.kind.endswith("right")]
        expected = rdlib.estimate(side, cutoff=row.cutoff, **options)
        assert (row.estimate, row.conf_low) == pytest.approx((expected.estimate, expected.conf_low))
        assert row.cutoff == side.x.median() or row.kind.startswith("sweep")


def test_the_sweep_finds_a_second_discontinuity():
    frame = simulate(8000)
    frame["y"] += frame.x >= frame.x[frame.x >= 0].quantile(0.3)
    rows = rdlib.placebo_cutoffs(frame, scan=False, **OPTIONS)
    assert rows.cutoff[rows.p_value.idxmin()] == pytest.approx(0.3, abs=0.02)


@every_method
@pytest.mark.parametrize("decimals", [None, 2])
def test_the_scan_finds_a_jump_between_quantiles_and_allows_for_its_search(method, decimals):
    frame = simulate(4000, decimals=decimals)
    frame["y"] += 1.5 * (frame.x >= -0.345)
    rows = rdlib.placebo_cutoffs(frame, sweep=0, method=method, **OPTIONS).set_index("kind")
    found, clean = rows.loc["scan_left"], rows.loc["scan_right"]
    assert found.cutoff == pytest.approx(-0.345, abs=0.005)
    assert 0 < found.conf_low < 1.5 < found.conf_high
    assert clean.conf_low < 0 < clean.conf_high
    plain = rdlib.estimate(frame[frame.x < 0], cutoff=found.cutoff, method=method, **OPTIONS)
    assert found.estimate == pytest.approx(plain.estimate)
    assert found.p_value > 50 * plain.p_value


def test_a_heap_at_the_far_end_does_not_distract_the_scan():
    frame = simulate(4000)
    frame["y"] += 1.5 * (frame.x >= 0.345)
    frame.loc[:299, ["x", "y"]] = 1.0, 20.0
    rows = rdlib.placebo_cutoffs(frame, sweep=0, **OPTIONS).set_index("kind")
    assert rows.cutoff["scan_right"] == pytest.approx(0.345, abs=0.005)


def test_the_scan_keeps_its_size():
    scans = [rdlib.placebo_cutoffs(simulate(2000, seed), sweep=0, **OPTIONS) for seed in range(50)]
    rows = pd.concat(scans).query("kind.str.startswith('scan')")
    assert len(rows) == 100
    assert (rows.p_value < 0.05).mean() <= 0.05


def test_a_placebo_sample_is_the_sharp_estimate_in_its_rows():
    frame = simulate()
    rows = rdlib.placebo_samples(
        frame, {"a": "kind == 'a'", "none": "x > 5"}, treatment="d", **OPTIONS
    )
    assert rows.estimate[0] == pytest.approx(
        rdlib.estimate(frame[frame.kind == "a"], **OPTIONS).estimate
    )
    assert list(rows.status) == ["ok", "failed"]


@every_method
def test_balance_by_level_with_holm_and_standardised_jumps(method):
    frame = simulate(2000).assign(jumps=lambda rows: rows.w + 0.5 * (rows.x >= 0))
    bound = {"M": 99} if method == "honest" else {}  # the outcome's, so it must not be used
    rows, joint = rdlib.balance(frame, ["z", "kind", "jumps"], running="x", method=method, **bound)
    columns = [frame.z, *(frame.kind == level for level in "abc"), frame.jumps]
    fits = [rdlib.estimate(frame.assign(v=column), "v", "x", method=method) for column in columns]
    assert list(rows.p_value) == pytest.approx([fit.p_value for fit in fits])
    assert list(rows.p_holm) == pytest.approx(multipletests(rows.p_value, method="holm")[1])
    assert list(rows.standardized) == pytest.approx(
        [f.estimate / c.std() for f, c in zip(fits, columns, strict=True)]
    )
    assert (joint.df[0], joint.p_value[0] < 0.01) == (4, True)


def test_the_joint_test_is_that_of_seemingly_unrelated_regressions():
    frame = simulate(1500).assign(v=lambda rows: rows.z + rows.w, copy=lambda rows: rows.z)
    options = {"running": "x", "method": "conventional", "bandwidth": 1, "se": "hc0"}
    _, joint = rdlib.balance(frame, ["z", "v", "copy"], **options)
    design = np.column_stack([frame.x >= 0, np.ones(1500), frame.x, frame.x * (frame.x >= 0)])
    solver, values = np.linalg.pinv(design), frame[["z", "v"]].to_numpy()
    scores = solver[0][:, None] * (values - design @ solver @ values)
    jumps = solver[0] @ values
    statistic = jumps @ np.linalg.solve(scores.T @ scores, jumps)
    assert (joint.statistic[0], joint.p_value[0]) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 2))
    )


def test_attrition_is_the_jump_in_missing_outcomes():
    frame = simulate(20_000)
    lost = np.random.default_rng(5).uniform(size=len(frame)) < 0.1 + 0.2 * (frame.x >= 0)
    rows, _ = rdlib.balance(frame.assign(y=frame.y.mask(lost)), [], **OPTIONS)
    assert list(rows.kind) == ["attrition"]
    assert rows.conf_low[0] < 0.2 < rows.conf_high[0] < 0.3
    assert rdlib.balance(frame, [], **OPTIONS).estimates.empty


def test_treated_minus_untreated_within_bins():
    frame = simulate(3000)
    frame.loc[frame.x < -0.7, "d"] = 0
    rows = rdlib.unconfoundedness(frame, bins=4, outcome="y_fuzzy", running="x", treatment="d")
    assert list(rows.status) == ["failed"] + ["ok"] * 7
    assert rows.n.sum() == len(frame)
    for row in rows[1:].itertuples():
        inside = frame[frame.x.between(row.low, row.high)]
        expected = sm.OLS(inside.y_fuzzy, sm.add_constant(inside.d)).fit(cov_type="HC1")
        assert (row.estimate, row.std_error) == pytest.approx((expected.params.d, expected.bse.d))
        assert row.n_treated == inside.d.sum()
