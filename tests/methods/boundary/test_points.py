"""Effects at points of a boundary."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, stats

import rdlib

POINTS = np.array([[0, 0.6], [0, 0], [0.6, 0]])


def two_scores(n=3000, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(-1, 1, (n, 3)), columns=["a", "b", "z"])
    frame["side"] = (frame.a >= 0) & (frame.b >= 0)
    noise = frame.z + rng.normal(0, 0.3, n)
    return frame.assign(y=frame.a * frame.b + frame.side + noise, w=rng.uniform(1, 2, n))


def along(frame, points=POINTS, running=("a", "b"), **options):
    return rdlib.estimate_boundary(frame, "y", running, assigned="side", points=points, **options)


def test_a_point_is_one_weighted_regression():
    frame = two_scores()
    u = (frame[["a", "b"]] - POINTS[0]).to_numpy() / [0.4, 0.3]
    weights = np.clip(1 - np.abs(u), 0, None).prod(axis=1) * frame.w
    side = frame.side.to_numpy(float)[:, None]
    terms = np.c_[side, side * u, np.ones(len(u)), u, frame.z]
    expected = sm.WLS(frame.y, terms, weights).fit().params.iloc[0]
    found = along(frame, bandwidth=[0.4, 0.3], adjust_for="z", weights="w").estimates
    assert found.estimate[0] == pytest.approx(expected)


def corrected_by_hand(frame, point, cluster):
    """By unit: the scores of the jump at a bandwidth of 0.5. By row: their adjusted weights."""
    near = frame[(np.abs(frame[["a", "b"]] - point) < 0.5).all(axis=1)]
    u, v = ((near[["a", "b"]] - point) / 0.5).to_numpy().T
    root = np.sqrt((1 - np.abs(u)) * (1 - np.abs(v)))
    terms = np.c_[np.ones(len(u)), u, v, u * u, u * v, v * v] * root[:, None]
    side = near.side.to_numpy()[:, None]
    terms = np.c_[terms * side, terms]
    inverse = np.linalg.pinv(terms)
    spare = np.eye(len(u)) - terms @ inverse
    residuals, scores, adjusted = spare @ (near.y * root), {}, np.zeros(len(frame))
    for unit, rows in near.groupby(cluster or near.index).indices.items():
        weights = np.linalg.solve(linalg.sqrtm(spare[np.ix_(rows, rows)]), inverse[0, rows])
        scores[unit], adjusted[near.index[rows]] = weights @ residuals[rows], weights * root[rows]
    return pd.Series(scores), adjusted


def freedom(frame, weights, cluster):
    shares = pd.Series(weights**2).groupby(frame[cluster] if cluster else frame.index).sum()
    return shares.sum() ** 2 / (shares**2).sum()


@pytest.mark.parametrize("cluster", [None, "group"])
def test_the_band_of_one_point_is_a_t_interval_corrected_for_leverage(cluster):
    frame = two_scores(1500).assign(group=lambda f: f.index % 40)
    found = along(frame, POINTS[0], bandwidth=0.5, cluster=cluster).estimates.iloc[0]
    scores, weights = corrected_by_hand(frame, POINTS[0], cluster)
    error, df = np.linalg.norm(scores), freedom(frame, weights, cluster)

    assert (found.std_error_student, found.df_student) == pytest.approx((error, df))
    half_width = found.band_high - found.estimate_bc
    assert half_width == pytest.approx(stats.t.ppf(0.975, df) * error, rel=0.01)
    assert found.p_student >= found.p_value


@pytest.mark.parametrize("cluster", [None, "group"])
def test_the_average_has_a_t_interval_from_the_mean_of_the_corrected_scores(cluster):
    frame, points = two_scores(1500).assign(group=lambda f: f.index % 40), [[0, 0.6], [0, 0.3]]
    found = along(frame, points, bandwidth=0.5, cluster=cluster).average
    (one, first), (other, second) = (corrected_by_hand(frame, at, cluster) for at in points)
    error = np.linalg.norm(one.add(other, fill_value=0)) / 2
    df = freedom(frame, first + second, cluster)

    assert (found.std_error_student, found.df_student) == pytest.approx((error, df))
    ends = found.conf_low_student, found.conf_high_student
    assert ends == pytest.approx(stats.t.interval(0.95, df, found.estimate_bc, error))
    assert found.p_student == pytest.approx(2 * stats.t.sf(abs(found.estimate_bc) / error, df))
    assert f"For a small sample  [{ends[0]:.4g}, {ends[1]:.4g}]" in repr(found)


def test_the_averages_interval_for_a_small_sample_is_never_the_shorter():
    """With clusters, rd2d's factor counts the controls twice."""
    controls = pd.DataFrame(np.random.default_rng(1).normal(size=(600, 120))).add_prefix("c")
    frame = two_scores(600).join(controls).assign(g=np.arange(600) // 2)
    found = along(frame, POINTS[0], bandwidth=0.9, cluster="g", adjust_for=list(controls)).average
    assert stats.t.ppf(0.975, found.df_student) * found.std_error_student < found.conf_width / 2
    assert (found.conf_low_student, found.conf_high_student) == (found.conf_low, found.conf_high)
    assert found.p_student >= found.p_value


def test_two_points_apart_are_compared_by_t():
    found = along(two_scores(1500), POINTS[[0, 2]] * 1.3, bandwidth=[0.39, 0.39])
    rows = found.estimates
    t = abs(np.diff(rows.estimate_bc)[0]) / np.linalg.norm(rows.std_error_student)
    fewest, most = rows.df_student.min(), rows.df_student.sum()
    assert stats.t.sf(t, most) <= stats.norm.sf(found.test.statistic[0]) <= stats.t.sf(t, fewest)


def test_large_clusters_side_by_side_are_noted():
    frame = two_scores(6000).assign(district=lambda f: f.a * 6 // 1 * 100 + f.b * 6 // 1)
    row = along(frame, bandwidth=0.45, cluster="district").estimates.iloc[0]
    assert min(row.n_left, row.n_right) > 100
    assert min(row.clusters_left, row.clusters_right) > 10
    assert "rely on the band" in row.notes
    assert not along(frame, bandwidth=0.45).estimates.notes[0]


def test_no_result_depends_on_units_or_origin():
    frame, scale, shift = two_scores(), np.array([1e4, 0.03]), np.array([4.3e6, -7.7])
    moved = frame.assign(a=frame.a * scale[0] + shift[0], b=frame.b * scale[1] + shift[1])
    here, there = along(frame), along(moved, POINTS * scale + shift)
    for column in ("estimate", "conf_low", "band_high", "n_left"):
        assert list(there.estimates[column]) == pytest.approx(list(here.estimates[column]))
    assert there.test.p_value[0] == here.test.p_value[0]


def test_a_point_far_from_the_data_is_a_failed_row():
    found = along(two_scores(), [*POINTS, [0, 9]])
    assert list(found.estimates.status) == ["ok", "ok", "ok", "failed"]
    assert "extrapolation" in found.estimates.message[3]
    assert found.average.estimate == pytest.approx(found.estimates.estimate.mean())
    assert "leaves out 1 of 4" in found.average.notes[0]


def test_a_bandwidth_that_is_raised_says_so():
    assert "raised to reach 52 rows" in along(two_scores(), bandwidth=0.05).estimates.notes[0]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"side": lambda f: f.side + 1}, {}, "must be 1 on the assigned side"),
        ({"side": 0}, {}, "No row is assigned"),
        ({"b": lambda f: 2 * f.a}, {}, "lie on one line"),
        ({}, {"running": "a"}, "two columns"),
        ({}, {"points": [0, 1, 2]}, "pairs of numbers"),
        ({}, {"points": [[50, 50]]}, "No point has an estimate"),
    ],
)
def test_bad_input_is_named(columns, options, message):
    with pytest.raises(rdlib.RDError, match=message):
        along(two_scores().assign(**columns), **options)
