"""What tells the rows of each stored table apart.

Stored packages rely on these for good. A later release may add a key only if it is null in the rows
that earlier releases wrote.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rdlib.replication.tolerance import numbers


@dataclass(frozen=True)
class Keys:
    words: tuple[str, ...] = ()  # columns that must match, beside `group`
    place: str | None = None  # a number, which must lie within the tolerance

    def of(self, table: pd.DataFrame) -> Iterator[tuple[tuple, float]]:
        """Each row's exact key, and its place among the rows that share it."""
        words = table.reindex(columns=[*self.words, "group"]).astype(object)
        rows = words.where(words.notna(), None).to_numpy()
        places = numbers(table[self.place]) if self.place in table else np.zeros(len(table))
        for key, at in zip(rows, places.tolist(), strict=True):
            yield ((*key, None), at) if np.isfinite(at) else ((*key, str(at)), 0.0)

    def label(self, table: pd.DataFrame, row: int) -> str:
        names = [name for name in (*self.words, "group", self.place) if name in table]
        values = {name: table[name].iloc[row] for name in names}
        parts = [f"{name}={shown(value)}" for name, value in values.items() if pd.notna(value)]
        return f"({', '.join(parts)})"


KEYS = {
    "rows": Keys(("step", "reason")),
    "bins": Keys(("variable", "role", "category", "side"), "midpoint"),
    "histogram": Keys(("side",), "midpoint"),
    "trends": Keys(("variable", "role", "category", "side"), "running"),
    "bandwidths": Keys(("outcome", "spec", "selector")),
    "cross_validation": Keys(("outcome", "spec"), "bandwidth"),
    "estimates": Keys(("outcome", "spec")),
    "fits": Keys(("outcome", "spec", "variable", "side"), "running"),
    "heterogeneity": Keys(("outcome", "spec", "grouping")),
    "unconfoundedness": Keys(("outcome", "side"), "low"),
    "sensitivity": Keys(("outcome", "spec", "variation", "setting"), "factor"),
    "smoothness": Keys(("outcome", "spec", "side")),
    "placebo": Keys(("outcome", "spec", "kind", "sample"), "cutoff"),
    "balance": Keys(("spec", "kind", "covariate", "category")),
    "joint_balance": Keys(("spec",)),
    "density": Keys(("method",)),
    "density_curves": Keys(("method", "kind", "side"), "running"),
    "binomial": Keys((), "window"),
}


def shown(value: Any) -> str:
    if isinstance(value, str):
        return f'"{value[:200]}"'
    return "nothing" if pd.isna(value) is True else str(value)
