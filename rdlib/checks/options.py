"""Defaults and limits of the checks. The config model shares them, so nothing heavy is imported."""

from numbers import Integral

from rdlib.errors import RDError

FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
CURVE_POINTS = 25
ORDERS = (1, 2)
SWEEP = 9  # false cutoffs a side: the deciles
COMPARISON_BINS = 8  # a side, in the comparison with unconfoundedness

MAX_GROUPS = 200
MAX_POINTS = 200  # in any one grid or sweep


def count(name: str, value: object, least: int = 0) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or value not in range(least, MAX_POINTS + 1)
    ):
        raise RDError(
            f'"{name}" must be a whole number from {least} to {MAX_POINTS}, not {value!r}.'
        )
    return int(value)


def require_few_groups(name: str, count: int) -> None:
    if count > MAX_GROUPS:
        raise RDError(
            f'"{name}" has {count:,} values, and the limit on groups is {MAX_GROUPS}. '
            "Derive a coarser column to group by."
        )
