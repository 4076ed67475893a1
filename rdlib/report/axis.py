"""The running variable's axis, as figures and sentences describe it."""

from dataclasses import dataclass

from rdlib.report import formats


@dataclass(frozen=True)
class Axis:
    name: str  # the running variable's label
    cutoff: float | None = None  # 0 if pooled
    treated_when: str = ">="
    in_days: bool = False  # the running variable holds dates
    pooled: bool = False  # rows have different cutoffs, and are centred on them

    @property
    def dated(self) -> bool:
        return self.in_days and not self.pooled

    @property
    def label(self) -> str:
        if not self.pooled:
            return self.name
        return f"{self.name}{', days from' if self.in_days else ' relative to'} the cutoff"

    @property
    def unit(self) -> str:
        """To follow a distance along the axis."""
        return " days" if self.in_days else ""

    @property
    def treated_side(self) -> str:
        return "right" if self.treated_when.startswith(">") else "left"

    def place(self, value: float | None, span: float = 0.0) -> str:
        """A point on the axis: exactly, or to a thousandth of the `span` that matters."""
        if value is None:
            return formats.ABSENT
        if self.dated:
            return formats.date(round(value) if span > 30 else value)
        extra = formats.power_of(value) - formats.power_of(span) if span else 9
        return formats.number(value, max(3 + extra, 1))
