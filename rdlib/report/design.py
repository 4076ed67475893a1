"""The design that a spec's options state: sharp or fuzzy, a jump or a kink, or its change."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from rdlib.methods.method import SharedOptions
from rdlib.methods.registry import METHODS


@dataclass(frozen=True)
class Design:
    """Two specs estimate the same quantity only if their designs are equal."""

    fuzzy: bool = False
    derivative: int = 0  # the one that jumps
    in_window: bool = False  # the effect is on a window's units, not at the cutoff
    difference: str | None = None  # the column of periods, if the jump's change is estimated
    boundary: bool = False  # the running variable is the distance to one

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        method = METHODS[options.get("method") or SharedOptions.method]
        fuzzy = options.get("treatment") is not None
        return cls(
            fuzzy, options.get("derivative") or 0, method.in_window, options.get("difference")
        )

    @property
    def kink(self) -> bool:
        return self.derivative > 0

    @property
    def name(self) -> str:
        kind = "kink" if self.kink else "discontinuity"
        kind = f"{'boundary' if self.boundary else 'regression'} {kind}"
        if self.difference:
            kind = "difference-in-kinks" if self.kink else "difference-in-discontinuities"
        return f"{'fuzzy' if self.fuzzy else 'sharp'} {kind} design"

    @property
    def slope(self) -> str:
        """What changes at a kink."""
        return "slope" if self.derivative < 2 else f"derivative {self.derivative}"

    @property
    def change(self) -> str:
        """What happens at the cutoff."""
        if self.difference:
            return f"change in the {'kink' if self.kink else 'jump'}"
        return f"change in {self.slope}" if self.kink else "jump"

    @property
    def changes(self) -> str:
        first, *rest = self.change.split()
        return " ".join([f"{first}s", *rest])

    def change_in(self, subject: str, plural: bool = False) -> str:
        """As in: jump in age, or change in the slope of age."""
        text = self.changes if plural else self.change
        if self.kink and not self.difference:
            return f"{text.replace('slope', 'the slope')} of {subject}"
        return f"{text} in {subject}"


def period_name(column: str, label: str, value: int) -> str:
    """As in: period 1 (after 2000). A column's label describes the rows in which it is 1."""
    if label == column:
        return f"period {value} ({column} = {value})"
    return f"period 1 ({label})" if value else "period 0"
