"""A methods section for a paper, written from the rows that were computed."""

from collections.abc import Iterator

from rdlib import __version__
from rdlib.report.findings.summary import assignment, design_name
from rdlib.report.formats import both_sides, listed, number, percent
from rdlib.report.records import Record, Records
from rdlib.report.results import is_fuzzy
from rdlib.report.study import Study

_FITS = {0: "local constant", 1: "local linear", 2: "local quadratic", 3: "local cubic"}
_INTERVALS = {
    "conventional": "conventional intervals (Imbens and Lemieux 2008)",
    "robust": "robust bias-corrected intervals (Calonico, Cattaneo and Titiunik 2014)",
    "honest": "intervals that allow for the worst-case bias (Armstrong and Kolesár 2020)",
    "bme": "intervals under bounded misspecification (Kolesár and Rothe 2018)",
}
_RULES = {
    "ik": "by the rule of Imbens and Kalyanaraman (2012)",
    "cv": "by cross-validation (Ludwig and Miller 2007)",
    "mse": "to minimise the worst-case mean squared error",
    "flci": "to minimise the length of the interval",
    "oci": "to minimise the excess length of a one-sided interval",
}
_GOALS = {
    "mse": "to minimise the mean squared error (Calonico, Cattaneo and Titiunik 2014)",
    "cer": "to minimise the coverage error (Calonico, Cattaneo and Farrell 2020)",
}
_ERRORS = {
    "nn": "use nearest-neighbour variances",
    "plugin": "use the plug-in formula",
    "lee_card": "are clustered by the value of the running variable (Lee and Card 2008)",
}
_VARIED = {
    "bandwidth": "the bandwidth",
    "kernel": "the kernel",
    "order": "the polynomial order",
    "covariates": "the controls",
    "M": "the bound M",
    "donut": "the observations left out next to the cutoff "
    "(Barreca, Guldi, Lindo and Waddell 2011)",
}


def methods_paragraphs(study: Study) -> list[str]:
    specs = study.results["estimates"].where(group=None).ok.by("spec")
    leading_first = sorted(specs.values(), key=lambda rows: rows[0].spec != study.main.spec)
    return [
        " ".join(_design(study)),
        *(" ".join(_spec(study, rows)) for rows in leading_first),
        " ".join(_checks(study)),
    ]


def _design(study: Study) -> Iterator[str]:
    results, main = study.results, study.main
    paper = (
        "Card, Lee, Pei and Weber 2015" if main.derivative else "Hahn, Todd and van der Klaauw 2001"
    )
    yield (
        f"We use a {design_name(main)} ({paper}), in which a unit is on the treated side if "
        f"{assignment(study)}. The sample has {results['rows'].where(step='kept')[0].n:,} "
        "observations."
    )
    if results.axis.pooled:
        yield (
            "We centre each observation on its cutoff and pool them (Cattaneo, Keele, Titiunik "
            "and Vazquez-Bare 2016), and also estimate the effect at each cutoff."
        )
    if is_fuzzy(main):
        change = "change in slope" if main.derivative else "jump"
        honest = results["estimates"].ok.where(method="honest").such_that(is_fuzzy)
        yield (
            f"The effect is the {change} in the outcome divided by that in "
            f"{study.treatment(main)}. We also report confidence sets that hold under a weak "
            f"first stage (Anderson and Rubin 1949{'; Noack and Rothe 2024' * bool(honest)})."
        )


