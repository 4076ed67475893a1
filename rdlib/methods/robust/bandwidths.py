"""MSE- and coverage-optimal bandwidths.

Calonico, Cattaneo and Titiunik (2014, supplement S.2.6) choose three bandwidths in turn, each
to estimate the derivative that drives the next one's bias: d, then b, then h. Controls enter as in
Calonico, Cattaneo, Farrell and Titiunik (2019), and coverage-optimal rules shrink h as in
Calonico, Cattaneo and Farrell (2020). For a difference, each variance and bias is that of the
change between the periods.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdlib.core.arrays import Floats
from rdlib.core.controls import partial_out
from rdlib.core.kernels import KERNELS
from rdlib.core.local_fit import LocalFit, fit_local, fit_orders
from rdlib.core.net import without_effects
from rdlib.core.periods import change, change_scores, periods
from rdlib.core.sample import JUST_BEYOND, Pair, Sample, Side
from rdlib.core.variance import Scores, side_scores
from rdlib.errors import RDError
from rdlib.methods.jumps import effect_gradient
from rdlib.methods.method import CORRELATED_SE
from rdlib.methods.result import Tuning
from rdlib.methods.spec import Spec

_NORMAL_REFERENCE = {"uniform": 1.843, "triangular": 2.576, "epanechnikov": 2.34}
_FEWEST_ROWS = 20
# If this share of a side's rows repeat a value, the pilots widen to hold this many values.
_MASS_POINT_SHARE = 0.2
_MASS_POINT_VALUES = 10


class _Pilot(NamedTuple):
    """One side's MSE constants for a coefficient, from a fit at the pilot bandwidth."""

    variance: float
    # For each period:
    bias_constants: Sequence[float]  # the bias per unit of the first omitted coefficient
    contrasts: Sequence[Floats]  # (1, columns): the linearised effect, net of controls


class _Terms(NamedTuple):
    variance: float
    bias: float
    bias_variance: float


