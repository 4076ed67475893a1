"""Coverage of differences in discontinuities, and the size of their checks.

python -m benchmarks.difference
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import rdlib
from benchmarks.tables import print_table
from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.period_share import share_test

SEED = 2016
FLOOR = 0.92
BY_UNIT = {"cluster": "unit"}


def panel(rng: Generator, units: int = 1000, moves: float = 0.0) -> pd.DataFrame:
    """Four years, an old jump of 0.5 and a new one of 1. The score `moves` between the periods."""
    unit, year = np.tile(np.arange(units), 4), np.repeat(np.arange(4), units)
    post = 1 * (year >= 2)
    x = rng.uniform(-1, 1, units)[unit] + moves * rng.normal(size=units)[unit] * post
    return _with_outcome(rng, pd.DataFrame({"unit": unit, "year": year, "post": post, "x": x}))


def cross_sections(rng: Generator, size: int = 4000) -> pd.DataFrame:
    year, x = rng.integers(0, 4, size), rng.uniform(-1, 1, size)
    columns = {"unit": np.arange(size), "year": year, "post": 1 * (year >= 3), "x": x}
    return _with_outcome(rng, pd.DataFrame(columns))


def _with_outcome(rng: Generator, frame: pd.DataFrame) -> pd.DataFrame:
    """Each period bends in its own way. Treatment `d` has an effect of 1 on `y_fuzzy`."""
    x, post, size = frame.x, frame.post, len(frame)
    base = rng.normal(size=size)[frame.unit] + 0.2 * frame.year + 0.5 * rng.normal(size=size)
    base += x + (0.5 + 0.5 * post) * x * x.abs() + 0.5 * (x >= 0)
    d = 1 * (rng.random(size) < 0.1 + (x >= 0) * (0.1 + 0.6 * post))
    return frame.assign(y=base + (x >= 0) * post, d=d, y_fuzzy=base + d)


def two_years_of_days(rng: Generator) -> pd.DataFrame:
    """Each year's errors are an AR(1) of 0.7."""
    from scipy.signal import lfilter

    x, post = np.tile(np.arange(-182, 183), 2), np.repeat([0, 1], 365)
    errors = lfilter([1], [1, -0.7], rng.normal(size=(2, 415)))[:, 50:].ravel()
    return pd.DataFrame({"x": x, "post": post, "y": x / 200 + (x >= 0) * (0.5 + post) + errors})


moving = partial(panel, moves=0.1)
DESIGNS: dict[str, tuple[Callable[[Generator], pd.DataFrame], Mapping[str, Any]]] = {
    "A panel": (panel, BY_UNIT),
    "With unit and year effects": (panel, {**BY_UNIT, "fixed_effects": ["unit", "year"]}),
    "Units that change sides": (moving, BY_UNIT),
    "A fuzzy panel": (panel, {**BY_UNIT, "outcome": "y_fuzzy", "treatment": "d"}),
    "Repeated cross-sections": (cross_sections, {}),
    "Two years of days, `se: hac`": (two_years_of_days, {"se": "hac"}),
}
METHODS = ("robust", "honest", "conventional")


def frames(draw: Callable[[Generator], pd.DataFrame], draws: int) -> Iterator[pd.DataFrame]:
    return (draw(np.random.default_rng([SEED, number])) for number in range(draws))


def covers(frame: pd.DataFrame, options: Mapping[str, Any]) -> bool:
    fit = rdlib.estimate(frame, **{"outcome": "y", "running": "x", "difference": "post", **options})
    return fit.conf_low <= 1 <= fit.conf_high


def check_p_values(frame: pd.DataFrame) -> tuple[float, float]:
    """Of the change in the density and of a stable jump, where a third of the left is missing."""
    lost = (frame.x < 0) & (frame.unit % 3 == 0)
    options: dict[str, Any] = {"outcome": "y", "running": "x", "difference": "post", **BY_UNIT}
    density = share_test(Analysis.of(Data(frame[~lost]), options))["p_value"]
    return density, rdlib.estimate_by_group(frame[~lost], "year", **options).test["p_value"][0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=400)
    draws = parser.parse_args().draws
    coverage = {
        name: np.mean(
            [
                [covers(frame, {**options, "method": method}) for method in METHODS]
                for frame in frames(draw, draws)
            ],
            axis=0,
        )
        for name, (draw, options) in DESIGNS.items()
    }
    rows = ([name, *(f"{share:.1%}" for share in own)] for name, own in coverage.items())
    print_table(("Design", *(f"`{method}`" for method in METHODS)), rows)

    sizes = []
    for name, draw in (
        ("Units that change sides", moving),
        ("Repeated cross-sections", cross_sections),
    ):
        # A size of 5% is told from one of 7% only by many draws.
        rejected = np.array([check_p_values(frame) for frame in frames(draw, 5 * draws)]) < 0.05
        sizes.append([name, *(f"{share:.1%}" for share in rejected.mean(axis=0))])
    print_table(("Design", "Change in the density", "Stable jump"), sizes)
    # Conventional intervals ignore the bias, and promise nothing.
    return any(min(robust, honest) < FLOOR for robust, honest, _ in coverage.values())


if __name__ == "__main__":
    sys.exit(main())
