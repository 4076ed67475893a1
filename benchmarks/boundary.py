"""Boundary designs: coverage along the boundary, and speed and memory against rd2d.

python -m benchmarks.boundary coverage [--samples 300]
python -m benchmarks.boundary balance [--samples 300]
python -m benchmarks.boundary speed
"""

import argparse
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import rdlib
from benchmarks.measuring import difference, measure
from benchmarks.tables import print_table
from rdlib.checks.multiplicity import holm
from rdlib.methods.boundary.limits import THIN


@dataclass(frozen=True)
class Case:
    """Two uniform scores that must both be positive, and a curved outcome."""

    rows: int
    slope: float = 0.0  # of the effect in the first score
    clusters: int = 0
    districts: int = 0  # clusters that are the squares of a grid, so many across
    fuzzy: bool = False

    def effect(self, first: np.ndarray) -> np.ndarray:
        return 1 + self.slope * first

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        a, b = rng.uniform(-1, 1, (2, self.rows))
        assigned = (a >= 0) & (b >= 0)
        noise = rng.normal(0, 0.5, self.rows) * (1 + a**2)
        frame = pd.DataFrame({"a": a, "b": b, "assigned": assigned.astype(int)})
        if self.clusters:
            frame["cluster"] = rng.integers(self.clusters, size=self.rows)
            noise += rng.normal(0, 0.3, (self.clusters, 2))[frame.cluster, frame.assigned]
        if self.districts:
            column, row = np.floor((np.array([a, b]) + 1) / 2 * self.districts).astype(int)
            frame["cluster"] = column * self.districts + row
            noise += rng.normal(0, 0.3, self.districts**2)[frame.cluster]
        treated = assigned
        if self.fuzzy:
            keenness = rng.uniform(size=self.rows)
            frame["treated"] = treated = keenness > np.where(assigned, 0.1, 0.9)
            noise += keenness
        return frame.assign(y=np.sin(2 * a) + b**2 + a * b + treated * self.effect(a) + noise)


CASES = {
    "500 rows": Case(500),
    "5,000 rows": Case(5000),
    "5,000 rows, effect varies": Case(5000, slope=1.0),
    "5,000 rows, 100 clusters": Case(5000, clusters=100),
    "5,000 rows, 144 districts": Case(5000, districts=12),
    "5,000 rows, fuzzy": Case(5000, fuzzy=True),
}


def points(count: int) -> np.ndarray:
    """Down one arm of the boundary and out along the other."""
    along = np.linspace(-0.8, 0.8, count)
    return np.column_stack([np.maximum(along, 0), np.maximum(-along, 0)])


def trial(case: Case, seed: int) -> list[float]:
    frame, places = case.draw(np.random.default_rng(seed)), points(9)
    options = {
        "cluster": "cluster" if "cluster" in frame else None,
        "treatment": "treated" if case.fuzzy else None,
    }
    rows, average, test = rdlib.estimate_boundary(
        frame, "y", ["a", "b"], assigned="assigned", points=places, **options
    )
    truth = case.effect(places[:, 0])
    inside = (frame.a >= 0) & (frame.b >= 0)
    outside = np.hypot(np.minimum(frame.a, 0), np.minimum(frame.b, 0))
    frame["distance"] = np.where(inside, np.minimum(frame.a, frame.b), -outside)
    pooled = rdlib.estimate(frame, "y", "distance", **options)
    whole_boundary = case.effect(np.float64(0.25))  # the first score's mean over both arms
    return [
        ((rows.conf_low <= truth) & (truth <= rows.conf_high)).mean(),
        ((rows.band_low <= truth) & (truth <= rows.band_high)).all(),
        average.conf_low <= truth.mean() <= average.conf_high,
        average.conf_low_student <= truth.mean() <= average.conf_high_student,
        pooled.conf_low <= whole_boundary <= pooled.conf_high,
        test.p_value[0] < 0.05,
        rows.notes.str.contains(THIN).mean(),
    ]


def coverage(samples: int) -> Iterator[list[str]]:
    for name, case in CASES.items():
        shares = np.mean([trial(case, seed) for seed in range(samples)], axis=0)
        yield [name, *(f"{share:.1%}" for share in shares)]


def false_alarms(case: Case, seed: int) -> list[bool]:
    """Whether Holm's rule flags one of nine points, by the points' own p and by `p_student`.

    The covariate is normal, skewed, or a rare event, in turn, and shares its clusters' shocks.
    """
    rng = np.random.default_rng(seed)
    frame = case.draw(rng)
    normal = frame.a + rng.normal(size=case.rows)
    if cluster := "cluster" if "cluster" in frame else None:
        normal += rng.normal(0, 0.5, frame.cluster.max() + 1)[frame.cluster]
    frame["covariate"] = (normal, np.exp(normal), normal > 1.5)[seed % 3]
    rows = rdlib.estimate_boundary(
        frame, "covariate", ["a", "b"], assigned="assigned", points=points(9), cluster=cluster
    ).estimates.query("status == 'ok'")
    return [min(holm(rows[name].tolist())) < 0.05 for name in ("p_value", "p_student")]


def balance(samples: int) -> Iterator[list[str]]:
    for name, case in CASES.items():
        if not (case.slope or case.fuzzy):
            shares = np.mean([false_alarms(case, seed) for seed in range(samples)], axis=0)
            yield [name, *(f"{share:.1%}" for share in shares)]


def time_one(package: str, rows: int) -> None:
    """Print the CPU time of one call, and its estimates."""
    frame, places = Case(rows).draw(np.random.default_rng(0)), points(20)

    def ours() -> list[float]:
        found = rdlib.estimate_boundary(frame, "y", ["a", "b"], assigned="assigned", points=places)
        return found.estimates.estimate.tolist()

    def theirs() -> list[float]:
        import rd2d

        arrays = frame.y.to_numpy(), frame[["a", "b"]].to_numpy(), frame.assigned.to_numpy()
        return rd2d.rd2d(*arrays, places).main["estimate.p"].tolist()

    call = ours if package == "rdlib" else theirs
    call()  # loads the modules
    started = time.process_time()
    estimates = call()
    print(json.dumps({"seconds": time.process_time() - started, "numbers": estimates}))


def speed() -> Iterator[list[str]]:
    for rows in (200_000, 400_000, 800_000):
        ours, theirs = (measure(__spec__.name, name, "--rows", rows) for name in ("rdlib", "rd2d"))
        yield [
            f"{rows:,}",
            str(ours),
            str(theirs),
            f"{theirs.seconds / ours.seconds:.1f}",
            f"{difference(ours, theirs):.0e}",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["coverage", "balance", "speed", "rdlib", "rd2d"])
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--rows", type=int, default=200_000)
    given = parser.parse_args()
    if given.task == "coverage":
        header = ["Design", "Points", "Band", "Average, usual", "Average, reported", "Pooled"]
        print_table([*header, "Constancy rejected", "Noted"], coverage(given.samples))
    elif given.task == "balance":
        print_table(["Design", "By p_value", "By p_student"], balance(given.samples))
    elif given.task == "speed":
        print_table(["Rows", "rdlib", "rd2d", "Times as fast", "Difference"], speed())
    else:
        time_one(given.task, given.rows)
