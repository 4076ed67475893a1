"""The size of joint tests, and the coverage of differences and slopes:

python -m benchmarks.heterogeneity
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import rdlib
from benchmarks.tables import print_table

SEED = 2005
Random = np.random.Generator
Draw = Callable[[Random], Any]
SHARP: dict[str, Any] = {"outcome": "y", "running": "x"}


def plain(random: Random, n: int) -> pd.DataFrame:
    """An effect of 1, with 60 schools and 40 years that matter only if a design adds to them."""
    x = random.uniform(-1, 1, n)
    ids = {"school": random.integers(0, 60, n), "year": random.integers(0, 40, n)}
    return pd.DataFrame({"x": x, "y": x + (x >= 0) + random.normal(size=n), **ids})


def clustered(random: Random, n: int) -> pd.DataFrame:
    """Each school and year has a level of its own, and an effect of its own."""
    frame = plain(random, n)
    for ids in (frame.school, frame.year):
        level, effect = 0.5 * random.normal(size=(2, 60))[:, ids]
        frame["y"] += level + effect * (frame.x >= 0)
    return frame


def spanning(random: Random, n: int, level: float = 0.0, effect: float = 0.0) -> pd.DataFrame:
    """Schools differ in their level, or in an effect that moves their two sides apart."""
    frame = plain(random, n)
    levels, effects = random.normal(size=(2, 60))[:, frame.school]
    return frame.assign(y=frame.y + level * levels + effect * effects * np.sign(frame.x))


def equal_groups(
    random: Random, count: int, n: int, draw: Any = plain, **options: Any
) -> pd.Series:
    frame = draw(random, n).assign(group=np.arange(n) % count)
    return rdlib.estimate_by_group(frame, "group", **SHARP, **options).test.iloc[0]


def equal_series(random: Random) -> pd.Series:
    """Eight regions over 400 days, with AR(1) noise of which they share a part."""
    noise = random.normal(size=(500, 8)) + random.normal(size=(500, 1))
    for day in range(1, 500):
        noise[day] += 0.5 * noise[day - 1]
    days, regions = np.divmod(np.arange(3200), 8)
    frame = pd.DataFrame({"x": days - 200, "group": regions, "y": noise[100:].ravel()})
    return rdlib.estimate_by_group(frame, "group", se="hac", **SHARP).test.iloc[0]


def equal_in_space(random: Random) -> pd.Series:
    """Six groups mixed over a region with local shocks."""
    frame = plain(random, 1800).assign(lat=random.uniform(-2, 2, 1800), group=np.arange(1800) % 6)
    centres = random.uniform([-1, -2], [1, 2], (200, 2))
    gaps = np.linalg.norm(frame[["x", "lat"]].to_numpy()[:, None] - centres, axis=2)
    frame["y"] += np.exp(-((gaps / 0.1) ** 2)) @ random.normal(size=200)
    options: dict[str, Any] = {"coordinates": ["x", "lat"], "radius_km": 30, **SHARP}
    return rdlib.estimate_by_group(frame, "group", **options).test.iloc[0]


def balanced_levels(random: Random) -> pd.Series:
    shares = 1 / np.arange(1, 51)
    states = pd.Categorical(random.choice(50, 2000, p=shares / shares.sum()))
    return rdlib.balance(plain(random, 2000).assign(state=states), "state", running="x").test.iloc[
        0
    ]


def balanced_covariates(random: Random, count: int, n: int) -> pd.Series:
    covariates = pd.DataFrame(random.normal(size=(n, count))).add_prefix("z")
    frame = plain(random, n).join(covariates)
    return rdlib.balance(frame, list(covariates), running="x").test.iloc[0]


def zero_slopes(random: Random) -> pd.Series:
    frame = plain(random, 2000).assign(w=random.normal(size=2000))
    frame["kind"] = pd.Categorical(random.integers(0, 5, 2000))
    return rdlib.estimate_by_moderator(frame, ["w", "kind"], **SHARP).test.iloc[0]


TESTS: dict[str, Draw] = {
    "20 groups of 150": partial(equal_groups, count=20, n=3000),
    "3 groups of 1,000": partial(equal_groups, count=3, n=3000),
    "8 groups, fixed effects": partial(equal_groups, count=8, n=4000, fixed_effects="year"),
    "8 groups, two-way clusters": partial(
        equal_groups, count=8, n=4000, draw=clustered, cluster=["school", "year"]
    ),
    "4 groups, in clusters with effects of their own": partial(
        equal_groups, count=4, n=20_000, draw=partial(spanning, effect=2), cluster="school"
    ),
    "8 series, `hac`": equal_series,
    "6 groups, `conley`": equal_in_space,
    "Balance of 50 levels, n = 2,000": balanced_levels,
    "Balance of 20 covariates, n = 1,000": partial(balanced_covariates, count=20, n=1000),
    "Five slopes, n = 2,000": zero_slopes,
}


def covers(row: pd.Series, truth: float) -> bool:
    return bool(row.conf_low <= truth <= row.conf_high)


def group_difference(random: Random, draw: Any = plain, n: int = 2000, **options: Any) -> bool:
    """The groups' curvatures differ, so that their biases do not cancel."""
    frame = draw(random, n).assign(group=np.arange(n) % 2)
    frame["y"] += frame.group * (frame.x >= 0) * (0.5 + frame.x**2)
    found = rdlib.estimate_by_group(frame, "group", **SHARP, **options)
    return covers(found.differences.iloc[0], 0.5)


