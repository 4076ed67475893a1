"""From the jumps at the boundary's points to estimates, with robust bias-corrected intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rdlib.core.arrays import Floats, Ints, n_levels
from rdlib.methods.boundary.estimator import (
    LocalJumps,
    PointFit,
    effective_units,
    row_units,
    row_weights,
)
from rdlib.methods.boundary.limits import MOST_WIDENING, RELIABLE_CLUSTERS, RELIABLE_ROWS, THIN
from rdlib.methods.boundary.plane import Plane
from rdlib.methods.inference import fuzzy_fields, interval_fields, student_fields
from rdlib.methods.result import Estimate
from rdlib.methods.spec import WEAK_FIRST_STAGE, Spec

_ROUNDING = 1e-11  # of the treatment's spread


@dataclass(frozen=True, repr=False, kw_only=True)
class Average(Estimate):
    """The mean effect over the points. Its second interval allows for a small sample."""

    std_error_student: float
    df_student: float
    p_student: float
    conf_low_student: float
    conf_high_student: float

    def summary(self) -> list[tuple[str, str]]:
        lines = super().summary()
        after = 1 + [label for label, _ in lines].index("p-value")
        interval = f"[{self.conf_low_student:.4g}, {self.conf_high_student:.4g}]"
        lines.insert(after, ("For a small sample", f"{interval}, p = {self.p_student:.3g}"))
        return lines


def covariance(points: Sequence[LocalJumps]) -> Floats:
    """Of the effects at several points, which share rows or clusters."""
    scores = [point.scores.combined(point.jumps.gradient[None]) for point in points]
    size = 1 + max(part.units.max() for part in scores)
    products = np.empty((len(scores), len(scores)))
    for row, part in enumerate(scores):
        dense = np.zeros(size)
        dense[part.units] = part.values[0]
        for column, other in enumerate(scores[: row + 1]):
            products[row, column] = products[column, row] = dense[other.units] @ other.values[0]
    return products


def point_estimate(plane: Plane, fit: PointFit, spec: Spec) -> Estimate:
    fields, notes = {}, fit.notes
    if plane.sample.fuzzy:
        noise = _ROUNDING * plane.spreads[1]
        fields = fuzzy_fields(fit.linear.jumps, fit.quadratic.jumps, spec, noise)
    if fields and fields["first_stage_F"] < WEAK_FIRST_STAGE:
        notes += ("The first stage is weak: rely on the Anderson–Rubin set, not on the band.",)
    elif _is_thin(plane, fit, spec.level):
        notes += (f"Here {THIN}, so the interval tends to be too short: rely on the band.",)
    return Estimate(**_mean_effect(plane, [fit], spec, notes, **fields))


def _is_thin(plane: Plane, fit: PointFit, level: float) -> bool:
    from scipy.special import ndtri, stdtrit

    for side, rows in zip(plane.sample.sides, fit.rows, strict=True):
        few = side.clusters is not None and n_levels(side.clusters[rows]) < RELIABLE_CLUSTERS
        if few or len(rows) < RELIABLE_ROWS:
            return True
    share, gradient = (1 + level) / 2, fit.quadratic.jumps.gradient
    own = ndtri(share) * fit.quadratic.jumps.std_error(gradient)
    corrected = stdtrit(fit.df, share) * fit.corrected.jumps.std_error(gradient)
    return bool(corrected > MOST_WIDENING * own)


def average_estimate(plane: Plane, fits: Sequence[PointFit], spec: Spec, failed: int) -> Average:
    """Every point that has an estimate counts equally. The bandwidths are the points' means."""
    fields, notes, weak = {}, [], 0
    if failed:
        notes.append(
            f"The average leaves out {failed} of {len(fits) + failed} points, which failed."
        )
    if plane.sample.fuzzy:
        points = [point_estimate(plane, fit, spec) for fit in fits]
        strengths = [point.first_stage_F or 0.0 for point in points]
        fields["first_stage"] = float(np.mean([fit.linear.jumps.values[1] for fit in fits]))
        fields["first_stage_F"] = min(strengths)
        if weak := sum(strength < WEAK_FIRST_STAGE for strength in strengths):
            notes.append(
                f"The first stage is weak at {weak} of {len(fits)} points, so the average and its "
                "interval are unreliable. Leave those points out, or give a wider bandwidth."
            )
    if not weak and (thin := sum(_is_thin(plane, fit, spec.level) for fit in fits)):
        notes.append(
            f"At {thin} of {len(fits)} points {THIN}, so the usual interval may be too short: "
            'rely on that for a small sample, from "conf_low_student" to "conf_high_student".'
        )
    usual = _mean_effect(plane, fits, spec, notes, **fields)
    return Average(**usual, **_for_a_small_sample(plane, fits, spec, usual))


def _for_a_small_sample(
    plane: Plane, fits: Sequence[PointFit], spec: Spec, usual: dict[str, Any]
) -> dict[str, Any]:
    """The average's interval from the band's errors. It is never inside the `usual` one."""
    error = float(np.sqrt(covariance([fit.corrected for fit in fits]).mean()))
    weights = sum(row_weights(plane, fit) for fit in fits)
    df = effective_units(np.asarray(weights), row_units(plane))
    found = student_fields(usual["estimate_bc"], error, df, spec)
    return {
        "std_error_student": error,
        "df_student": df,
        "p_student": max(found["p_value"], usual["p_value"]),
        "conf_low_student": min(found["conf_low"], usual["conf_low"]),
        "conf_high_student": max(found["conf_high"], usual["conf_high"]),
    }


def _mean_effect(
    plane: Plane, fits: Sequence[PointFit], spec: Spec, notes: Sequence[str], **own_fields: Any
) -> dict[str, Any]:
    """The fields of an `Estimate`."""

    def mean(points: list[LocalJumps]) -> tuple[float, float]:
        effect = float(np.mean([point.jumps.effect for point in points]))
        return effect, float(np.sqrt(covariance(points).mean()))

    estimate, std_error = mean([fit.linear for fit in fits])
    corrected, corrected_error = mean([fit.quadratic for fit in fits])
    fields = interval_fields(corrected, corrected_error, 0.0, spec) | own_fields
    for side in plane.sample.sides:
        rows = _in_any([fit.rows[side.index] for fit in fits], len(side))
        fields[f"n_{side.name}"] = len(rows)
        fields[f"h_{side.name}"] = float(np.mean([fit.h[side.index, 0] for fit in fits]))
        if side.clusters is not None:
            fields[f"clusters_{side.name}"] = n_levels(side.clusters[rows])
    if plane.sample.clustered:
        fewest = min(fields["clusters_left"], fields["clusters_right"])
        if fewest < RELIABLE_CLUSTERS:
            notes = (
                *notes,
                f"One side has few clusters ({fewest}), so the error may be too small.",
            )
    return dict(
        method=spec.method,
        estimate=estimate,
        std_error=std_error,
        estimate_bc=corrected,
        std_error_bc=corrected_error,
        conf_width=fields["conf_high"] - fields["conf_low"],
        level=spec.level,
        power=spec.power,
        n_dropped=plane.sample.n_dropped,
        kernel=spec.kernel,
        order=spec.order,
        se=spec.se,
        selector=spec.selector,
        notes=(*plane.sample.notes, *notes),
        **fields,
    )


def _in_any(windows: Sequence[Ints], size: int) -> Ints:
    used = np.zeros(size, dtype=bool)
    for rows in windows:
        used[rows] = True
    return np.flatnonzero(used)
