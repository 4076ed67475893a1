"""The summary and the methods text say only what is true of the study."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdlib
from rdlib.report.figures.public import drawn
from rdlib.report.findings.caveats import caveats
from rdlib.report.findings.summary import agreement
from rdlib.report.page.slider import slider
from rdlib.report.sections import smoothness
from rdlib.report.sections.sensitivity import VariationRow
from tests.datasets import simulate
from tests.report.studies import QUICK, Report

LINEAR = {"method": "conventional", "bandwidth": 0.5}


def analyze(frame, **keys):
    defaults = {"running": "x", "cutoff": 0, "outcomes": "y", "specs": {"robust": {}}, **QUICK}
    return rdlib.analyze(frame, **defaults | keys)


def fuzzy(n=3000, **keys):
    frame = simulate(n, **keys)
    return frame.assign(y=frame["y_fuzzy"])


def first_stage_line(study):
    return study.checklist.set_index("check").loc["First stage"]


def paragraph_after_the_headline(study):
    return study.summary.split("\n\n")[3]


def test_a_reduced_form_does_not_make_the_design_sharp():
    specs = {"itt": {"treatment": None}, "late": {}}
    study = analyze(fuzzy(), treatment="d", specs=specs, main="itt")
    assert not re.search("sharp regression|units are treated if", study.summary + study.methods)
    assert "The estimated reduced-form effect on y is" in study.summary
    assert "that of the rule, not of d itself" in study.summary
    assert "It estimates the reduced form." in study.methods.split("\n\n")[1]
    results = study._report.results
    assert list(map(results.spec_label, results.whole_sample)) == ["Reduced form", "Late"]


def test_a_treatment_of_zeros_and_ones_is_no_dose_under_a_common_slope():
    study = analyze(fuzzy(), treatment="d", specs={"a": {**LINEAR, "common_slope": True}})
    assert "the probability of treatment (d) shifts" in study.summary
    assert "effect of d on y" in study.summary


def test_a_dose_may_fall_by_design():
    frame = simulate(2000)
    frame["size"] = 30 - 8 * (frame["x"] >= 0) + frame["z"]
    study = analyze(frame, treatment="size")
    assert "effect of one more unit of size" in study.summary
    assert not re.search("treated_when|compliers|probability", study.summary)
    size = -study.tables["estimates"]["first_stage"][0]
    assert f"size falls by {size:.3g}" in first_stage_line(study).finding


def test_a_kink_in_the_treatment_is_not_faulted_for_lacking_a_jump():
    frame = simulate(3000, effect=0)
    frame["dose"] = 20 * frame["x"].clip(lower=0) + np.random.default_rng(1).normal(size=3000) / 9
    study = analyze(frame, treatment="dose", specs={"kink": {"derivative": 1}})
    assert study._report.results.facts["forecasts"]
    assert "no clear jump" not in study.summary
    assert "the slope of dose rises" in first_stage_line(study).finding


def test_the_methods_text_counts_outcomes_and_gives_both_bounds():
    frame = fuzzy()
    frame.loc[:1199, "y"] = np.nan
    study = analyze(frame, treatment="d", specs={"h": {"method": "honest", "M": [1, 0.37]}})
    assert "The sample has 1,800 observations, not counting 1,200 without" in study.methods
    assert "bounded by M = 1, and the treatment's by 0.37," in study.methods


def test_the_main_spec_leads_under_its_label():
    specs = {"robust": {}, "wide": {**LINEAR, "label": "OLS"}, "b": {**LINEAR, "label": "OLS"}}
    study = analyze(simulate(2000), specs=specs, main="wide", labels={"y": "Pay"})
    estimate = study.tables["estimates"].set_index("spec").estimate["wide"]
    assert f"The estimated effect on Pay is {estimate:.3f}" in study.summary
    assert "specification OLS (column 2), which the study names as its main one" in study.summary
    assert "Our main specification, in column (2) of the main table, fits" in study.methods
    assert not re.search("[“”]|\\brows\\b", study.summary + study.methods)


def test_a_main_spec_that_fails_for_an_outcome_is_not_replaced_in_silence():
    frame = simulate(2000)
    frame["far"] = frame["y"].mask(frame["x"].abs() < 0.1)
    specs = {"wide": LINEAR, "near": {**LINEAR, "bandwidth": 0.1}}
    study = analyze(frame, outcomes=["far", "y"], specs=specs, main="near")
    assert paragraph_after_the_headline(study).startswith(
        "The main specification, near, gave no estimate, so the wide specification stands in"
    )
    assert study.summary.count("stands in") == 1
    assert "Our main specification, in column (2)" in study.methods


def test_a_spec_of_a_subset_says_so_and_is_not_compared():
    specs = {"all": LINEAR, "part": {**LINEAR, "subset": "z > 0"}}
    frame = simulate(2000)
    study = analyze(frame, specs=specs, main="part", subset="g < 40")
    used = len(frame.query("z > 0 and g < 40 and -0.5 <= x <= 0.5"))
    assert f"restricted to observations with z > 0. It uses {used:,} observations" in study.summary
    assert "Not compared, as the quantity estimated differs: all." in study.summary
    assert "We restrict the sample to observations with g < 40." in study.methods
    assert "The sample is further restricted to observations with z > 0." in study.methods


def test_few_clusters_stand_beside_the_headline():
    frame = simulate(2000)
    study = analyze(frame.assign(g=frame["g"] % 6), cluster="g")
    assert "few clusters" in paragraph_after_the_headline(study)
    assert "(6 clusters left of the cutoff, 6 right)" in study.summary


def test_a_first_stage_on_few_clusters_is_no_pass():
    frame = fuzzy()
    study = analyze(frame.assign(g=frame["g"] % 6), cluster="g", treatment="d")
    assert study.tables["estimates"]["first_stage_F"][0] > 10
    assert first_stage_line(study).status == "not testable"


def test_few_observations_stand_beside_the_headline_once_for_all_outcomes():
    study = analyze(simulate(60), outcomes=["y", "z"], specs={"a": LINEAR})
    assert paragraph_after_the_headline(study).startswith("All outcomes: The estimate rests on few")
    assert study.summary.count("rests on few") == 1


def test_a_discrete_score_stands_beside_a_robust_headline_but_not_an_honest_one():
    frame, specs = simulate(2000, decimals=1), {"robust": {}, "h": {"method": "honest", "M": 1}}
    study = analyze(frame, specs=specs)
    honest = study._report.results.whole_sample[1]
    caveat = paragraph_after_the_headline(study)
    assert caveat.startswith("The running variable is discrete")
    assert f"confidence interval is [{honest.conf_low:.2f}" in caveat
    assert "mass points" not in study.summary
    led_by_honest = replace(study._report, results=replace(study._report.results, main="h"))
    assert not caveats(led_by_honest, "y")


def test_a_note_that_steers_stands_beside_the_headline_and_a_routine_one_does_not():
    noise = np.convolve(np.random.default_rng(0).normal(size=609), np.ones(10), "valid")
    frame = pd.DataFrame({"x": np.arange(-300, 300), "y": noise})
    frame.loc[0, "y"] = np.nan
    study = analyze(frame, labels={"x": "Day"})
    assert "missing value" in study.tables["estimates"]["notes"][0]
    caveat = paragraph_after_the_headline(study)
    assert caveat.startswith('The residuals are correlated along Day ("x")')
    assert caveat.endswith('Use se "hac".')


def test_a_flagged_check_stands_beside_the_headline(awkward, plain):
    flagged = r'class="answer">[^<]*</p>\s*(<p class="warning">[^<]*</p>\s*)*<p class="warning"><a'
    assert re.search(flagged, awkward.html)
    assert not re.search(flagged, plain.html)


@pytest.mark.parametrize(
    ("main", "order", "status"),
    [
        ("narrow", ["wide", "narrow"], "problem"),
        ("wide", ["wide", "narrow"], "no evidence of a problem"),
        ("linear", ["linear", "narrow", "wide"], "caution"),
    ],
)
def test_the_first_stage_is_judged_on_the_main_spec_and_one_that_allows_for_bias(
    main, order, status
):
    specs = {"linear": LINEAR, "wide": {"bandwidth": 1}, "narrow": {"bandwidth": 0.02}}
    study = analyze(fuzzy(), treatment="d", specs={name: specs[name] for name in order}, main=main)
    assert first_stage_line(study).status == status


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    """The usual test rejects, and Anderson–Rubin's does not."""
    rng = np.random.default_rng(3)
    x, u = rng.uniform(-1, 1, 3000), rng.normal(size=3000)
    frame = pd.DataFrame({"x": x, "d": 0.15 * (x >= 0) + u})
    frame["y"] = (frame.d + u + rng.normal(0, 0.2, 3000)).mask(rng.uniform(size=3000) < 0.4)
    specs = {"h": {"method": "honest", "M": [1, 2]}}
    return Report(tmp_path_factory.mktemp("weak"), frame, treatment="d", specs=specs, **QUICK)


