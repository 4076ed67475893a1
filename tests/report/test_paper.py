"""The main table, the macros and the citations, as a paper gets them."""

import re
import shutil
import subprocess

import pytest

import rdlib
from rdlib.methods.bibliography import PAPERS
from rdlib.pipeline.config.loading import parse_study
from rdlib.pipeline.plan import study_jobs
from rdlib.report.conditions import condition_in_words
from rdlib.report.figures.rd_plans import outcome_plans
from rdlib.report.formats import Digits, both_sides, heading, number
from rdlib.report.records import Row
from rdlib.report.tables.citations import bibliography_file, methods_file
from rdlib.report.tables.effects import bandwidth_cell
from rdlib.report.tables.latex import latex_float, latex_tabular
from rdlib.report.tables.macros import macro_file
from rdlib.report.tables.main_table import main_table
from rdlib.report.tables.model import Line, Table
from rdlib.report.tables.word import word_page
from tests.datasets import simulate
from tests.report.studies import Report

FRAME = simulate(1500)
LINE = {"method": "conventional", "bandwidth": 0.5}
NO_CHECKS = {
    "sensitivity": {"factors": [], "curve_points": 0, "kernels": [], "orders": [], "donuts": []},
    "placebo": {"sweep": 0, "scan": False},
}
FUZZY = {"outcomes": "y_fuzzy", "treatment": "d"}


def report(frame=FRAME, **keys):
    return Report(None, frame, **{"specs": {"line": LINE}, **NO_CHECKS, **keys})


def rows(table):
    return {line.cells[0]: list(line.cells[1:]) for line in table.lines}


def test_what_differs_is_a_row_and_what_is_shared_is_in_the_note():
    own = {**LINE, "adjust_for": ["z"], "fixed_effects": ["kind"], "subset": "z>0", "order": 2}
    study = report(cluster="g", labels={"z": "Age"}, specs={"plain": LINE, "own": own})
    table = main_table(study.study)
    printed = rows(table)
    assert printed["Controls"] == printed["kind fixed effects"] == ["No", "Yes"]
    assert printed["Polynomial"] == ["Linear", "Quadratic"]
    assert printed["Sample"] == ["All", "Age > 0"]
    assert not {"Kernel", "Method", "Clustered by"} & printed.keys()
    for words in ("a uniform kernel", "clustered by g", "Controls: Age."):
        assert words in table.note
    inside = FRAME.query("-0.5 <= x < 0")
    assert printed["Observations, left"][0] == str(len(inside))
    mean = study.estimate("plain")["control_mean"]
    assert float(printed["Untreated mean"][0].replace("−", "-")) == pytest.approx(mean, abs=0.01)


def test_a_reduced_form_takes_the_fuzzy_bandwidth_and_is_marked():
    specs = {"itt": {"treatment": None, "bandwidth_of": "iv"}, "iv": {}, "own": {"treatment": None}}
    study = report(**FUZZY, specs=specs)
    itt, iv, own = map(study.estimate, specs)
    assert itt["h_left"] == iv["h_left"] != own["h_left"]
    assert itt["b_left"] == iv["b_left"]
    assert itt["estimate"] == pytest.approx(iv["reduced_form"])
    table = main_table(study.study)
    assert table.above[0] == ["", "Reduced form", "Fuzzy RD", "Reduced form"]
    assert rows(table)["Bandwidth choice"][0] == "As in (2)"
    assert [bool(cell) for cell in rows(table)["First stage"]] == [False, True, False]


