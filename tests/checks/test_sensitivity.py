"""Each row of the sensitivity table is an estimate that a user could make by hand."""

import numpy as np
import pytest

import rdlib
from tests.datasets import simulate


@pytest.mark.parametrize("method", ["conventional", "robust", "honest"])
def test_each_variation_equals_its_own_call(method):
    frame, options = simulate(2000), {"outcome": "y", "running": "x", "method": method}
    base = rdlib.estimate(frame, **options)
    rows = rdlib.sensitivity(frame, covariates=["z"], curve_points=9, donuts=[0.05], **options)

    def held(factor):
        pinned = {"bandwidth": base.h_left * factor, "M": base.M}
        return pinned | {"bias_bandwidth": base.b_left and base.b_left * factor}

    changes = {
        "bandwidth": lambda row: held(row.factor),
        "curve": lambda row: held(row.factor),
        "kernel": lambda row: {"kernel": row.setting},
        "order": lambda row: {"order": int(row.setting)},
        "covariates": lambda row: {"adjust_for": ["z"] if row.setting == "with" else []},
        "donut": lambda row: held(1),
    }
    assert set(rows.variation) == set(changes)
    assert list(rows.factor[rows.variation == "bandwidth"]) == [0.25, 0.5, 1, 2, 4]
    assert list(rows.factor[rows.variation == "curve"]) == pytest.approx(np.geomspace(0.25, 4, 9))
    for row in rows.itertuples():
        kept = frame[abs(frame.x) >= 0.05] if row.variation == "donut" else frame
        expected = rdlib.estimate(kept, **options, **changes[row.variation](row))
        assert (row.estimate, row.conf_low) == pytest.approx((expected.estimate, expected.conf_low))


def test_a_bandwidth_too_narrow_for_a_coarse_running_variable_is_a_failed_row():
    rows = rdlib.sensitivity(simulate(decimals=1), outcome="y", running="x", bandwidth=0.6)
    narrowest = rows.iloc[0]
    assert (narrowest.factor, narrowest.status) == (0.25, "failed")
    assert "Bandwidth 0.15 leaves one distinct value" in narrowest.message
    assert (rows.estimate.isna() == (rows.status == "failed")).all()


def test_a_donut_removes_the_bias_from_a_heap_and_says_that_there_is_one():
    frame = simulate(6000)
    frame.loc[:599, ["x", "y"]] = 0.0, 5.0
    rows = rdlib.sensitivity(frame, outcome="y", running="x", bandwidth=0.5)
    donuts = rows[rows.variation == "donut"]
    assert rows.estimate[2] > 3
    assert list(donuts.estimate) == pytest.approx([1] * 3, abs=0.2)
    assert donuts.notes.str.contains("heap at the cutoff").all()


def test_the_breakdown_value_is_where_the_interval_reaches_zero():
    frame, options = simulate(2000, effect=0.4), {"outcome": "y", "running": "x", "bandwidth": 0.5}
    curve, bounds = rdlib.smoothness_sensitivity(frame, **options)
    at_breakdown = rdlib.estimate(frame, method="honest", M=bounds.breakdown[0], **options)
    assert at_breakdown.conf_low == pytest.approx(0, abs=1e-4)
    assert curve.M.min() < bounds.breakdown[0] < curve.M.max()
    assert bounds.M[0] in set(curve.M)

    del options["bandwidth"]
    held = rdlib.smoothness_sensitivity(frame, **options).bounds.breakdown_fixed_h[0]
    h = rdlib.estimate(frame, method="honest", **options).h_left
    at_held = rdlib.estimate(frame, method="honest", M=held, bandwidth=h, **options)
    assert at_held.conf_low == pytest.approx(0, abs=1e-4)
    assert ((curve.conf_low > 0) == (bounds.breakdown[0] > curve.M)).all()
