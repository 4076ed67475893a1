"""The honest methods by their definitions, with dense matrices and no shared code."""

import numpy as np
from scipy import stats

from rdlib.methods.design import build_sample
from rdlib.methods.dispatch import read_options

KERNELS = {
    "uniform": lambda u: 1.0 * (u <= 1),
    "triangular": lambda u: np.maximum(1 - u, 0),
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
}


def prepared(frame, outcome="y", **options):
    """The sample and spec that the pipeline would pass."""
    design, spec = read_options({"outcome": outcome, "running": "x", "method": "honest", **options})
    return build_sample(frame, design), spec


def side_weights(distance, h, kernel="triangular", order=1, sampling=1.0):
    """The weights of one side's intercept."""
    root = np.sqrt(KERNELS[kernel](distance / h) * sampling)
    return (
        np.linalg.pinv(np.vander(distance / h, order + 1, increasing=True) * root[:, None])[0]
        * root
    )


def jump_weights(x, h, kernel="triangular", order=1, sampling=None):
    sampling = np.ones(len(x)) if sampling is None else sampling
    weights = np.zeros(len(x))
    for sign, rows, width in zip((-1, 1), (x < 0, x >= 0), np.broadcast_to(h, 2), strict=True):
        weights[rows] = sign * side_weights(np.abs(x[rows]), width, kernel, order, sampling[rows])
    return weights


def side_bias(distance, weights, smoothness, order, nodes=1000):
    """For M = 1. The Hölder integral is by the midpoint rule."""
    if smoothness == "taylor":
        return np.abs(weights) @ distance**2 / 2
    if order == 1:
        return abs(weights @ distance**2) / 2
    distance, weights = distance[weights != 0], weights[weights != 0]
    s = (np.arange(nodes) + 0.5) / nodes * distance.max()
    return np.abs(np.maximum(distance - s[:, None], 0) @ weights).mean() * distance.max()


def neighbour_residuals(x, y, sampling):
    residuals = np.empty(len(x))
    for row in range(len(x)):
        gap = np.round(np.abs(x - x[row]), 12)
        gap[(x >= 0) != (x[row] >= 0)] = gap[row] = np.inf
        near = gap <= np.sort(gap)[2]
        mass = sampling[near].sum()
        mean = sampling[near] @ y[near] / mass
        residuals[row] = np.sqrt(mass / (mass + sampling[row])) * (y[row] - mean)
    return residuals


def goal(selector, bias, sd, level=0.95):
    if selector == "mse":
        return bias**2 + sd**2
    if selector == "oci":
        return 2 * bias + sd * (stats.norm.ppf(level) + stats.norm.ppf(0.8))
    return sd * np.sqrt(stats.ncx2.ppf(level, 1, (bias / sd) ** 2))


def silverman(frame):
    """Each side's variance of y within Silverman's bandwidth."""
    near = frame[frame.x.abs() <= 1.84 * frame.x.std() * len(frame) ** -0.2]
    return near.y[near.x < 0].var(), near.y[near.x >= 0].var()
