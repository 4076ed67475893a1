"""Coverage in the designs of applied work, without and with the option that we recommend.

python -m benchmarks.applied
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import rdlib
from benchmarks.difference import panel
from benchmarks.tables import print_table

SEED = 1987
FLOOR = 0.92
USUAL_DRAWS = 300  # enough to show that the usual option fails
Options = Mapping[str, Any]


def listed_cutoffs(rng: Generator) -> pd.DataFrame:
    x = rng.uniform(0, 100, 4000)
    return pd.DataFrame({"x": x, "y": 0.1 * x + (x >= 40) + (x >= 50) + rng.normal(size=len(x))})


def districts(rng: Generator, count: int, size: int, spread: float = 0.0) -> pd.DataFrame:
    """Districts on both sides of the cutoff, whose effects vary around 1 by `spread`."""
    district, x = np.arange(count * size) // size, rng.uniform(-1, 1, count * size)
    level, effect = rng.normal(0, 2, count)[district], rng.normal(1, spread, count)[district]
    y = 0.5 * x + level + effect * (x >= 0) + rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "y": y, "district": district.astype(str)})


def diverging_districts(rng: Generator) -> pd.DataFrame:
    """Where a district's effect is large, its untreated level is low."""
    district, x = rng.integers(0, 60, 6000), rng.uniform(-1, 1, 6000)
    y = 0.5 * x + (x >= 0) + rng.normal(size=60)[district] * np.sign(x) + rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "y": y, "district": district})


def one_sided_districts(rng: Generator) -> pd.DataFrame:
    frame = districts(rng, 6, 400)
    return frame.assign(district=frame.district + np.where(frame.x >= 0, " east", " west"))


def labelled_codes(rng: Generator) -> pd.DataFrame:
    """Areas with codes 0 to 4. The middle one has a higher level, and more rows just right of 0."""
    x = rng.uniform(-1, 1, 4000)
    area = np.where(rng.random(len(x)) < np.where(x >= 0, 0.3, 0), 2, rng.integers(0, 5, len(x)))
    y = x + (x >= 0) + 2 * (area == 2) + rng.normal(size=len(x))
    frame = pd.DataFrame({"x": x, "y": y, "area": area})
    frame.attrs["value_labels"] = {"area": {code: f"Area {code}" for code in range(5)}}
    return frame


def crossed_clusters(rng: Generator) -> pd.DataFrame:
    frame, year = districts(rng, 60, 100, spread=1), rng.integers(0, 60, 6000)
    return frame.assign(year=year, y=frame.y + rng.normal(0, 1.5, 60)[year] * (frame.x >= 0))


def few_schools(rng: Generator) -> pd.DataFrame:
    """Ten schools on each side, each with one value of x."""
    school = rng.integers(0, 20, 600)
    x = (rng.uniform(0, 1, 20) * np.repeat([-1, 1], 10))[school]
    y = x + (x >= 0) + rng.normal(0, 0.5, 20)[school] + rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "y": y, "school": school})


def series(
    rng: Generator, days: int = 1461, lags: Mapping[int, float] | None = None
) -> pd.DataFrame:
    """One row a day, with autoregressive noise whose coefficients are `lags`."""
    noise = rng.normal(size=days + 200)
    for t in range(7, len(noise)):
        noise[t] += sum(share * noise[t - lag] for lag, share in (lags or {1: 0.7}).items())
    day = np.arange(days) - days // 2
    return pd.DataFrame({"x": day, "y": day / 500 + (day >= 0) + noise[200:]})


def weekdays(rng: Generator) -> pd.DataFrame:
    frame = series(rng)
    return frame[frame.x % 7 < 5]


def tenths(rng: Generator) -> pd.DataFrame:
    score = rng.integers(0, 101, 6000)
    y = 0.02 * score + (score >= 33) + rng.normal(size=len(score))
    return pd.DataFrame({"x": score / 10, "y": y})


def time_stamps(rng: Generator) -> pd.DataFrame:
    day = pd.Timestamp("2010-09-01")
    stamps = (day + pd.to_timedelta(rng.uniform(-20, 20, 4000), unit="D")).round("min")
    return pd.DataFrame({"x": stamps, "y": (stamps.normalize() <= day) + rng.normal(0, 0.3, 4000)})


def counts(rng: Generator) -> pd.DataFrame:
    x = rng.integers(-30, 30, 20000)
    people = pd.DataFrame(
        {"x": x, "y": 10 * (rng.random(len(x)) < 0.4 + 0.003 * x + 0.1 * (x >= 0))}
    )
    return people.value_counts().rename("n").reset_index()


def places(rng: Generator) -> pd.DataFrame:
    """A border of 1,800 km along a meridian, and shocks that reach about 10 km."""
    low, high = (9, 36), (11, 52)
    (lon, lat), centres = rng.uniform(low, high, (3000, 2)).T, rng.uniform(low, high, (800, 2))
    squared_gaps = (lon[:, None] - centres[:, 0]) ** 2 + (lat[:, None] - centres[:, 1]) ** 2
    shocks = np.exp(-np.minimum(squared_gaps / 0.1**2, 50)) @ rng.normal(size=len(centres))
    km = (lon - 10) * 111.195 * np.cos(np.radians(lat))
    y = (km >= 0) + shocks + rng.normal(0, 0.5, len(km))
    return pd.DataFrame({"x": km, "y": y, "lon": lon, "lat": lat})


