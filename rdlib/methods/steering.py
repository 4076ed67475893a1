"""Notes that name a better option, where a default is unreliable for the design at hand."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.polynomial.legendre import legvander

from rdlib.core.arrays import Floats, cell_starts
from rdlib.core.controls import partial_out
from rdlib.core.kernels import KERNELS
from rdlib.core.local_fit import fit_local
from rdlib.core.net import without_effects
from rdlib.core.periods import periods as periods_of
from rdlib.core.sample import Pair, Sample, Side
from rdlib.core.serial import even_steps
from rdlib.methods.difference import thin_period_notes
from rdlib.methods.method import CORRELATED_SE
from rdlib.methods.pooling import WELL_BEYOND
from rdlib.methods.registry import METHODS
from rdlib.methods.result import Estimate, Fit
from rdlib.methods.spec import Spec
from rdlib.methods.stacked import is_one_regression

_FEWEST_INDICATORS = 5
_OBSERVATIONS_PER_INDICATOR = 50
_ABSORBED = 1 / 3  # of what identifies the jump; an error that ignores it is a fifth too small
_FEWEST_FOR_EFFECTS = 40  # observations on a side
_SIDES_GROWTH = 0.1  # of the standard error, at which a 95% interval covers 92.5%
_SIDES_Z = 2.0
_PROBED_VALUES = 12
_PERIODS = 100, 2000  # on a side, the fewest and the most to examine, data allowing
_FEWEST_PERIODS = 30
_TREND_TERMS = 4
_CORRELATION = 0.15  # at which an error that ignores it is about 15% too small
_Z = 3.5  # so that about one clean design in 5,000 gets the note
_PERIODS_PER_TERM = 4
_FLEXIBLE_TERMS = _TREND_TERMS, 12
_FLEXIBLE_Z = 2.5


def steering_notes(sample: Sample, spec: Spec, fit: Fit) -> Iterator[str]:
    result = fit.result
    if not is_one_regression(sample, spec):
        notes = list(_indicator_notes(sample, spec, result)) if sample.categories else []
        yield from notes or chain(_absorbing_note(sample, spec, result), _sides_note(sample, fit))
    if sample.fixed_effects and sample.second_clusters is None:
        yield from _thin_effects_note(result)
    if sample.mix_ends is not None:
        yield from _mix_note(sample, sample.mix_ends, _reach(result))
    if sample.difference is not None:
        yield from thin_period_notes(sample, (result.h_left, result.h_right))
    independent = not sample.clustered and spec.se not in CORRELATED_SE
    if independent and "hac" in METHODS[spec.method].se:
        yield from _serial_note(sample, (result.h_left, result.h_right))


def _thin_effects_note(result: Estimate) -> Iterator[str]:
    """In a small window, the effects and the polynomial absorb much of the nearest residuals."""
    better = {"hc1": "hc3", "cr1": "cr3"}.get(result.se)
    fewest = min(result.n_left, result.n_right)
    if better and fewest < _FEWEST_FOR_EFFECTS:
        also = "" if better in METHODS[result.method].se else ', under method "conventional"'
        yield (
            f"One side has only {fewest} observations beside the fixed effects, so the standard "
            f'error may be far too small. Use se "{better}"{also}.'
        )


def _reach(result: Estimate) -> Pair:
    """How far the fits go, that of the bias included."""
    return max(result.h_left, result.b_left or 0), max(result.h_right, result.b_right or 0)


def _mix_note(sample: Sample, ends: Pair, h: Pair) -> Iterator[str]:
    for side, outermost in zip(sample.sides, ("lowest", "highest"), strict=True):
        end = ends[side.index]
        if min(h[side.index], side.max_distance) > WELL_BEYOND * end:
            yield (
                f"The data end {end:.4g} {side.name} of the {outermost} cutoff. The mix of cutoffs "
                'changes there, which can bias the estimate. Use a "bandwidth" of at most that.'
            )


def _indicator_notes(sample: Sample, spec: Spec, result: Estimate) -> Iterator[str]:
    """Errors that treat the controls' slopes as known are too small if there are many."""
    indicators = Counter(sample.categories.values())
    [(largest, _)], total = indicators.most_common(1), indicators.total()
    observations = result.n_left + result.n_right
    counts_parameters = result.se != "nn" and not METHODS[spec.method].allows_for_bias
    many = total >= max(_FEWEST_INDICATORS, observations / _OBSERVATIONS_PER_INDICATOR)
    if many and not counts_parameters:
        yield (
            f"The controls add {total:,} indicators for {observations:,} observations, so the "
            f'standard error may be far too small. Name "{largest}" in "fixed_effects" instead.'
        )
    elif sample.clustered and METHODS[spec.method].corrects_bias:
        for name in indicators:
            if _marks_spanning_clusters(sample, name):
                yield (
                    f'The indicators of "{name}" mark clusters that span the cutoff, but the '
                    "standard error treats the two sides as independent, so it may be too small. "
                    f'Name "{name}" in "fixed_effects" instead.'
                )


def _absorbing_note(sample: Sample, spec: Spec, result: Estimate) -> Iterator[str]:
    """Errors that treat the controls' slopes as known are too small if the controls jump."""
    if not sample.controls or not METHODS[spec.method].corrects_bias:
        return
    h = result.h_left, result.h_right
    if (share := max(_absorbed(period, spec, h) for period in periods_of(sample))) > _ABSORBED:
        yield (
            f"The controls absorb {share:.0%} of the variation that identifies the effect, so the "
            "standard error may be far too small. Leave out any that jump at the cutoff, name "
            'categories in "fixed_effects", or use method "conventional".'
        )