@pytest.mark.parametrize(("bandwidth", "selector"), [(0.5, "given"), ("all", "all"), ("cv", "cv")])
def test_a_taken_bandwidth_keeps_its_selector(bandwidth, selector):
    other = {"method": "conventional", "bandwidth_of": "line"}
    study = report(specs={"line": {**LINE, "bandwidth": bandwidth}, "other": other})
    assert study["estimates"]["selector"].tolist() == [selector, selector]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"bandwidth_of": "lien"}, 'Did you mean "line"'),
        ({"bandwidth_of": "other"}, "Unknown bandwidth_of"),
        ({"bandwidth_of": "third"}, "itself takes the bandwidth"),
        ({"bandwidth_of": "line", "bandwidth": 1}, "Remove one"),
    ],
)
def test_a_bandwidth_that_cannot_be_taken(spec, message):
    with pytest.raises(rdlib.RDError, match=message):
        report(specs={"line": LINE, "other": spec, "third": {"bandwidth_of": "line"}})


def test_several_outcomes_take_two_rows_each_and_stars_are_asked_for():
    frame = FRAME.assign(noise=FRAME.index % 2, strong=FRAME["y"] + 5 * (FRAME["x"] >= 0))
    specs = {
        name: {**LINE, "order": order, "label": "Near"} for name, order in (("a", 1), ("b", 2))
    }
    keys = {"outcomes": ["strong", "noise"], "specs": specs}
    table = main_table(report(frame, **keys).study)
    labels = [line.cells[0] for line in table.lines]
    assert labels[:5] == ["strong", "", "noise", "", "Bandwidth"]
    assert r"\multicolumn{2}{c}{Near}" in latex_tabular(table)
    assert "*" not in latex_tabular(table)

    starred = report(frame, stars=[0.001, 0.05], **keys)
    assert starred["estimates"].query("outcome == 'noise'")["p_value"].min() > 0.05
    table = main_table(starred.study)
    assert latex_tabular(table).count(r"\rlap{$^{**}$}") == latex_tabular(table).count("rlap") == 2
    assert "** <i>p</i> < 0.001" in word_page(table).replace("\xa0", " ").replace("&lt;", "<")


def test_numbers_that_differ_by_outcome_stand_with_their_outcome():
    labels = {"y": "Earnings in the tenth year after the exam"}
    study = report(outcomes=["y", "y_fuzzy"], specs={"robust": {}}, labels=labels)
    table = main_table(study.study)
    assert " ".join(line.cells[0] for line in table.lines[:2]) == labels["y"]
    assert table.lines[1].cells[-1].startswith("(")
    widths, sides = (
        [line.cells[-1] for line in table.lines if line.cells[0] == label]
        for label in ("Bandwidth", "Observations, left / right")
    )
    fits = list(study["estimates"].itertuples())
    assert widths == [f"{fit.h_left:.3g}" for fit in fits]
    assert sides == [f"{fit.n_left} / {fit.n_right}" for fit in fits]
    assert "and 95% confidence intervals in brackets" in table.note
    assert sum(line.cells[-1].startswith("[") for line in table.lines) == 2


def test_many_specs_continue_below():
    specs = {f"s{n}": {**LINE, "bandwidth": n / 10} for n in range(1, 8)}
    table = main_table(report(specs=specs).study)
    assert [part.header[-1] for part in (table, *table.continued)] == ["(4)", "(7)"]
    assert latex_float(table).count(r"\begin{table}") == 1


def test_the_note_is_typeset_in_every_form(plain):
    for name in ("main.tex", "main-table.tex", "main.html"):
        text = (plain.folder / "tables" / name).read_text(encoding="utf-8")
        assert "bias-corrected" in re.sub(r"(?m)^%.*", "", text)


def test_under_a_weak_first_stage_macros_and_stars_are_anderson_and_rubin_s():
    study = report(simulate(1500, seed=3, first_stage=0.05), **FUZZY, stars=True)
    row = study.estimate("line")
    macros = dict(re.findall(r"\\rdRdStudy(\w+)\}\{\\mbox\{(.*)\}\}", macro_file(study.study)))
    assert macros["PValue"] == f"{row['ar_p_value']:.3f}" != f"{row['p_value']:.3f}"
    assert macros["Interval"] == macros["AndersonRubin"]
    assert macros["ConfHigh"] == r"$\infty$"
    assert "Rubin" in macros["IntervalKind"]
    stars = sum(row["ar_p_value"] < level for level in (0.1, 0.05, 0.01))
    assert rows(main_table(study.study))["Estimate"][0].count("\N{ASTERISK OPERATOR}") == stars


