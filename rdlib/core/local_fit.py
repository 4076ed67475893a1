"""A kernel-weighted polynomial fit on one side of the cutoff."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from rdlib.core.arrays import Floats, Ints, blocks, triangular_factor
from rdlib.core.kernels import Kernel, horner
from rdlib.core.sample import Side
from rdlib.errors import RDError

_ILL_CONDITIONED = 1e7  # condition number of the normal equations, beyond which QR is used
_SINGULAR = 1e12  # condition number of the regressors, beyond which QR fails too


@dataclass(frozen=True, eq=False)
class LocalFit:
    """Every column of a side, regressed on a polynomial in the running variable.

    The regressors are powers of t, which maps the window's own rows onto [−1, 1]. So the fit is
    free of the user's units, and stays well conditioned when the data leave a gap at the cutoff.
    """

    side: Side
    bandwidth: float
    kernel: Kernel
    size: int  # rows with positive weight
    centre: float
    radius: float
    whitener: Floats  # (order + 1, order + 1), T such that the inverse Gram matrix is T T'
    coefficients: Floats  # (order + 1, columns), on the powers of t

    @property
    def order(self) -> int:
        return len(self.whitener) - 1

    def coefficient(self, power: int) -> Floats:
        """Each column's coefficient on (running − cutoff)^power: (columns,)."""
        return self._contrast(power) @ self.coefficients

    def estimator_weights(self, power: int = 0) -> Floats:
        """The weights w (size,) for which `coefficient(power)` is Σ w · value."""
        polynomial = self.whitener @ (self._contrast(power) @ self.whitener)
        weights = np.empty(self.size)
        for block in blocks(self.size):
            shape = horner(polynomial, self._t(self.side.distance[block]))
            np.multiply(shape, self.row_weights(block), out=weights[block])
        return weights

    def row_weights(self, rows: slice | None = None) -> Floats:
        """Kernel weight times `Side.mass`, for `rows` of the window or all of it."""
        return row_weights(self.side, rows or slice(self.size), self.bandwidth, self.kernel)

    def predict(self, distance: Floats) -> Floats:
        """Fitted values (columns, len(distance))."""
        t = self._t(distance)
        return np.array([horner(column, t) for column in self.coefficients.T])

    def residuals(self, size: int | None = None) -> Floats:
        """Residuals (columns, size); a `size` past the window extends the polynomial."""
        residuals = np.empty((len(self.side.values), size or self.size))
        for block in blocks(residuals.shape[1]):
            fitted = self.predict(self.side.distance[block])
            np.subtract(self.side.values[:, block], fitted, out=residuals[:, block])
        return residuals

    def orthonormal_basis(self, rows: slice | Ints) -> Floats:
        """Regressors (order + 1, rows) whose weighted Gram matrix is the identity."""
        t = self._t(self.side.distance[rows])
        return self.whitener.T @ _powers(np.ones(len(t)), t, self.order + 1)

    def leverage(self) -> Floats:
        """The diagonal (size,) of the hat matrix; with counts, that of one observation."""
        leverage = np.empty(self.size)
        for block in blocks(self.size):
            basis = self.orthonormal_basis(block)
            leverage[block] = np.einsum("ji,ji->i", basis, basis) * self.row_weights(block)
        return self.side.per_observation(leverage)

    def _t(self, distance: Floats) -> Floats:
        return (distance - self.centre) * (1 / self.radius)

    def _contrast(self, power: int) -> Floats:
        """The binomial theorem on t^j, with t = (sign · x − centre) / radius."""
        shift, slope = -self.centre / self.radius, self.side.sign / self.radius
        terms = [comb(j, power) * shift ** max(j - power, 0) for j in range(self.order + 1)]
        return np.array(terms) * slope**power


def fit_local(side: Side, bandwidth: float, order: int, kernel: Kernel) -> LocalFit:
    """Fit a polynomial of `order` to the rows within `bandwidth`, which may be infinite."""
    return fit_orders(side, bandwidth, [order], kernel)[0]


