"""What an author would otherwise edit by hand."""

import re
import shutil
import subprocess

import pytest

from rdlib.report.figures.catalogue import _plans
from rdlib.report.formats import heading
from rdlib.report.sections.balance import BALANCE
from rdlib.report.tables.citations import methods_file
from rdlib.report.tables.latex import latex_float
from rdlib.report.tables.main_table import main_table
from tests.datasets import simulate
from tests.report.studies import QUICK, Report


@pytest.fixture(scope="module")
def report():
    specs = {
        "within": {"fixed_effects": ["kind"], "subset": "z > -1"},
        "other": {"method": "conventional", "label": "Linear, h = 0.5", "bandwidth": 0.5},
    }
    labels = {"x": "Labour margin", "y": "test score", "g": "school", "kind": "region", "z": "age"}
    keys = {"cluster": "g", "covariates": ["z"], "labels": labels, "specs": specs}
    return Report(None, simulate(300), **keys, **QUICK)


def test_a_label_stands_as_written_in_a_sentence_and_has_a_capital_in_a_table(report):
    for words in ("variable, Labour margin, is", "clustered by school", "fixed effects for region"):
        assert words in report.results.methods
    table = main_table(report.study)
    assert table.caption == "Main results for test score"
    assert "Region fixed effects" in [line.cells[0] for line in table.lines]
    assert ["Sample", "Age > −1", "All"] in [list(line.cells) for line in table.lines]
    assert next(BALANCE.tables(report.study.results)).lines[0].cells[0] == "Age"


@pytest.mark.parametrize("label", ["pH of the soil", "ln(wage)", "x", "log_wage", "1960 poverty"])
def test_a_symbol_gets_no_capital(label):
    assert heading(label) == label


def test_a_label_that_is_no_adjective_follows_its_columns_number(report):
    assert report.study.the_spec("other") == "specification 2 (Linear, h = 0.5)"
    assert "Column (2) is like the main specification" in report.results.methods


def test_no_figure_has_a_capital_in_mid_phrase():
    labels = {"x": "exam mark", "y": "test score", "z": "age", "kind": "kind"}
    keys = {"by": "kind", "covariates": "z", "placebo_samples": {"few": "g < 20"}}
    specs = {"line": {"method": "conventional", "bandwidth": 0.3}}
    results = Report(None, simulate(600), labels=labels, specs=specs, **keys, **QUICK).study.results
    texts = [
        text
        for _, plan in _plans(results)
        for panel in plan.panels
        for text in (plan.caption, plan.key, panel.xlabel, panel.ylabel, panel.title)
    ]
    assert {"Effect on test score", "Jump in test score", "Test score"} <= set(texts)
    assert [text for text in texts if re.search(r"\w (Exam|Test|Age|Kind)\b", text)] == []
    assert results.label("kind") == "Kind"  # a label, although it spells the column's name


def test_the_balance_table_names_its_fixed_effects_and_sample(report):
    note = next(BALANCE.tables(report.study.results)).note
    assert "with region fixed effects" in note and "observations with age > −1." in note


def test_one_covariate_is_not_said_to_be_adjusted_for_many(report):
    assert "We test for a jump in the covariate, age." in report.results.methods


def test_a_table_of_cells_claims_no_density_test(report):
    cells = simulate(48).assign(x=[(cell - 23.5) / 12 for cell in range(48)])
    cells.loc[24, "x"] = 0.001  # off the grid
    study = Report(None, cells, specs={"robust": {}}, **QUICK)
    assert "density" in report.results.methods and "density" not in study.results.methods


def test_the_summary_names_what_could_not_be_tested():
    study = Report(None, simulate(40), specs={"robust": {}}, covariates="z", **QUICK)
    assert "Not testable: density, covariate balance" in study.results.summary


@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs LaTeX")
def test_a_prefix_keeps_the_labels_of_two_studies_apart(report, tmp_path):
    (tmp_path / "main.tex").write_text(latex_float(main_table(report.study)), encoding="utf-8")
    (tmp_path / "methods.tex").write_text(methods_file(["In column (1) of the main table, so."]))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        r"\input{methods}\input{main}\def\rdprefix{two:}\input{methods}\input{main}"
        r"\clearpage\def\rdprefix{absent:}\input{methods}\end{document}"
    )
    for _ in range(2):
        subprocess.run(["pdflatex", "-interaction=batchmode", "paper"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, text=True)
    tables = re.findall(r"In column \(1\) of (.*?), so", " ".join(printed.split()))
    assert tables == ["Table 1", "Table 2", "the main table"]
    written = (tmp_path / "paper.aux").read_text()
    assert r"\newlabel{tab:main}{{1}" in written and r"\newlabel{tab:two:main}{{2}" in written