def _spec(study: Study, rows: Records) -> Iterator[str]:
    row = rows[0]
    options = study.specs[row.spec]
    name = f"{'Our main' if row.spec == study.main.spec else 'The'} specification “{row.spec}”"
    yield f"{name} {_fit(row)}, with {percent(row.level)} {_INTERVALS[row.method]}."
    if options.get("common_slope"):
        yield "The two sides share one polynomial."
    if (row.derivative or 0) != (study.main.derivative or 0):
        what = f"derivative {row.derivative}" if row.derivative else "the level"
        yield f"It estimates the jump in {what}."
    if is_fuzzy(study.main) and not is_fuzzy(row):
        yield "It estimates the reduced form."
    if row.selector != "all":
        yield _bandwidth(study, rows)
    if row.method == "honest":
        yield _bound(rows)
    if controls := options.get("adjust_for"):
        paper = " (Calonico, Cattaneo, Farrell and Titiunik 2019)" * (row.method == "robust")
        yield f"It controls for {listed(map(study.quoted, controls), 30)}{paper}."
    if donut := options.get("donut"):
        yield f"Observations nearer than {number(donut)} to the cutoff are left out."
    if weights := options.get("weights"):
        yield f"Observations are weighted by {study.quoted(weights)}."
    errors = _ERRORS.get(row.se, f"are robust to heteroskedasticity ({row.se.upper()})")
    if row.se.startswith("cr"):
        errors = f"are clustered by {study.quoted(options['cluster'])} ({row.se.upper()})"
    yield f"Standard errors {errors}."


def _fit(row: Record) -> str:
    if row.kernel == "optimal":
        return "uses the finite-sample optimal estimator (Armstrong and Kolesár 2018)"
    if row.selector == "all":
        return f"fits a polynomial of order {row.order} to all observations on each side"
    fit = _FITS.get(row.order, f"order-{row.order} local polynomial")
    kernel = "an Epanechnikov" if row.kernel == "epanechnikov" else f"a {row.kernel}"
    return f"fits {fit} regressions on each side of the cutoff, under {kernel} kernel"


def _bandwidth(study: Study, rows: Records) -> str:
    row = rows[0]
    size = both_sides(row.h_left, row.h_right).replace(" / ", " on the left and ")
    size += " on the right" * ("left" in size) + study.results.axis.unit
    if row.selector == "given":
        return f"The bandwidth is set to {size}."
    rule = _RULES.get(row.selector) or _GOALS[row.selector[:3]]
    if len(rows) > 1:
        return f"The bandwidth is chosen for each outcome {rule}."
    return f"The bandwidth, {size}, is chosen {rule}."


def _bound(rows: Records) -> str:
    row = rows[0]
    kind = "Hölder" if row.smoothness == "holder" else "Taylor"
    size = f" = {number(row.M)}" if len(rows.by("M")) == 1 else ""
    source = "" if row.M_source == "given" else ", set by a rule of thumb from global quartics"
    return f"The second derivative is bounded by M{size} in the {kind} class{source}."


def _checks(study: Study) -> Iterator[str]:
    results, settings = study.results, study.settings
    chosen = {key for key, value in settings["bins"].items() if value is not None}
    by_value = settings["bins"]["spacing"] == "value" or (results.facts["discrete"] and not chosen)
    if not (by_value or chosen & {"count", "width", "rows"}):
        yield "Plots use data-driven bins (Calonico, Cattaneo and Titiunik 2015)."
    papers = {"cjm": "Cattaneo, Jansson and Ma 2020", "mccrary": "McCrary 2008"}
    if tests := "; ".join(papers[row.method] for row in results["density"].ok):
        yield f"We test for a jump in the density of the running variable ({tests})."
    balance = results["balance"].ok
    if balance.where(kind="covariate"):
        jointly = ", and jointly" * bool(results["joint_balance"].ok)
        yield f"We test for jumps in the covariates singly, adjusting as in Holm (1979){jointly}."
    if balance.where(kind="attrition"):
        yield "We test for a jump in the share of missing outcomes."
    placebo = results["placebo"].ok
    if placebo.such_that(lambda row: row.kind != "sample"):
        yield "We estimate jumps at false cutoffs within each side (Imbens and Lemieux 2008)."
    if placebo.such_that(lambda row: row.kind.startswith("scan")):
        yield "We test each side's likeliest jump too, with a Bonferroni correction."
    if placebo.where(kind="sample"):
        yield "We repeat the analysis on observations that the treatment did not reach."
    if settings["by"]:
        groupings = listed(map(study.quoted, settings["by"]))
        yield f"We estimate effects by {groupings}, and test their equality."
    done = results["sensitivity"].ok.by("variation")
    if varied := listed(words for variation, words in _VARIED.items() if variation in done):
        yield f"We vary {varied}."
    yield f"All estimates were computed with rd-pipeline {__version__}."
