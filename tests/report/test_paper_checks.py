"""The methods text and the tables of checks are true of the design, and stand alone."""

import re

import numpy as np
import pytest

from rdlib.report.figures.catalogue import _plans
from rdlib.report.findings.checklist import checklist
from rdlib.report.findings.methods import methods_paragraphs, references
from rdlib.report.formats import ABSENT
from rdlib.report.page.blocks import Page
from rdlib.report.sections import SECTIONS
from rdlib.report.sections.placebo import PLACEBO
from tests.datasets import simulate
from tests.report.studies import Report, dated

FRAME = simulate(800).assign(post=lambda f: f.index % 2, age=lambda f: f.index % 7, one=1.0)
LINE = {"method": "conventional", "bandwidth": 0.4}
FEW_CHECKS = {
    "sensitivity": {"factors": [], "curve_points": 0, "kernels": [], "orders": [], "donuts": []},
    "placebo": {"sweep": 0, "scan": False, "cutoffs": [0.5]},
}


def report(frame=FRAME, **keys):
    return Report(None, frame, **{"specs": {"line": LINE}, **FEW_CHECKS, **keys})


def tables(study):
    found = (table for section in SECTIONS for table in section.tables(study.study.results))
    return {table.stem: table for table in found if table.lines}


@pytest.mark.parametrize("difference", [None, "post"])
def test_nothing_but_the_density_jumps_in_a_kink_design(difference):
    study = report(
        FRAME.assign(y=FRAME["y"].mask(FRAME.index % 9 == 0)),
        specs={"bend": {"derivative": 1, "bandwidth": 0.5, "difference": difference}},
        covariates=["z", "age"],
        placebo_samples={"few": "g < 20"},
    )
    texts = [*study.results.methods.split(". "), *(one.text for one in checklist(study.study))]
    for table in tables(study).values():
        if table.stem != "density":
            texts += [table.caption, table.note, *table.header]
    for _, plan in _plans(study.study.results):
        texts += [plan.caption, *(f"{one.xlabel} {one.ylabel}" for one in plan.panels)]
    assert [text for text in texts if "jump" in text.lower() and "density" not in text] == []
    assert "slope of the policy with respect to the running variable, x, changes at 0" in texts[0]


def test_a_fuzzy_studys_placebos_are_reduced_forms_and_are_shown_once():
    specs = {
        "iv": LINE,
        "itt": {**LINE, "treatment": None, "label": "ITT"},
        "old": {**LINE, "subset": "age > 2"},
    }
    found = tables(report(outcomes="y_fuzzy", treatment="d", covariates="z", specs=specs))
    table = found["placebo_chosen"]
    headings = [line.cells[0].lower() for line in table.lines if line.heading]
    assert headings == ["iv (reduced form)", "old (reduced form)"]
    assert table.caption.startswith("Reduced-form jumps at placebo cutoffs")
    assert "shown once: iv and itt." in table.note.lower()
    assert [row.spec for row in table.data] == list(specs)
    assert "in the reduced form of the main specification" in found["balance_main"].note


def test_the_methods_count_what_a_missing_control_costs():
    frame = FRAME.assign(y=FRAME["y"].mask(FRAME.index < 10), z=FRAME["z"].mask(FRAME.index < 50))
    own = {**LINE, "adjust_for": ["z", "age"]}
    specs = {"all": own, "old": {**own, "subset": "age > 2"}, "bare": LINE}
    first, controlled, old, bare, _ = report(frame, specs=specs).results.methods.split("\n\n")
    assert "790 observations" in first
    assert "It loses 40 observations to missing values of z." in controlled
    lost = frame.query("age > 2")["z"].isna().sum()
    assert f"It loses {lost} observations to missing values of z or the outcome." in old
    assert "No observation with an outcome is lost" in bare


def test_a_global_fit_names_its_kernel():
    specs = {"local": {"bandwidth": 0.4}, "wide": {"method": "conventional", "bandwidth": "all"}}
    assert "uses a uniform kernel" in report(specs=specs).results.methods.split("\n\n")[2]


def test_the_methods_announce_no_adjustment_without_its_result():
    frame = FRAME.assign(noise=np.random.default_rng(1).normal(size=len(FRAME)))
    study = report(frame, outcomes=["y", "noise"], covariates=["z", "age"])
    methods = study.results.methods
    assert "Holm" not in methods and "each covariate, separately and jointly" in methods
    assert re.search(r"Romano and Wolf \(2005\).* below 0.05 only for y\.", methods)
    listed = references(study.study, methods_paragraphs(study.study))
    assert any(reference.startswith("Holm") for reference in listed)


@pytest.fixture(scope="module")
def failing():
    return report(
        FRAME.assign(step=2.0 * (FRAME["x"] >= 0)),
        covariates=["z", "age", "one", "kind", "step"],
        specs={"line": {**LINE, "fixed_effects": ["kind"]}},
        labels={"one": "citizenship", "kind": "region"},
        placebo={"sweep": 0, "scan": False, "cutoffs": [0.5, 7]},
    )


def test_a_papers_table_has_dashes_and_a_short_reason_for_a_failed_test(failing):
    found = tables(failing)
    balance, placebo = found["balance_main"], found["placebo_chosen"]
    dashed = [line.cells[0] for line in balance.lines if set(line.cells[1:]) == {ABSENT}]
    assert [label.lower() for label in dashed] == ["citizenship", "region", "step"]
    assert balance.note.endswith(
        "No test could be made for citizenship (constant in the observations used), region "
        "(absorbed by the fixed effects) and step (an exact step of 2 at the cutoff)."
    )
    assert set(placebo.lines[-1].cells[1:]) == {ABSENT} and "Dashes mark" in placebo.note
    assert not any(line.failure for line in (*balance.lines, *placebo.lines))


def test_the_report_keeps_the_full_messages(failing):
    found = tables(failing)
    assert any("Check the column" in line.failure for line in found["balance"].lines)
    blocks = PLACEBO.blocks(Page(failing.study, [], found, [], []))
    assert any("has no values on one side" in str(block.content) for block in blocks[1:2])


def test_a_joint_test_does_not_claim_the_covariates_that_failed(failing):
    assert "Joint test of the covariates that have an" in tables(failing)["balance_main"].note
    assert "each covariate that allows a test" in failing.results.methods


def test_notes_give_the_sample_weights_clusters_and_unit():
    study = report(
        dated(800),
        cutoff="2010-09-01",
        subset="z > -1",
        weights="w",
        cluster="g",
        covariates="z",
        labels={"g": "school", "w": "size"},
        specs={"line": {**LINE, "bandwidth": 200}},
        placebo={"sweep": 0, "scan": False, "cutoffs": ["2011-06-01"]},
    )
    found = tables(study)
    for stem in ("balance_main", "placebo_chosen", "placebo"):
        for words in ("with z > −1.", "weighted by size.", "clustered by school.", "are in days."):
            assert words in found[stem].note


def test_a_note_says_which_specs_are_clustered():
    specs = {"plain": LINE, "grouped": {**LINE, "cluster": "g"}}
    note = tables(report(specs=specs))["placebo"].note
    assert "under grouped, standard errors are clustered by g." in note.lower()


def test_a_periods_label_is_not_set_equal_to_one():
    study = report(difference="post", labels={"post": "after 2000"}, covariates="z")
    found = tables(study)
    assert "units are treated in period 1 (after 2000) if" in study.results.methods
    assert "in period 1 (after 2000)" in found["balance_main"].note
    labels = [line.cells[0] for line in found["period_jumps"].lines if not line.heading]
    assert labels == ["Period 0", "Period 1 (after 2000)"]
