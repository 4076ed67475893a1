"""Which columns play which part, and the checked, ordered sample that follows from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias, get_args

import numpy as np
import pandas as pd

from rdlib.core.arrays import Bools, Floats
from rdlib.core.sample import Sample, Side
from rdlib.core.split import split_sides
from rdlib.errors import RDError, suggestion
from rdlib.io.precision import widen
from rdlib.methods import columns
from rdlib.methods.spec import TreatedWhen, finite_number, non_negative, one_of

Cutoff: TypeAlias = float | date | np.datetime64 | str


@dataclass(frozen=True)
class Design:
    running: str
    outcome: str | None = None
    cutoff: Cutoff = 0.0  # a number, a date, or the column that holds each row's cutoff
    treated_when: TreatedWhen = ">="
    treatment: str | None = None
    adjust_for: tuple[str, ...] = ()
    cluster: str | None = None
    weights: str | None = None
    donut: float = 0.0  # rows nearer to the cutoff than this are left out

    def __post_init__(self) -> None:
        one_of("treated_when", self.treated_when, get_args(TreatedWhen))
        non_negative("donut", self.donut)
        if self.outcome in (self.running, *self.adjust_for):
            raise RDError(
                f'The outcome "{self.outcome}" is also the running variable or a control. '
                "Give each part its own column."
            )

    @property
    def cutoff_goes_right(self) -> bool:
        return self.treated_when in (">=", "<")

    @property
    def treated_sign(self) -> int:
        return 1 if self.treated_when in (">=", ">") else -1


def names(value: str | Iterable[str] | None) -> tuple[str, ...]:
    """One column name or several, without repeats."""
    return tuple(
        dict.fromkeys([value] if isinstance(value, str) else () if value is None else value)
    )


def build_sample(frame: pd.DataFrame, design: Design, keep: Bools | None = None) -> Sample:
    """The rows of `frame` (or those in `keep`) that are complete in the design's columns."""
    x, cutoff = centred_running(frame, design)
    responses = [name for name in (design.outcome, design.treatment) if name is not None]
    values = [(name, columns.numbers(frame, name)) for name in responses]
    for name in design.adjust_for:
        values += columns.regressors(frame, name).items()
    weights = None if design.weights is None else columns.numbers(frame, design.weights)
    clusters = None if design.cluster is None else columns.codes(frame, design.cluster)

    usable = np.ones(len(x), dtype=bool) if keep is None else keep.copy()
    offered = np.count_nonzero(usable)
    for name, array in [(design.running, x), *values]:
        usable &= _present(frame, name, array, keep)
    if clusters is not None:
        usable &= clusters >= 0
    if weights is not None:
        usable &= _positive_weights(frame, str(design.weights), weights, keep)
    n_dropped = int(offered - np.count_nonzero(usable))
    if design.donut:
        usable &= np.abs(x) >= design.donut
    if not usable.any():
        raise RDError("No row is complete in the columns used. Check them for missing values.")

    arrays = [array for _, array in values]
    offsets = _typical_values(arrays, usable)
    left, right = split_sides(
        design.running,
        x,
        arrays,
        offsets,
        cutoff_goes_right=design.cutoff_goes_right,
        usable=usable,
        weights=weights,
        clusters=clusters,
    )
    _require_both_sides(frame, design, cutoff, (left, right))
    reasons = "a missing value" + " or zero weight" * (weights is not None)
    note = f"{n_dropped:,} row{'s' * (n_dropped != 1)} with {reasons} left out."
    return Sample(
        left,
        right,
        cutoff,
        design.treated_sign,
        tuple(name for name, _ in values),
        offsets,
        fuzzy=design.treatment is not None,
        n_dropped=n_dropped,
        notes=(note,) if n_dropped else (),
    )


def centred_running(frame: pd.DataFrame, design: Design) -> tuple[Floats, float]:
    """The running variable less the cutoff, and the cutoff as a number (0 if it is a column)."""
    running = columns.numbers(frame, design.running)
    dated = columns.is_date(frame[design.running])
    cutoff = design.cutoff
    if isinstance(cutoff, str) and cutoff in frame.columns:
        if columns.is_date(columns.column(frame, cutoff)) != dated:
            raise RDError(f'Only one of "{design.running}" and "{cutoff}" holds dates. Convert it.')
        return running - columns.numbers(frame, cutoff), 0.0
    number = _cutoff_day(design) if dated else _cutoff_number(frame, design)
    return running - number if number else running, number


def _cutoff_day(design: Design) -> float:
    cutoff = design.cutoff
    if isinstance(cutoff, str | date | np.datetime64):
        day = pd.to_datetime(pd.Series([cutoff]), format="ISO8601", errors="coerce")
        if day.notna().all():
            return float(columns.days(day)[0])
    raise RDError(
        f'"{design.running}" holds dates, so the cutoff must be a date such as 2010-09-01, or a '
        f"column of dates, not {cutoff!r}."
    )


def _cutoff_number(frame: pd.DataFrame, design: Design) -> float:
    cutoff = design.cutoff
    if isinstance(cutoff, str):
        raise RDError(
            f'The cutoff "{cutoff}" is neither a number nor a column. '
            f"{suggestion(cutoff, frame.columns)}"
        )
    if isinstance(cutoff, date | np.datetime64):
        raise RDError(f'The cutoff is a date, but "{design.running}" holds numbers. Convert one.')
    if isinstance(cutoff, np.float32):
        return float(widen(np.array([cutoff]))[0])
    return finite_number("cutoff", cutoff)


def _present(frame: pd.DataFrame, name: str, values: Floats, keep: Bools | None) -> Bools:
    finite = np.isfinite(values)
    if not finite.all():
        infinite = np.flatnonzero(np.isinf(values) if keep is None else np.isinf(values) & keep)
        if len(infinite):
            raise RDError(
                f'Column "{name}" is infinite in {len(infinite):,} of its rows, first in row '
                f"{frame.index[infinite[0]]}. Correct those values, or leave the rows out."
            )
    return finite


def _positive_weights(frame: pd.DataFrame, name: str, weights: Floats, keep: Bools | None) -> Bools:
    negative = np.flatnonzero(weights < 0 if keep is None else (weights < 0) & keep)
    if len(negative):
        raise RDError(
            f'The weights "{name}" are negative in row {frame.index[negative[0]]}. '
            "Weights must be zero or more."
        )
    return _present(frame, name, weights, keep) & (weights > 0)


def _typical_values(arrays: list[Floats], usable: Bools) -> Floats:
    """A middling value that each column takes. Subtracting it is exact where it matters."""
    step = max(len(usable) // 101, 1)
    rows = step * np.flatnonzero(usable[::step])
    rows = rows if len(rows) else usable.argmax(keepdims=True)
    return np.array([np.sort(array[rows])[len(rows) // 2] for array in arrays])


def _require_both_sides(
    frame: pd.DataFrame, design: Design, cutoff: float, sides: tuple[Side, Side]
) -> None:
    for empty, other in (sides, sides[::-1]):
        if len(empty):
            continue
        ends = sorted(cutoff + other.sign * other.distance[[0, -1]])
        dated = columns.is_date(frame[design.running]) and design.cutoff not in frame.columns
        low, high = (columns.date_of(end).date() if dated else f"{end:g}" for end in ends)
        raise RDError(
            f'No row lies {empty.name} of the cutoff {design.cutoff}: "{design.running}" runs from '
            f"{low} to {high} in the rows used. Set the cutoff within that range."
        )