def test_a_weak_first_stage_claims_no_significance_anywhere(weak):
    row = weak.estimate("h")
    assert row.first_stage_F < 10
    assert row.p_value < 0.05 < row.ar_p_value
    macros = (weak.folder / "tables/macros.tex").read_text()
    assert set(re.findall(r"PValue\}\D*([\d.]+)", macros)) == {f"{row.ar_p_value:.3f}"}
    usual = weak.study.results.digits("y").interval(row.conf_low, row.conf_high)
    assert usual not in weak.html + macros
    assert "The first stage is weak, so no breakdown value is given." in weak.text
    assert "interval excludes zero" not in weak.text


def test_the_curve_over_m_has_no_usual_band_or_breakdown_under_a_weak_first_stage(weak):
    results = weak.study.results
    (plan,) = smoothness.SMOOTHNESS.outcome_figures(results, weak.study.main)
    (ax,) = drawn(plan.panels[0]).axes
    assert not any(band.get_paths() for band in ax.collections)
    assert "Breakdown" not in [text.get_text() for text in ax.texts]


def test_an_interval_that_widens_as_m_falls_is_not_said_to_exclude_zero_there(plain):
    results = replace(plain.study.results)
    row = results.whole_sample.where(spec="honest")[0]
    landmarks = results[smoothness.BoundRow][0]
    assert "no safer" not in " ".join(smoothness._breakdown(results, row, landmarks))
    smallest = results[VariationRow].where(variation="M").ordered("M")[0]
    smallest.conf_low = -1.0
    said = " ".join(smoothness._breakdown(results, row, landmarks))
    assert f"at M = {smallest.M:.3g}, it includes zero" in said


