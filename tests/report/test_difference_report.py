"""What a study says of a difference in discontinuities."""

import numpy as np
import pandas as pd
import pytest

import rdlib

CLEAR, UNTESTABLE = "no evidence of a problem", "not testable"
QUICK = {
    "specs": {"robust": {"bandwidth": 0.6}},
    "placebo": {"sweep": 0, "scan": False},
    "sensitivity": {"factors": [1], "kernels": [], "orders": [], "donuts": []},
}


def years(units=1500, panel=True):
    """An old rule sorts the units and moves both `y` and `z`. The new one adds 1 to `y`."""
    rng = np.random.default_rng(3)
    unit, year = np.tile(np.arange(units), 4), np.repeat(np.arange(4), units)
    unit = unit if panel else np.arange(len(unit))
    x = (rng.random(len(unit)) * rng.choice([-1, 1, 1], len(unit)))[unit]
    post, noise = 1 * (year >= 2), rng.normal(0, 0.5, (3, len(x)))
    frame = pd.DataFrame({"unit": unit, "year": year, "post": post, "x": x, "odd": unit % 2})
    y = x + (x >= 0) * (0.5 + post) + noise[0]
    return frame.assign(y=y, z=(x >= 0) + noise[1], fixed=noise[2][unit])


def analyze(frame, **keys):
    design = {"running": "x", "cutoff": 0, "outcomes": ["y"], "difference": "post"}
    return rdlib.analyze(frame, **design | QUICK | keys)


def statuses(study):
    return study.checklist.set_index("check").status


@pytest.fixture(scope="module")
def cross_sections():
    return analyze(years(panel=False), covariates=["z"], by=["year", "odd"])


def test_old_jumps_are_no_problem(cross_sections):
    assert set(statuses(cross_sections)[["Density", "Covariate balance", "Stable jump"]]) == {CLEAR}


def test_the_text_states_the_design_and_its_assumption(cross_sections):
    for text in (cross_sections.summary, cross_sections.methods):
        assert "sharp difference-in-discontinuities design" in text
        assert "the same jump in both periods" in text


def test_the_periods_and_the_plot_add_up_to_the_estimate(cross_sections):
    tables = cross_sections.tables
    estimates, jumps = tables["estimates"], tables["period_jumps"].set_index("group").estimate
    assert set(estimates.grouping.dropna()) == {"odd"}
    assert list(jumps.index) == ["post = 0", "post = 1", *(f"year = {n}" for n in range(4))]
    assert jumps["post = 1"] - jumps["post = 0"] == pytest.approx(estimates.estimate[0])

    ends = tables["plot_lines"].query("variable == 'y' and running == 0")
    gaps = ends.pivot(index="view", columns="side", values="fitted").eval("right - left")
    assert gaps["near"] == pytest.approx(estimates.estimate[0])
    assert gaps["period_0"] == pytest.approx(jumps["post = 0"])


def test_the_dots_of_the_difference_are_changes_in_the_bins_means(cross_sections):
    frame, dots = years(panel=False), cross_sections.tables["plot_bins"]
    for dot in dots.query("variable == 'y' and view == 'near'").iloc[[1, -2]].itertuples():
        means = frame[frame.x.between(dot.low, dot.high)].groupby("post").y.mean()
        assert dot.mean == pytest.approx(means[1] - means[0])


def test_new_sorting_a_new_imbalance_and_a_moving_jump_are_problems():
    frame = years(panel=False)
    frame["z"] += (frame.x >= 0) * frame.post
    frame["y"] += (frame.x >= 0) * (frame.year == 1)
    kept = frame.query("post == 0 or x >= 0 or unit % 3 == 0")
    found = statuses(analyze(kept, covariates=["z"], by=["year"]))
    assert set(found[["Density", "Covariate balance", "Stable jump"]]) == {"problem"}


