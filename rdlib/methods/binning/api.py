"""The public functions for bins."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rdlib.core.sample import Side
from rdlib.core.threads import serial_blas
from rdlib.errors import RDError
from rdlib.methods.binning.options import BinOptions
from rdlib.methods.binning.selectors import Selector, variance_estimator
from rdlib.methods.binning.table import bin_table
from rdlib.methods.design import Cutoff, Design, build_sample
from rdlib.methods.result import Result
from rdlib.methods.spec import TreatedWhen
from rdlib.methods.values import given_options, share


def bin_means(
    frame: pd.DataFrame,
    outcome: str,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    weights: str | None = None,
    level: float = 0.95,
    **options: Any,
) -> pd.DataFrame:
    """The mean of `outcome` in bins of `running` that never cross the cutoff, with intervals.

    Args:
        treated_when: decides the side of the rows at the cutoff.
        weights: the column of sampling weights.
        **options: `spacing` ("even", "quantile" or "value"), and either one of `count`, `width`
            and `rows`, or the options of `select_bins`.

    Returns a row for each bin that holds data, in ascending order.
    """
    bins, level = BinOptions(**given_options(BinOptions, options)), share("level", level)
    design = Design(running, outcome, cutoff, treated_when, weights=weights)
    return bin_table(build_sample(frame, design), bins, level)


@dataclass(frozen=True, repr=False, kw_only=True)
class BinCounts(Result):
    """The number of bins a side: as `bin_means` would use it, and by each rule."""

    spacing: str
    rule: str
    variance: str
    count_left: int
    count_right: int
    imse_left: int
    imse_right: int
    mimic_variance_left: int
    mimic_variance_right: int
    notes: tuple[str, ...] = ()

    def title(self) -> str:
        return f"Bins ({self.spacing} spacing, {self.variance} variance)"

    def summary(self) -> list[tuple[str, str]]:
        pairs = [
            ("Chosen", self.count_left, self.count_right),
            ("IMSE-optimal", self.imse_left, self.imse_right),
            ("Mimicking variance", self.mimic_variance_left, self.mimic_variance_right),
        ]
        return [(label, f"{left:,} left, {right:,} right") for label, left, right in pairs]


def select_bins(
    frame: pd.DataFrame,
    outcome: str,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    weights: str | None = None,
    **options: Any,
) -> BinCounts:
    """Choose the number of bins on each side (Calonico, Cattaneo and Titiunik 2015).

    Args:
        weights: only leaves out the rows whose weight is zero or missing.
        **options: `spacing` ("even" or "quantile"), `rule` ("mimic_variance" or "imse"),
            `variance` ("auto", "spacings" or "polynomial"), `scale` and `max_count`.
    """
    bins = BinOptions(**given_options(BinOptions, options))
    if bins.count or bins.width or bins.rows or bins.spacing == "value":
        raise RDError(
            '"count", "width", "rows" and spacing "value" leave no number of bins to choose. '
            "Remove the option, or call bin_means."
        )
    sample = build_sample(frame, Design(running, outcome, cutoff, treated_when, weights=weights))

    def counts(side: Side) -> dict[str, Any]:
        selector = Selector(sample, side, bins)
        return {
            f"count_{side.name}": selector.chosen(),
            f"imse_{side.name}": selector.count("imse"),
            f"mimic_variance_{side.name}": selector.count("mimic_variance"),
        }

    with serial_blas():
        left, right = sample.each_side(counts)
    return BinCounts(
        spacing=bins.spacing,
        rule=bins.rule,
        variance=variance_estimator(sample, bins),
        notes=sample.notes,
        **left,
        **right,
    )
