"""How an honest interval depends on M, and what the data say about M."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from rdlib.checks.analysis import Analysis
from rdlib.checks.rows import STATUS, Row, Schema, attempt, failed
from rdlib.errors import RDError
from rdlib.methods.honest.breakdown import SmoothnessPath, breakdown_value
from rdlib.methods.honest.estimator import net_of_controls
from rdlib.methods.honest.rule_of_thumb import rule_of_thumb
from rdlib.methods.honest.smoothness import lower_bounds

SMOOTHNESS: Schema = {
    "side": str,
    "estimate": float,
    "conf_low": float,
    "points": int,
    "M": float,
    "M_rule_of_thumb": float,
    "breakdown": float,
    "breakdown_fixed_h": float,
    **STATUS,
}
_POINTS = 15


def curvature_rows(
    analysis: Analysis, values: Sequence[float] | None
) -> tuple[list[Row], list[Row]]:
    """Sensitivity rows at `values` of M (by default around all landmarks), and the bounds' rows."""
    try:
        path = SmoothnessPath(analysis.sample, analysis.spec, analysis.tuning)
        M = analysis.estimate().M or 0.0
    except RDError as error:
        return [], [failed(error, side="both")]
    landmarks = {"M": M, "M_rule_of_thumb": _rule_of_thumb(analysis), "breakdown": path.breakdown()}
    held = analysis.with_spec(bandwidth=analysis.tuning.h).spec
    landmarks["breakdown_fixed_h"] = breakdown_value(analysis.sample, held, analysis.tuning)

    bounds = [
        attempt(bound.record, **landmarks) for bound in lower_bounds(analysis.sample, analysis.spec)
    ]
    if not bounds:
        reason = RDError("The data hold too few distinct values to bound M from below.")
        bounds = [failed(reason, side="both", **landmarks)]
    if values is None:
        values = _grid(
            M,
            [
                *landmarks.values(),
                *(bound.get(key) for bound in bounds for key in ("estimate", "conf_low")),
            ],
        )
    curve = [
        attempt(partial(path.at, value), variation="M", setting=f"{value:.4g}", M=value)
        for value in values
    ]
    return curve, bounds


def _rule_of_thumb(analysis: Analysis) -> float | None:
    if analysis.spec.M is None and analysis.tuning.M:
        return analysis.tuning.M[0]
    try:
        return rule_of_thumb(net_of_controls(analysis.sample, analysis.spec))[0]
    except RDError:  # too few distinct values for a quartic
        return None


def _grid(M: float, landmarks: Sequence[float | None]) -> list[float]:
    """A geometric grid that takes in the landmarks, with the M in use among its points."""
    marks = [mark for mark in landmarks if mark and math.isfinite(mark)]
    if not marks:
        return [M]
    low, high = min(*marks, (M or math.inf) / 4) / 2, max(*marks, 2 * M) * 2
    return sorted({M, *(float(f"{value:.3g}") for value in np.geomspace(low, high, _POINTS))})
