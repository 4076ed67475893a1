"""An everyday study beside the other packages: python -m benchmarks.small

Exits 1 if the answers disagree.
"""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import pipeline
from benchmarks.designs import lee
from benchmarks.measuring import Measure, measure
from benchmarks.speed import HEADER, Benchmark
from benchmarks.tables import print_table

STUDY_ROWS, ESTIMATE_ROWS = 5_000, 10_000


def best_of(rounds: int, *runs: Callable[[], Measure]) -> list[Measure]:
    """Each run's quickest time. They take turns, so that a busy spell slows them all."""
    measured = [[run() for run in runs] for _ in range(rounds)]
    return [min(own, key=lambda one: one.seconds) for own in zip(*measured, strict=True)]


def contestant(name: str, frame: pd.DataFrame, folder: Path) -> Measure:
    np.savez(folder / "data.npz", **frame)
    return measure("benchmarks.contestants", name, folder / "data.npz")


def rows(benchmark: Benchmark, rounds: int) -> list[list[str]]:
    folder = benchmark.folder
    study, data = folder / "study", folder / "study" / "lee.parquet"

    def workflow() -> Measure:
        shutil.rmtree(study, ignore_errors=True)
        pipeline.start_study(study, STUDY_ROWS)
        return pipeline.run_workflow(study)

    frame = lee(np.random.default_rng(0), ESTIMATE_ROWS)
    whole, bare, saved, script, warm, robust, rust, rdrobust = best_of(
        rounds,
        workflow,
        lambda: pipeline.run_imports_alone(study),
        lambda: measure("benchmarks.own_study", data, folder / "saved"),
        lambda: measure("benchmarks.without_numba", data, folder),
        lambda: contestant("analyze", pd.read_parquet(data), folder),
        lambda: contestant("robust", frame, folder),
        lambda: contestant("rdrobust-rust", frame, folder),
        lambda: contestant("rdrobust", frame, folder),
    )
    races = [
        ("The workflow, in a new folder", whole, "a script", script),
        ("The same", whole, "its jobs' imports alone", bare),
        ("`analyze(...).save(...)`, with start-up", saved, "a script", script),
        ("`analyze` alone, warm, three specs", warm, "a script", script),
        (f"`robust`, {ESTIMATE_ROWS:,} rows", robust, "rdrobust-rust", rust),
        ("The same", robust, "rdrobust", rdrobust),
    ]
    return [
        [*benchmark.row(work, ours, rival, theirs), f"{theirs.cpu_seconds / ours.cpu_seconds:.3g}×"]
        for work, ours, rival, theirs in races
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="the first also fills caches")
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder))
        print_table((*HEADER, "Speed by CPU time"), rows(benchmark, rounds))
        costs = pipeline.stage_costs(Path(folder, "study"))
        print_table(
            ("Stage", "CPU time"),
            ([stage, f"{cost.cpu_seconds} s"] for stage, cost in costs.items()),
        )
    return benchmark.verdict()


if __name__ == "__main__":
    sys.exit(main())
