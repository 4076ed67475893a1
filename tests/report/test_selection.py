"""The attrition line, where a subset removes the rows that lack an outcome."""

from dataclasses import replace

import numpy as np
import pytest

from rdlib.report.sections.balance import ATTRITION
from tests.datasets import simulate
from tests.report.studies import QUICK, Report

CLEAR, UNTESTABLE = "no evidence of a problem", "not testable"


@pytest.fixture(scope="module")
def kept():
    """A third of the right side lacked the outcome, and the subset removed those rows."""
    frame = simulate(1500)
    frame.loc[(frame.x >= 0) & (frame.index % 3 == 0), "y"] = np.nan
    return Report(None, frame, subset="not is_missing(y)", specs={"robust": {}}, **QUICK).study


def line(study, spec_subset=None, **keys):
    specs = {"robust": {**study.specs["robust"], "subset": spec_subset}}
    return ATTRITION.checklist.judge(replace(study, settings=study.settings | keys, specs=specs))


def test_a_subset_that_removes_missing_outcomes_gets_no_pass(kept):
    found = ATTRITION.checklist.judge(kept)
    assert found.status == UNTESTABLE
    assert found.text.startswith("The study's subset depends on y.")
    assert "No observation lacks" not in found.text


@pytest.mark.parametrize(
    ("subset", "derive", "words"),
    [
        ("Y > 0", {}, "depends on y."),
        ("group_sum(ok, g) == 6", {"all": "y + z", "ok": "not is_missing(all)"}, "depends on y."),
        ("wage > 0", {"y": "log(wage)"}, "data used to derive y."),
        ("works", {"works": "wage > 0", "y": "log(wage)"}, "data used to derive y."),
        ("z > 0", {"seen": "not is_missing(y)"}, None),
        ("kind == 'y'", {}, None),
        ("abs(x) < 1", {"y": "spending / x"}, None),  # a row without x is in no test
    ],
)
def test_the_subset_is_followed_through_derived_columns(kept, subset, derive, words):
    found = line(kept, subset=subset, derive=derive)
    assert found.status == (UNTESTABLE if words else CLEAR)
    assert (words or "No observation lacks") in found.text


def test_the_leading_specs_subset_counts_too(kept):
    found = line(kept, "y > 0", subset=None)
    assert found.status == UNTESTABLE
    assert found.text.startswith("The subset of the robust specification depends on y.")


@pytest.mark.slow
@pytest.mark.parametrize(("jump", "status"), [(0, UNTESTABLE), (0.5, "problem")])
def test_another_outcome_can_flag_the_line_but_not_pass_it(jump, status):
    frame = simulate(4000)
    lost = np.random.default_rng(7).uniform(size=4000) < 0.05 + jump * (frame.x >= 0)
    frame["other"] = frame.z.mask(lost)
    keys = {"outcomes": ["y", "other"], "subset": "y > -1", "specs": {"robust": {}}, **QUICK}
    found = ATTRITION.checklist.judge(Report(None, frame, **keys).study)
    assert found.status == status
    assert "depends on y." in found.text


@pytest.mark.slow
def test_a_subset_that_removes_nothing_hides_nothing():
    report = Report(None, simulate(1500), subset="not is_missing(y)", specs={"robust": {}}, **QUICK)
    assert report.statuses["attrition"] == CLEAR
