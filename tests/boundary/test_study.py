"""A boundary design as a whole study."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml

import rdlib
from rdlib.cli.main import main
from rdlib.errors import RDError
from rdlib.io.store import MemoryStore
from rdlib.pipeline.config.loading import parse_study
from rdlib.pipeline.plan import study_jobs
from tests.boundary.designs import BORDER, SCORES, border, two_scores, write_border
from tests.workflow.folders import edit, snakemake, would_run

ONE_SPEC = {"specs": {"robust": {}}}
THRESHOLDS = {**SCORES, "boundary": [60, 50]}


def stored(frame, *stages, **keys):
    """The tables of ingest and of `stages`."""
    store, study = MemoryStore(), parse_study({"data": "unused.csv", **keys})
    for job in study_jobs("study", study):
        if job.step.stage in ("ingest", *stages):
            job.run(store, **({"data": frame} if job.data else {}))
    return store


def warnings(frame, **keys):
    return " ".join(stored(frame, **keys).facts("rows")["warnings"])


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return str(write_border(tmp_path_factory.mktemp("map") / "border.geojson"))


@pytest.fixture(scope="module")
def scores():
    frame = two_scores()
    # Older on one arm and younger on the other, which cancels when pooled.
    frame["age"] += frame.eligible * np.tanh((frame.maths - 60 - (50 - frame.income)) / 3)
    return frame, rdlib.analyze(frame, **THRESHOLDS, **ONE_SPEC, covariates="age", points=6)


def test_the_pooled_estimate_is_that_of_a_distance_by_hand(scores):
    frame, study = scores
    a, b = frame.maths - 60, 50 - frame.income
    distance = np.where(
        frame.eligible, np.minimum(a, b), -np.hypot(a.clip(upper=0), b.clip(upper=0))
    )
    by_hand = rdlib.estimate(frame.assign(distance=distance), "earnings", "distance")
    assert study.tables["estimates"].estimate[0] == pytest.approx(by_hand.estimate)


def test_the_points_are_those_of_the_function(scores):
    frame, study = scores
    table = study.tables["boundary_effects"]
    assert (np.isclose(table.x1, 60) | np.isclose(table.x2, 50)).all()
    points = table[["x1", "x2"]].to_numpy()
    found = rdlib.estimate_boundary(
        frame, "earnings", SCORES["running"], assigned="eligible", points=points
    )
    assert table.band_low.tolist() == pytest.approx(found.estimates.band_low.tolist())
    assert study.tables["boundary_averages"].estimate[0] == pytest.approx(found.average.estimate)
    dots = rdlib.plot_boundary(found).axes[0].lines[-2]
    assert dots.get_ydata() == pytest.approx(table.estimate.to_numpy())


def test_the_words_state_the_design(scores):
    _, study = scores
    rule = "units are treated if maths is above 60 and income is below 50"
    assert f"A sharp boundary discontinuity design: {rule}" in study.summary
    assert "a constant effect is rejected" in study.summary
    assert rule in study.methods
    assert "Cattaneo, Titiunik and Yu 2025" in study.methods


def test_jumps_that_cancel_when_pooled_are_found(scores):
    status = scores[1].checklist.set_index("check").status
    assert status["Covariate balance"] == "no evidence of a problem"
    assert status["Balance along the boundary"] in ("caution", "problem")


def test_the_points_do_not_depend_on_a_scores_units(scores):
    frame, study = scores
    rescaled = frame.assign(income=1000 * frame.income)
    store = stored(rescaled, "boundary", **SCORES, boundary=[60, 50_000], points=6)
    expected = study.tables["boundary_effects"].estimate.tolist()
    assert store.read("boundary_effects").estimate.tolist() == pytest.approx(expected, rel=1e-6)
    assert "takes their units as equal" in store.facts("rows")["warnings"][0]


def test_a_row_on_the_line_stays_on_its_side():
    frame = two_scores().round()
    frame["eligible"] = (frame.maths >= 60) & (frame.income < 50)
    store = stored(frame, **THRESHOLDS)
    rows, facts = store.read("data"), store.facts("rows")
    assert ((rows.boundary_distance >= 0) == (rows.eligible == 1)).all()
    assert facts["boundary"]["rule"]["inclusive"] == [True, False]
    assert [text[:19] for text in facts["warnings"]] == ["A score is discrete"]


def test_few_observations_at_the_points_prove_nothing():
    study = rdlib.analyze(two_scores(300), **THRESHOLDS, **ONE_SPEC, covariates="age", points=2)
    assert "At 2 of the points few observations or clusters carry the estimate" in study.summary
    average = study.tables["boundary_averages"].iloc[0]
    assert "rely on that for a small sample" in average.notes
    quoted = re.search(r"Averaged over .*? from (\S+) to (\S+), centred", study.summary).groups()
    ends = [float(end.replace("−", "-").replace(",", "")) for end in quoted]
    sound, usual = average[["conf_low_student", "conf_high_student"]].tolist(), average.conf_width
    assert ends == pytest.approx(sound, abs=usual / 50)
    assert ends[1] - ends[0] > 1.1 * usual
    line = study.checklist.set_index("check").loc["Balance along the boundary"]
    assert line.status == "not testable"
    assert "little power to tell for age" in line.finding


def test_a_border_in_kilometres_with_segments_and_a_placebo_sample():
    frame = border(1500).assign(north=lambda rows: rows.lat > 47)
    keys = {"points": [[10, 47], [11, 47], [12, 47]], "segments": 2}
    store = stored(frame, "ingest_placebo", **BORDER, **keys, placebo_samples={"s": "rooms < 3"})
    for rows in store.read("data"), store.read("placebo_data"):
        expected = (rows.lat - 47).to_numpy() * 111.17  # a degree of latitude there
        assert rows.boundary_distance.to_numpy() == pytest.approx(expected, abs=0.05)
        assert (rows.boundary_segment == 1 + (rows.lon > 11)).mean() > 0.97


def test_a_withheld_map_shows_no_rows_place():
    frame = two_scores(1500)
    frame.loc[0, ["maths", "income", "eligible"]] = 171.3, 20.2, 1
    store = stored(frame, "boundary", **THRESHOLDS, points=3, share_data=False)
    cells = store.read("boundary_map")
    assert cells.n.min() >= 10
    assert len(frame) - cells.n.sum() >= 10
    first = cells.iloc[0]
    inside = frame.maths.between(first.x1_low, first.x1_high)
    inside &= frame.income.between(first.x2_low, first.x2_high)
    assert first["mean"] == pytest.approx(frame.earnings[inside].mean())
    for name in store.names[2:]:
        numbers = store.read(name).select_dtypes("float").to_numpy()
        assert not np.isin(numbers, frame[["maths", "income"]]).any()


def test_one_small_cell_takes_another_with_it():
    grid = np.random.default_rng(0).uniform(0.01, 0.99, (900, 3))
    frame = pd.DataFrame([*grid, [5, 0.7, 1]], columns=["maths", "income", "earnings"])
    frame["eligible"] = (frame.maths > 0.4) & (frame.income > 0.4)
    store = stored(frame, "boundary", **SCORES, boundary=[0.4, 0.4], points=2, share_data=False)
    assert store.facts("boundary_map")["withheld"] == 2


def test_rows_that_contradict_the_boundary(line):
    frame = border(1500)
    assert not warnings(frame, **BORDER, boundary=line)
    frame.loc[:6, "north"] = ~frame.north[:7]
    assert "contradicts the boundary in 7 of 1,500 rows" in warnings(frame, **BORDER, boundary=line)
    frame.loc[7:199, "north"] = ~frame.north[7:200]
    with pytest.raises(RDError, match=r'in 200 of 1,500 rows, such as row 1\..*"treatment"'):
        stored(frame, **BORDER, boundary=line)


@pytest.mark.parametrize("option", [{"frequency": "count"}, {"derivative": 1}])
def test_the_points_estimate_no_other_quantity_than_the_spec(option):
    frame = two_scores(500).assign(count=2)
    store = stored(frame, "boundary", **THRESHOLDS, specs={"main": option})
    assert store.read("boundary_effects").message.str.contains(f'no "{min(option)}"').all()


def test_a_coast_is_no_boundary(line):
    frame = border(3000).query("north or lon < 11")
    assert "on one side only" in warnings(frame, **BORDER, boundary=line)


def test_a_point_far_from_any_data_fails_alone():
    points = [[60, 40], [70, 50], [500, 50]]
    store = stored(two_scores(), "boundary", **THRESHOLDS, points=points)
    assert "far from any data on one side or both: number 3" in store.facts("rows")["warnings"][0]
    assert store.read("boundary_effects").status.tolist() == ["ok", "ok", "failed"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(lon=f.lat, lat=f.lon), "Longitude and latitude seem swapped"),
        (lambda f: f.assign(lon=f.lat, lat=f.lon + 100), "no latitude"),
        (lambda f: f.assign(lon=-f.lon), "far from any data"),
        (lambda f: f.assign(lon=f.lon * 1e5), "degrees: false"),
        (lambda f: f.assign(north=f.rooms), "must be 1 on the assigned side"),
    ],
)
def test_data_that_miss_the_border(line, change, message):
    with pytest.raises(RDError, match=message):
        stored(change(border(500)), **BORDER, boundary=line)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assigned": None}, 'needs "assigned"'),
        ({"boundary": None}, 'needs "boundary"'),
        ({"cutoff": 60}, 'no "cutoff"'),
        ({"running": "maths", "cutoff": 60}, "is for a boundary design"),
        ({"running": ["lat", "lon"], "boundary": "b.json"}, r"Write \[lon, lat\]"),
        ({"outcomes": ["income"]}, 'both "outcomes" and "running"'),
        ({"boundary": [60, 5000]}, 'outside the values of "income"'),
        ({"points": [[60, 40], [56, 45]]}, "not on the boundary: number 2"),
    ],
)
def test_keys_that_do_not_fit(keys, message):
    with pytest.raises(RDError, match=message):
        stored(two_scores(500), **THRESHOLDS | keys)


@pytest.mark.slow
def test_from_config_to_a_verified_package(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "."]) == 0
    two_scores().to_csv("data/scores.csv", index=False)
    border().to_csv("data/houses.csv", index=False)
    file = write_border(tmp_path / "border.geojson")  # outside data/, so the package moves it
    withheld = {"boundary": str(file), "segments": 4, "share_data": False, "covariates": "rooms"}
    studies = {
        "scores": {"data": "data/scores.csv", **THRESHOLDS, "covariates": ["age", "sex"]},
        "border": {"data": "data/houses.csv", **BORDER, **withheld},
    }
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"studies": studies}))
    assert main(["check"]) == 0
    snakemake(tmp_path, "--cores", 2)
    assert "Along the boundary" in (tmp_path / "results/border/report.html").read_text()

    assert main(["pack", "package.zip"]) == 0
    with zipfile.ZipFile("package.zip") as package:
        assert package.read("data/border.geojson") == file.read_bytes()
        assert "data/houses.csv" not in package.namelist()
        assert b"shapely==" in package.read("requirements.txt")
        assert not any(str(tmp_path).encode() in package.read(n) for n in package.namelist())
    assert main(["verify", "package.zip", "--data", "data/houses.csv"]) == 0

    edit(file, "[9.0, ", "[8.9, ")
    stale = would_run(tmp_path)
    assert ("ingest", "border") in stale
    assert not any(study == "scores" for _, study in stale)