def test_no_macro_is_defined_twice():
    specs = {"iv": LINE, "iv_reduced_form": {**LINE, "treatment": None, "bandwidth": 0.1}}
    study = report(**FUZZY, specs=specs)
    macros = re.findall(r"\\rdRdStudy(\w+)\}\{\\mbox\{(.*)\}\}", macro_file(study.study))
    assert len(dict(macros)) == len(macros)
    error = float(dict(macros)["YFuzzyIvReducedFormStdError"])
    assert error == pytest.approx(study.estimate("iv_reduced_form")["std_error"], abs=0.01)


def test_citations_become_cites():
    text = (
        "As in Holm (1979), 5% (Anderson and Rubin 1949; Noack and Rothe 2024) (see McCrary 2008)."
    )
    assert methods_file([text]).splitlines()[-1] == (
        r"As in \citet{rd_holm1979}, 5\% \citep{rd_anderson1949,rd_noack2024} "
        r"(see \citealt{rd_mccrary2008})."
    )


def test_every_cite_has_its_entry(plain):
    tables = plain.folder / "tables"
    cites = re.findall(r"\\cite\w+\{(.*?)\}", (tables / "methods.tex").read_text())
    entries = re.findall(r"@\w+\{(\w+),", (tables / "references.bib").read_text())
    assert "rd_calonico2014" in cites
    assert len(entries) == len(PAPERS)  # so that the file serves any other study too
    assert set(",".join(cites).split(",")) <= set(entries)


def test_entries_keep_their_accents_and_capitals():
    text = bibliography_file()
    assert r"Koles{\'{a}}r, Michal and Rothe, Christoph" in text
    for title in ("Does {Head} {Start} improve", "{U}.{S}. {Senate}", "{{GMM} estimation"):
        assert title in text


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("`a b`==1e3 & !is_missing(x) & log(x)!=2", "A B = 1000, non-missing X and log(X) ≠ 2"),
        ("1 < x <= 45 and (a or not b)", "1 < X ≤ 45 and (A = 1 or B = 0)"),
        ("not (a and x > -1)", "A = 0 or X ≤ −1"),
        ("not (a or 1 < x < 3)", "A = 0 and (1 ≥ X or X ≥ 3)"),
        ("k not in ['x', 'b'] or k in [1]", "K not in {x, b} or K in {1}"),
        ("(a + b) * 2 > x^2 - 0.25", "(A + B) × 2 > (X^2) − 0.25"),
        ("group_max(x > 0, g, h) == 1", "maximum of (X > 0) within G and H = 1"),
        ("not contains(k, 'is_missing(x)')", "K not containing is_missing(x)"),
        ("where(a, NA, b)", "where(A, missing, B) = 1"),
    ],
)
def test_a_condition_in_words(condition, words):
    assert condition_in_words(condition, str.upper) == words


def test_a_sample_is_told_in_its_author_s_words():
    own = {**LINE, "subset": "z > 0", "subset_label": "older pupils\n"}
    keys = {"specs": {"line": LINE, "own": own}, "main": "own"}
    study = report(subset="g < 40", subset_label="rural schools", **keys)
    assert "We restrict the sample to rural schools. This leaves" in study.results.methods
    assert "The sample is further restricted to older pupils." in study.results.methods
    table = main_table(study.study)
    assert rows(table)["Sample"] == ["All", "Older pupils"]
    assert "restricted to rural schools." in table.note
    plot = next(outcome_plans(study.study.results, study.study.main))
    assert plot.key.endswith("restricted to rural schools, and further to older pupils.")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"subset_label": "women"}, "the study has none"),
        ({"subset": "z > 0", "specs": {"a": {"subset_label": "men"}}}, 'spec "a" has none'),
        ({"subset": "z > 0", "subset_label": " "}, "give some words"),
    ],
)
def test_words_for_a_sample_that_cannot_be_true(keys, message):
    with pytest.raises(rdlib.RDError, match=message):
        report(**keys)


