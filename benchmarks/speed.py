"""Time and memory beside the other packages: python -m benchmarks.speed

Exits 1 if the answers disagree.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import pipeline
from benchmarks.designs import lee
from benchmarks.measuring import Measure, difference, measure
from benchmarks.tables import print_table

HEADER = ("Work", "Ours", "Beside", "Speed", "Memory", "Answers differ by")
AGREEMENT = 1e-5
LOOSER = {"rdhonest": 1e-3}  # its bandwidth search stops early
ROBUST_PEERS = ("rdrobust", "rdrobust-rust")


class Race(NamedTuple):
    ours: str
    rows: int
    rivals: tuple[str, ...]  # peers; or our own `robust`, as a yardstick
    values: int | None = None  # distinct values of x, if it is discrete


RACES = (
    Race("robust", 10**6, ROBUST_PEERS),
    Race("robust", 10**7, ROBUST_PEERS),
    Race("robust", 10**5, ROBUST_PEERS, values=40),
    Race("honest", 10**4, ("rdhonest",)),
    Race("honest", 10**7, ("robust",)),
    Race("cjm", 10**6, ("rddensity",)),
    Race("cv", 10**6, ("robust",)),
)


@dataclass
class Benchmark:
    folder: Path
    disagreements: list[str] = field(default_factory=list)

    def row(self, work: str, ours: Measure, rival: str, theirs: Measure) -> list[str]:
        speed, compared = theirs.seconds / ours.seconds, rival != "robust" and bool(theirs.numbers)
        gap = difference(ours, theirs) if compared else 0.0
        if gap > LOOSER.get(rival, AGREEMENT):
            self.disagreements.append(f"{work}: {ours.numbers} against {rival}'s {theirs.numbers}")
        return [
            work,
            str(ours),
            f"our robust: {theirs}" if rival == "robust" else f"{rival}: {theirs}",
            f"{speed:.3g}×",
            f"{ours.megabytes / theirs.megabytes:.2f}×",
            f"{gap:.0e}" if compared else "",
        ]

    def verdict(self) -> int:
        """The exit status."""
        print(*self.disagreements or ["All answers agree."], sep="\n")
        return 1 if self.disagreements else 0

    def library_rows(self, most_rows: int) -> Iterator[list[str]]:
        data = self.folder / "data.npz"
        for race in (race for race in RACES if race.rows <= most_rows):
            frame = lee(np.random.default_rng(0), race.rows, race.values)
            np.savez(data, x=frame["x"], y=frame["y"])
            work = f"`{race.ours}`, {race.rows:,} rows"
            if race.values:
                work += f" on {race.values} values"
            ours = measure("benchmarks.contestants", race.ours, data)
            for rival in race.rivals:
                theirs = measure("benchmarks.contestants", rival, data)
                yield self.row(work, ours, rival, theirs)

    def pipeline_rows(self, rows: int) -> Iterator[list[str]]:
        study = self.folder / "large"
        pipeline.start_study(study, rows)
        ours = pipeline.run_workflow(study)
        theirs = measure("benchmarks.peer_study", study / "lee.parquet", self.folder)
        yield self.row(f"Whole pipeline, {rows:,} rows", ours, "a script", theirs)
        rerun, empty = pipeline.rerun_and_empty(study)
        yield self.row("Rerun with nothing to do", rerun, "an empty Snakefile", empty)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("library", "pipeline"))
    parser.add_argument("--rows", type=float, default=1e7, help="the most rows to use")
    options = parser.parse_args()
    rows = int(options.rows)
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder))
        if options.only != "pipeline":
            print_table(HEADER, benchmark.library_rows(rows))
        if options.only != "library":
            print_table(HEADER, benchmark.pipeline_rows(rows))
    return benchmark.verdict()


if __name__ == "__main__":
    sys.exit(main())
