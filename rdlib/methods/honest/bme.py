"""Intervals under bounded misspecification error (Kolesár and Rothe 2018, section 5.2).

The polynomial is assumed to miss the limit at the cutoff by no more than it misses the mean at
some support point on the same side. The interval is the union of those for the estimate plus or
minus one such miss from each side.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rdlib.core.arrays import Floats, cell_starts
from rdlib.core.folded_normal import normal_quantile, normal_tail
from rdlib.core.kernels import UNIFORM
from rdlib.core.local_fit import LocalFit
from rdlib.core.regression import jump_regression
from rdlib.core.sample import Sample
from rdlib.core.variance import Scores, spare_rows
from rdlib.errors import RDError
from rdlib.methods.honest.linear import leverage_fields
from rdlib.methods.inference import build_estimate
from rdlib.methods.jumps import Jumps
from rdlib.methods.result import Fit, Tuning
from rdlib.methods.spec import Spec

_FEW_ROWS_A_VALUE = 5


class _Shifts(NamedTuple):
    """Amounts by which the estimate may be off, and its variance once shifted by each."""

    amount: Floats
    variance: Floats


def tune(sample: Sample, spec: Spec) -> Tuning:
    if isinstance(spec.bandwidth, str):
        raise RDError('Method "bme" has no bandwidth rule. Give "bandwidth" as a number.')
    return Tuning(spec.bandwidth)


def fit(sample: Sample, spec: Spec, tuning: Tuning) -> Fit:
    regression = jump_regression(sample, tuning.h, spec.order, UNIFORM)
    for local in regression.fits:
        spare_rows(local.size, spec.order + 1)
    weights = sample.each_side(regression.estimator_weights)
    factor = regression.size / (regression.size - 1)  # of a sample covariance, as in RDHonest
    scores, shifts = [], []
    for local, w in zip(regression.fits, weights, strict=True):
        residuals = local.residuals() * math.sqrt(factor)
        scores.append(Scores(local.side.units(local.size), residuals * w))
        amount, variance = _side_shifts(local, w, residuals[0])
        shifts.append(_Shifts(amount / math.sqrt(factor), variance))

    jumps = Jumps.from_scores(regression.jumps, scores)
    fields = leverage_fields(weights) | _interval_fields(jumps, shifts, spec)
    for local, side_shifts in zip(regression.fits, shifts, strict=True):
        fields["notes"] += _support_notes(local, len(side_shifts.amount) // 2)
    sizes = [local.size for local in regression.fits]
    result = build_estimate(
        sample, spec, tuning, sizes, jumps, effective_n=float(regression.size), **fields
    )
    return Fit(result, tuple(scores))


def _side_shifts(fit: LocalFit, weights: Floats, residuals: Floats) -> _Shifts:
    """± the miss at each support point. Only matrices of the polynomial's size are formed."""
    starts = cell_starts(fit.side.distance[: fit.size])
    counts = np.diff(starts, append=fit.size)
    miss = np.add.reduceat(residuals, starts) / counts
    within = np.add.reduceat((residuals - miss.repeat(counts)) ** 2, starts)
    basis = fit.orthonormal_basis(starts)  # type: ignore[arg-type]
    meat = (basis * (within + counts * miss**2)) @ basis.T
    limit = basis @ (counts * weights[starts])

    variances = []
    for sign in (1, -1):
        # The shifted estimate is this contrast of the coefficients, ± the support point's mean.
        contrast = limit[:, None] - sign * basis
        of_fit = np.einsum("jg,jg->g", contrast, meat @ contrast)
        shared = sign * np.einsum("jg,jg->g", contrast, basis) * within / counts
        variances.append(of_fit + 2 * shared + within / counts**2)
    return _Shifts(np.concatenate([miss, -miss]), np.maximum(np.concatenate(variances), 0))


def _contenders(sides: list[_Shifts], direction: int) -> tuple[Floats, Floats]:
    """Shifts in `direction`, and standard errors, of the pairs that could set that limit.

    A shift cannot if another on its side is both larger and noisier.
    """
    amounts, variances = [], []
    for side in sides:
        order = np.argsort(-direction * side.amount)
        variance = side.variance[order]
        record = np.diff(np.maximum.accumulate(variance), prepend=-1.0) > 0
        amounts.append(direction * side.amount[order][record])
        variances.append(variance[record])
    return np.add.outer(*amounts).ravel(), np.sqrt(np.add.outer(*variances)).ravel()


def _interval_fields(jumps: Jumps, sides: list[_Shifts], spec: Spec) -> dict[str, Any]:
    estimate = jumps.effect
    two_sided, one_sided = -normal_quantile((1 - spec.level) / 2), normal_quantile(spec.level)
    fields: dict[str, Any] = {}
    margins, biases = [], []
    for name, direction in (("conf_low", -1), ("conf_high", 1)):
        shift, error = _contenders(sides, direction)
        widest = (shift + two_sided * error).argmax()
        margins.append(float(shift[widest] + two_sided * error[widest]))
        biases.append(abs(float(shift[widest])))
        fields[name] = estimate + direction * margins[-1]
        fields[f"{name}_onesided"] = estimate + direction * float((shift + one_sided * error).max())
        if direction * estimate <= 0:  # this limit faces zero: find the level at which it is zero
            with np.errstate(divide="ignore", invalid="ignore"):
                statistic = float(((abs(estimate) - shift) / error).min())
            fields["p_value"] = min(2 * normal_tail(statistic), 1.0)
    noise = normal_quantile(spec.power) * jumps.std_error(jumps.gradient)
    return fields | {"max_bias": max(biases), "mde": max(margins) + max(biases) + noise}


def _support_notes(fit: LocalFit, n_values: int) -> tuple[str, ...]:
    where = f'of "{fit.side.running}" {fit.side.name} of the cutoff'
    if n_values == fit.order + 1:
        return (
            f"The polynomial passes through the mean at every value {where}, so the interval "
            "allows for no misspecification there. Use a wider bandwidth or a lower order.",
        )
    if fit.size < _FEW_ROWS_A_VALUE * n_values:
        return (
            f"The window holds {fit.size:,} rows on {n_values:,} values {where}. With so few rows "
            'a value the interval is mostly noise; use method "honest".',
        )
    return ()
