"""From a family of tests to a status."""

from dataclasses import dataclass
from enum import StrEnum

from rdlib.report.formats import p_phrase
from rdlib.report.records import Record, Records
from rdlib.report.results import allows_for_bias

# Five lines of the checklist rest on tests, so 1% each holds false alarms to 5% in all.
CAUTION_BELOW, PROBLEM_BELOW = 0.01, 0.001
_FEWEST_ROWS = 20  # a side, for a normal approximation to hold that far into its tail
_MOST_LEVERAGE = 0.1


class Status(StrEnum):
    CLEAR = "no evidence of a problem"
    CAUTION = "caution"
    PROBLEM = "problem"
    UNTESTABLE = "not testable"


def status_of(p: float, trusted: bool = True) -> Status:
    """Tests that are known to reject too often can raise a caution, but no more."""
    if p >= CAUTION_BELOW:
        return Status.CLEAR
    return Status.PROBLEM if p < PROBLEM_BELOW and trusted else Status.CAUTION


def is_reliable(row: Record) -> bool:
    return (
        allows_for_bias(row)
        and min(row.n_left, row.n_right) >= _FEWEST_ROWS
        and (row.max_leverage or 0) <= _MOST_LEVERAGE
    )


@dataclass(frozen=True)
class Family:
    """Tests of one claim, judged together by Bonferroni's rule."""

    tests: Records
    trusted: bool = True

    @classmethod
    def of(cls, rows: Records) -> "Family":
        """The reliable estimates among `rows`; failing any, the best that there are."""
        if reliable := rows.ok.such_that(is_reliable):
            return cls(reliable)
        return cls(rows.ok.such_that(allows_for_bias) or rows.ok, trusted=False)

    @property
    def strongest(self) -> Record:
        return min(self.tests, key=lambda row: row.p_value)

    def adjusted(self, row: Record) -> float:
        return min(row.p_value * len(self.tests), 1.0)

    @property
    def status(self) -> Status:
        return status_of(self.adjusted(self.strongest), self.trusted)

    @property
    def rejected(self) -> Records:
        found = self.tests.such_that(lambda row: self.adjusted(row) < CAUTION_BELOW)
        return found.ordered("p_value")

    def verdict(self) -> str:
        best, count = self.strongest, len(self.tests)
        text = f"The test has {p_phrase(best.p_value)}."
        if count > 1:
            text = (
                f"The strongest of {count:,} {'reliable ' * self.trusted}tests has "
                f"{p_phrase(best.p_value)}; adjusted for their number, "
                f"{p_phrase(self.adjusted(best))}."
            )
        if not self.trusted:
            text += " Only tests that ignore bias or rest on few rows were available."
        return text
