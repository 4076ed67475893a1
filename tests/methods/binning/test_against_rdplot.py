"""Bin counts and bin means, against rdplot of rdrobust 2.1.1."""

import numpy as np
import pytest
from rdrobust import rdplot

import rdlib
from tests.datasets import published, simulate

SELECTORS = {
    f"{spaced}{rule}{estimator}": {
        "spacing": {"es": "even", "qs": "quantile"}[spaced],
        "rule": "mimic_variance" if rule else "imse",
        "variance": "polynomial" if estimator else "auto",
    }
    for spaced in ("es", "qs")
    for rule in ("", "mv")
    for estimator in ("", "pr")
}
STUDIES = {
    "senate": ("vote", "margin", 0),
    "headst": ("mortHS", "povrate", 0),
    "lee08": ("voteshare", "margin", 0),
    "rcp": ("log_cn", "elig_year", 0),
    "rebp_men": ("duration", "age", 50),
    "cghs": ("log_earnings", "yearat14", 1947),
}
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:numpy")


def assert_same_counts(ours, theirs):
    assert [ours.count_left, ours.count_right] == list(theirs.J)
    assert [ours.imse_left, ours.imse_right] == list(np.ravel(theirs.J_IMSE))
    assert [ours.mimic_variance_left, ours.mimic_variance_right] == list(np.ravel(theirs.J_MV))


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize("data", STUDIES)
def test_counts_on_published_data(data, selector):
    outcome, running, cutoff = STUDIES[data]
    frame = published(data)
    if data == "lee08" and selector in ("qs", "qsmv"):
        frame = frame.drop_duplicates(running)  # or rdplot's answer depends on the row order
    ours = rdlib.select_bins(frame, outcome, running, cutoff, **SELECTORS[selector])
    # rdplot fits powers of the raw variable, which fails on years or ages unless they are centred.
    theirs = rdplot(frame[outcome], frame[running] - cutoff, binselect=selector, hide=True)
    assert_same_counts(ours, theirs)


@pytest.mark.parametrize("seed", range(64))
def test_counts_and_means_on_random_data(seed):
    rng = np.random.default_rng(seed)
    selector = list(SELECTORS)[seed % 8]
    tied = rng.uniform() < 0.3
    frame = simulate(int(rng.integers(300 if tied else 60, 3000)), seed)
    if tied:
        frame["x"] = (frame.x * 23).round()
    outcome, scale = rng.choice(["y", "d"]), rng.choice([1, 1, 2, 1.5])
    frame.loc[rng.uniform(size=len(frame)) < 0.03, outcome] = np.nan
    options = SELECTORS[selector] | {"scale": scale}
    theirs = rdplot(frame[outcome], frame.x, binselect=selector, scale=scale, ci=90, hide=True)
    assert_same_counts(rdlib.select_bins(frame, outcome, "x", **options), theirs)

    ours, expected = rdlib.bin_means(frame, outcome, "x", level=0.9, **options), theirs.vars_bins
    if list(ours.n) != list(expected.rdplot_N):
        # Rounding decides which way rdplot sends a row that lies on an edge.
        edges = np.concatenate([ours.low[1:], ours.high[:-1]])
        assert np.isclose(edges[:, None], frame.x, rtol=1e-12, atol=0)[edges != 0].any()
        return
    np.testing.assert_allclose(ours["mean"], expected.rdplot_mean_y, atol=1e-12)
    np.testing.assert_allclose(ours.running_mean, expected.rdplot_mean_x, atol=1e-12)


@pytest.mark.parametrize("selector", ["esmv", "es", "qs"])
def test_the_whole_table(selector):
    frame = published("headst")
    theirs = rdplot(frame.mortHS, frame.povrate, binselect=selector, ci=90, hide=True).vars_bins
    ours = rdlib.bin_means(frame, "mortHS", "povrate", level=0.9, **SELECTORS[selector])
    several = (ours.n > 1).to_numpy()
    names = {"n": "N", "midpoint": "mean_bin", "running_mean": "mean_x", "mean": "mean_y"}
    for name, other in names.items():
        np.testing.assert_allclose(ours[name], theirs[f"rdplot_{other}"], atol=1e-10)
    for name, other in {"std_error": "se_y", "conf_low": "ci_l", "conf_high": "ci_r"}.items():
        np.testing.assert_allclose(ours[name][several], theirs[f"rdplot_{other}"][several], 0, 1e-9)
