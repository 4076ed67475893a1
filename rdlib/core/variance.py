"""Sandwich variances. An estimate's error is a sum of scores, one for each independent unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rdlib.core.arrays import Floats, Ints
from rdlib.core.local_fit import LocalFit
from rdlib.errors import RDError

_LEAST_SPARE = 1e-8  # floor of 1 − leverage, for a row or cluster that the fit interpolates


@dataclass(frozen=True, eq=False)
class Scores:
    """Estimator weight times residual. The covariance of the estimates is `values values'`."""

    units: Ints  # (k,) rows of the user's frame, or cluster codes
    values: Floats  # (responses, k)

    @property
    def covariance(self) -> Floats:
        return self.values @ self.values.T

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.concatenate([part.units for part in parts]),
            np.concatenate([part.values for part in parts], axis=1),
        )

    def by_unit(self) -> Self:
        """The scores summed within each unit."""
        present = np.flatnonzero(np.bincount(self.units))
        sums = [np.bincount(self.units, weights=row)[present] for row in self.values]
        return type(self)(present, np.array(sums))

    def scaled(self, variance_factor: float) -> Self:
        return type(self)(self.units, self.values * np.sqrt(variance_factor))


def cluster_scores(scores: Scores, n_parameters: int | None = None) -> Scores:
    """Sum row scores by cluster: CR0, or CR1 given the regression's `n_parameters`."""
    summed = scores.by_unit()
    rows, clusters = len(scores.units), len(summed.units)
    if clusters < 2:
        raise RDError(
            "The window holds a single cluster, so no cluster-robust error exists. "
            "Use a wider bandwidth, or finer clusters."
        )
    if n_parameters is None:
        return summed
    return summed.scaled(clusters / (clusters - 1) * (rows - 1) / spare_rows(rows, n_parameters))


def spare_rows(rows: int, n_parameters: int) -> int:
    """The residual degrees of freedom, which must be positive."""
    if rows <= n_parameters:
        raise RDError(
            f"The window holds {rows} rows for {n_parameters} coefficients, which leaves none to "
            "estimate a standard error. Use a wider bandwidth, a lower order or fewer controls."
        )
    return rows - n_parameters


def leverage_factor(leverage: Floats, se: str) -> Floats:
    """What HC2 or HC3 multiplies a residual by (MacKinnon and White 1985)."""
    spare = np.maximum(1 - leverage, _LEAST_SPARE)
    return 1 / np.sqrt(spare) if se in ("hc2", "cr2") else 1 / spare


def side_scores(fit: LocalFit, weights: Floats, net: Floats, se: str) -> Scores:
    """The scores of Σ weights · (net @ columns) on one side, with residuals from `fit`.

    `weights` may reach past the fit's own window, as those of a bias-corrected estimate do.
    """
    side, size, n_parameters = fit.side, len(weights), fit.order + 1
    spare_rows(size, 1 if se == "nn" else n_parameters)
    columns = side.neighbour_residuals(size) if se == "nn" else fit.residuals(size)
    residuals = np.dot(net, columns)
    if se == "hc1":
        residuals *= np.sqrt(size / (size - n_parameters))
    elif se in ("hc2", "hc3"):
        residuals[:, : fit.size] *= leverage_factor(fit.leverage(), se)
    elif se in ("cr2", "cr3"):
        residuals += _cluster_leverage_correction(fit, residuals, se)
    residuals *= weights
    scores = Scores(side.units(size), residuals)
    if side.clusters is None:
        return scores
    return cluster_scores(scores, n_parameters if se == "cr1" else None)


def _cluster_leverage_correction(fit: LocalFit, residuals: Floats, se: str) -> Floats:
    """((I − H_g)^(−1/2) − I) e_g for CR2 (Bell and McCaffrey 2002); power −1 for CR3.

    With Q the orthonormal basis, H_g = Q_g Q_g' W_g has the non-zero eigenvalues of the small
    matrix Q_g' W_g Q_g, so no matrix is larger than the polynomial.
    """
    size = residuals.shape[1]
    _, codes = np.unique(fit.side.units(size), return_inverse=True)
    basis = fit.orthonormal_basis(slice(size))
    weighted = basis[:, : fit.size] * fit.row_weights()

    def cluster_sums(columns: Floats) -> Floats:
        inside, count = codes[: fit.size], codes.max() + 1
        sums = [[np.bincount(inside, a * b[: fit.size], count) for b in columns] for a in weighted]
        return np.array(sums).transpose(2, 0, 1)

    leverage, axes = np.linalg.eigh(cluster_sums(basis))
    factor = leverage_factor(leverage, se)
    gain = factor**2 / (1 + factor) if se == "cr2" else factor  # (factor − 1) / leverage
    shift = axes @ (gain[:, :, None] * (axes.transpose(0, 2, 1) @ cluster_sums(residuals)))
    return np.einsum("ji,ijr->ri", basis, shift[codes])