def select_bandwidths(sample: Sample, spec: Spec) -> Tuning:
    sample = without_effects(sample)
    if spec.se in CORRELATED_SE:  # the pilot fits take the errors to be independent
        spec = replace(spec, se="hc1")
    if sample.observations() < _FEWEST_ROWS:
        h = (sample.max_distance, sample.max_distance)
        return Tuning(h, h, notes=("Too few rows to choose a bandwidth; it spans the data.",))
    pilot, floors, notes = max(_pilot_bandwidth(period, spec) for period in periods(sample))
    # One period alone may have no first stage, and so no ratio at which to linearise.
    sharp = spec.sharp_bandwidth or sample.difference is not None
    if (
        sample.fuzzy
        and not sample.difference
        and _treatment_constant_on_a_side(sample, pilot, spec)
    ):
        notes += ("The treatment does not vary on one side, so the bandwidth is the outcome's.",)
        sharp = True
    if sample.fuzzy and sharp:
        sample = sample.with_columns([0, *range(2, len(sample.columns))])

    goal, rule = spec.selector[:3], spec.selector[3:]
    steps = _ThreeSteps(sample, spec, pilot, floors)
    rules = {"comb1": ("rd", "sum"), "comb2": ("rd", "sum", "two")}.get(rule, (rule,))
    try:
        found = np.array([steps.run(name) for name in rules])  # (rules, h and b, sides)
    except RDError as error:
        raise RDError(
            f'The rule "{spec.selector}" could not choose a bandwidth; give one as a number. '
            f"Its pilot fit failed: {error}"
        ) from None
    h, b = np.sort(found, axis=0)[(len(rules) - 1) // 2]  # the least of two; the median of three
    if goal == "cer":
        p = spec.order
        h = h * _independent_units(sample) ** (-p / ((3 + p) * (3 + 2 * p)))
    return Tuning(tuple(h.tolist()), tuple(b.tolist()), notes=notes)


def _pilot_bandwidth(sample: Sample, spec: Spec) -> tuple[float, Pair, tuple[str, ...]]:
    """The pilot bandwidth for variances, each side's least pilot bandwidth, and any note."""
    quartile_spread = (sample.running_quantile(0.75) - sample.running_quantile(0.25)) / 1.349
    size = (
        sum(side.n_distinct for side in sample.sides) if spec.mass_points else sample.observations()
    )
    pilot = _NORMAL_REFERENCE[spec.kernel] * min(sample.running_sd, quartile_spread)
    pilot = min(pilot * size ** (-1 / 5), sample.max_distance)
    if not spec.mass_points or all(
        1 - side.n_distinct / side.observations() < _MASS_POINT_SHARE for side in sample.sides
    ):
        return pilot, (0.0, 0.0), ()
    left, right = (
        side.nearest_distinct(_MASS_POINT_VALUES)[-1] * JUST_BEYOND for side in sample.sides
    )
    note = f'"{sample.running}" has mass points; the bandwidth rule allows for them.'
    return max(pilot, left, right), (left, right), (note,)


def _treatment_constant_on_a_side(sample: Sample, pilot: float, spec: Spec) -> bool:
    """With one-sided non-compliance, the rule's side-by-side ratios would divide by zero."""
    windows = (side.values[1, : side.window(pilot, KERNELS[spec.kernel])] for side in sample.sides)
    return any(len(window) and window.min() == window.max() for window in windows)


def _independent_units(sample: Sample) -> int:
    if not sample.clustered:
        return sample.observations()
    return sum(int(np.count_nonzero(np.bincount(side.units(len(side))))) for side in sample.sides)


@dataclass(frozen=True, eq=False)
class _ThreeSteps:
    """Chooses d, then b, then h. The rules share its pilot fits."""

    sample: Sample
    spec: Spec
    pilot: float
    floors: Pair

    def run(self, rule: str) -> tuple[Pair, Pair]:
        """h and b for the difference of the sides ("rd"), their sum ("sum") or each ("two")."""
        p, q = self.spec.order, self.spec.bias_order
        _, for_b, for_h = self._pilots
        d = self._optimum(self._global_terms, rule, order=q + 1, power=q + 1)
        floors = self.floors if rule == "two" else (max(self.floors),) * 2
        d = max(d[0], floors[0]), max(d[1], floors[1])
        b = self._optimum(self._terms(for_b, d, q + 1), rule, order=q, power=p + 1)
        h = self._optimum(self._terms(for_h, b, q), rule, p, self.spec.derivative)
        return h, b

    @cached_property
    def _global_terms(self) -> tuple[_Terms, _Terms]:
        whole = (
            self.sample.left.max_distance * JUST_BEYOND,
            self.sample.right.max_distance * JUST_BEYOND,
        )
        return self._terms(self._pilots[0], whole, self.spec.bias_order + 2, regularised=False)

    @cached_property
    def _pilots(self) -> list[tuple[_Pilot, _Pilot]]:
        """For d, b and h: the left and the right side's."""
        p, q, kernel = self.spec.order, self.spec.bias_order, KERNELS[self.spec.kernel]
        # For a bias order past p + 1, rdrobust takes the top coefficient, in units of sd(x).
        unit = self.sample.running_sd ** (q - p - 1)

        def on(side: Side) -> tuple[_Pilot, _Pilot, _Pilot]:
            by_period = (
                fit_orders(own, self.pilot, [q + 1, q, p], kernel) for own in self._periods(side)
            )
            for_d, for_b, for_h = zip(*by_period, strict=True)
            return (
                self._pilot(for_d, q + 1),
                self._pilot(for_b, p + 1),
                self._pilot(for_h, self.spec.derivative, unit),
            )

        return list(zip(*self.sample.each_side(on), strict=True))

    def _pilot(self, fits: Sequence[LocalFit], power: int, unit: float = 1.0) -> _Pilot:
        """For the coefficient on `power`, from one side's fit in each period."""
        order = fits[0].order
        contrasts, scores, moments = [self._contrast(fit, power) for fit in fits], [], []
        for fit, contrast in zip(fits, contrasts, strict=True):
            weights = fit.estimator_weights(power)
            scores.append(side_scores(fit, weights, contrast, self.spec.se))
            moments.append(fit.side.moment(weights, order + 1))
        variance = _variance(scores) * self.pilot ** (2 * power + 1)
        bias_constants = [moment / self.pilot ** (order + 1 - power) * unit for moment in moments]
        return _Pilot(variance, bias_constants, contrasts)

    def _contrast(self, fit: LocalFit, power: int) -> Floats:
        net = partial_out([fit], self.sample.n_responses).net
        if not self.sample.fuzzy:
            return net
        # As in rdrobust, a fuzzy design is linearised at this side's own ratio of outcome to
        # treatment. So h depends on the outcome's level, unless `sharp_bandwidth` is set.
        limits = fit.coefficient(power)
        if power == 0:
            limits = limits + self.sample.offsets
        with np.errstate(divide="ignore", invalid="ignore"):
            return (effect_gradient(net @ limits) @ net)[None]

    def _terms(
        self, pilots: tuple[_Pilot, _Pilot], bandwidth: Pair, order: int, regularised: bool = True
    ) -> tuple[_Terms, _Terms]:
        """Complete the pilots with the top coefficient of a fit of `order` at `bandwidth`."""
        kernel = KERNELS[self.spec.kernel]

        def on(side: Side) -> _Terms:
            variance, constants, contrasts = pilots[side.index]
            biases, scores = [], []
            for own, constant, contrast in zip(
                self._periods(side), constants, contrasts, strict=True
            ):
                fit = fit_local(own, bandwidth[side.index], order, kernel)
                biases.append(float(constant * (contrast[0] @ fit.coefficient(order))))
                if regularised and self.spec.regularization:
                    weights = fit.estimator_weights(order)
                    scores.append(side_scores(fit, weights, constant * contrast, self.spec.se))
            return _Terms(variance, change(biases), _variance(scores) if scores else 0.0)

        return self.sample.each_side(on)

    def _periods(self, side: Side) -> list[Side]:
        """The side's rows in each period."""
        return [period.sides[side.index] for period in periods(self.sample)]

    def _optimum(self, terms: tuple[_Terms, _Terms], rule: str, order: int, power: int) -> Pair:
        def minimise(variance: float, bias: float, bias_variance: float, cap: float) -> float:
            if not variance > 0 or not math.isfinite(variance + bias + bias_variance):
                raise RDError(f'"{self.sample.columns[0]}" shows no noise near the cutoff.')
            # The squared weight of the regularisation is the convention of rdrobust.
            squared_bias = bias**2 + 3 * self.spec.regularization**2 * bias_variance
            if not squared_bias:
                return cap
            ratio = (2 * power + 1) * variance / (2 * (order + 1 - power) * squared_bias)
            return min(ratio ** (1 / (2 * order + 3)), cap)

        left, right = terms
        if rule == "two":
            return minimise(*left, self.sample.left.max_distance), minimise(
                *right, self.sample.right.max_distance
            )
        bias = right.bias + left.bias if rule == "sum" else right.bias - left.bias
        noise = left.bias_variance + right.bias_variance
        common = minimise(left.variance + right.variance, bias, noise, self.sample.max_distance)
        return common, common


def _variance(by_period: Sequence[Scores]) -> float:
    (scores,) = change_scores([[part] for part in by_period])
    return float(scores.covariance[0, 0])
