"""Tests for a jump in the density of the running variable, with their curves."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rdlib.checks.density.binomial import binomial_windows
from rdlib.checks.density.cjm import cjm_test
from rdlib.checks.density.curves import density_table
from rdlib.checks.density.mccrary import mccrary_test
from rdlib.checks.density.options import BinomialOptions, CjmOptions, McCraryOptions
from rdlib.checks.density.result import DensityTest
from rdlib.checks.rows import STATUS, attempt, schema_of, stack, table
from rdlib.io.parquet import write_table
from rdlib.methods.design import Design, build_sample
from rdlib.pipeline.disclosure import without_small_bins
from rdlib.pipeline.stored_rows import read_rows

_CURVE = {
    "kind": str,
    "side": str,
    "running": float,
    "density": float,
    "conf_low": float,
    "conf_high": float,
    "n": int,
}


def run(
    folder: Path,
    *,
    axis: Mapping[str, Any],
    mccrary: Mapping[str, Any],
    cjm: Mapping[str, Any],
    binomial: Mapping[str, Any],
    level: float,
    smallest_bin: int,
) -> None:
    sample = build_sample(read_rows(folder / "data.parquet", [axis]), Design(**axis))
    curves = []

    def test(method: Callable[..., DensityTest], options: Any) -> DensityTest:
        result = method(sample, options)
        curves.append(({"method": result.method}, density_table(sample, result, options, level)))
        return result

    rows = [
        attempt(partial(test, cjm_test, CjmOptions(**cjm)), method="cjm"),
        attempt(partial(test, mccrary_test, McCraryOptions(**mccrary)), method="mccrary"),
    ]
    windows = binomial_windows(sample, BinomialOptions(**binomial))
    tables = {
        "density": table(rows, {**schema_of(DensityTest), "group": str, **STATUS}),
        "density_curves": without_small_bins(stack(curves, ("method",), _CURVE), smallest_bin, "n"),
        "binomial": without_small_bins(windows, smallest_bin, "n_left", "n_right"),
    }
    for name, frame in tables.items():
        write_table(frame, folder / f"{name}.parquet")
