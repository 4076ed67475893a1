"""Defaults and limits of the checks. The config model shares them, so nothing heavy is imported."""

from rdlib.errors import RDError
from rdlib.methods.values import whole_number

FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
CURVE_POINTS = 25
ORDERS = (1, 2)
SWEEP = 9  # false cutoffs a side: the deciles
COMPARISON_BINS = 8  # a side, in the comparison with unconfoundedness

MAX_GROUPS = 200
MAX_POINTS = 200  # in any one grid or sweep


def count(name: str, value: object, least: int = 0) -> int:
    return whole_number(name, value, least, MAX_POINTS)


def require_few_groups(name: str, count: int) -> None:
    if count > MAX_GROUPS:
        raise RDError(
            f'"{name}" has {count:,} values, and the limit on groups is {MAX_GROUPS}. '
            "Derive a coarser column to group by."
        )