def fit_orders(
    side: Side, bandwidth: float, orders: Sequence[int], kernel: Kernel
) -> list[LocalFit]:
    """A fit of each order, from one pass over the rows."""
    size, highest = side.window(bandwidth, kernel), max(orders)
    require_distinct(side, size, bandwidth, highest)
    nearest, farthest = float(side.distance[0]), float(side.distance[size - 1])
    centre, radius = (farthest + nearest) / 2, (farthest - nearest) / 2 or 1.0

    def regressors(rows: slice) -> tuple[Floats, Floats]:
        t = (side.distance[rows] - centre) * (1 / radius)
        return row_weights(side, rows, bandwidth, kernel), t

    moments = np.zeros(2 * highest + 1)
    cross = np.zeros((highest + 1, len(side.values)))
    for block in blocks(size):
        weighted_powers = _powers(*regressors(block), 2 * highest + 1)
        moments += weighted_powers.sum(axis=1)
        cross += weighted_powers[: highest + 1] @ side.values[:, block].T
    powers = np.arange(highest + 1)
    gram = moments[powers[:, None] + powers]

    def solved(order: int) -> LocalFit:
        scales, axes = np.linalg.eigh(gram[: order + 1, : order + 1])
        if scales[0] * _ILL_CONDITIONED > scales[-1]:
            whitener = axes / np.sqrt(scales)
            coefficients = whitener @ (whitener.T @ cross[: order + 1])
        else:
            whitener, coefficients = _factorise(side, *regressors(slice(size)), order)
        return LocalFit(side, bandwidth, kernel, size, centre, radius, whitener, coefficients)

    return [solved(order) for order in orders]


def require_distinct(
    side: Side, size: int, bandwidth: float, order: int, trimmed: bool = False
) -> None:
    """Refuse a window of `size` rows that cannot identify a polynomial of `order`.

    A `trimmed` side holds only the window, so the data may have more rows.
    """
    farthest = float(side.distance[size - 1]) if size else -1.0
    found = sum(value <= farthest for value in side.nearest_distinct(order + 1))
    if found > order:
        return
    noun = "value" if found == 1 else "values"
    values = f'{_spelled(found)} distinct {noun} of "{side.running}"'
    shapes = {0: "a local constant", 1: "a local line", 2: "a local quadratic"}
    needs = f"{shapes.get(order, f'a polynomial of order {order}')} needs {_spelled(order + 1)}"
    if size == len(side) and not (trimmed and np.isfinite(bandwidth)):
        raise RDError(
            f"The data hold {values} {side.name} of the cutoff; {needs}. "
            "Use a lower order, or a finer running variable."
        )
    raise RDError(
        f"Bandwidth {bandwidth:.4g} leaves {values} {side.name} of the cutoff; {needs}. "
        "Use a wider bandwidth or a lower order."
    )


def _spelled(count: int) -> str:
    words = ("no", "one", "two", "three", "four", "five")
    return words[count] if count < len(words) else str(count)


def row_weights(side: Side, rows: slice, bandwidth: float, kernel: Kernel) -> Floats:
    """Kernel weight times `Side.mass`, for `rows` within the bandwidth."""
    weights = kernel(side.distance[rows] / bandwidth)
    if side.mass is not None:
        weights *= side.mass[rows]
    return weights


def _powers(first: Floats, t: Floats, count: int) -> Floats:
    """first · t^j for j below `count`: (count, n)."""
    powers = np.empty((count, len(t)))
    powers[0] = first
    for j in range(1, count):
        np.multiply(powers[j - 1], t, out=powers[j])
    return powers


def _factorise(side: Side, weights: Floats, t: Floats, order: int) -> tuple[Floats, Floats]:
    """The whitener and coefficients by QR, which is more precise than the normal equations."""
    root = np.sqrt(weights)
    triangle = triangular_factor(
        np.vstack([_powers(root[rows], t[rows], order + 1), side.values[:, rows] * root[rows]]).T
        for rows in blocks(len(t))
    )
    factor = triangle[: order + 1, : order + 1]
    if not np.linalg.cond(factor) < _SINGULAR:
        raise RDError(
            f'The values of "{side.running}" {side.name} of the cutoff are too bunched to fit a '
            f"polynomial of order {order}. Use a lower order, or drop outlying values."
        )
    whitener = np.linalg.inv(factor).astype(float)
    return whitener, whitener @ triangle[: order + 1, order + 1 :]
