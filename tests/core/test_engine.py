"""The engine's shortcuts against the plain calculations that they replace."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rdlib
from rdlib.core.folded_normal import folded_quantile
from rdlib.core.kernels import TRIANGULAR, UNIFORM
from rdlib.core.local_fit import fit_local, fit_orders
from rdlib.core.neighbours import neighbour_residuals
from rdlib.core.ordering import sort_distances
from rdlib.methods.design import Design, build_sample
from tests.datasets import simulate


@pytest.mark.parametrize("spread", [1.0, 1e-9, 1e-14, 0.0])
def test_sort_is_the_stable_argsort_even_where_values_differ_in_their_last_bits(spread):
    rng = np.random.default_rng(0)
    distance = rng.choice([0.0, 1.0, 3.0], 5000) + spread * rng.uniform(size=5000)
    ordered, order = sort_distances(distance)
    assert np.array_equal(order, np.argsort(distance, kind="stable"))
    assert np.array_equal(ordered, distance[order])


def plain_neighbour_residuals(x, y, w):
    residuals = []
    for i in range(len(x)):
        others = np.arange(len(x)) != i
        gaps = np.abs(x - x[i])
        near = others & (gaps <= np.sort(gaps[others])[:3][-1] * (1 + 1e-9))
        total = w[near].sum()
        residuals.append(np.sqrt(total / (total + w[i])) * (y[i] - w[near] @ y[near] / total))
    return residuals


@pytest.mark.parametrize("n", [2, 3, 4, 7, 300])
@pytest.mark.parametrize("decimals", [1, 2, 9])
def test_neighbour_residuals_across_blocks_ties_and_weights(n, decimals, monkeypatch):
    monkeypatch.setattr("rdlib.core.neighbours.BLOCK", 16)
    rng = np.random.default_rng(n)
    x, y, w = np.sort(rng.uniform(size=n).round(decimals)), rng.normal(size=n), rng.uniform(1, 2, n)
    assert neighbour_residuals(x, y[None], w)[0] == pytest.approx(
        plain_neighbour_residuals(x, y, w)
    )


def test_windows_share_residuals_without_seeing_past_their_edge():
    side = build_sample(simulate(400, decimals=2), Design("x", "y")).right
    for h in (0.3, 0.1, 0.1, 0.8, 0.3, 0.8, 0.3, 0.02, 1.0):
        size = side.window(h, UNIFORM)
        expected = plain_neighbour_residuals(
            side.distance[:size], side.values[0, :size], np.ones(size)
        )
        assert side.neighbour_residuals(size)[0] == pytest.approx(expected)


def test_fits_of_several_orders_equal_separate_ones():
    side = build_sample(simulate(400), Design("x", "y")).left
    x, y = -side.distance, side.values[0]
    root_weights = np.sqrt(np.maximum(1 - side.distance / 0.7, 0))
    for order, fit in zip([3, 0, 1], fit_orders(side, 0.7, [3, 0, 1], TRIANGULAR), strict=True):
        expected = np.polynomial.polynomial.polyfit(x, y, order, w=root_weights)
        assert [fit.coefficient(j)[0] for j in range(order + 1)] == pytest.approx(expected)


def exact_intercept(x, y, weights, order):
    """Weighted least squares in rational arithmetic."""
    x, y, weights = ([Fraction(value) for value in column] for column in (x, y, weights))
    rows = [
        [sum(w * a ** (i + j) for a, w in zip(x, weights, strict=True)) for j in range(order + 1)]
        + [sum(w * a**i * b for a, b, w in zip(x, y, weights, strict=True))]
        for i in range(order + 1)
    ]
    for pivot in range(order, 0, -1):
        for row in rows[:pivot]:
            factor = row[pivot] / rows[pivot][pivot]
            row[:] = [a - factor * b for a, b in zip(row, rows[pivot], strict=True)]
    return float(rows[0][-1] / rows[0][0])


@pytest.mark.parametrize(
    "place",
    [lambda u: 1000 + u, lambda u: np.where(u > 0.97, 200 * u, u)],
    ids=["gap at the cutoff", "far outliers"],
)
def test_fit_keeps_its_digits_on_awkward_support(place):
    rng = np.random.default_rng(1)
    x = place(rng.uniform(size=60))
    frame = pd.DataFrame({"x": np.r_[-1, x], "y": rng.normal(size=61)})
    side, h = build_sample(frame, Design("x", "y")).right, 1.1 * x.max()
    expected = exact_intercept(side.distance, side.values[0], 1 - side.distance / h, 4)
    assert fit_local(side, h, 4, TRIANGULAR).coefficient(0)[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("level", [0.2, 0.5, 0.9, 0.95, 0.9999])
def test_folded_quantile(level):
    for bias in (0.0, 1e-8, 0.3, 1.0, 5.0):
        assert stats.foldnorm.cdf(folded_quantile(bias, level), bias) == pytest.approx(level, 1e-12)
    assert folded_quantile(1e9, level) - 1e9 == pytest.approx(stats.norm.ppf(level), abs=1e-6)


@pytest.mark.parametrize("method", ["conventional", "robust", "honest"])
def test_results_do_not_depend_on_threads(method, monkeypatch):
    frame, found = simulate(210_000), []
    for threads in ("1", "2"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(rdlib.estimate(frame, "y", "x", method=method, adjust_for=["z"]))
    assert found[0] == found[1]
