"""The effect along a boundary: at each point, on average, and whether it is constant."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdlib.checks.options import MAX_BOUNDARY_POINTS
from rdlib.checks.rows import ESTIMATE, STATUS, Row, Schema, attempt, failed, table
from rdlib.core.arrays import Floats
from rdlib.core.threads import serial_blas
from rdlib.errors import RDError
from rdlib.io.frames import Frame, as_frame, require_name
from rdlib.methods.boundary.bandwidth import pilot_bandwidth
from rdlib.methods.boundary.estimator import PointFit, fit_point
from rdlib.methods.boundary.inference import Average, average_estimate, point_estimate
from rdlib.methods.boundary.plane import Plane, build_plane
from rdlib.methods.boundary.uniform import band, constancy
from rdlib.methods.design import Design
from rdlib.methods.design_options import names
from rdlib.methods.spec import Spec, make_spec
from rdlib.methods.values import positive_pair

POINT: Schema = {
    "point": int,
    **dict.fromkeys(("x1", "x2"), float),
    **ESTIMATE,
    **dict.fromkeys(("h2_left", "h2_right", "band_low", "band_high"), float),
    **dict.fromkeys(("std_error_student", "df_student", "p_student"), float),
}
CONSTANCY: Schema = {"n_points": int, "statistic": float, "p_value": float, **STATUS}


class BoundaryEffects(NamedTuple):
    estimates: pd.DataFrame
    average: Average
    test: pd.DataFrame


def estimate_boundary(
    frame: Frame,
    outcome: str,
    running: Sequence[str],
    *,
    assigned: str,
    points: Sequence[Sequence[float]],
    treatment: str | None = None,
    adjust_for: str | Sequence[str] | None = None,
    cluster: str | None = None,
    weights: str | None = None,
    subset: str | None = None,
    bandwidth: float | Sequence[float] | None = None,
    level: float = 0.95,
    power: float = 0.8,
) -> BoundaryEffects:
    """Estimate the effect at points of a boundary, from local fits in two coordinates.

    Args:
        outcome: a column of `frame`.
        running: the two columns that place a row, such as two scores.
        assigned: the column that is 1 on the assigned side of the boundary, and 0 on the other.
        points: places on the boundary, each a pair in the order and units of `running`.
        treatment, adjust_for, cluster, weights, subset, level, power: as in `estimate`.
        bandwidth: a length for both coordinates, or one for each. By default it is chosen at each
            point, to minimise the mean squared error.

    Returns:
        `estimates`: a row for each point, with its place `x1`, `x2`, the fields of an estimate,
        and the uniform band `band_low`, `band_high`. The band and `p_student` allow for a small
        sample, by `std_error_student` and `df_student`. Left stands for the unassigned side.
        `average`: the mean over the points that have an estimate. Report its interval for a small
        sample, from `conf_low_student` to `conf_high_student`, with `p_student`. `test`: one row,
        on whether the effect is the same at all of them.

    Example:
        >>> rng = np.random.default_rng(1)
        >>> frame = pd.DataFrame(rng.uniform(-1, 1, (8000, 2)), columns=["maths", "reading"])
        >>> frame["passed"] = (frame.maths >= 0) & (frame.reading >= 0)
        >>> frame["pay"] = frame.passed * (1 + 4 * frame.maths) + rng.normal(0, 0.3, 8000)
        >>> found = rdlib.estimate_boundary(
        ...     frame, "pay", ["maths", "reading"], assigned="passed", points=[[0, 0.5], [0.5, 0]]
        ... )
        >>> found.estimates.estimate.round().tolist(), round(found.average.estimate)
        ([1.0, 3.0], 2)
    """
    require_name("assigned", assigned)
    design, spec = point_design(
        outcome,
        assigned,
        treatment=treatment,
        adjust_for=adjust_for,
        cluster=cluster,
        weights=weights,
        subset=subset,
        bandwidth=bandwidth,
        level=level,
        power=power,
    )
    plane = build_plane(as_frame(frame), _coordinates(running, outcome), design)
    rows, average, test = boundary_rows(plane, checked_points(points), spec)
    if isinstance(average, RDError):
        raise average
    return BoundaryEffects(table(rows, POINT), average, table([test], CONSTANCY))


def point_design(
    outcome: str,
    assigned: str,
    *,
    bandwidth: float | Sequence[float] | None,
    level: float,
    power: float,
    adjust_for: str | Sequence[str] | None = None,
    **options: Any,
) -> tuple[Design, Spec]:
    """The keywords of `estimate_boundary` as a design whose running variable is `assigned`."""
    design = Design(assigned, outcome, cutoff=0.5, adjust_for=names(adjust_for), **options)
    if len(design.clusters) > 1:
        raise RDError('A boundary\'s points take one column as "cluster". Keep the coarser.')
    se = "cr1" if design.clusters else "hc1"
    given = None if bandwidth is None else positive_pair("bandwidth", bandwidth)
    own = {"se": se, "bandwidth": given, "level": level, "power": power}
    return design, make_spec(own, design.features)


def _coordinates(running: Any, outcome: str) -> tuple[str, str]:
    if len(given := names(running)) != 2 or outcome in given:
        raise RDError('"running" must name two columns other than the outcome, as in ["x1", "x2"].')
    return given[0], given[1]


def checked_points(points: Any) -> Floats:
    try:
        places = np.atleast_2d(np.array(points, dtype=float))
    except (TypeError, ValueError):
        places = np.empty(0)
    if places.ndim != 2 or places.shape[1] != 2 or not np.isfinite(places).all() or not places.size:
        raise RDError('"points" must be a list of pairs of numbers, as in [[0, 1], [0, 2]].')
    if len(places) > MAX_BOUNDARY_POINTS:
        raise RDError(
            f"There are {len(places):,} points; the limit is {MAX_BOUNDARY_POINTS}. Thin them."
        )
    return places


def boundary_rows(
    plane: Plane, points: Floats, spec: Spec
) -> tuple[list[Row], Average | RDError, Row]:
    """A row for each point; their average, or why there is none; and the test of constancy."""
    given = None if isinstance(spec.bandwidth, str) else np.array(spec.bandwidth)
    rows: list[Row] = []
    fits: list[PointFit] = []
    with serial_blas():
        pilot = pilot_bandwidth(plane) if given is None else 0.0
        for number, point in enumerate(points, start=1):
            keys = {"point": number, "x1": point[0], "x2": point[1]}
            try:
                fit = fit_point(plane, point, given, pilot)
                record = point_estimate(plane, fit, spec).record()
            except RDError as error:
                rows.append(failed(error, **keys))
                continue
            fits.append(fit)
            second = {"h2_left": fit.h[0, 1], "h2_right": fit.h[1, 1]}
            rows.append({**record, **second, **keys, "status": "ok", "message": ""})
        if not fits:
            reason = RDError(f"No point has an estimate. At the first: {rows[0]['message']}")
            return rows, reason, failed(reason, n_points=0)
        estimated = [row for row in rows if row["status"] == "ok"]
        for row, own in zip(estimated, band(fits, spec.level), strict=True):
            row.update(own)
        test = attempt(lambda: constancy(plane, fits), n_points=len(fits))
        return rows, average_estimate(plane, fits, spec, len(rows) - len(fits)), test