def _absorbed(sample: Sample, spec: Spec, h: Pair) -> float:
    kernel, derivative = KERNELS[spec.kernel], spec.derivative
    fits = [fit_local(side, h[side.index], spec.order, kernel) for side in sample.sides]
    jumps = fits[1].coefficient(derivative) - fits[0].coefficient(derivative)
    # The jump's entry of (X'WX)⁻¹ without the controls, and what they add to it.
    plain = sum(np.sum(fit.estimator_weights(derivative) ** 2 / fit.row_weights()) for fit in fits)
    added = np.sum((partial_out(fits, sample.n_responses).whitener @ jumps) ** 2)
    return float(added / (plain + added))


def _sides_note(sample: Sample, fit: Fit) -> Iterator[str]:
    """`robust` adds the sides' variances: too little if a cluster can move its sides apart."""
    if not sample.clustered or fit.plain_scores is None or len(fit.scores) < 2:
        return
    left, right = (part.combined(np.array([fit.gradient])) for part in fit.scores)
    _, in_left, in_right = np.intersect1d(left.units, right.units, return_indices=True)
    products = left.values[0, in_left] * right.values[0, in_right]
    if products.sum() <= _SIDES_Z * np.linalg.norm(products):
        return
    growth = np.sqrt(1 + 2 * products.sum() / (left.covariance + right.covariance).item()) - 1
    if growth > _SIDES_GROWTH:
        yield (
            "The standard error treats a cluster's two sides as independent, but their errors are "
            f"related, and allowing for that would make it {growth:.0%} larger. Name the clusters' "
            'column in "fixed_effects" too.'
        )


def _marks_spanning_clusters(sample: Sample, control: str) -> bool:
    """Whether each of the control's levels lies within a cluster, and some span the cutoff."""
    spans = False
    for column, name in enumerate(sample.columns):
        if sample.categories.get(name) != control:
            continue
        marked = 1 - sample.offsets[column]
        parts = [side.units(len(side))[side.values[column] == marked] for side in sample.sides]
        clusters = np.concatenate(parts)
        if (clusters != clusters[:1]).any():
            return False
        spans = spans or all(len(part) for part in parts)
    return spans


def _serial_note(sample: Sample, h: Pair) -> Iterator[str]:
    """For dates or evenly spaced values, if the residuals' first autocorrelation is clear."""
    for side in sample.sides:
        nearest = np.array(side.nearest_distinct(_PROBED_VALUES))
        if len(nearest) < _PROBED_VALUES or not (sample.dated or even_steps(nearest) is not None):
            return
    sides = without_effects(sample).sides
    ends = sample.mix_ends or (np.inf, np.inf)  # past which the pooled mean jumps
    means = [_period_means(side, h[side.index], ends[side.index]) for side in sides]
    means = [part for part in means if part.shape[1] > 2 * (_TREND_TERMS + len(part) - 2)]
    periods = [part.shape[1] for part in means]
    if sum(periods) < _FEWEST_PERIODS:
        return
    correlation, z = _autocorrelation(means, [_TREND_TERMS] * len(means))
    if correlation <= _CORRELATION or z <= _Z:
        return
    # A smooth curve that a cubic misses looks like persistence, but a longer polynomial fits it.
    terms = [int(np.clip(count // _PERIODS_PER_TERM, *_FLEXIBLE_TERMS)) for count in periods]
    if _autocorrelation(means, terms)[1] > _FLEXIBLE_Z:
        yield (
            f'The residuals are correlated along "{sample.running}" ({correlation:.2f} between '
            'neighbouring values), so the standard error may be far too small. Use se "hac".'
        )


def _period_means(side: Side, h: float, end: float) -> Floats:
    """Rows of distance, mass and each column's mean, at the nearest values up to `end`."""
    starts = cell_starts(side.distance)
    distance = side.distance[starts]
    count = int(np.clip(distance.searchsorted(h, "right"), *_PERIODS))
    count = min(count, int(distance.searchsorted(end, "right")))
    near = side.select(slice(starts[count])) if count < len(starts) else side
    starts = starts[:count]
    if near.mass is None:
        mass, sums = np.diff(starts, append=len(near)), np.add.reduceat(near.values, starts, axis=1)
    else:
        mass = np.add.reduceat(near.mass, starts)
        sums = np.add.reduceat(near.values * near.mass, starts, axis=1)
    return np.vstack([distance[:count], mass, sums / mass])


def _autocorrelation(means: Sequence[Floats], terms: Sequence[int]) -> tuple[float, float]:
    """Of the sides' residuals about polynomials of so many `terms`, with its z statistic."""
    parts = [_residuals(part, count) for part, count in zip(means, terms, strict=True)]
    periods, squares = sum(map(len, parts)), sum(part @ part for part in parts)
    if not squares > 0:
        return 0.0, 0.0
    correlation = float(sum(part[1:] @ part[:-1] for part in parts) / squares)
    # The fitted trends lower the correlation by about their share of the periods.
    return correlation, (correlation + sum(terms) / periods) * np.sqrt(periods)


def _residuals(means: Floats, terms: int) -> Floats:
    """The outcome's means about a polynomial and the other columns."""
    distance, mass, values = means[0], means[1], means[2:]
    trend = legvander(2 * distance / distance[-1] - 1, terms - 1).T
    columns = np.vstack([values, trend]) * np.sqrt(mass)
    columns /= np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), np.finfo(float).tiny)
    outcome, regressors = columns[0], columns[1:].T
    return outcome - regressors @ np.linalg.lstsq(regressors, outcome)[0]
