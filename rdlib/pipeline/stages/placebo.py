"""Estimates at false cutoffs, and in the falsification samples."""

from collections.abc import Sequence
from pathlib import Path

from rdlib.checks.analysis import Data
from rdlib.checks.placebo import PLACEBO, false_cutoff_rows, falsification_row
from rdlib.checks.rows import Row, table
from rdlib.io.parquet import write_table
from rdlib.pipeline.analyses import KEYS, Specs, analyses
from rdlib.pipeline.stored_rows import read_rows


def run(
    folder: Path,
    *,
    outcomes: Sequence[str],
    specs: Specs,
    sweep: int,
    scan: bool,
    samples: Sequence[str],
) -> None:
    data = Data(read_rows(folder / "data.parquet", specs.values(), *outcomes))
    elsewhere: dict[str, Data] = {}
    if marks := {name: f"placebo_samples.{name}" for name in samples}:
        frame = read_rows(
            folder / "placebo_data.parquet", specs.values(), *outcomes, *marks.values()
        )
        elsewhere = {name: Data(frame, frame[mark].to_numpy()) for name, mark in marks.items()}

    rows: list[Row] = []
    for keys, analysis in analyses(data, outcomes, specs):
        rows += [{**keys, **row} for row in false_cutoff_rows(analysis, sweep, scan)]
        rows += [{**keys, **falsification_row(analysis, *sample)} for sample in elsewhere.items()]
    write_table(table(rows, {**KEYS, **PLACEBO}), folder / "placebo.parquet")
