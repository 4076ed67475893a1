"""`analyze` and `read_results`. tests/workflow/test_from_python.py holds them to the workflow."""

import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rdlib
from tests.datasets import simulate
from tests.pipeline.running import BARE, analyze

VERSION_1 = Path(__file__).parents[1] / "replication/version_1.zip"


@pytest.fixture(scope="module")
def study():
    frame = simulate().assign(y=lambda f: f.y.mask(f.index < 3, -99))
    return analyze(frame, title="Pay <b>&</b>", **BARE)


@pytest.fixture(scope="module")
def saved(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "trial"
    study.save(folder)
    return folder


def test_nothing_is_drawn_or_written_until_it_is_asked_for(tmp_path):
    script = f"""
import sys, numpy as np, pandas as pd, rdlib
x = np.linspace(-1, 1, 300)
frame = pd.DataFrame(dict(x=x, y=np.sin(999 * x)))
print(rdlib.analyze(frame, running="x", cutoff=0, outcomes="y", **{BARE}))
assert not {{"matplotlib", "snakemake"}} & set(sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert "The estimated effect" in printed
    assert "- Density: " in printed
    assert list(tmp_path.iterdir()) == []


def test_saved_results_read_back_the_same(study, saved):
    read = rdlib.read_results(saved)
    assert '"y" holds -99' in study.summary
    assert (read.summary, read.methods, repr(read)) == (study.summary, study.methods, repr(study))
    pd.testing.assert_frame_equal(study.checklist, pd.read_csv(saved / "tables/checklist.csv"))
    assert list(read.tables) == list(study.tables)
    for name, table in study.tables.items():
        pd.testing.assert_frame_equal(read.tables[name], table)
    assert r"\rdTrialEstimate" in (saved / "tables/macros.tex").read_text()


def test_a_notebook_gets_the_page_in_a_frame(saved):
    shown = rdlib.read_results(saved)._repr_html_()
    assert shown.count("<") == 2
    assert "<h1>Pay &lt;b&gt;&amp;&lt;/b&gt;</h1>" in unescape(shown)


def test_the_tables_of_version_1_open(tmp_path):
    zipfile.ZipFile(VERSION_1).extractall(tmp_path)
    folder = next(tmp_path.glob("**/results/training"))
    study = rdlib.read_results(folder)
    assert set(study.tables) == {file.stem for file in folder.glob("*.parquet")}
    pd.testing.assert_frame_equal(
        study.tables["estimates"], pd.read_parquet(folder / "estimates.parquet")
    )
    with pytest.raises(rdlib.RDError, match="no report yet"):  # this package holds only tables
        study.save(tmp_path / "copy")


def test_saving_replaces_results_and_nothing_else(saved, tmp_path):
    study = rdlib.read_results(saved)
    (tmp_path / "figures").mkdir()
    with pytest.raises(rdlib.RDError, match="already holds figures"):
        study.save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["figures"]

    study.save(copy := tmp_path / "copy")
    for name in ("notes.txt", "placebo_data.parquet"):
        (copy / name).touch()
    study.save(copy)
    study.save(saved)
    assert {path.name for path in copy.iterdir()} == {"notes.txt"} | {
        path.name for path in saved.iterdir()
    }


def test_two_threads_do_not_draw_at_once(study, tmp_path, monkeypatch):
    events = []

    def draw(*_, **__):
        events.append("start")
        time.sleep(0.3)
        events.append("end")

    monkeypatch.setattr("rdlib.pipeline.stages.plots.run", draw)
    monkeypatch.setattr("rdlib.pipeline.stages.report.run", lambda *_, **__: None)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(study.save, [tmp_path / "a", tmp_path / "b"]))
    assert events == ["start", "end"] * 2


def test_a_table_is_the_callers_own_copy(study):
    table = study.tables["estimates"]
    table.loc[0, "estimate"] = 99.0
    assert study.tables["estimates"].estimate[0] != 99


@pytest.mark.parametrize(
    "form",
    [
        pa.Table.from_pandas,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype({"kind": "category", "y": object}).set_index("g"),
    ],
)
def test_any_form_of_frame_gives_the_same_study(form):
    frame, keys = simulate(400), {"cluster": "g", "by": "kind", **BARE}
    given = form(frame.copy())
    estimates = analyze(given, derive={"x": "x"}, **keys).tables["estimates"]
    pd.testing.assert_frame_equal(estimates, analyze(frame, **keys).tables["estimates"])
    assert given.equals(form(frame.copy()))


def test_keys_may_be_tuples_arrays_and_numpy_numbers():
    frame = simulate(400)
    specs = {"a": {"bandwidth": (np.float32(0.7), np.int64(1))}}
    keys = {**BARE, "specs": specs, "outcomes": frame[["y", "z"]].columns, "cutoff": np.int64(0)}
    assert list(analyze(frame, **keys).tables["estimates"].h_left) == [0.7, 0.7]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"covariats": "z"}, 'unknown key "covariats". Did you mean "covariates"'),
        ({"method": "robust"}, 'unknown key "method". It belongs to a spec: put it under "specs"'),
        ({"date": "day"}, 'unknown key "date"(?!.*"data")'),
        ({"cutoff": pd.NaT}, '"cutoff" must be a number, not empty'),
        ({"cutoff": np.datetime64("NaT", "s")}, '"cutoff" must be a number, not empty'),
        ({"data": "d.csv"}, "pass the frame"),
        ({"outcomes": "yy"}, 'The frame has no column "yy"'),
        ({"specs": {"a": {"M": 1}}}, 'in specs.a: Method "robust" cannot use "M"'),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(rdlib.RDError, match=message):
        analyze(simulate(100), **keys)


def test_an_empty_frame_is_named():
    with pytest.raises(rdlib.RDError, match="The frame has no rows"):
        analyze(simulate(100).iloc[:0])


def test_a_wrong_folder_is_named(saved, tmp_path):
    for folder, message in (
        (saved.parent, "Name one, such as .*trial"),
        (tmp_path, "no finished study"),
        (tmp_path / "absent", "There is no folder"),
    ):
        with pytest.raises(rdlib.RDError, match=message):
            rdlib.read_results(folder)
