"""Columns that the treatment cannot have changed, ready to take the outcome's place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from rdlib.core.arrays import Floats
from rdlib.methods import columns


@dataclass(frozen=True, eq=False)
class PseudoOutcome:
    """A column whose jump should be zero."""

    kind: str  # "covariate" or "attrition"
    column: str
    category: str | None  # the level of a text covariate
    values: Floats

    @property
    def name(self) -> str:
        return self.column if self.category is None else f"{self.column} = {self.category}"

    def in_frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.category is None:
            return frame
        return frame.assign(**{self.name: pd.Series(self.values, frame.index, copy=False)})


def covariate_columns(frame: pd.DataFrame, covariates: Sequence[str]) -> Iterator[PseudoOutcome]:
    """Each numeric covariate, and each level of a text one (of two levels, only the second)."""
    for name in covariates:
        if not columns.is_text(columns.column(frame, name)):
            yield PseudoOutcome("covariate", name, None, columns.numbers(frame, name))
            continue
        levels = columns.indicators(frame, name)
        for rank, (level, values) in enumerate(levels.items()):
            if rank > 0 or len(levels) != 2:
                yield PseudoOutcome("covariate", name, level, values)