def test_a_balanced_panel_cannot_test_its_density_or_fixed_covariates():
    study = analyze(years(units=400), covariates=["fixed"], cluster="unit")
    lines = study.checklist.set_index("check").loc[["Density", "Covariate balance"]]
    assert set(lines.status) == {UNTESTABLE}
    assert lines.finding.str.contains("cannot change").all()
    assert statuses(study)["Stable jump"] == UNTESTABLE
    assert set(study.tables["plot_bins"].variable) == {"y"}


@pytest.mark.slow
def test_a_thin_year_withholds_the_jumps_that_would_give_it_away():
    frame = years(units=400).query("year != 1 or unit < 3")
    study = analyze(frame, by=["year"], min_bin_count=10)
    assert study.tables["period_jumps"].estimate.isna().all()
    assert study.tables["plot_bins"].empty
    assert study.tables["estimates"].status[0] == "ok"


def test_plot_rd_shows_both_periods_and_their_difference():
    figure = rdlib.plot_rd(years(units=300), "y", "x", difference="post", bandwidth=0.5)
    assert len(figure.axes) == 3
    assert figure.axes[0].get_ylim() == figure.axes[1].get_ylim()


def test_a_boundary_design_refuses_a_difference():
    frame = years(units=50).assign(inside=lambda rows: 1 * ((rows.x >= 0) & (rows.z >= 0)))
    keys = {"running": ["x", "z"], "boundary": [0, 0], "assigned": "inside", "outcomes": ["y"]}
    with pytest.raises(rdlib.RDError, match='cannot be used with "difference"'):
        rdlib.analyze(frame, difference="post", **keys)


def regions():
    """Cross-sections from 40 regions, whose levels dwarf the noise and lie on both sides."""
    frame = years(panel=False).assign(region=lambda rows: rows.unit % 40)
    return frame.assign(y=frame.y + np.random.default_rng(4).normal(0, 2, 40)[frame.region])


def test_a_years_error_sums_a_cluster_over_both_sides():
    frame, options = regions(), {"kernel": "uniform", "bandwidth": 0.9, "cluster": "region"}
    found = rdlib.estimate_by_group(
        frame, "year", outcome="y", running="x", difference="post", **options
    )
    rows = frame.query("year == 0 and abs(x) <= 0.9")
    right = 1.0 * (rows.x >= 0)
    design = np.column_stack([right, np.ones(len(rows)), rows.x, rows.x * right])
    weights = np.linalg.pinv(design)
    scores = (weights[0] * (rows.y - design @ (weights @ rows.y))).groupby(rows.region).sum()
    assert found.estimates.std_error[1] == pytest.approx(np.linalg.norm(scores), rel=0.03)


def test_a_group_with_a_thin_period_is_withheld():
    frame = years(units=300, panel=False)
    thin = frame.query("odd == 1 and post == 1 and -0.6 < x < 0")
    study = analyze(frame.drop(thin.index[4:]), by=["odd"], share_data=False)
    whole, *groups = study.tables["estimates"].itertuples()
    assert whole.n_left_period_1 == len(frame.query("post == 1 and -0.6 < x < 0")) - len(thin) + 4
    assert whole.n_left_period_0 + whole.n_left_period_1 == whole.n_left
    # The whole less the other group would give the four back.
    assert all(row.message.startswith("Withheld") and pd.isna(row.control_mean) for row in groups)


def test_a_fuzzy_designs_jumps_are_not_called_its_estimate():
    frame = years(units=200, panel=False).eval("region = unit % 5")
    frame["d"] = 1 * ((frame.x >= 0) & (frame.post == 1) & (frame.unit % 7 > 0))
    specs = {"main": {"bandwidth": 0.6}, "one": {"bandwidth": 0.6, "difference": None}}
    keys = {"treatment": "d", "fixed_effects": ["region"], "covariates": ["z"], "specs": specs}
    page = analyze(frame, **keys)._repr_html_()
    for words in (
        "their difference need not be the reduced form",
        "at the cutoff can differ from the reduced form",
        "The jumps are estimated without fixed effects",
        "Only a single jump is estimated under the one specification",
        "the fitted value just left of the cutoff in period 1 (post = 1)",
    ):
        assert words in page.replace("\xa0", " ")
