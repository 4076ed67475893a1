"""Simulated designs with known truth. The cutoff is 0 in `x`, and the outcome is `y`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.random import Generator

# Imbens and Kalyanaraman (2012) calibrated these to Lee's (2008) data.
LEE_LEFT = Polynomial([0.48, 1.27, 7.18, 20.21, 21.54, 7.33])
LEE_RIGHT = Polynomial([0.52, 0.84, -3.00, 7.99, -9.01, 3.56])
LEE_NOISE = 0.1295
LEE_EFFECT = 0.04
LEE_M = max(
    float(np.abs(mean.deriv(2)(np.linspace(0, end, 1001))).max())
    for mean, end in ((LEE_LEFT, -1), (LEE_RIGHT, 1))
)


def lee_running(rng: Generator, n: int) -> np.ndarray:
    return 2 * rng.beta(2, 4, n) - 1


def lee_mean(x: np.ndarray) -> np.ndarray:
    return np.where(x < 0, LEE_LEFT(x), LEE_RIGHT(x))


def lee(rng: Generator, n: int, values: int | None = None, covariates: int = 0) -> pd.DataFrame:
    """The Lee design, with x on a grid of so many `values` if given."""
    x = lee_running(rng, n)
    if values:
        x = (np.floor(x * values / 2) + 0.5) / (values / 2)
    frame = pd.DataFrame({"x": x, "y": lee_mean(x) + rng.normal(0, LEE_NOISE, n)})
    for number in range(1, covariates + 1):
        frame[f"z{number}"] = np.sin(number * x) + rng.normal(size=n)
    return frame


def curved(rng: Generator, n: int) -> pd.DataFrame:
    """The worst case for a local line: f″ = ±40, so that the two sides' biases add up."""
    x = rng.uniform(-1, 1, n)
    y = 20 * x * np.abs(x) + 0.5 * (x >= 0) + rng.normal(0, 0.5, n)
    return pd.DataFrame({"x": x, "y": y})


def clustered(rng: Generator, n: int) -> pd.DataFrame:
    """Clusters of five rows that lie close in x and share half of the error's variance."""
    g = np.arange(n) // 5
    x = np.clip(lee_running(rng, g[-1] + 1)[g] + rng.normal(0, 0.03, n), -1, 1)
    error = (rng.normal(size=g[-1] + 1)[g] + rng.normal(size=n)) * LEE_NOISE / np.sqrt(2)
    return pd.DataFrame({"x": x, "y": lee_mean(x) + error, "g": g})


def weak_fuzzy(rng: Generator, n: int) -> pd.DataFrame:
    """The treatment rate jumps from 0.45 to 0.55, and those who take it differ."""
    x, taste = rng.uniform(-1, 1, n), rng.uniform(size=n)
    d = (taste < 0.45 + 0.1 * (x >= 0)).astype(float)
    y = d + 0.5 * x * np.abs(x) + 3 * (taste - 0.5) + rng.normal(0, 0.2, n)
    return pd.DataFrame({"x": x, "y": y, "d": d})


def manipulated(rng: Generator, n: int, share: float) -> pd.DataFrame:
    """A `share` of the rows within 0.1 below the cutoff move as far above it."""
    x = lee_running(rng, n)
    movers = (x < 0) & (x > -0.1) & (rng.uniform(size=n) < share)
    return pd.DataFrame({"x": np.where(movers, -x, x)})


@dataclass(frozen=True)
class Design:
    draw: Callable[[Generator], pd.DataFrame]
    effect: float
    M: float | tuple[float, float]
    options: dict[str, Any] = field(default_factory=dict)


DESIGNS = {
    "Lee": Design(lambda rng: lee(rng, 2000), LEE_EFFECT, LEE_M),
    "Curved": Design(lambda rng: curved(rng, 2000), 0.5, 40),
    "Discrete": Design(lambda rng: lee(rng, 2000, values=40), LEE_EFFECT, LEE_M),
    "Clustered": Design(lambda rng: clustered(rng, 5000), LEE_EFFECT, LEE_M, {"cluster": "g"}),
    "Weak fuzzy": Design(lambda rng: weak_fuzzy(rng, 2000), 1, (1, 0), {"treatment": "d"}),
}
