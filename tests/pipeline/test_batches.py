"""Ingest in batches of a few rows gives exactly what one batch gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rdlib.errors import RDError
from rdlib.io.store import FolderStore
from rdlib.pipeline import lazy_frame, resources, sizes
from rdlib.pipeline.config.loading import parse_study
from rdlib.pipeline.ingest import dataset
from rdlib.pipeline.ingest.preparation import marked_rows, prepare
from rdlib.pipeline.job import Job
from rdlib.pipeline.settings import source_of
from rdlib.pipeline.step import Step

WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=17),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
}


def settings(folder, kind, **keys):
    rng, rows = np.random.default_rng(0), np.arange(60)
    frame = pd.DataFrame({"x": rng.integers(-5, 6, 60) / 2, "y": rng.normal(size=60), "n": rows})
    frame["town"] = [f"{town:03}" for town in rows % 6]
    frame["late"] = np.where(rows < 30, np.nan, rows)
    frame.loc[[3, 41], "x"] = np.nan
    WRITERS[kind](frame, path := folder / f"register.{kind}")
    study = {"data": str(path), "running": "x", "cutoff": 0, "outcomes": ["y"], **keys}
    return frame, source_of(parse_study(study))


@pytest.mark.parametrize("kind", WRITERS)
def test_rows_and_their_account_do_not_depend_on_the_batches(kind, tmp_path, monkeypatch):
    derive = {"twice": "2 * y", "mean": "group_mean(twice, town)", "big": "log(n) > 3"}
    keys = {"derive": derive, "covariates": ["mean", "big", "late"], "cluster": "town"}
    frame, source = settings(tmp_path, kind, **keys)
    subset = "late > 35 or 5 < n < 20"
    samples = {"few": "n < 5", "best": "y == group_max(y, town)"}
    whole, marked = prepare(**source, subset=subset), marked_rows(**source, conditions=samples)
    monkeypatch.setattr(dataset, "BATCH_ROWS", 13)
    parts = prepare(**source, subset=subset)

    pd.testing.assert_frame_equal(parts.frame, whole.frame, check_exact=True)
    pd.testing.assert_frame_equal(marked_rows(**source, conditions=samples), marked)
    assert parts.facts == whole.facts
    assert list(parts.account.n) == list(whole.account.n) == [60, 16, 6, 1, 37, 14]
    means = 2 * frame.groupby("town").y.transform("mean")  # over all rows, not the kept ones
    np.testing.assert_allclose(parts.frame["mean"], means[parts.frame.index - 1])


@pytest.mark.parametrize(
    ("derive", "subset", "message"),
    [
        ({}, "1 / abs(n - 44) > 0", "in data row 45,"),
        ({"y": "1 / (n - 44)"}, "n > 30", "first in row 45"),
        # The first batch fails only at a later formula, or a later operand, than the fourth.
        ({"a": "not (1 + (n == 44))", "b": "not n"}, None, "in derive.a"),
        ({"a": "1 + (n == 44)", "b": "a and n"}, None, 'column "a" is used as a condition'),
    ],
)
def test_an_error_is_that_of_the_whole_file(derive, subset, message, tmp_path, monkeypatch):
    monkeypatch.setattr(dataset, "BATCH_ROWS", 13)
    with pytest.raises(RDError, match=message):
        prepare(**settings(tmp_path, "csv", derive=derive)[1], subset=subset)


def test_a_column_beyond_the_allowance_lasts_as_long_as_it_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr(lazy_frame, "HELD_BYTES", 24)
    store, reads = FolderStore(tmp_path), []
    store.write("data", pd.DataFrame({"x": [1.0, 2.0, 3.0], "y": [4.0, np.nan, 6.0]}))

    def read(names):
        reads.extend(names)
        return store.read("data", names)

    frame = lazy_frame.LazyFrame(read, ["x", "y"])
    assert frame["x"].sum() + frame["x"].sum() == 12
    in_use = frame["y"].to_numpy()
    np.testing.assert_array_equal(frame["y"], [4, np.nan, 6])
    assert reads == ["x", "y"]
    del in_use
    assert frame.assign(z=frame["y"] + 1)["z"].sum() == 12
    assert reads == ["x", "y", "y"]


@pytest.fixture
def memory_asked(tmp_path, monkeypatch):
    """By a stage of a study of the columns x and y, beyond what every job asks for."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sizes, "_READERS", {k: (v[0], 0) for k, v in sizes._READERS.items()})

    def asked(stage, data):
        reading = {"data": {"path": data}, "roles": {"": ["x", "y"]}} if stage == "ingest" else {}
        return resources.resources(Job(Step(stage, "a"), reading, ()), Path(data)).mem_mb - 1000

    return asked


def test_requests_for_memory_go_by_the_rows_and_the_columns_in_use(memory_asked):
    wide = pd.DataFrame(np.zeros((500_000, 5)), columns=list("xyabc"))
    wide.to_parquet("register.parquet")
    assert memory_asked("ingest", "register.parquet") == (30 + 2 * 8) / 2
    Path("parts").mkdir()
    for part in "01":
        wide.to_parquet(f"parts/{part}.parquet")
    assert memory_asked("ingest", "parts") == 30 + 2 * 8
    FolderStore(Step("ingest", "a").folder).write("data", wide[["x", "y"]])
    assert memory_asked("balance", "register.parquet") == (110 + 2 * 8) / 2


@pytest.mark.parametrize("kind", ["csv", "dta"])
def test_short_rows_are_counted(memory_asked, kind):
    narrow = pd.DataFrame(np.zeros((400_000, 2), np.int8), columns=["x", "y"])
    WRITERS[kind](narrow, data := Path(f"register.{kind}"))
    expected = (30 + 2 * 8) * 0.4 + 3 * data.stat().st_size / 1e6
    assert memory_asked("ingest", data) == pytest.approx(expected, abs=1)


def test_text_in_use_adds_to_a_request(memory_asked):
    ids = [f"{number:0996}" for number in range(2000)]  # with its length, each takes 1,000 bytes
    pd.DataFrame({"x": 0.0, "y": ids, "unused": ids}).to_parquet("register.parquet")
    assert memory_asked("ingest", "register.parquet") == pytest.approx(3 * 2, abs=1)


def test_a_damaged_file_is_left_for_its_job_to_report(memory_asked):
    Path("register.parquet").write_bytes(bytes(10**6))
    assert memory_asked("ingest", "register.parquet") == 8 * 4


def test_a_large_studys_ids_stay_text(monkeypatch):
    frame = pd.DataFrame({"x": np.arange(-20.0, 20), "town": list("ab") * 20})
    frame["person"] = frame["x"].astype(str)
    axis = {"running": "x", "cutoff": 0, "treated_when": ">="}
    assert dataset.in_order(frame.copy(), axis)["person"].dtype == "category"
    monkeypatch.setattr(dataset, "BATCH_ROWS", 13)
    assert list(map(str, dataset.in_order(frame, axis).dtypes)) == ["float64", "category", "str"]
