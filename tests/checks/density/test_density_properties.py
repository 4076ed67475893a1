"""What must not change a density test."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rdlib

methods = st.sampled_from(["cjm", "mccrary"])
LENGTHS = ["h_left", "h_right"]
DENSITIES = ["density_left", "density_right"]


@st.composite
def frames(draw, decimals=(15, 2, 1)):
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    return pd.DataFrame({"x": rng.normal(0.3, 1, 1500).round(draw(st.sampled_from(decimals)))})


def fields(test, names):
    return np.array([getattr(test, name) for name in names])


@given(frames(), methods, st.integers(-24, 34), st.sampled_from([1, 3.7]))
def test_units_do_not_matter(frame, method, power, factor):
    unit = factor * 2.0**power
    plain, scaled = (rdlib.density_test(f, "x", method=method) for f in (frame, frame * unit))
    assert scaled.statistic == pytest.approx(plain.statistic, abs=1e-8)
    np.testing.assert_allclose(fields(scaled, LENGTHS) / unit, fields(plain, LENGTHS), rtol=1e-8)
    np.testing.assert_allclose(fields(scaled, DENSITIES) * unit, fields(plain, DENSITIES), 1e-8)


@given(frames(), methods, st.integers(-24, 34))
def test_units_do_not_matter_to_the_tables(frame, method, power):
    unit = 2.0**power
    plain, scaled = (rdlib.density_curve(f, "x", method=method) for f in (frame, frame * unit))
    scaled[["density", "conf_low", "conf_high"]] *= unit
    pd.testing.assert_frame_equal(scaled.assign(running=scaled.running / unit), plain)
    plain, scaled = (rdlib.binomial_test(f, "x") for f in (frame, frame * unit))
    pd.testing.assert_frame_equal(scaled.assign(window=scaled.window / unit), plain)


@given(frames(), methods)
def test_row_order_and_the_treated_side_do_not_matter(frame, method):
    shuffled = frame.sample(frac=1, random_state=0)
    expected = rdlib.density_test(frame, "x", method=method)
    assert rdlib.density_test(shuffled, "x", method=method, treated_when="<") == expected


@given(frames(decimals=(1,)), methods)
def test_mirroring_is_exact_with_rows_at_the_cutoff(frame, method):
    plain = rdlib.density_test(frame, "x", method=method)
    mirrored = rdlib.density_test(-frame, "x", method=method, treated_when="<=")
    assert mirrored.statistic == pytest.approx(-plain.statistic, abs=1e-8)
    names = [*LENGTHS, *DENSITIES, "n_left", "n_right"]
    swapped = fields(mirrored, names).reshape(-1, 2)[:, ::-1].ravel()
    np.testing.assert_allclose(swapped, fields(plain, names), rtol=1e-8)

    curve = rdlib.density_curve(frame, "x", method=method).query("kind == 'fit'")
    image = rdlib.density_curve(-frame, "x", method=method, treated_when="<=")
    np.testing.assert_allclose(image.query("kind == 'fit'").conf_low[::-1], curve.conf_low, 1e-6)


@given(frames(decimals=(15,)), methods)
def test_mirroring_is_exact_without_ties(frame, method):
    # McCrary's rule for the bandwidth may add an empty bin, always at the right end.
    bandwidth = 0.8 if method == "mccrary" else None
    plain, mirrored = (
        rdlib.density_test(f, "x", method=method, bandwidth=bandwidth) for f in (frame, -frame)
    )
    assert mirrored.estimate == pytest.approx(-plain.estimate, abs=1e-9)
    assert mirrored.std_error == pytest.approx(plain.std_error, rel=1e-9)


@given(frames())
def test_mirroring_swaps_the_binomial_counts(frame):
    plain = rdlib.binomial_test(frame, "x", limit=0.5)
    mirrored = rdlib.binomial_test(-frame, "x", treated_when="<=", limit=0.5)
    mirrored[["n_left", "n_right"]] = mirrored[["n_right", "n_left"]].to_numpy()
    pd.testing.assert_frame_equal(mirrored, plain)


@pytest.mark.parametrize("method", ["cjm", "mccrary"])
def test_threads_do_not_matter(method, monkeypatch):
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(0.3, 1, 250_000)})
    results = []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(rdlib.density_test(frame, "x", method=method))
    assert results[0] == results[1]
