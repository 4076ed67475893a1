import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import rdlib
from rdlib.methods import dispatch
from tests.datasets import simulate
from tests.methods.honest import brute


def honest(frame, outcome="y", **options):
    return rdlib.estimate(frame, outcome, "x", method="honest", **options)


@pytest.mark.parametrize("ratio", [0, 1e-8, 0.3, 2, 7, 50, 1e8])
@pytest.mark.parametrize("level", [0.2, 0.95, 0.9999])
def test_critical_value_has_its_level(ratio, level):
    value = rdlib.critical_value(ratio, level)
    covered = stats.norm.cdf(value - ratio) - stats.norm.cdf(-value - ratio)
    assert covered == pytest.approx(level, abs=1e-13 * max(ratio, 1))


@pytest.mark.parametrize("kernel", brute.KERNELS)
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("smoothness", ["holder", "taylor"])
def test_weighted_fit_matches_its_definition(kernel, order, smoothness):
    frame, h = simulate(300, decimals=2), (0.405, 0.605)
    options = {"kernel": kernel, "order": order, "smoothness": smoothness, "weights": "w"}
    fit = honest(frame, M=3, bandwidth=h, **options)

    x, y, w = frame[frame.x.between(-h[0], h[1])][["x", "y", "w"]].to_numpy().T
    weights = brute.jump_weights(x, h, kernel, order, w)
    uniform = brute.jump_weights(x, h, "uniform", order, w)
    bias = 3 * sum(
        brute.side_bias(np.abs(x[rows]), weights[rows], smoothness, order, nodes=5000)
        for rows in (x < 0, x >= 0)
    )
    error = np.linalg.norm(weights * brute.neighbour_residuals(x, y, w))
    assert fit.estimate == pytest.approx(weights @ y)
    assert fit.std_error == pytest.approx(error)
    assert fit.max_bias == pytest.approx(bias, rel=1e-5)
    assert fit.conf_width == pytest.approx(2 * brute.goal("flci", bias, error), rel=1e-5)
    assert fit.max_leverage == pytest.approx((weights**2).max() / (weights @ weights))
    assert fit.effective_n == pytest.approx(
        w.sum() * (uniform**2 / w).sum() / (weights**2 / w).sum()
    )


def test_quadratic_bias_is_the_worst_over_functions_with_bounded_curvature():
    """A linear programme over the function's values on the grid that holds the data."""
    frame = simulate(200, decimals=2).query("abs(x) > 0.05")
    x = frame.x.to_numpy()
    weights = brute.jump_weights(x, 0.7, order=2)
    grid = np.arange(0, 401) / 400
    second = np.diff(np.eye(len(grid)), 2, axis=0) * 400**2
    worst = 0
    for rows in (x < 0, x >= 0):
        loading = np.bincount(np.rint(np.abs(x[rows]) * 400).astype(int), weights[rows], len(grid))
        bounds = [(0, 0)] * 2 + [(None, None)] * (len(grid) - 2)
        limits = np.ones(2 * len(second))
        worst -= optimize.linprog(loading, np.vstack([second, -second]), limits, bounds=bounds).fun
    assert honest(frame, M=1, bandwidth=0.7, order=2).max_bias == pytest.approx(worst, rel=2e-4)


def test_clusters_that_span_the_cutoff_count_once():
    frame = simulate(400).query("abs(x) < 0.5")
    x, y = frame.x.to_numpy(), frame.y.to_numpy()
    design = np.column_stack([x >= 0, x < 0, x * (x >= 0), x * (x < 0)])
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    scores = np.bincount(frame.g, brute.jump_weights(x, 0.5, "uniform") * residuals)
    fit = honest(frame, M=1, bandwidth=0.5, kernel="uniform", cluster="g")
    assert fit.std_error == pytest.approx(np.linalg.norm(scores))


def test_rule_of_thumb_finds_a_peak_of_curvature_inside_the_range():
    x = np.linspace(-1, 1, 401)
    # f″ = 5 − 12 (x − 0.5)² on the right: 5 at its peak and 2 at the ends.
    frame = pd.DataFrame({"x": x, "y": np.where(x >= 0, 2.5 * x**2 - (x - 0.5) ** 4, x**2)})
    fit = honest(frame, bandwidth=0.5)
    assert (fit.M, fit.M_source) == (pytest.approx(5), "rule_of_thumb")


