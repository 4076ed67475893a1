"""Atomic writes, stored tables and the widening of single precision."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from rdlib.errors import RDError
from rdlib.io import parquet
from rdlib.io.atomic import atomic_path, write_text
from rdlib.io.precision import widen


def test_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "new folder" / "page.html"
    write_text(target, "é\n")
    with pytest.raises(OSError, match="full"), atomic_path(target) as partial:
        partial.write_text("half")
        raise OSError("full")
    assert target.read_bytes() == "é\n".encode()
    assert list(target.parent.iterdir()) == [target]


def test_next_write_clears_what_a_killed_process_left(tmp_path):
    killed = atomic_path(tmp_path / "figures")
    leftover = killed.__enter__()
    leftover.mkdir()
    (leftover / "stale.svg").touch()
    for name in ("old.svg", "new.svg"):
        with atomic_path(tmp_path / "figures") as partial:
            partial.mkdir()
            (partial / name).touch()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["figures", "new.svg"]


def test_stored_table_comes_back_and_has_the_same_bytes(tmp_path):
    frame = pd.DataFrame(
        {
            "x": [0.1, np.nan],
            "n.obs": pd.array([1, None], "Int64"),
            "group": pd.Categorical(["b", "a"], ["b", "a"]),
            "message": ["é", None],
        },
        index=[7, 3],
    )
    first, second = tmp_path / "a.parquet", tmp_path / "b.parquet"
    for path in (first, second):
        parquet.write_table(frame, path, {"rows": np.int64(2)})
    assert first.read_bytes() == second.read_bytes()
    pd.testing.assert_frame_equal(parquet.read_stored(first), frame.reset_index(drop=True))
    assert list(parquet.read_stored(first, ["message", "x"])) == ["message", "x"]
    assert parquet.read_metadata(first) == {"rows": 2}
    assert pq.read_schema(first).metadata[b"rdlib.format_version"] == b"1"


def test_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(parquet, "FORMAT_VERSION", parquet.FORMAT_VERSION + 1)
        parquet.write_table(pd.DataFrame({"x": [1]}), tmp_path / "a.parquet")
    with pytest.raises(RDError, match="Upgrade"):
        parquet.read_stored(tmp_path / "a.parquet")


def test_widen_agrees_with_numpys_shortest_spelling():
    bits = np.random.default_rng(0).integers(0, 2**32, 100_000, dtype=np.uint32)
    values = np.r_[bits.view(np.float32), np.float32(2) ** np.arange(-60, 24, dtype=np.float32)]
    values = values[np.abs(values) <= 2**24]
    np.testing.assert_array_equal(widen(values), values.astype(str).astype(np.float64))


def test_widen_keeps_whole_and_special_values():
    values = [2.3, -0.1, 0, 123456792, 2**31, 5e10, np.inf, np.nan]
    np.testing.assert_array_equal(widen(np.array(values, np.float32)), values)
