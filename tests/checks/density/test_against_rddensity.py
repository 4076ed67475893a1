"""Random designs, run through rddensity 3.0 and lpdensity 3.0 as well."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lpdensity import lpdensity
from rddensity import rddensity

import rdlib
from tests.datasets import published

KERNELS = ["triangular", "uniform", "epanechnikov"]
THEIR_NAMES = {
    "order": "p",
    "bias_order": "q",
    "kernel": "kernel",
    "se": "vce",
    "mass_points": "massPoints",
    "regularize": "regularize",
    "min_rows": "nLocalMin",
    "min_values": "nUniqueMin",
}


def random_design(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n = pick(80, 200, 600, 2500)
    x = pick(rng.normal(0.2, 1, n), 4 * rng.beta(2, 4, n) - 1.2, rng.uniform(-1, 1.5, n))
    sorts = (x < 0) & (x > -0.3) & (rng.uniform(size=n) < pick(0, 0.4))
    x = np.where(sorts, -x, x).round(pick(15, 15, 2, 1))
    unit, cutoff = pick(1, 0.01, 250), pick(0, 0, 50)
    x = x * unit + cutoff
    x[rng.uniform(size=n) < pick(0, 0.05)] = np.nan

    order, restricted = pick(1, 2, 2, 3), pick(False, False, True)
    h = unit * rng.uniform(0.7, 1.2, 2)
    rules = ["comb", "comb", "diff", "sum", h[0]] + ([] if restricted else ["each", list(h)])
    options = {
        "order": order,
        "bias_order": order + pick(1, 1, 1, 0, 2),
        "kernel": pick(*KERNELS),
        "se": pick("jackknife", "jackknife", "plugin"),
        "restricted": restricted,
        "mass_points": pick(True, True, False),
        "bandwidth": pick(*rules),
    }
    if isinstance(options["bandwidth"], str):
        options |= pick(
            {},
            {},
            {"min_rows": 60, "min_values": 10},
            {"min_rows": 0, "min_values": 15},
            {"regularize": n < 600},
        )
    return x, cutoff, options


def their_test(x, cutoff, options, **extra):
    arguments = {THEIR_NAMES[name]: options[name] for name in options.keys() & THEIR_NAMES.keys()}
    bandwidth = options.get("bandwidth", "comb")
    arguments["bwselect" if isinstance(bandwidth, str) else "h"] = bandwidth
    arguments["fitselect"] = "restricted" if options.get("restricted") else "unrestricted"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return rddensity(x, c=cutoff, **arguments, **extra)


@pytest.mark.parametrize(
    "seed", [*range(60), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(60, 240))]
)
def test_cjm_agrees(seed):
    x, cutoff, options = random_design(seed)
    theirs = their_test(x, cutoff, options, bino_flag=False)
    suffix = "jk" if options["se"] == "jackknife" else "asy"
    std_error = getattr(theirs, f"sd_{suffix}")["diff"]
    frame = pd.DataFrame({"x": x})
    if np.isnan(std_error):
        with pytest.raises(rdlib.RDError):
            rdlib.density_test(frame, "x", cutoff, **options)
        return

    ours = rdlib.density_test(frame, "x", cutoff, **options)
    assert [ours.h_left, ours.h_right] == pytest.approx(list(theirs.h), rel=1e-5)
    assert ours.std_error == pytest.approx(std_error, rel=1e-5)
    densities = [ours.density_left, ours.density_right, ours.estimate]
    assert densities == pytest.approx(list(theirs.hat), rel=1e-5, abs=1e-5 * std_error)
    tested = list(theirs.test[[f"t_{suffix}", f"p_{suffix}"]])
    assert [ours.statistic, ours.p_value] == pytest.approx(tested, rel=1e-5, abs=1e-5)
    assert ours.n_dropped == np.isnan(x).sum()
    if options["kernel"] == "uniform":  # rddensity also counts rows of zero weight, at the edge
        assert [ours.n_left, ours.n_right] == list(theirs.n[["eff_left", "eff_right"]])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"window": 0.5, "step": 0.75}, {"binoW": 0.5, "binoWStep": 0.75}),
        ({"window": 1.0, "count": 6, "limit": 20}, {"binoW": 1.0, "binoNW": 6, "h": 20}),
        ({"window": 3.0, "limit": 12}, {"binoW": 3.0, "h": 12}),
        ({"window": 0.3, "share_left": 0.35}, {"binoW": 0.3, "binoP": [0.35]}),
    ],
)
def test_binomial_windows_agree(ours, theirs):
    frame = published("senate")
    table = rdlib.binomial_test(frame, "margin", **ours)
    expected = rddensity(frame.margin, **theirs).bino
    columns = {"window": "leftWindow", "n_left": "leftN", "n_right": "rightN", "p_value": "pval"}
    for column, name in columns.items():
        np.testing.assert_allclose(table[column], expected[name], rtol=1e-9)


def lpdensity_band(x, points, side, h, order=2, kernel="triangular"):
    own = x[x < 0] if side == "left" else x[x >= 0]
    scale = (len(own) - 1) / (len(x) - 1)
    fit = lpdensity(own, grid=points, bw=[h], p=order, kernel=kernel, scale=[scale]).Estimate
    return np.c_[fit.f_p, fit.f_q - 1.959963985 * fit.se_q, fit.f_q + 1.959963985 * fit.se_q]


@pytest.mark.parametrize(
    ("data", "running", "cutoff", "options"),
    [
        ("senate", "margin", 0, {}),
        ("headst", "povrate", 0, {"kernel": "epanechnikov", "order": 1}),
        ("lee08", "margin", 0, {"kernel": "uniform", "bandwidth": [35.1, 40.3]}),
        ("rebp_men", "age", 50, {}),
    ],
)
def test_bands_agree(data, running, cutoff, options):
    frame = published(data)
    test = rdlib.density_test(frame, running, cutoff, **options)
    curve = rdlib.density_curve(frame, running, cutoff, **options)
    x = frame[running].to_numpy() - cutoff
    shape = {name: value for name, value in options.items() if name != "bandwidth"}
    for side, h in (("left", test.h_left), ("right", test.h_right)):
        part = curve[curve.side == side].iloc[::3]
        assert len(part) == 11
        expected = lpdensity_band(x, part.running - cutoff, side, h, **shape)
        np.testing.assert_allclose(part[["density", "conf_low", "conf_high"]], expected, rtol=1e-6)


def test_pooling_many_rows_moves_the_band_by_a_sliver_of_its_width():
    x = np.random.default_rng(0).normal(size=60_000)
    curve = rdlib.density_curve(pd.DataFrame({"x": x}), "x", bandwidth=0.6)
    part = curve[curve.side == "left"].iloc[::15]
    expected = lpdensity_band(x, part.running, "left", 0.6)
    error = np.abs(part[["density", "conf_low", "conf_high"]].to_numpy() - expected)
    assert (error.max(axis=1) < 0.002 * (expected[:, 2] - expected[:, 1])).all()
