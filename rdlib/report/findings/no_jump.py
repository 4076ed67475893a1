"""The line for any family of estimated jumps that should be zero."""

import math
from collections.abc import Iterable

from rdlib.methods.design_options import NO_CHANGE
from rdlib.methods.registry import METHODS
from rdlib.report.findings.evidence import (
    FEWEST_UNITS,
    TOO_LITTLE_POWER,
    Evidence,
    Family,
    Finding,
    Status,
    counts,
    is_reliable,
    no_test,
)
from rdlib.report.formats import counted, listed, number, percent
from rdlib.report.records import Rows, distinct
from rdlib.report.rows import Effect
from rdlib.report.study import Study

_MOST_NAMES = 4


class NullEffect(Effect):
    """A sharp estimate, whatever the spec's design, of a jump that should not be there."""

    sd: float  # of the column that is tested
    df_student: float | None  # None for an exact test
    p_student: float
    std_error_bc: float | None
    max_bias: float | None

    def claim(self, study: Study) -> str:
        """What should not jump, in words. The line passes only if each claim was put to a test."""
        raise NotImplementedError

    def evidence(self, study: Study) -> Evidence:
        return Evidence(self.claim(study), self.p_value, self.p_student, is_reliable(self))

    @property
    def blind_above(self) -> float:
        """A test that would miss a jump this large says nothing."""
        return self.sd

    def size_in_words(self, size: float) -> str:
        amount = number(size / self.sd, 2)
        return "one standard deviation" if amount == "1" else f"{amount} standard deviations"

    @property
    def change(self) -> str:
        if self.derivative:
            return "change over one bandwidth"
        return "change in the jump" if self.difference else "jump"

    def detectable(self, family: Family) -> float:
        """The jump that flags the line. A change in slope is summed over the bandwidth."""
        errors = family.errors_to_detect(self.power, self.df_student or math.inf)
        size = errors * (self.std_error_bc or self.std_error) + 2 * (self.max_bias or 0)
        return size * max(self.h_left, self.h_right) ** (self.derivative or 0)

    def blindness(self, family: Family) -> float:
        """Above 1, the test has too little power."""
        return self.detectable(family) / self.blind_above


def judge_no_jump(study: Study, rows: Rows[NullEffect], others: Iterable[Evidence] = ()) -> Finding:
    """Judge the `rows` of one spec, with any `others` that test the same claims."""
    family = Family([*(row.evidence(study) for row in rows.such_that(counts)), *others])
    if not family.tests:
        return no_test(rows)
    if family.status == Status.CLEAR:
        return _without_a_jump(study, rows, family)
    return _with_a_jump(study, rows, family)


def _with_a_jump(study: Study, rows: Rows[NullEffect], family: Family) -> Finding:
    subjects = listed(distinct(test.subject for test in family.rejected), _MOST_NAMES)
    design = study.results.design(rows[0].spec) if rows else study.design
    text = f"A {design.change_in(subjects)}. {family.verdict()}"
    finding = Finding(family.status, text, family.rejected[0].outcome)
    if any(METHODS[row.method].in_window for row in rows.ok):
        return finding.adding("A slope can be the cause, but local randomisation assumes none.")
    if any(not METHODS[row.method].allows_for_bias for row in rows.ok):
        return finding.adding("These tests do not allow for bias, so curvature can be the cause.")
    if family.held_back:
        return finding.adding("It rests on too few observations or clusters to be sure.")
    return finding


def _without_a_jump(study: Study, rows: Rows[NullEffect], family: Family) -> Finding:
    """A pass, if every claim was tested with power."""
    tested: dict[str, list[NullEffect]] = {}  # each claim's tests, the most powerful first
    for row in sorted(rows.such_that(counts), key=lambda row: row.blindness(family)):
        tested.setdefault(row.claim(study), []).append(row)
    lacking = rows.such_that(lambda row: row.claim(study) not in tested)
    thin = distinct(row.claim(study) for row in lacking.ok)
    failed = distinct(row.claim(study) for row in lacking if row.claim(study) not in thin)
    untested = [*failed, *thin]
    # Over a quarter of a claim's tests must have power. In the data's tails some never will.
    blind = [claim for claim, own in tested.items() if own[len(own) // 4].blindness(family) > 1]

    said = []
    if blind:
        first = tested[blind[0]][0]
        said.append(
            f"{TOO_LITTLE_POWER} for {listed(blind, _MOST_NAMES)}: a {first.change} of "
            f"{first.size_in_words(first.blind_above)} could go undetected."
        )
    if thin:
        said.append(
            f"{TOO_LITTLE_POWER} for {listed(thin, _MOST_NAMES)}: no test has {FEWEST_UNITS} "
            "observations or clusters on each side."
        )
    if failed:
        said.append(f"No test of {listed(failed, _MOST_NAMES)} could be made.")
        if any(NO_CHANGE in (row.message or "") for row in rows):
            said.append("What is the same in both periods cannot show a change in its jump.")
    said.append(family.verdict())
    if lost := sum(not counts(row) and row.claim(study) in tested for row in rows):
        said.append(
            f"That leaves out {counted(lost, 'test')} that failed or had too few observations "
            "or clusters."
        )
    if sighted := {claim: own for claim, own in tested.items() if claim not in blind}:
        said.append(_detectable(sighted, family, named=len(tested) + len(untested) > 1))
    return Finding(Status.UNTESTABLE if untested or blind else Status.CLEAR, " ".join(said))


def _detectable(tested: dict[str, list[NullEffect]], family: Family, named: bool) -> str:
    """The size for the claim with the least power, in its median test."""
    medians = {claim: own[len(own) // 2] for claim, own in tested.items()}
    weakest = max(medians, key=lambda claim: medians[claim].blindness(family))
    row = medians[weakest]
    size = row.size_in_words(row.detectable(family))
    text = f"At {percent(row.power)} power, the minimum detectable {row.change} is {size}"
    if len(tested[weakest]) > 1:
        text += " in the median test"
    if named:
        text += f" for {weakest}"
    if len(tested) > 1:
        text += f", and less for {listed((c for c in tested if c != weakest), _MOST_NAMES)}"
    return f"{text}."
