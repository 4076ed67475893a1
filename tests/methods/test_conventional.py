"""The conventional method against textbook matrix algebra and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import rdlib
from tests.datasets import published, simulate

KERNELS = {
    "uniform": lambda u: (abs(u) <= 1) * 1.0,
    "triangular": lambda u: np.maximum(1 - abs(u), 0),
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
}


def conventional(frame, outcome="y", **options):
    return rdlib.estimate(frame, outcome, "x", method="conventional", **options)


def regression(frame, order, kernel, common_slope):
    """The window, its weights, and the regressors with the jump first."""
    weights = KERNELS[kernel](frame.x / 0.6) * frame.w
    rows = frame[weights > 0]
    above = (rows.x >= 0) * 1.0
    powers = [rows.x**j for j in range(1, order + 1)]
    slopes = [] if common_slope else [above * power for power in powers]
    controls = [rows.z, rows.kind == "b", rows.kind == "c"]
    design = np.column_stack([above, np.ones(len(rows)), *powers, *slopes, *controls])
    return rows, weights[weights > 0].to_numpy(), design.astype(float)


@pytest.mark.parametrize("se", ["hc0", "hc1", "hc2", "hc3", "cr1"])
@pytest.mark.parametrize(
    ("order", "kernel", "common_slope"),
    [
        (0, "uniform", False),
        (1, "triangular", False),
        (3, "epanechnikov", False),
        (2, "uniform", True),
    ],
)
def test_sharp_equals_statsmodels(se, order, kernel, common_slope):
    frame = simulate(400)
    rows, weights, design = regression(frame, order, kernel, common_slope)
    root = np.sqrt(weights)
    model = sm.OLS(rows.y.to_numpy() * root, design * root[:, None])
    if se == "cr1":
        expected = model.fit(cov_type="cluster", cov_kwds={"groups": rows.g})
    else:
        expected = model.fit(cov_type=se.upper())
    fit = conventional(
        frame, bandwidth=0.6, order=order, kernel=kernel, common_slope=common_slope, se=se,
        adjust_for=["z", "kind"], weights="w", cluster="g" if se == "cr1" else None,
    )  # fmt: skip
    assert (fit.estimate, fit.std_error) == pytest.approx((expected.params[0], expected.bse[0]))


def test_fuzzy_equals_two_stage_least_squares():
    frame = simulate(800)
    rows, weights, instruments = regression(frame, 2, "triangular", False)
    regressors = np.column_stack([rows.d, instruments[:, 1:]])
    solver = np.linalg.solve(instruments.T * weights @ regressors, instruments.T * weights)
    coefficients = solver @ rows.y_fuzzy
    error = np.linalg.norm(solver[0] * (rows.y_fuzzy - regressors @ coefficients))
    options = {"bandwidth": 0.6, "order": 2, "kernel": "triangular", "se": "hc0", "weights": "w"}
    options["adjust_for"] = ["z", "kind"]

    fit = conventional(frame, "y_fuzzy", treatment="d", **options)
    first, reduced = conventional(frame, "d", **options), conventional(frame, "y_fuzzy", **options)
    assert (fit.estimate, fit.std_error) == pytest.approx((coefficients[0], error))
    assert (fit.first_stage, fit.reduced_form) == pytest.approx((first.estimate, reduced.estimate))
    assert fit.first_stage_F == pytest.approx((first.estimate / first.std_error) ** 2)


def test_nearest_neighbour_error_is_that_of_the_honest_vignette():
    fit = rdlib.estimate(
        published("lee08"), "voteshare", "margin", method="conventional", bandwidth=10, se="nn"
    )
    assert (fit.estimate, fit.std_error) == pytest.approx((6.056774, 1.190527))


@pytest.mark.parametrize(
    ("rule", "treated"),
    [(">=", [0, 1, 2]), (">", [1, 2]), ("<=", [-2, -1, 0]), ("<", [-2, -1])],
)
def test_rows_at_the_cutoff_go_where_treated_when_says(rule, treated):
    frame = pd.DataFrame({"x": np.tile(np.arange(-2, 3), 4), "y": np.sin(np.arange(20))})
    fit = conventional(frame, treated_when=rule, bandwidth=2, order=0)
    means = frame.y.groupby(frame.x.isin(treated)).mean()
    assert fit.estimate == pytest.approx(means[True] - means[False])


def test_a_collinear_control_is_dropped_with_a_note():
    frame = simulate().assign(twice=lambda rows: 2 * rows.z - rows.x)
    fit = conventional(frame, bandwidth=0.5, adjust_for=["z", "twice"])
    plain = conventional(frame, bandwidth=0.5, adjust_for="z")
    assert (fit.estimate, fit.std_error) == pytest.approx((plain.estimate, plain.std_error))
    assert '"twice"' in fit.notes[0]


def test_a_robust_selector_gives_the_robust_bandwidth():
    frame = simulate()
    fit = conventional(frame, bandwidth="msetwo", kernel="triangular")
    robust = rdlib.estimate(frame, "y", "x", bandwidth="msetwo")
    assert (fit.h_left, fit.estimate) == pytest.approx((robust.h_left, robust.estimate))


def plain_criterion(frame, column, h, kernel, share):
    """One regression for each scored row."""
    errors, weights = [], []
    for side in (frame[frame.x < 0], frame[frame.x >= 0]):
        distance, y, w = abs(side.x).to_numpy(), side[column].to_numpy(), side.w.to_numpy()
        limit = np.sort(distance)[int(np.ceil(share * len(side))) - 1]
        for row in np.flatnonzero(distance <= limit):
            gap = distance - distance[row]
            root = np.sqrt(KERNELS[kernel](gap / h) * w * (gap > 0))
            line = np.linalg.lstsq(np.column_stack([root, root * gap]), root * y)[0]
            errors.append(y[row] - line[0])
            weights.append(w[row])
    return np.average(np.square(errors), weights=weights)


@pytest.mark.parametrize(
    ("kernel", "decimals", "share"),
    [
        ("uniform", None, 0.5),
        ("uniform", 1, 0.5),
        ("triangular", 2, 0.3),
        ("epanechnikov", None, 0.5),
    ],
)
def test_cross_validation_equals_brute_force(kernel, decimals, share):
    frame = simulate(160, decimals=decimals)
    options = {"outcome": "y_fuzzy", "running": "x", "treatment": "d", "weights": "w"}
    options |= {"kernel": kernel, "cv_share": share}
    curve = rdlib.cross_validation_curve(frame, **options)
    best = []
    for column, stored in (("y_fuzzy", "criterion"), ("d", "criterion_treatment")):
        expected = [plain_criterion(frame, column, h, kernel, share) for h in curve.bandwidth]
        assert curve[stored].to_numpy() == pytest.approx(expected, rel=1e-6)
        best.append(curve.bandwidth[np.argmin(expected)])
    assert rdlib.estimate(frame, method="conventional", bandwidth="cv", **options).h_left == min(
        best
    )