@pytest.fixture(scope="module")
def errors():
    """The methods paragraph and the estimate of a spec for each kind of error."""
    frame = simulate(1200).assign(year=lambda f: f.index % 15, n=lambda f: 1 + f.index % 3)
    frame = frame.assign(lon=frame["z"], lat=frame["w"], site=frame.index // 3)
    specs = {
        "absorbed": {"fixed_effects": ["site", "year"]},
        "two_way": {"cluster": ["g", "year"]},
        "cr2": {"cluster": "g", "se": "cr2"},
        "newey": {"se": "hac", "lags": 3},
        "whitened": {"se": "hac"},
        "spatial": {"se": "conley", "coordinates": ["lon", "lat"], "radius_km": 25},
        "counts": {"frequency": "n"},
    }
    specs = {name: LINEAR | options for name, options in specs.items()}
    study = analyze(frame, specs=specs, labels={"g": "School"})
    rows = study.tables["estimates"].itertuples()
    return dict(zip(specs, zip(study.methods.split("\n\n")[1:-1], rows, strict=True), strict=True))


@pytest.mark.parametrize(
    ("spec", "phrase"),
    [
        ("two_way", "two ways, by School and year (Cameron, Gelbach and Miller 2011)"),
        ("absorbed", "fixed effects for site and year, which the two sides share"),
        ("absorbed", "leaves out {row.n_singletons:.0f} observations that are alone in a fixed"),
        ("cr2", "{row.degrees_of_freedom:.3g} degrees of freedom by the rule of Bell and"),
        ("cr2", "in {row.clusters_left:.0f} and {row.clusters_right:.0f} clusters"),
        ("newey", "Bartlett weights over three lags (Newey and West 1987)"),
        ("whitened", "autoregression of order {row.lags:.0f} fitted"),
        ("spatial", "within 25 km, with weights that fall linearly with distance (Conley 1999)"),
        ("counts", "Each row stands for as many observations as n gives"),
    ],
)
def test_the_methods_text_says_how_the_errors_were_made(errors, spec, phrase):
    text, row = errors[spec]
    assert phrase.format(row=row) in text
    assert ("degrees of freedom" in text) == (spec == "cr2")


def test_later_specs_say_only_how_they_differ():
    specs = {
        "a": LINEAR,
        "b": {**LINEAR, "adjust_for": ["z"]},
        "h": {"method": "honest", "bandwidth": 0.5, "M": 1},
        "h2": {"method": "honest", "bandwidth": 0.5, "M": 2},
    }
    methods = analyze(simulate(600), specs=specs, main="a").methods
    _, _, controlled, honest, rougher, _ = methods.split("\n\n")
    assert methods.count("local linear") == methods.count("bandwidth is set to 0.5") == 1
    assert controlled == "Column (2) is like the main specification, but it controls for z."
    assert "It has no" not in methods
    assert honest.startswith("Column (3) is like the main specification, but uses a triangular")
    assert rougher == (
        "Column (4) is like column (3), but the outcome's second derivative is bounded by M = 2 "
        "in the Hölder class."
    )


def test_a_later_spec_inherits_nothing_that_it_lacks():
    frame = fuzzy(900).assign(v=lambda f: 1 + f.index % 2, year=lambda f: f.index % 5)
    extras = {"adjust_for": ["z"], "fixed_effects": ["year"], "weights": "v", "treatment": None}
    extras |= {"subset": "w > -1", "donut": 0.01}
    specs = {"full": LINEAR | extras, "bare": LINEAR}
    bare = analyze(frame, treatment="d", specs=specs, main="full").methods.split("\n\n")[2]
    lacks = ["no controls", "no fixed effects", "no sampling weights"]
    lacks += ["effect of d", "not restricted", "keeps the observations nearest"]
    assert [phrase for phrase in lacks if phrase not in bare] == []


WHOLE_LINE = {"ar_kind": "whole_line", "ar_low": -math.inf, "ar_high": math.inf}
RAYS = {"ar_kind": "two_rays", "ar_low": -50.0, "ar_high": 50.0}
LEFT_OUT = "Not compared, for lack of a bounded confidence set: "


@pytest.mark.parametrize(
    ("sets", "start", "end"),
    [
        ([WHOLE_LINE] * 3, LEFT_OUT, "conventional, robust and honest."),
        ([WHOLE_LINE, RAYS | {"ar_high": -40.0}], LEFT_OUT, "conventional and robust."),
        ([WHOLE_LINE], "The two comparable specifications agree:", f"{LEFT_OUT}conventional."),
        ([RAYS], "The three specifications disagree", "."),
    ],
)
def test_an_unbounded_set_can_contradict_but_never_agrees(plain, sets, start, end):
    study = replace(plain.study, results=replace(plain.study.results))
    for row, values in zip(study.results.estimates["y"], sets, strict=False):
        vars(row).update(values, first_stage_F=1.0)
    said = agreement(study, "y")
    assert said.startswith(start) and said.endswith(end)


def test_the_slider_opens_on_a_main_spec_that_uses_all_observations():
    specs = {"robust": {}, "whole": {**LINEAR, "bandwidth": "all"}}
    results = analyze(simulate(500), specs=specs, main="whole")._report.results
    (block,) = slider(results, results[VariationRow].where(variation="bandwidth").ok.by("outcome"))
    curve = block.content["curves"][0]
    assert (curve["name"], curve["stops"][curve["start"]]["text"]["rows"]) == ("whole", "500")


def test_listed_cutoffs_are_said_to_keep_half_the_gap():
    study = analyze(simulate(1500), cutoff=[-0.2, 0.2], specs={"a": LINEAR})
    assert "keep those within half the smallest gap between cutoffs" in study.methods
    assert "leaves out" not in study.summary
