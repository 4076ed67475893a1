"""What the RD plot shows, from `plot_rd` and in a study's tables."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.special import stdtrit

import rdlib
from rdlib.methods.design import build_sample
from rdlib.methods.dispatch import read_options
from rdlib.methods.plotting.lines import Polynomials, line_table
from rdlib.methods.plotting.view import net_response
from rdlib.report.figures.rd_plans import (
    covariate_plans,
    first_stage_plans,
    full_range_plans,
    outcome_plans,
)
from tests.datasets import simulate
from tests.report.studies import Report, dated
from tests.report.test_figures import assert_fits
from tests.report.test_paper import NO_CHECKS

FRAME = simulate(3000)
FRAME["shifted"] = FRAME["z"] + (FRAME["x"] >= 0)
FRAME["y"] += FRAME["shifted"] + FRAME["g"] % 3
LINE = {"method": "conventional", "bandwidth": 0.2}


def dots(figure):
    return np.asarray(figure.axes[0].collections[-1].get_offsets())


def curves(figure):
    return [line.get_xydata() for line in figure.axes[0].lines if len(line.get_xdata()) == 41]


def study(frame=FRAME, **keys):
    return Report(None, frame, **{"specs": {"line": LINE}, **NO_CHECKS, **keys})


def near(report, table, role="outcome"):
    return report[table].query("view == 'near' and role == @role and group.isna()")


def gap(lines):
    at_cutoff = lines.query("line == 'fit' and running == 0").set_index("side")["fitted"]
    return at_cutoff["right"] - at_cutoff["left"]


def note(report):
    results = report.study.results
    return next(outcome_plans(results, report.study.main)).key


@pytest.mark.parametrize(
    "options",
    [
        {"adjust_for": ["shifted", "kind"], "bandwidth": [0.3, 0.5]},
        {"adjust_for": ["shifted"], "method": "honest"},
        {"fixed_effects": ["g"], "adjust_for": ["shifted"], "bandwidth": 0.4},
        {**LINE, "common_slope": True, "order": 2, "adjust_for": ["shifted"]},
        {**LINE, "order": 0, "weights": "w", "donut": 0.05, "subset": "z > 0"},
        {"method": "conventional", "bandwidth": "all", "order": 4, "cluster": "g"},
    ],
)
def test_the_gap_is_the_estimate(options):
    left, right = curves(rdlib.plot_rd(FRAME, "y", "x", **options))
    assert right[0, 1] - left[-1, 1] == pytest.approx(
        rdlib.estimate(FRAME, "y", "x", **options).estimate
    )


def test_dots_are_adjusted_as_the_lines_are():
    frame = FRAME.assign(y=2 * FRAME["x"] + 5 * FRAME["shifted"] + 1e-4 * FRAME["y"])
    x, y = dots(rdlib.plot_rd(frame, "y", "x", adjust_for=["shifted"], **LINE)).T
    level = 5 * frame["shifted"][frame["x"].abs() <= 0.2].mean()
    assert y == pytest.approx(2 * x + level, abs=1e-3)


@pytest.mark.parametrize("controls", [[], ["shifted"]])
def test_the_band_is_that_of_a_regression_with_hc3_errors(controls):
    """With a control, that of one regression over both sides, in which the control is centred."""
    rows = FRAME.query("abs(x) <= 0.2" if controls else "0 <= x <= 0.2")
    sides = [rows["x"] >= 0, rows["x"] < 0] if controls else [rows["x"] >= 0]
    terms = [side * rows["x"] ** power for side in sides for power in (0, 1)]
    regressors = np.column_stack([*terms, rows[controls] - rows[controls].mean()])
    weights = np.linalg.pinv(regressors)
    errors = rows["y"] - regressors @ weights @ rows["y"]
    error = np.linalg.norm(weights[0] * errors / (1 - np.diag(regressors @ weights)))
    margin = stdtrit(len(rows) - regressors.shape[1], 0.975) * error
    # A control that repeats the running variable changes nothing.
    spec = {**LINE, "adjust_for": [*controls, "twice"] if controls else []}
    lines = near(study(FRAME.eval("twice = 2 * x"), specs={"line": spec}), "plot_lines")
    first = lines.query("side == 'right'").iloc[0]
    assert first["conf_high"] - first["fitted"] == pytest.approx(margin)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "groups", "options"),
    [
        (48, 1, {}),
        (1000, 1, {}),
        (1000, 15, {"cluster": "g"}),
        (1000, 100, {"cluster": "g"}),
        (1000, 1, {"adjust_for": "z"}),
        (1000, 100, {"fixed_effects": "g"}),
    ],
)
def test_the_band_covers_a_straight_line(n, groups, options):
    """The control nearly determines the side, and the effects' levels lean to one side."""
    rng, covered = np.random.default_rng(0), []
    design, spec = read_options({"outcome": "y", "running": "x", "bandwidth": 1, **options})
    for _ in range(1000):
        x, g = rng.uniform(-1, 1, n), rng.integers(0, groups, n)
        y = x + (1 + np.abs(x)) * rng.normal(size=n)
        if "cluster" in options:
            y += rng.normal(size=groups)[g]
        if "fixed_effects" in options:
            g = np.where(x >= 0, g, g // 2)
        z = (x >= 0) + 0.1 * rng.normal(size=n)
        sample = build_sample(pd.DataFrame({"x": x, "y": y, "g": g, "z": z}), design)
        model = Polynomials.of(spec, (1, 1), sample)
        band = line_table(net_response(sample, spec, (1, 1)), model, (1, 1), 0.95)
        covered.append(band["running"].between(band["conf_low"], band["conf_high"]).mean())
    print(f"{n} observations, {groups} groups, {options}: {np.mean(covered):.1%}")
    assert 0.925 < np.mean(covered) < 0.975


def test_a_few_bandwidths_show_in_few_bins_and_few_values_show_singly():
    x = dots(rdlib.plot_rd(FRAME, "y", "x", **LINE))[:, 0]
    assert 0.4 < np.abs(x).max() < 0.5
    assert 10 <= len(x) <= 40
    cells = pd.DataFrame({"x": np.linspace(-2, 2, 48), "y": np.sin(np.arange(48))})
    assert dots(rdlib.plot_rd(cells, "y", "x", bandwidth=1)) == pytest.approx(cells.to_numpy())


def test_a_thin_tail_makes_no_noisy_dots():
    frame = FRAME.assign(x=np.random.default_rng(0).standard_t(2, len(FRAME)))
    full = study(frame)["plot_bins"].query("view == 'full'")
    assert full["n"].sum() == len(frame)
    assert len(full) > 10
    assert full["n"].min() >= 20


def test_the_options():
    options = {"range": [-0.5, 0.1], "bins": 4, "trend": 2, "intervals": "bins"}
    figure = rdlib.plot_rd(FRAME, "y", "x", **options, **LINE)
    expected = rdlib.bin_means(FRAME.query("-0.5 <= x <= 0.1"), "y", "x", count=4)
    assert dots(figure) == pytest.approx(expected[["running_mean", "mean"]].to_numpy())
    assert figure.axes[0].get_xlim() == pytest.approx((-0.5, 0.1), abs=0.01)
    assert (len(curves(figure)), len(figure.axes[0].collections)) == (4, 1)
    low, high = figure.axes[0].get_ylim()
    assert low < expected["conf_low"].min() < expected["conf_high"].max() < high
    stored = near(study(plot=options), "plot_bins")
    assert stored["mean"].tolist() == pytest.approx(expected["mean"].tolist())


def test_a_range_of_dates():
    figure = rdlib.plot_rd(dated(), "y", "x", "2010-09-01", range=["2010-06-01", "2011-01-01"])
    assert np.ptp(figure.axes[0].get_xlim()) == pytest.approx(214, abs=1)


@pytest.mark.parametrize(("size", "points"), [((3.3, 2.4), 10), ((6, 3), 12), ((2, 2), 6)])
def test_size_and_font(size, points):
    labels = {"y": "Earnings in the tenth year after the exam"}
    figure = rdlib.plot_rd(
        FRAME, "y", "x", size=size, font="serif", font_size=points, labels=labels
    )
    assert tuple(figure.get_size_inches()) == pytest.approx(size)
    assert_fits(figure)
    assert figure.axes[0].yaxis.label.get_fontsize() == pytest.approx(points)
    assert {text.get_fontname() for text in figure.findobj(Text)} == {"STIXGeneral"}


def test_it_draws_on_the_given_axes():
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    assert rdlib.plot_rd(FRAME, "y", "x", ax=ax, **LINE) is figure
    assert (ax.get_ylabel(), bool(ax.collections), bool(other.collections)) == ("y", True, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"range": [0.1, 0.5]}, "from below the cutoff"),
        ({"range": "wide"}, '"range" must be "all"'),
        ({"range": ["a", "b"]}, 'two values of "x"'),
        ({"range": 1e-9}, 'Widen its "range"'),
        ({"intervals": "bin"}, 'Did you mean "bins"'),
        ({"trend": 40}, '"trend" must be a whole number'),
        ({"size": 4}, r"\[width, height\]"),
        ({"font": "Serif"}, 'Did you mean "serif"'),
        ({"size": [4, 3], "ax": Figure().subplots()}, 'Remove them, or "ax"'),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rdlib.RDError, match=message):
        rdlib.plot_rd(FRAME, "y", "x", **LINE, **options)


