"""The tables of a boundary design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rdlib.checks.boundary import POINT, boundary_rows, point_design
from rdlib.checks.multiplicity import holm
from rdlib.checks.precision import outcome_sd
from rdlib.checks.pseudo_outcomes import covariate_columns
from rdlib.checks.rows import STATUS, Row, Schema, attempt, failed, schema_of, stack, table
from rdlib.core.arrays import Floats
from rdlib.errors import RDError
from rdlib.io.store import Store
from rdlib.methods import columns
from rdlib.methods.boundary.cells import cell_means
from rdlib.methods.boundary.inference import Average
from rdlib.methods.boundary.plane import build_plane
from rdlib.methods.boundary.projection import Projection
from rdlib.methods.design_options import names
from rdlib.pipeline.config.boundary import SEGMENT
from rdlib.pipeline.progress import log
from rdlib.pipeline.stored_rows import read_rows

_AVERAGE: Schema = {
    "outcome": str,
    "spec": str,
    **schema_of(Average),
    **STATUS,
    "n_points": int,
    "constancy_statistic": float,
    "constancy_p_value": float,
}
_COVARIATE: Schema = {
    "spec": str,
    "covariate": str,
    "category": str,
    **POINT,
    "sd": float,
    "p_holm": float,
}
_VERTEX: Schema = {"vertex": int, "part": int, "x1": float, "x2": float}
_KILOMETRES = ("km east", "km north")
_TAKEN = ("treatment", "adjust_for", "weights", "subset", "level", "power")  # from the spec
_REFUSED = ("frequency", "derivative")  # without which a point would estimate something else


@dataclass(frozen=True)
class _Points:
    """A boundary's points among a study's rows."""

    frame: pd.DataFrame
    coordinates: tuple[str, str]  # columns of `frame`, in a plane
    assigned: str
    in_plane: Floats
    as_given: Floats

    def estimate(
        self, frame: pd.DataFrame, outcome: str, options: Mapping[str, Any]
    ) -> tuple[list[Row], Average | RDError, Row]:
        """As `boundary_rows`, with each point in the user's own coordinates."""
        log.info("%s, along the boundary", outcome)
        average: Average | RDError
        try:
            if refused := [name for name in _REFUSED if options.get(name)]:
                raise RDError(f'The points take no "{refused[0]}". Name as "main" a spec without.')
            taken = {name: value for name, value in options.items() if name not in _REFUSED}
            design, spec = point_design(outcome, self.assigned, **taken)
            plane = build_plane(frame, self.coordinates, design)
            rows, average, test = boundary_rows(plane, self.in_plane, spec)
            rows = [row | {"sd": outcome_sd(plane.sample)} for row in rows]
        except RDError as error:
            rows, average, test = [failed(error)] * len(self.as_given), error, {"n_points": 0}
        placed = [
            {**row, "point": number, "x1": x1, "x2": x2}
            for number, (row, (x1, x2)) in enumerate(zip(rows, self.as_given, strict=True), 1)
        ]
        return placed, average, test


def write_tables(
    store: Store,
    *,
    running: Sequence[str],
    assigned: str,
    corner: Sequence[float] | None,
    outcomes: Sequence[str],
    covariates: Sequence[str],
    spec: str,
    options: Mapping[str, Any],
    bandwidth: Any,
) -> None:
    frame = read_rows(store, [options], *running, assigned, *outcomes, *covariates)
    layout = store.facts("data")["boundary"]
    projection = Projection(layout["centre"] and tuple(layout["centre"]))
    places = np.column_stack([columns.numbers(frame, name) for name in running])
    coordinates = (running[0], running[1]) if projection.centre is None else _KILOMETRES
    frame = frame.assign(**dict(zip(coordinates, projection.to_plane(places).T, strict=True)))
    given = np.array(layout["points"])
    points = _Points(frame, coordinates, assigned, projection.to_plane(given), given)

    taken = {name: options[name] for name in (*_TAKEN, *_REFUSED) if name in options}
    cluster = min(names(options.get("cluster")), key=lambda c: frame[c].nunique(), default=None)
    taken |= {"cluster": cluster, "bandwidth": bandwidth}
    effects, averages = [], []
    for outcome in outcomes:
        keys = {"outcome": outcome, "spec": spec}
        rows, average, test = points.estimate(frame, outcome, taken)
        effects += [row | keys for row in rows]
        averages.append(_average_row(average, test) | keys)
    facts = {"cluster": cluster, "ignored": list(_ignored(options))}
    store.write("boundary_effects", table(effects, {"outcome": str, "spec": str, **POINT}), facts)
    store.write("boundary_averages", table(averages, _AVERAGE))
    store.write("boundary_covariates", _covariate_table(points, covariates, spec, taken))

    origin = np.array(corner or (0.0, 0.0))
    maps = _maps(points, projection.unwrapped(places), outcomes, options.get("weights"), origin)
    store.write("boundary_map", stack(list(maps), ["outcome"]))
    store.write("boundary_line", table(_vertices(layout["outline"]), _VERTEX))


def _ignored(options: Mapping[str, Any]) -> Iterator[str]:
    """What the spec has and the points lack. A point's window needs no effects for segments."""
    if set(names(options.get("fixed_effects"))) - {SEGMENT}:
        yield "fixed effects"
    if len(names(options.get("cluster"))) > 1:
        yield "second set of clusters"
    if options.get("radius_km"):
        yield "Conley errors"
    if options.get("donut"):
        yield "donut"


def _average_row(average: Average | RDError, test: Row) -> Row:
    of_test = {
        "n_points": test["n_points"],
        "constancy_statistic": test.get("statistic"),
        "constancy_p_value": test.get("p_value"),
    }
    if isinstance(average, RDError):
        return failed(average, **of_test)
    return attempt(average.record, **of_test)


def _covariate_table(
    points: _Points, covariates: Sequence[str], spec: str, options: Mapping[str, Any]
) -> pd.DataFrame:
    """Each covariate's own jump at each point. All the tests are one family."""
    options = {**options, "treatment": None, "adjust_for": None}
    rows: list[Row] = []
    for column in covariate_columns(points.frame, covariates):
        found, _, _ = points.estimate(column.in_frame(points.frame), column.name, options)
        keys = {"spec": spec, "covariate": column.column, "category": column.category}
        rows += [row | keys for row in found]
    tested = [row for row in rows if row["status"] == "ok"]
    for row, adjusted in zip(tested, holm([row["p_student"] for row in tested]), strict=True):
        row["p_holm"] = adjusted
    return table(rows, _COVARIATE)


def _maps(
    points: _Points, places: Floats, outcomes: Sequence[str], weight: str | None, origin: Floats
) -> Iterator[tuple[Row, pd.DataFrame]]:
    frame = points.frame
    weights = np.ones(len(frame)) if weight is None else columns.numbers(frame, weight)
    assigned = columns.numbers(frame, points.assigned) == 1
    for outcome in outcomes:
        values = columns.numbers(frame, outcome)
        used = ~np.isnan(values) & (weights > 0)
        if used.any():
            cells = cell_means(places[used], values[used], weights[used], assigned[used], origin)
            yield {"outcome": outcome}, cells.assign(cell=np.arange(len(cells)))


def _vertices(outline: Sequence[Sequence[Sequence[float]]]) -> Iterator[Row]:
    listed = [(part, place) for part, places in enumerate(outline) for place in places]
    for vertex, (part, (x1, x2)) in enumerate(listed):
        yield {"vertex": vertex, "part": part, "x1": x1, "x2": x2}
