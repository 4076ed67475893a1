"""The estimate under other bandwidths, controls, kernels, orders and donut holes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from rdlib.checks.analysis import Analysis
from rdlib.checks.options import CURVE_POINTS, FACTORS, ORDERS
from rdlib.checks.rows import ESTIMATE, Row, Schema, attempt
from rdlib.core.sample import Side
from rdlib.errors import RDError
from rdlib.methods import dispatch
from rdlib.methods.binning.discreteness import heaps_at_cutoff
from rdlib.methods.design import names
from rdlib.methods.result import Estimate
from rdlib.methods.spec import KERNEL_NAMES, MENUS, check_combination

SENSITIVITY: Schema = {
    "variation": str,
    "factor": float,
    "setting": str,
    "donut": float,
    **ESTIMATE,
}
_DONUT_SHARES = (0.05, 0.1, 0.2)  # of the bandwidth


def sensitivity_rows(
    analysis: Analysis,
    *,
    covariates: Sequence[str] = (),
    factors: Sequence[float] = FACTORS,
    curve_points: int = CURVE_POINTS,
    kernels: Sequence[str] = KERNEL_NAMES,
    orders: Sequence[int] = ORDERS,
    donuts: Sequence[float] | None = None,
) -> Iterator[Row]:
    yield from _bandwidths(analysis, factors, curve_points)
    spec = analysis.spec
    for kernel in kernels:
        if kernel in MENUS[spec.method].kernels:
            variant = analysis.with_spec(kernel=kernel)
            yield _variant(analysis, variant, variation="kernel", setting=kernel)
    for order in orders:
        bias_order = order + spec.bias_order - spec.order
        variant = analysis.with_spec(order=order, bias_order=bias_order)
        yield _variant(analysis, variant, variation="order", setting=str(order))
    yield from _donuts(analysis, donuts)
    yield from _controls(analysis, covariates)


def _bandwidths(analysis: Analysis, factors: Sequence[float], points: int) -> Iterator[Row]:
    """Scale h, and b if there is one; M stays. The curve runs through the grid's points."""

    @cache
    def at(factor: float) -> Row:
        return attempt(lambda: analysis.estimate(analysis.tuning.scaled(factor)), factor=factor)

    yield from ({**at(factor), "variation": "bandwidth"} for factor in factors)
    if factors and points and analysis.spec.bandwidth != "all":
        curve = np.geomspace(min(factors), max(factors), points).round(10).tolist()
        yield from ({**at(factor), "variation": "curve"} for factor in sorted({*curve, *factors}))


def _variant(analysis: Analysis, variant: Analysis, **keys: str) -> Row:
    """What `rdlib.estimate` gives with one option changed, so with the bandwidth chosen again."""

    def estimate() -> Estimate:
        if (variant.design, variant.spec) == (analysis.design, analysis.spec):
            return analysis.estimate()
        check_combination(variant.spec, variant.design.features)
        return variant.estimate()

    return attempt(estimate, **keys)


def _controls(analysis: Analysis, covariates: Sequence[str]) -> Iterator[Row]:
    design = analysis.design
    taken = (design.outcome, design.running, design.treatment)
    controls = tuple(name for name in names([*design.adjust_for, *covariates]) if name not in taken)
    if controls and analysis.spec.method != "bme":
        for setting, adjust_for in (("without", ()), ("with", controls)):
            variant = analysis.with_design(adjust_for=adjust_for)
            yield _variant(analysis, variant, variation="covariates", setting=setting)


def _donuts(analysis: Analysis, radii: Sequence[float] | None) -> Iterator[Row]:
    """Leave out the rows nearest the cutoff (Barreca et al. 2011), at the same bandwidth."""

    def estimate(radius: float) -> Estimate:
        holed = analysis.sample.map_sides(lambda side: _beyond(side, radius))
        result = dispatch.fit(holed, analysis.spec, analysis.tuning).result
        if not heaps_at_cutoff(analysis.sample):
            return result
        note = f'The values of "{analysis.design.running}" heap at the cutoff.'
        return replace(result, notes=(*result.notes, note))

    for radius in _default_radii(analysis) if radii is None else radii:
        keys = {"variation": "donut", "setting": f"{radius:g}", "donut": radius}
        yield attempt(partial(estimate, radius), **keys)


def _beyond(side: Side, radius: float) -> Side:
    if radius > side.reach:
        raise RDError(f"A donut of {radius:g} leaves no row {side.name} of the cutoff.")
    return side.select(slice(side.distance.searchsorted(radius), None))


def _default_radii(analysis: Analysis) -> list[float]:
    """Round shares of the bandwidth that each remove more rows; else just the nearest value."""
    try:
        sample, h = analysis.sample, analysis.tuning.h
    except RDError:  # the rows for the bandwidth already give the reason
        return []
    radii: dict[int, float] = {}
    for share in _DONUT_SHARES:
        radius = float(f"{share * min(*h, sample.reach):.2g}")
        radii.setdefault(
            sum(int(side.distance.searchsorted(radius)) for side in sample.sides), radius
        )
    radii.pop(0, None)
    nearest = sorted({value for side in sample.sides for value in side.nearest_distinct(2)})[:2]
    return list(radii.values()) or [sum(nearest) / 2]
