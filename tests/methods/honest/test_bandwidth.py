import numpy as np
import pandas as pd
import pytest

import rdlib
from rdlib.methods.honest.bandwidth import BandwidthSearch
from rdlib.methods.honest.linear import linear_estimate
from rdlib.methods.honest.pilot import pilot_variances
from tests.datasets import simulate
from tests.methods.honest import brute

OPTIONS = {"outcome": "y", "running": "x", "method": "honest", "pilot_variance": "silverman"}


def heaped(seed=0):
    """Heaps among scattered rows, which give the criterion several local minima."""
    rng = np.random.default_rng(seed)
    x = np.concatenate([rng.uniform(-1, 1, 80), rng.choice([-0.62, -0.3, 0.21, 0.5], 160)])
    return pd.DataFrame({"x": x, "y": rng.normal(size=240) * (1 + (x > 0))})


def brute_values(frame, M, grids, kernel, order=1, smoothness="holder"):
    """Bias and sd for each left bandwidth with each right one."""
    biases, variances = [], []
    for rows, grid, noise in zip(
        (frame.x < 0, frame.x >= 0), grids, brute.silverman(frame), strict=True
    ):
        distance = frame.x[rows].abs().to_numpy()
        weights = [brute.side_weights(distance, h, kernel, order) for h in grid]
        biases.append([brute.side_bias(distance, w, smoothness, order, 400) for w in weights])
        variances.append([noise * w @ w for w in weights])
    return M * np.add.outer(*biases), np.sqrt(np.add.outer(*variances))


@pytest.mark.parametrize("kernel", brute.KERNELS)
@pytest.mark.parametrize(
    ("selector", "order", "smoothness", "M"),
    [
        ("mse", 1, "holder", 9),
        ("flci", 1, "taylor", 3),
        ("oci", 2, "holder", 40),
        ("mse", 2, "taylor", 9),
    ],
)
def test_no_bandwidth_beats_the_chosen_one(kernel, selector, order, smoothness, M):
    frame = heaped()
    shape = {"kernel": kernel, "order": order, "smoothness": smoothness}
    support = np.unique(frame.x.abs())
    grid = support[support > 0.12] if kernel == "uniform" else np.linspace(0.12, support[-1], 90)
    for common in (True, False):
        chosen = rdlib.select_bandwidth(
            frame, bandwidth=selector, M=M, common_bandwidth=common, **shape, **OPTIONS
        )
        grids = [np.append(grid, h) for h in (chosen.h_left, chosen.h_right)]
        bias, sd = brute_values(frame, M, grids, **shape)
        values = brute.goal(selector, *((bias.diagonal(), sd.diagonal()) if common else (bias, sd)))
        assert values.flat[-1] <= values.min() * (1 + (1e-5 if order == 2 else 1e-10))


def line_risk(distance, sizes):
    """Bias for M = 1 and Σ w² of a least-squares line, in closed form."""
    m1, m2, m3 = (np.cumsum(distance**power)[sizes - 1] / sizes for power in (1, 2, 3))
    return (m1 * m3 - m2**2) / (m2 - m1**2) / 2, m2 / (m2 - m1**2) / sizes


@pytest.mark.parametrize(("n", "common"), [(150_000, True), (3000, False)])
def test_uniform_search_equals_trying_every_value(n, common):
    frame = simulate(n, seed=1)
    sides = [np.sort(frame.x[rows].abs()) for rows in (frame.x < 0, frame.x >= 0)]
    grids = [np.sort(frame.x.abs())[30:]] * 2 if common else [side[5:] for side in sides]
    (bias_l, squares_l), (bias_r, squares_r) = (
        line_risk(side, side.searchsorted(grid, "right"))
        for side, grid in zip(sides, grids, strict=True)
    )
    add, noise = np.add if common else np.add.outer, brute.silverman(frame)
    for M in (0.3, 3, 30):
        mse = (M * add(bias_l, bias_r)) ** 2 + add(noise[0] * squares_l, noise[1] * squares_r)
        place = np.unravel_index(mse.argmin(), mse.shape)
        chosen = rdlib.select_bandwidth(
            frame, kernel="uniform", M=M, common_bandwidth=common, **OPTIONS
        )
        assert (chosen.h_left, chosen.h_right) == (grids[0][place[0]], grids[1][place[-1]])


@pytest.mark.parametrize("common", [True, False])
def test_clusters_add_the_moulton_term(common):
    frame = simulate(300, seed=2).assign(g=lambda frame: (frame.x + 0.1) // 0.2)
    frame["y"] += np.sin(40 * frame.g)
    near = frame[frame.x.abs() <= 1.84 * frame.x.std() * 300**-0.2]
    residuals = (near.y - near.groupby(near.x >= 0).y.transform("mean")).to_numpy()
    pairs = np.equal.outer(*[near.g.to_numpy()] * 2) & ~np.eye(len(near), dtype=bool)
    x = frame.x.to_numpy()
    covariance = (
        np.equal.outer(*[frame.g.to_numpy()] * 2) * np.outer(residuals, residuals)[pairs].mean()
    )
    np.fill_diagonal(covariance, np.where(x < 0, *brute.silverman(frame)))

    def mse(h):
        w = brute.jump_weights(x, h)
        return (8 * (w * np.sign(x)) @ x**2 / 2) ** 2 + w @ covariance @ w

    chosen = rdlib.select_bandwidth(frame, M=8, cluster="g", common_bandwidth=common, **OPTIONS)
    h = np.array([chosen.h_left, chosen.h_right])
    steps = [[1, 1]] if common else [[1, 1], [1, 0], [0, 1]]
    nearby = [h * (1 + size * np.array(step)) for step in steps for size in (-1e-3, 1e-3)]
    assert mse(h) < min(map(mse, [*nearby, *np.linspace(0.1, 0.99, 40)]))


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "w", "kernel": "epanechnikov", "order": 2},
        {"weights": "w", "smoothness": "taylor", "order": 2, "donut": 0.1},
        {"kernel": "optimal", "smoothness": "taylor"},
    ],
)
def test_search_on_a_large_sample_sees_the_risk_of_the_actual_weights(options):
    sample, spec = brute.prepared(simulate(140_000, decimals=4), **options)
    search = BandwidthSearch(sample, spec)
    actual = linear_estimate(sample, spec, (0.15, 0.31))
    noise = [part[0, 0] for part in search.pilot.of_row]
    bias, sd = search.bias_and_sd([1.0], [np.array([0.15]), np.array([0.31])])
    assert bias.item() == pytest.approx(actual.unit_bias, rel=1e-8)
    assert sd.item() ** 2 == pytest.approx(np.dot(noise, [w @ w for w in actual.weights]), rel=1e-8)


@pytest.mark.parametrize("rule", ["ik", "nn"])
def test_pilot_recovers_each_side_s_noise(rule):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 40_000)
    frame = pd.DataFrame({"x": x, "y": 3 * x + rng.normal(size=len(x)) * np.where(x < 0, 1, 2)})
    pilot = pilot_variances(brute.prepared(frame)[0], rule)
    assert np.ravel(pilot.of_row) == pytest.approx([1, 4], rel=0.05)


def test_extreme_bounds_give_the_extreme_windows():
    frame = simulate(2000, decimals=1)
    options = {**OPTIONS, "kernel": "uniform"}
    assert rdlib.select_bandwidth(frame, M=0, **options).h_left == 1
    assert rdlib.select_bandwidth(frame, M=1e9, **options).h_left == 0.2
