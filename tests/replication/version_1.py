"""Makes version_1.zip, the package that every later release must still verify:

    python -m tests.replication.version_1

Once 1.0.0 is released, never run this again: if the package stops verifying, so do users'.

It is what `rdlib pack` wrote for the simulated study below, which fills every Parquet table. To
keep it small, the README, the bundled software, the figures, the report and most exports are left
out, of the manifest too.
"""

import re
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rdlib.pipeline.config.loading import load_config
from rdlib.replication.archive import write_package
from rdlib.replication.packing import contents
from rdlib.replication.rerun import run_workflow

PACKAGE = Path(__file__).with_suffix(".zip")
CONFIG = """
studies:
  training:
    source: Simulated by tests/replication/version_1.py in rd-pipeline.
    data: data/training.csv
    running: score
    cutoff: 50
    outcomes: [wage]
    treatment: trained
    covariates: [age]
    by: [north]
    subset: offered
    placebo_samples: {before: not offered}
    bins: {count: 4}
    placebo: {sweep: 0, scan: false}
    sensitivity: {factors: [0.02, 2], curve_points: 0, kernels: uniform, orders: 2, donuts: 1, M: 1}
"""
_KEPT = re.compile(r"config\.yaml|data/.*|results/.*(\.parquet|main\.tex)")


def training_csv(rows=320):
    random = np.random.default_rng(1)
    score = random.integers(0, 1000, rows) / 10
    offered, north = random.random(rows) < 0.8, random.random(rows) < 0.5
    trained = random.random(rows) < 0.25 + 0.55 * (offered & (score >= 50))
    wage = np.round(10 + score / 20 + 3 * trained + random.normal(0, 1, rows), 1)
    columns = score, wage, trained, random.integers(20, 60, rows), north, offered
    lines = [",".join(f"{value:g}" for value in row) for row in np.column_stack(columns)]
    return "\n".join(["score,wage,trained,age,north,offered", *lines]) + "\n"


def main():
    with TemporaryDirectory() as folder, chdir(folder):
        Path("data").mkdir()
        Path("data/training.csv").write_text(training_csv())
        Path("config.yaml").write_text(CONFIG)
        run_workflow(Path(folder), cores=None)
        with contents(load_config().studies) as (members, manifest):
            kept = filter(_KEPT.fullmatch, members)
            write_package(PACKAGE, {name: members[name] for name in kept}, manifest)
    print(f"Wrote {PACKAGE}: {PACKAGE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