def test_full_compliance_equals_the_sharp_design():
    frame = simulate().assign(d=lambda frame: 1.0 * (frame.x >= 0))
    sharp, fuzzy = honest(frame), honest(frame, treatment="d")
    assert (fuzzy.conf_low, fuzzy.h_left) == pytest.approx((sharp.conf_low, sharp.h_left))
    assert (fuzzy.ar_low, fuzzy.ar_high) == pytest.approx((sharp.conf_low, sharp.conf_high))
    assert fuzzy.share_compliers == pytest.approx(1)


def test_collinear_control_is_dropped_with_a_note():
    frame = simulate().assign(twice=lambda frame: 2 * frame.z)
    fit = honest(frame, adjust_for=["z", "twice"])
    assert fit.conf_low == pytest.approx(honest(frame, adjust_for="z").conf_low)
    assert any('"twice"' in note for note in fit.notes)


@pytest.mark.parametrize("options", [{}, {"kernel": "optimal", "smoothness": "taylor"}])
def test_fit_follows_from_the_tuning_alone(options):
    frame = simulate()
    sample, spec = brute.prepared(frame, **options)
    tuning = dispatch.tune(sample, spec).scaled(0.5)
    given = honest(frame, bandwidth=tuning.h, M=tuning.M, **options)
    assert dispatch.fit(sample, spec, tuning).result.conf_low == given.conf_low


def test_high_leverage_gets_a_note():
    frame = simulate()
    assert any("leverage" in note for note in honest(frame, M=1, bandwidth=0.02).notes)
    assert not honest(frame, M=1, bandwidth=0.5).notes


def test_failed_pilot_falls_back_with_a_note():
    frame = simulate().assign(y=lambda frame: frame.y * (frame.x.abs() > 0.5))
    chosen = rdlib.select_bandwidth(frame, outcome="y", running="x", method="honest", M=0.1)
    assert "pilot variance comes from all rows" in chosen.notes[0]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([-3, -2, -1, 0, 1, 2, 3, 4], {}, 'five distinct values of "x" left.*Give "M"'),
        ([-1, 0, 1, 2], {"M": 1}, 'one distinct value of "x" left'),
        ([-2, -1, 0, 1, 2], {"M": 1, "order": 2}, "local quadratic needs three"),
        ([-3, -2, -1, 0, 1], {"M": 1, "bandwidth": 1.5}, "Bandwidth 1.5 leaves one"),
        (
            [-3, -2, -1, 0, 1],
            {"M": 1, "bandwidth": 0.5, "kernel": "optimal", "smoothness": "taylor"},
            "gives no row left",
        ),
    ],
)
def test_sparse_support_names_the_cause(values, options, message):
    frame = simulate(240).assign(x=np.resize(values, 240))
    with pytest.raises(rdlib.RDError, match=message):
        honest(frame, **options)


def test_two_values_a_side_suffice_given_M():
    frame = simulate(240).assign(x=np.resize([-2, -1, 1, 2], 240))
    means = frame.groupby("x").y.mean()
    fit = honest(frame, M=1)
    assert fit.estimate == pytest.approx(means @ np.array([1, -2, 2, -1]))
    assert fit.max_bias == pytest.approx(2)


VARIANTS = [
    {},
    {"bandwidth": "flci", "common_bandwidth": False, "kernel": "epanechnikov"},
    {"bandwidth": "oci", "kernel": "uniform", "order": 2, "weights": "w"},
    {"kernel": "optimal", "smoothness": "taylor"},
    {"treatment": "d", "cluster": "g", "adjust_for": "z"},
]


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("decimals", [None, 2])
def test_results_are_free_of_units_order_and_direction(options, decimals):
    frame = simulate(400, seed=3, decimals=decimals)

    def numbers(changed, x_unit=1.0, y_unit=1.0, **more):
        fit = honest(changed, **options, **more)
        h = sorted([fit.h_left / x_unit, fit.h_right / x_unit])
        return [fit.conf_low / y_unit, fit.conf_high / y_unit, fit.M * x_unit**2 / y_unit, *h]

    expected = pytest.approx(numbers(frame), rel=1e-7)
    for unit in (1e-7, 2.0**34):
        assert numbers(frame.assign(x=frame.x * unit), x_unit=unit) == expected
    assert numbers(frame.assign(y=frame.y * 1e-9), y_unit=1e-9) == expected
    assert (
        numbers(frame.assign(x=-frame.x).sample(frac=1, random_state=0), treated_when="<=")
        == expected
    )
    shifted = frame.assign(y=frame.y + 1e9)
    assert numbers(shifted) == pytest.approx(numbers(shifted.assign(y=shifted.y - 1e9)), rel=1e-7)
