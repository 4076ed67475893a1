"""From a family of tests to a status."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from rdlib.core.folded_normal import folded_tail
from rdlib.report.formats import p_phrase
from rdlib.report.records import Record, Records, changed
from rdlib.report.results import allows_for_bias

# Five lines of the checklist rest on tests, so 1% each holds false alarms to 5% in all.
CAUTION_BELOW, PROBLEM_BELOW = 0.01, 0.001
_FEWEST_ROWS = 20  # a side, for a normal approximation to hold that far into its tail
_MOST_LEVERAGE = 0.1
_SCREEN_BIAS = 1.0  # standard errors: twice what an MSE-optimal local line leaves


class Status(StrEnum):
    CLEAR = "no evidence of a problem"
    CAUTION = "caution"
    PROBLEM = "problem"
    UNTESTABLE = "not testable"


def has_enough_rows(row: Record) -> bool:
    return row.status == "ok" and min(row.n_left, row.n_right) >= _FEWEST_ROWS


def is_reliable(row: Record) -> bool:
    return (
        allows_for_bias(row) and has_enough_rows(row) and (row.max_leverage or 0) <= _MOST_LEVERAGE
    )


def screens(rows: Records) -> Records:
    """Conventional estimates as tests, with p-values that allow for a bias.

    Their windows are wider, so they see a jump that lies between the cutoffs tried; the reliable
    methods take such a jump for curvature and narrow their windows until it is out of sight.
    """
    return Records(
        changed(row, p_value=folded_tail(row.estimate / row.std_error, _SCREEN_BIAS))
        for row in rows.ok.where(method="conventional")
        if row.selector not in ("given", "all") and has_enough_rows(row)
    )


@dataclass(frozen=True)
class Family:
    """Tests of one claim, judged together by Bonferroni's rule."""

    trusted: Records
    doubtful: Records = field(default_factory=Records)  # these can raise a caution, but no more

    @classmethod
    def of(cls, rows: Records, screening: Sequence[Record] = ()) -> "Family":
        """The reliable estimates and any `screening` tests; failing both, any with enough rows."""
        reliable = rows.ok.such_that(is_reliable)
        if reliable or screening:
            return cls(reliable, Records(screening))
        return cls(Records(), rows.such_that(has_enough_rows))

    @cached_property
    def tests(self) -> Records:
        return Records([*self.trusted, *self.doubtful])

    @property
    def strongest(self) -> Record:
        return min(self.tests, key=lambda row: row.p_value)

    def adjusted(self, row: Record) -> float:
        return min(row.p_value * len(self.tests), 1.0)

    @property
    def status(self) -> Status:
        if any(self.adjusted(row) < PROBLEM_BELOW for row in self.trusted):
            return Status.PROBLEM
        return Status.CAUTION if self.rejected else Status.CLEAR

    @property
    def rejected(self) -> Records:
        found = self.tests.such_that(lambda row: self.adjusted(row) < CAUTION_BELOW)
        return found.ordered("p_value")

    def verdict(self) -> str:
        best, count = self.strongest, len(self.tests)
        text = f"The test has {p_phrase(best.p_value)}."
        if count > 1:
            text = (
                f"The strongest of the {count:,} tests that count has {p_phrase(best.p_value)}; "
                f"adjusted for their number, {p_phrase(self.adjusted(best))}."
            )
        if not self.trusted:
            text += " Only tests that can reject too often were available."
        elif self.status == Status.CAUTION and best in self.doubtful:
            text += " That test is conventional, so sharp curvature could explain it too."
        return text