def test_a_study_plots_its_main_spec_on_that_spec_s_rows():
    own = {**LINE, "subset": "z >= 0", "adjust_for": ["shifted"]}
    report = study(
        outcomes="y_fuzzy", treatment="d", covariates="z", main="own", specs={"all": {}, "own": own}
    )
    row = report.estimate("own")
    assert gap(near(report, "plot_lines")) == pytest.approx(row["reduced_form"])
    assert gap(near(report, "plot_lines", "treatment")) == pytest.approx(row["first_stage"])
    assert near(report, "plot_bins")["n"].sum() == len(FRAME.query("z >= 0 and abs(x) <= 0.5"))
    assert near(report, "plot_bins", "covariate")["mean"].min() > 0.5
    for words in (
        "is the reduced form",
        "are adjusted for shifted",
        "with z ≥ 0.",
    ):
        assert words in note(report)
    assert "is the first stage" in next(first_stage_plans(report.study.results)).key


def test_a_failed_main_spec_gives_way_to_the_next():
    report = study(main="tiny", specs={"tiny": {"bandwidth": 1e-6}, "line": LINE})
    assert set(report["plot_lines"]["spec"]) == {"line"}


@pytest.mark.parametrize("spec", [{}, {"adjust_for": ["z"]}, {"subset": "z < 5"}])
def test_nothing_drawn_of_confidential_data_depends_on_one_hidden_observation(spec):
    rng = np.random.default_rng(0)
    x = np.append(np.repeat(np.setdiff1d(np.arange(-12, 12), [3]), 30), 3)
    frame = pd.DataFrame({"x": x, "y": rng.normal(size=len(x)), "z": rng.normal(size=len(x))})
    # With the subset, the first row is what the rest of its bin would give away.
    secret = 0 if "subset" in spec else len(x) - 1
    frame.loc[secret, "z"] = 9
    changed = frame.copy()
    changed.loc[1 if "subset" in spec else secret, "y"] += 1000
    keys = {"share_data": False, "plot": {"trend": True, "range": "all"}}
    keys["specs"] = {"line": {**LINE, "bandwidth": 12, **spec}}
    one, other = study(frame, **keys), study(changed, **keys)
    for name in ("plot_bins", "plot_lines"):
        assert len(one[name]) > 15
        pd.testing.assert_frame_equal(one[name], other[name], atol=1e-9)
    assert "can differ from the estimates" in note(one)