@dataclass(frozen=True)
class Applied:
    """A design whose effect is 1."""

    draw: Callable[[Generator], pd.DataFrame]
    recommended: Options = field(default_factory=dict)
    without: Options | None = None  # what a user might write instead
    shared: Options = field(default_factory=dict)


ABSORBED, AS_CONTROL = {"fixed_effects": "district"}, {"adjust_for": "district"}
HAC = {"se": "hac"}
DESIGNS = {
    "Cutoffs at 40 and 50": Applied(listed_cutoffs, shared={"cutoff": [40, 50]}),
    "Districts wholly on one side": Applied(one_sided_districts, {}, AS_CONTROL),
    "120 districts of 8": Applied(partial(districts, count=120, size=8), ABSORBED, AS_CONTROL),
    "60 clusters that span the cutoff": Applied(
        partial(districts, count=60, size=100, spread=1.5),
        ABSORBED,
        AS_CONTROL,
        {"cluster": "district"},
    ),
    "60 clusters that move the sides apart": Applied(
        diverging_districts, ABSORBED, {}, {"cluster": "district"}
    ),
    "Labelled codes as a control": Applied(
        labelled_codes, {"fixed_effects": "area"}, {"adjust_for": "area"}
    ),
    "60 districts by 60 years": Applied(
        crossed_clusters, {"cluster": ["district", "year"]}, {"cluster": "district"}, ABSORBED
    ),
    "20 schools": Applied(
        few_schools,
        {"se": "cr2"},
        {},
        {"cluster": "school", "bandwidth": "all", "method": "conventional"},
    ),
    "Four years of days, AR(1) of 0.7": Applied(series, HAC, {}),
    "The same, weekdays only": Applied(weekdays, HAC, {}),
    "The same, 0.4 at lags 1 and 7": Applied(partial(series, lags={1: 0.4, 7: 0.4}), HAC, {}),
    "One year of days, AR(1) of 0.7": Applied(partial(series, days=365), HAC, {}),
    "A score in tenths": Applied(tenths, shared={"cutoff": 3.3}),
    "Time stamps, on or before a day": Applied(
        time_stamps, shared={"cutoff": "2010-09-01", "treated_when": "<="}
    ),
    "An old jump, in a panel": Applied(
        panel, {"difference": "post"}, {"subset": "post == 1"}, {"cluster": "unit"}
    ),
    "A table of counts": Applied(counts, {"frequency": "n"}),
    "Places along a border": Applied(places, {"coordinates": ["lon", "lat"], "radius_km": 60}, {}),
}


def covers(frame: pd.DataFrame, options: Options) -> float:
    """1 or 0; not a number if the estimate is refused."""
    try:
        fit = rdlib.estimate(frame, "y", "x", **options)
    except rdlib.RDError:
        return np.nan
    return float(fit.conf_low <= 1 <= fit.conf_high)


def one_draw(name: str, method: str, draw: int) -> dict[str, float]:
    design = DESIGNS[name]
    frame = design.draw(np.random.default_rng([SEED, draw]))
    shared = {"method": method, **design.shared}
    found = {"recommended": covers(frame, {**shared, **design.recommended})}
    if design.without is not None and draw < USUAL_DRAWS:
        found["without"] = covers(frame, {**shared, **design.without})
    return found


def applied_rows(pool: Executor, draws: int, method: str, short: list[str]) -> Iterator[list[str]]:
    """Names in `short` each design in which the recommended interval misses its floor."""
    for name, design in DESIGNS.items():
        table = pd.DataFrame(pool.map(partial(one_draw, name, method), range(draws), chunksize=50))
        if table["recommended"].fillna(0).mean() < FLOOR:
            short.append(name)
        yield [
            name,
            "" if design.without is None else _written(design.without),
            _cell(table[:USUAL_DRAWS].get("without")),
            _written(design.recommended),
            _cell(table["recommended"]),
        ]


def _written(options: Options) -> str:
    pairs = (f"`{name}: {value}`".replace("'", "") for name, value in options.items())
    return ", ".join(pairs) or "The defaults"


def _cell(covered: pd.Series | None) -> str:
    if covered is None:
        return ""
    if covered.isna().all():
        return "Refused"
    refused = f" ({covered.isna().sum()} refused)" if covered.isna().any() else ""
    return f"{covered.mean():.1%}{refused}"


def print_coverage(pool: Executor, draws: int, method: str = "robust") -> bool:
    """Print the table, and say whether every recommended interval reaches its floor."""
    short: list[str] = []
    header = ("Design", "Usual", "Covers", "Recommended", "Covers")
    print_table(header, applied_rows(pool, draws, method, short))
    if short:
        print(f"The recommended option covers less than {FLOOR:.0%} in: {', '.join(short)}")
    return not short


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--method", default="robust")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        return not print_coverage(pool, arguments.draws, arguments.method)


if __name__ == "__main__":
    sys.exit(main())
