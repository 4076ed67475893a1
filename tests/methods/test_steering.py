"""Notes that name a better option, and the coverage of the options that they name."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import rdlib
from benchmarks import applied
from rdlib.cli.check import check
from tests.datasets import simulate


def notes(frame, **options):
    return " ".join(rdlib.estimate(frame, "y", "x", **options).notes)


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("120 districts of 8", 'Name "district" in "fixed_effects"'),
        ("60 clusters that span the cutoff", 'Name "district" in "fixed_effects"'),
        ("60 clusters that move the sides apart", "two sides as independent"),
        ("Labelled codes as a control", '"area" holds labelled codes'),
        ("20 schools", 'se "cr2"'),
        ("Four years of days, AR(1) of 0.7", 'Use se "hac"'),
        ("The same, weekdays only", 'Use se "hac"'),
    ],
)
def test_a_note_names_the_option_until_it_is_used(name, advice):
    design = applied.DESIGNS[name]
    frame = design.draw(rng())
    assert advice in notes(frame, **design.shared, **design.without)
    assert advice not in notes(frame, **design.shared, **design.recommended)


def test_the_note_on_a_clusters_sides_says_what_summing_them_would_add():
    frame = applied.diverging_districts(rng())
    shared = {"cluster": "district", "bandwidth": 0.5, "kernel": "triangular"}
    apart = rdlib.estimate(frame, "y", "x", **shared)
    # With b = h, the corrected estimate is the quadratic's, whose regression sums the sides.
    summed = rdlib.estimate(frame, "y", "x", method="conventional", order=2, **shared)
    said = int(re.search(r"(\d+)% larger", " ".join(apart.notes))[1])
    assert said == pytest.approx(100 * (summed.std_error / apart.std_error_bc - 1), abs=1)


def test_clusters_that_differ_in_level_get_no_note_on_their_sides():
    assert not notes(applied.districts(rng(), count=60, size=100), cluster="district")


def test_indicators_of_a_few_large_clusters_get_the_note_too():
    frame = applied.districts(rng(), count=20, size=400).assign(other=np.arange(8000) % 20)
    assert "span the cutoff" in notes(frame, adjust_for="district", cluster="district")
    assert not notes(frame, adjust_for="district", cluster="other")


@pytest.mark.parametrize("method", ["robust", "conventional", "honest"])
def test_clean_designs_get_no_advice(method):
    white_noise = applied.series(rng(), lags={1: 0.0})
    curved = simulate(20_000, decimals=2).eval("y = y + 4 * x**2")
    assert not notes(white_noise, method=method)
    assert not notes(simulate(3000), method=method, adjust_for="kind", cluster="g")
    assert "hac" not in notes(curved, method=method)


def test_controls_that_explain_the_persistence_silence_the_note():
    frame = applied.series(rng(), lags={1: 0.0}).assign(weather=applied.series(rng(1)).y)
    frame["y"] += 3 * frame.weather
    assert "hac" in notes(frame)
    assert not notes(frame, adjust_for="weather")


def test_a_measurement_with_one_labelled_code_is_not_taken_for_codes():
    frame = simulate().assign(age=np.arange(1000) % 60)
    frame.attrs["value_labels"] = {"age": {0: "under one", 99: "refused"}}
    assert not notes(frame, adjust_for="age")


def test_one_dominant_cluster_makes_the_effective_number_small():
    frame = simulate(2000)
    frame.loc[:1200, "g"] = 0
    found = rdlib.estimate(
        frame, "y", "x", cluster="g", method="conventional", bandwidth=1, order=0
    )
    sizes = frame[frame.x < 0].g.value_counts()
    assert found.clusters_left == len(sizes)
    assert found.effective_clusters_left == pytest.approx(sizes.sum() ** 2 / (sizes**2).sum())
    assert "in effect" in found.notes[0]


def test_check_and_the_study_give_the_notes_of_a_stata_file(tmp_path, monkeypatch, capsys):
    frame = applied.series(rng()).assign(area=rng().integers(0, 5, 1461))
    frame["side"] = np.where(frame.x >= 0, "late", "early")
    labels = {"area": {code: f"Area {code}" for code in range(5)}}
    monkeypatch.chdir(tmp_path)
    frame.to_stata("days.dta", write_index=False, value_labels=labels)
    specs = {"coded": {"adjust_for": ["area"]}, "lost": {"fixed_effects": ["side"]}}
    keys = {"running": "x", "cutoff": 0, "outcomes": ["y"], "specs": specs}
    config = tmp_path / "config.yaml"
    config.write_text(yaml.safe_dump({"studies": {"days": {"data": "days.dta", **keys}}}))

    assert check(config) == 0
    printed = capsys.readouterr().out
    stored = rdlib.analyze(rdlib.read_table("days.dta"), **keys).tables["estimates"]
    for text in (printed, " ".join([*stored.notes.dropna(), *stored.message.dropna()])):
        assert '"area" holds labelled codes' in text
        assert 'Use se "hac"' in text
        assert 'the fixed effects of "side"' in text


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_hac_finds_the_true_variance_of_an_autoregression(missing):
    frame = applied.series(rng(), days=20_000)
    frame = frame[rng(1).random(len(frame)) >= missing]
    near = frame.x[frame.x.abs() <= 900].to_numpy()
    right = near >= 0
    weights = np.linalg.pinv(np.c_[right, np.ones(len(near)), near, near * right])[0]
    covariance = 0.7 ** np.abs(near[:, None] - near) / (1 - 0.7**2)
    found = rdlib.estimate(frame, "y", "x", method="conventional", bandwidth=900, se="hac")
    assert found.std_error == pytest.approx(np.sqrt(weights @ covariance @ weights), rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("name", applied.DESIGNS)
def test_the_recommended_option_covers(name):
    """With 200 draws, an interval that covers 93% of the time falls below 88% once in 300 runs."""
    seeds = range(applied.USUAL_DRAWS, applied.USUAL_DRAWS + 200)  # only the recommended option
    draws = pd.DataFrame([applied.one_draw(name, "robust", draw) for draw in seeds])
    assert draws["recommended"].fillna(0).mean() >= 0.88
