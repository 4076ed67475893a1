"""The whole workflow on one study, and a rerun with nothing to do."""

import json
import shutil
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.designs import lee
from benchmarks.measuring import Measure, measure
from benchmarks.own_study import ROBUST_ALONE, peer_numbers, study_keys
from rdlib import read_results
from rdlib.cli.init import init
from rdlib.pipeline.config.loading import load_config
from rdlib.pipeline.plan import plan

COVARIATES = 5
_RERUNS = 7
_LIBRARIES = {  # of the stages that need no pandas
    "plots": "pyarrow.parquet, matplotlib.figure, matplotlib.backends.backend_pdf",
    "report": "pyarrow.parquet, jinja2, PIL.Image",
    "index": "jinja2",
}


def start_study(folder: Path, rows: int) -> None:
    """A study folder for the Lee design with five covariates, estimated by `robust` alone."""
    with redirect_stdout(None):
        init(folder)
    frame = lee(np.random.default_rng(0), rows, covariates=COVARIATES)
    frame.to_parquet(folder / "lee.parquet")
    study = {"data": "lee.parquet", **study_keys(frame), **ROBUST_ALONE}
    (folder / "config.yaml").write_text(json.dumps({"studies": {"lee": study}}))


def run_workflow(folder: Path) -> Measure:
    """With the numbers that `peer_study` prints, in its order."""
    cost = measure("snakemake", "--cores", "all", folder=folder)
    return replace(cost, numbers=peer_numbers(read_results(folder / "results" / "lee").tables))


def run_imports_alone(folder: Path) -> Measure:
    """The jobs of the study in `folder`, if each only loaded the other libraries that it needs."""
    rules = []
    for step, job in reversed(plan(load_config(folder / "config.yaml").studies).items()):
        libraries = _LIBRARIES.get(step.stage, "pandas, pyarrow.parquet")
        command = f"{sys.executable} -c 'import os, {libraries}; os._exit(0)'"
        rules.append(
            f"rule {step.stage}:\n"
            f"    input: {[earlier.stage for earlier in job.needs]}\n"
            f"    output: touch({step.stage!r})\n"
            f"    shell: {command!r}\n"
        )
    bare = folder / "bare"
    shutil.copytree(folder / "profiles", bare / "profiles")
    (bare / "Snakefile").write_text("".join(rules))
    # Our workflow lifts the limit too, whose timer would add a second.
    return measure("snakemake", "--max-jobs-per-timespan", "100/0s", folder=bare)


def stage_costs(folder: Path) -> dict[str, Measure]:
    """From the run record, in the order in which the stages started."""
    records = [json.loads(path.read_text()) for path in (folder / "logs" / "lee").glob("*.json")]
    return {
        record["stage"]: Measure(
            record["wall_seconds"], record["peak_memory_mb"], cpu_seconds=record["cpu_seconds"]
        )
        for record in sorted(records, key=lambda record: record["started"])
    }


def rerun_and_empty(folder: Path) -> tuple[Measure, Measure]:
    """The best of several reruns of a finished study, and of an empty Snakefile."""
    empty = folder / "empty"
    empty.mkdir()
    (empty / "Snakefile").touch()
    runs = [
        [measure("snakemake", "--cores", "all", folder=place) for place in (folder, empty)]
        for _ in range(_RERUNS)
    ]
    ours, theirs = (min(found, key=lambda run: run.seconds) for found in zip(*runs, strict=True))
    return ours, theirs