def test_words_for_a_sample_rerun_only_what_prints_them():
    def settings(own, **keys):
        specs = {"a": {"subset": "z > 0", **own}}
        design = {"data": "d.csv", "running": "x", "cutoff": 0, "outcomes": "y"}
        study = parse_study({**design, "subset": "g < 40", "specs": specs, **keys})
        return {job.step.stage: job.settings for job in study_jobs("s", study)}

    def changed(after):
        return {stage for stage, before in settings({}).items() if after[stage] != before}

    assert changed(settings({}, subset_label="towns")) == {"plots", "report"}
    assert changed(settings({"subset_label": "towns"})) == {"plots", "report"}


def test_the_note_says_on_which_side_the_mean_is():
    for relation, side in ((">=", "left"), ("<", "right")):
        note = main_table(report(treated_when=relation).study).note
        assert f"The untreated mean is the fitted value just {side} of the cutoff." in note


def test_word_keeps_an_interval_on_one_line():
    page = word_page(main_table(report().study))
    assert re.search(r"\[[−\d.]+,\xa0[−\d.]+\]", page)


def test_a_unit_in_brackets_is_not_split():
    labels = {"y": "deaths from all causes (per 100,000)"}
    table = main_table(report(outcomes=["y", "z"], labels=labels).study)
    assert [line.cells[0] for line in table.lines[:2]] == [
        "Deaths from all causes",
        "(per 100,000)",
    ]


def test_only_a_rounded_bandwidth_keeps_its_trailing_zeros():
    chosen, given = (Row(h_left=6.7, h_right=6.7, selector=rule) for rule in ("mserd", "given"))
    assert (bandwidth_cell(chosen), bandwidth_cell(given)) == ("6.70", "6.7")


def test_a_column_that_loses_observations_says_so():
    every = FRAME.index.to_series()
    frame = FRAME.assign(
        y=FRAME["y"].mask(every % 10 == 0),
        gappy=FRAME["z"].mask(every % 4 == 1),
        harmless=FRAME["z"].mask(every % 10 == 0),  # missing only where the outcome is
        w=(every % 7 > 0) * 1.0,
    )
    specs = {
        "all": LINE,
        "gappy": {**LINE, "adjust_for": ["gappy"]},
        "harmless": {**LINE, "adjust_for": ["harmless"]},
        "part": {**LINE, "adjust_for": ["gappy"], "subset": "g < 30"},
        "weighted": {**LINE, "weights": "w"},
    }
    table = main_table(report(frame, specs=specs).study)
    complete = "Complete cases"
    assert rows(table)["Sample"] == ["All", complete, "All", "g < 30, complete cases", complete]
    assert "Column (2) leaves out observations with missing gappy (375 of 1,500)." in table.note
    assert "Column (4) leaves out observations with missing gappy." in table.note
    assert "Column (5) leaves out observations with zero weight." in table.note
    assert rows(table)["Control: gappy"] == ["No", "Yes", "No", "Yes", "No"]
    assert "set 1" not in table.note


def test_the_note_gives_the_study_s_subset_and_each_level_s_columns():
    specs = {"a": {**LINE, "level": 0.9}, "b": LINE, "c": LINE}
    note = main_table(report(subset="z > 0", labels={"z": "age"}, specs=specs).study).note
    assert "The sample is restricted to observations with age > 0." in note
    assert "Confidence intervals are at 95%, but at 90% in (1)." in note