def cutoff_difference(random: Random) -> bool:
    frame = plain(random, 3000)
    frame["y"] += 1.5 * (frame.x >= 0.3)
    return covers(
        rdlib.estimate_by_cutoff(frame, cutoff=[0, 0.3], **SHARP).differences.iloc[0], 0.5
    )


def slope(random: Random, levels: bool = False, fuzzy: bool = False, **options: Any) -> bool:
    frame = plain(random, 2000)
    w = 1.0 * (random.random(2000) < 0.3) if levels else random.normal(size=2000) + frame.x
    frame["d"] = random.random(2000) < 0.1 + 0.8 * (frame.x >= 0) if fuzzy else frame.x >= 0
    frame["y"] += frame.d * (1 + 0.5 * w) - (frame.x >= 0) + w * frame.x**2
    frame["w"] = pd.Categorical(w) if levels else w
    treatment = "d" if fuzzy else None
    found = rdlib.estimate_by_moderator(frame, "w", treatment=treatment, **SHARP, **options)
    return covers(found.estimates.iloc[1], 0.5)


INTERVALS: dict[str, Draw] = {
    "Difference of two groups": group_difference,
    "The same, `honest`": partial(group_difference, method="honest", M=2),
    "The same, in shared clusters": partial(group_difference, draw=clustered, cluster="school"),
    "The same, in large clusters with levels of their own": partial(
        group_difference, draw=partial(spanning, level=2), n=10_000, cluster="school"
    ),
    "The same, with effects of their own": partial(
        group_difference, draw=partial(spanning, effect=2), n=10_000, cluster="school"
    ),
    "Difference of neighbouring cutoffs": cutoff_difference,
    "Slope of a moderator": slope,
    "The same, fuzzy": partial(slope, fuzzy=True),
    "The same, fixed effects and clusters": partial(slope, fixed_effects="year", cluster="school"),
    "Difference of a moderator's levels": partial(slope, levels=True),
}


def any_false_finding(random: Random) -> pd.Series:
    """Ten outcomes without an effect, correlated by 0.7."""
    noise = 0.7**0.5 * random.normal(size=(5000, 1)) + 0.3**0.5 * random.normal(size=(5000, 10))
    outcomes = pd.DataFrame(noise).add_prefix("y")
    frame = outcomes.assign(x=random.uniform(-1, 1, 5000))
    found = rdlib.estimate_outcomes(frame, list(outcomes), running="x")
    return found[["p_value", "p_holm", "p_romano_wolf"]].min() < 0.05


def repeated(draw: Draw, draws: int) -> list[Any]:
    return [draw(np.random.default_rng([SEED, number])) for number in range(draws)]


def test_rows(draws: int) -> Iterator[list[str]]:
    for name, draw in TESTS.items():
        tests = pd.DataFrame(repeated(draw, draws))
        done = tests[tests.status == "ok"]
        unadjusted = stats.chi2.sf(done.statistic.astype(float), done.df.astype(float))
        shares = (done.p_value < 0.05).mean(), (unadjusted < 0.05).mean(), 1 - len(done) / draws
        yield [name, *(f"{share:.1%}" for share in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="of each joint test")
    draws = parser.parse_args().draws
    print_table(("True null", "Rejected at 5%", "By χ²", "No test"), test_rows(draws))
    draws *= 3  # the rest are quicker
    coverage = ([name, f"{np.mean(repeated(one, draws)):.1%}"] for name, one in INTERVALS.items())
    print_table(("95% interval", "Covers"), coverage)
    errors = pd.DataFrame(repeated(any_false_finding, draws)).mean()
    row = ["Any false finding", *(f"{share:.1%}" for share in errors)]
    print_table(("Ten outcomes", "Unadjusted", "Holm", "Romano–Wolf"), [row])


if __name__ == "__main__":
    main()
