"""Differences, moderators and adjusted p-values, from a study's keys to its tables and words."""

import numpy as np
import pandas as pd
import pytest

import rdlib
from tests.datasets import simulate

OPTIONS = {"running": "x", "treatment": "d", "adjust_for": ["z"], "bandwidth": 0.6}


@pytest.fixture(scope="module")
def frame():
    return simulate(2000, first_stage=0.75).assign(noise=np.random.default_rng(6).normal(size=2000))


@pytest.fixture(scope="module")
def study(frame):
    return rdlib.analyze(
        frame,
        running="x",
        cutoff=0,
        treatment="d",
        outcomes=["y_fuzzy", "noise"],
        by="kind",
        moderators=["w", "kind"],
        specs={
            "bounded": {"method": "honest", "M": [2, 1], "bandwidth": 0.6},
            "main": {"adjust_for": ["z"], "bandwidth": 0.6},
        },
        labels={"y_fuzzy": "Earnings", "w": "Size"},
        sensitivity={"factors": [1], "curve_points": 0, "kernels": [], "orders": [], "donuts": []},
        placebo={"sweep": 0, "scan": False},
    )


def test_the_stored_tables_equal_the_functions(frame, study):
    options = {"outcome": "y_fuzzy", **OPTIONS}
    moderated = rdlib.estimate_by_moderator(frame, ["w", "kind"], **options)
    expected = {
        "differences": rdlib.estimate_by_group(frame, "kind", **options).differences,
        "moderators": moderated.estimates,
        "moderated_effects": moderated.effects,
        "moderator_tests": moderated.test,
        "outcomes": rdlib.estimate_outcomes(frame, ["y_fuzzy", "noise"], **OPTIONS)[:1],
        "unconfoundedness": rdlib.unconfoundedness(frame, **options),
    }
    for name, table in expected.items():
        stored = study.tables[name].query("outcome == 'y_fuzzy'")
        stored = stored[stored.spec == "main"] if "spec" in stored else stored
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(stored[numbers.columns].reset_index(drop=True), numbers)


def test_a_method_without_slopes_is_left_out(study):
    assert set(study.tables["moderators"].spec) == {"main"}


def test_the_methods_text_states_each(study):
    for words in ("Romano and Wolf (2005)", "vary linearly with Size and kind", "between groups"):
        assert words in study.methods


@pytest.mark.slow
def test_the_page_says_what_the_tables_hold(study, tmp_path):
    study.save(tmp_path / "study")
    page = " ".join((tmp_path / "study/report.html").read_text(encoding="utf-8").split())
    difference = study.tables["differences"].query("spec == 'main'").estimate.iloc[0]
    assert f"The effect for b minus that for a is {difference:.3f}".replace("-", "−") in page
    assert "estimate is adjusted for z." in page
    for stem in ("differences-y_fuzzy-kind", "moderators-y_fuzzy-w", "outcomes"):
        assert f"{stem}.pdf" in page


@pytest.mark.slow
def test_a_difference_is_not_told_where_a_group_s_first_stage_is_weak(frame, tmp_path):
    weak_in_b = frame.assign(d=frame["d"].mask(frame["kind"] == "b", frame["g"] % 2))
    keys = {"outcomes": "y_fuzzy", "treatment": "d", "by": "kind"}
    study = rdlib.analyze(weak_in_b, running="x", cutoff=0, specs={"a": {"bandwidth": 0.6}}, **keys)
    study.save(tmp_path / "study")
    page = " ".join((tmp_path / "study/report.html").read_text(encoding="utf-8").split())
    assert "The effect for c minus that for a" in page
    assert "The effect for b minus" not in page


def test_the_summary_names_the_outcomes_that_remain_after_adjustment(study):
    adjusted = study.tables["outcomes"].query("spec == 'main'").p_romano_wolf
    assert list(adjusted < 0.05) == [True, False]
    assert "the p-value is below 0.05 only for Earnings." in study.summary