def test_columns_that_compare_samples_each_have_their_means():
    study = report(outcomes=["y", "z"], specs={"all": LINE, "old": {**LINE, "subset": "z > 0"}})
    table = main_table(study.study)
    means = [c for line in table.lines if line.cells[0] == "Untreated mean" for c in line.cells[1:]]
    printed = [float(mean.replace("−", "-")) for mean in means]
    assert printed == pytest.approx(list(study["estimates"]["control_mean"]), abs=0.01)
    assert table.header == ["", "(1)", "(2)"]
    assert "from column" not in table.note


def test_specs_go_by_their_columns_and_not_by_their_keys():
    same = {**LINE, "label": "Towns"}
    specs = {"a": same, "b": {**same, "treatment": None}, "rf": {**LINE, "treatment": None}}
    study = report(**FUZZY, specs={**specs, "iv": LINE}).study
    assert list(map(study.results.spec_label, study.results.whole_sample)) == [
        "Towns (column 1)",
        "Towns (column 2), reduced form",
        "Reduced form",
        "IV",
    ]
    assert main_table(study).above[1] == ["", "Towns", "Towns", "", "IV"]


@pytest.mark.parametrize(
    "label", ["women's pay", "région", "âge of the CEO", "l'âge", "non-EU", "avg. pay", "доход"]
)
def test_any_plain_word_gets_a_capital(label):
    assert heading(label) == label[0].upper() + label[1:]


@pytest.mark.parametrize("label", ["µg of lead", "β", "km/h", "p-value", "eGFR", "x.y"])
def test_a_unit_gets_no_capital(label):
    assert heading(label) == label


def test_numbers_have_one_format():
    assert list(map(Digits(0), (3178, -1950, 28788))) == ["3,178", "−1,950", "28,788"]
    assert (Digits(2)(1975.31), number(1994, 9)) == ("1975.31", "1994")
    assert [both_sides(h, h) for h in (4.9003, 27.98, 28, 1500)] == ["4.90", "28.0", "28", "1,500"]


def test_released_macros_print_as_they_did_and_p_comes_with_its_relation():
    frame = FRAME.assign(y=4000 * FRAME["y"], z=FRAME.index % 2)
    study = report(frame, outcomes=["y", "z"], specs={"line": {**LINE, "bandwidth": 0.9001}})
    macros = dict(re.findall(r"\\rdRdStudy(\w+)\}\{\\mbox\{(.*)\}\}", macro_file(study.study)))
    assert re.fullmatch(r"\d{4}", macros["Estimate"])
    assert macros["Bandwidth"] == "0.9"
    assert macros["RowsUsed"] == f"{(FRAME['x'].abs() <= 0.9001).sum():,}"
    assert (macros["PValue"], macros["PRelation"]) == ("$<$0.001", "$<$ 0.001")
    assert macros["ZLinePRelation"] == f"= {study['estimates']['p_value'].iloc[1]:.3f}"


def test_word_gives_numbers_their_room_before_long_words():
    lines = [
        Line(["Interval", "[0.000142, 0.000564]", "1"]),
        Line(["Sample", "All", "Firms of a kind that takes a long time to tell " * 2]),
    ]
    page = word_page(Table("main", "", ["", "(1)", "(2)"], lines, [], centred=True))
    _, interval, words = map(int, re.findall(r'<col width="(\d+)">', page))
    assert interval > words


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_panels_share_their_columns_and_fit_the_page(tmp_path):
    panel = Table("main", "Results", ["", "(1)"], [Line(["Row", "1"])] * 20, [], centred=True)
    text = latex_float(Table(**{**vars(panel), "continued": [panel], "note": "Words. " * 150}))
    assert text.count(r"\begin{tabular}") == 1
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "a.tex").write_text(preamble + text + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "a"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "too large" not in log


def test_a_spec_s_key_has_a_capital_in_a_heading_only():
    study = report().study
    assert study.results.spec_name("line") == "Line"
    assert study.the_spec("line") == "the line specification"