def test_the_dots_of_confidential_data_are_unions_of_its_stored_bins():
    report = study(share_data=False, plot={"bins": 3})
    stored = report["bins"]
    for dot in near(report, "plot_bins").itertuples():
        parts = stored[stored["running_mean"].between(dot.low - 1e-9, dot.high + 1e-9)]
        assert dot.n == parts["n"].sum()
        assert dot.mean == pytest.approx(np.average(parts["mean"], weights=parts["n"]))


def test_the_full_range_is_a_second_figure(plain):
    contents = json.loads((plain.folder / "figures/contents.json").read_text())
    stems = [entry["stem"] for entry in contents]
    assert "rd-y" in stems
    assert ("rd_full" in stems) == (near(plain, "plot_bins")["n"].sum() < 2000)
    assert "full" not in set(study(plot={"range": "all"})["plot_bins"]["view"])


def test_one_wild_interval_does_not_flatten_the_plot():
    pair = pd.DataFrame({"x": [1.9, 2.0], "y": [0.0, 12.0]})  # a bin of two: 6 ± 76
    frame = pd.concat([FRAME[["x", "y"]], pair], ignore_index=True)
    plot = {"range": "all", "bins": 6, "intervals": "bins"}
    ax = rdlib.plot_rd(frame, "y", "x", **plot, **LINE).axes[0]
    assert np.ptp(ax.get_ylim()) < 15
    assert (ax.collections[-1].get_facecolors() == 1).all(axis=1).nonzero()[0].tolist() == [9]
    assert "hollow dots are too wide" in note(study(frame, plot=plot))
    assert "hollow" not in note(study(plot=plot))


def test_the_note_gives_the_weights_the_donut_and_the_trends_order():
    specs = {"line": {**LINE, "donut": 0.02}}
    said = note(study(specs=specs, weights="w", plot={"trend": 2}, labels={"w": "population"}))
    assert "weighted by population" in said and "closer to the cutoff than 0.02 are" in said
    assert "quadratic fits on each side over the range shown." in said
    assert "of a lower order" in note(study(plot={"trend": 2, "bins": 3}))


def test_the_full_range_says_where_merged_tails_end():
    far = FRAME.assign(x=FRAME["x"].where(FRAME.index > 0, 4.0))
    for frame, ends in ((far, True), (FRAME, False)):
        (plan,) = full_range_plans(study(frame).study.results)
        assert ("The outermost bins extend to −1 and 4." in plan.key) == ends


def test_a_constant_covariate_gets_no_panel():
    (plan,) = covariate_plans(study(FRAME.assign(one=1), covariates=["z", "one"]).study.results)
    assert [panel.ylabel for panel in plan.panels] == ["z"]
    assert "do not vary" in plan.key
