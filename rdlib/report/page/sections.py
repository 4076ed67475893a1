"""The report's sections, in order. One that does not apply has no blocks and is left out."""

import re
from itertools import chain

from rdlib.report.findings import smoothness
from rdlib.report.findings.warnings import LEE_CARD_CAUTION
from rdlib.report.formats import counted, listed, p_phrase, sentence
from rdlib.report.page import appendix
from rdlib.report.page.blocks import Block, Section, Stock, notes, paragraphs
from rdlib.report.page.slider import slider_data
from rdlib.report.records import Records, distinct
from rdlib.report.results import DENSITY_TESTS
from rdlib.report.study import Study

_MOST_NOTES = 30


def sections(stock: Stock) -> list[Section]:
    builders = (
        _plots,
        _bandwidths,
        _estimates,
        _first_stage,
        _unconfoundedness,
        _groups,
        _sensitivity,
        _smoothness,
        _placebo,
        _falsification,
        _balance,
        _attrition,
        _density,
        _discreteness,
        appendix.methods,
        appendix.rows,
        appendix.config,
    )
    return [section for build in builders if (section := build(stock)).blocks]


def _plots(stock: Stock) -> Section:
    results = stock.study.results
    bins, histogram = results.metadata("bins"), results.metadata("histogram")
    remarks = [f"Not plotted, {name}: {reason}" for name, reason in bins["skipped"].items()]
    if withheld := bins["withheld"] + histogram["withheld"]:
        remarks.append(
            f"{sentence(counted(withheld, 'bin'))} with too few rows to disclose (min_bin_count) "
            f"{'is' if withheld == 1 else 'are'} withheld from the figures and tables. The "
            "estimates use every row."
        )
    blocks = stock.side_by_side("rd", "histogram", "cutoffs")
    reading = (
        "An effect should be visible in the bin means, as in Figure 1, at the cutoff and nowhere "
        "else. The number of rows should pass the cutoff smoothly."
    )
    return Section("plots", "The data", reading, [*blocks, *notes(remarks[-_MOST_NOTES:])])


def _bandwidths(stock: Stock) -> Section:
    reading = (
        "A wider window gives more precision and more bias. A flat cross-validation curve means "
        "that the data say little about the choice."
    )
    blocks = [*stock.table("bandwidths"), *stock.by_outcome("cross_validation")]
    return Section("bandwidths", "Bandwidths", reading, blocks)


def _remarks(study: Study, rows: Records) -> list[Block]:
    """Each note once, with the estimates that carry it."""
    several, remarks = len(study.results.estimates) > 1, []
    for text, own in rows.ok.by("notes").items():
        names = distinct(
            ", ".join(filter(None, (study.results.label(r.outcome) * several, r.spec, r.group)))
            for r in own
        )
        who = "All" if len(own) == len(rows.ok) else "; ".join(names[:4]) + "; …" * (len(names) > 4)
        remarks += [f"{who}: {study.relabelled(text)}"] * bool(text)
    return notes(remarks[:_MOST_NOTES])


def _estimates(stock: Stock) -> Section:
    reading = (
        "Each effect is treated minus untreated, at the cutoff. Conventional intervals ignore "
        "smoothing bias and tend to be too short; robust ones correct for it, and honest ones "
        "widen to cover it."
    )
    blocks = [
        *stock.table("estimates", folded=False),
        *_remarks(stock.study, stock.study.results["estimates"].where(group=None)),
        *stock.side_by_side("estimates"),
    ]
    return Section("estimates", "Estimates", reading, blocks)


def _first_stage(stock: Stock) -> Section:
    reading = (
        "A fuzzy estimate divides by the change in treatment, so it is fragile when that change "
        "is small. The Anderson–Rubin set holds even then, and may be unbounded."
    )
    blocks = [
        *stock.figures("first_stage"),
        *stock.table("first_stage"),
        *stock.table("compliance"),
    ]
    return Section("first-stage", "First stage", reading, blocks)


def _unconfoundedness(stock: Stock) -> Section:
    reading = (
        "Comparing treated and untreated rows with a like running variable gives the effect only "
        "if treatment is as good as random among them. If those differences are steady and near "
        "the RD estimate, both gain credit."
    )
    figures = list(stock.by_outcome("unconfoundedness"))
    blocks = [*figures, *stock.table("unconfoundedness", folded=True)]
    return Section("unconfoundedness", "Unconfoundedness", reading, blocks)


def _groups(stock: Stock) -> Section:
    study, results = stock.study, stock.study.results
    tests = [
        f"The test that the effect on {study.quoted(outcome)} is the same for every value of "
        f"“{results.grouping_label(row.grouping)}” has {p_phrase(row.p_value)} ({row.spec})."
        for outcome, lead in results.leads.items()
        for row in results["heterogeneity"].ok.where(outcome=outcome, spec=lead.spec)
    ]
    reading = (
        "Each group is estimated on its own rows, with its own bandwidth. Judge a difference by "
        "the test of equality, not by which intervals exclude zero."
    )
    blocks = [
        *paragraphs(" ".join(tests)),
        *stock.by_outcome("groups"),
        *stock.table("groups"),
        *_remarks(study, results["estimates"].such_that(lambda row: row.group)),
        *stock.table("equality"),
    ]
    parts = ["cutoffs"] * results.axis.pooled + ["subgroups"] * bool(study.settings["by"])
    return Section("groups", sentence(listed(parts)), reading, blocks)


def _sensitivity(stock: Stock) -> Section:
    reading = (
        "A finding should not hang on one choice. Expect noise at narrow bandwidths and drift at "
        "wide ones. A donut leaves out the rows nearest the cutoff."
    )
    results = stock.study.results
    data = slider_data(results)
    heaps = "The running variable heaps at the cutoff, so the donut estimates deserve weight."
    blocks = [
        *stock.by_outcome("bandwidth"),
        *[Block("slider", data)] * bool(data["curves"]),
        *stock.table("sensitivity"),
        *paragraphs(heaps * results.facts["heaps"], kind="warning"),
        *stock.by_outcome("variations"),
        *stock.table("variations", folded=True),
    ]
    return Section("sensitivity", "Sensitivity", reading, blocks)


def _smoothness(stock: Stock) -> Section:
    study = stock.study
    reading = (
        "An honest interval holds if the outcome's curvature is at most M. The data can show that "
        "M is too small, never that it is large enough. The breakdown value is the largest M at "
        "which the interval still excludes zero."
    )
    meanings: dict[str, list[str]] = {}
    for row, bounds in smoothness.honest_specs(study):
        meanings.setdefault(row.outcome, []).append(smoothness.meaning(study, row, bounds))
    blocks = paragraphs(*smoothness.warnings(study), kind="warning")
    for rank, (outcome, texts) in enumerate(meanings.items()):
        own = [*paragraphs(*texts), *stock.figures("smoothness", outcome=outcome)]
        title = f"The same for {study.results.label(outcome)}"
        blocks += [Block("fold", own, title)] if rank else own
    blocks += [*stock.table("smoothness"), *stock.table("by_m", folded=True)]
    return Section("smoothness", "The bound M", reading, blocks)


def _placebo(stock: Stock) -> Section:
    reading = (
        "Nothing should jump where nothing changes. Each test uses one side's rows and its own "
        "bandwidth. Among so many intervals a few will miss zero by chance, and conventional "
        "ones more often."
    )
    blocks = [
        *stock.by_outcome("placebo"),
        *stock.table("placebo"),
        *stock.table("placebo_scan", folded=True),
        *stock.table("placebo_sweep", folded=True),
    ]
    return Section("placebo", "Placebo cutoffs", reading, blocks)


def _falsification(stock: Stock) -> Section:
    samples = stock.study.settings["placebo_samples"]
    reading = "In rows that the programme did not reach, the real cutoff should show no jump."
    blocks = [
        *stock.by_outcome("falsification"),
        *stock.table("falsification"),
        *notes(f"“{name}” holds the rows with: {rule}" for name, rule in samples.items()),
    ]
    return Section("falsification", "Falsification samples", reading, blocks)


def _balance(stock: Stock) -> Section:
    reading = (
        "What was fixed before treatment should not jump. A wide interval around zero is not "
        "balance: see what each test could have detected."
    )
    blocks = stock.figures("balance")
    for block in stock.figures("covariates"):
        many = sum(len(picture.cells) for picture in block.content) > 6
        blocks.append(Block("fold", [block], "Each covariate around the cutoff") if many else block)
    blocks += [*stock.table("balance"), *stock.table("joint_balance")]
    return Section("balance", "Covariate balance", reading, blocks)


def _attrition(stock: Stock) -> Section:
    reading = "If outcomes go missing more often on one side, those that remain are not comparable."
    return Section("attrition", "Attrition", reading, stock.table("attrition"))


def _density_notes(rows: Records) -> list[str]:
    """What both tests say, once; then what each adds."""
    said = {row.method: re.split(r"(?<=\.) (?=[A-Z\"])", row.notes) for row in rows}
    shared = [
        text
        for text in distinct(chain(*said.values()))
        if all(text in own for own in said.values())
    ]
    remarks = [" ".join(shared)] * bool(shared)
    for method, own in said.items():
        if rest := " ".join(text for text in own if text not in shared):
            remarks.append(f"{DENSITY_TESTS[method]}: {rest}")
    return remarks


def _density(stock: Stock) -> Section:
    reading = (
        "Units that can choose their side pile up on it, and the density jumps. The binomial test "
        "asks whether the nearest rows split as coin tosses would."
    )
    remarks = _density_notes(stock.study.results["density"].ok)
    blocks = [*stock.figures("density"), *stock.table("density")]
    blocks += notes(map(stock.study.relabelled, remarks))
    blocks += stock.table("binomial", folded=len(stock.study.results["binomial"]) > 3)
    return Section("density", "Density", reading, blocks)


def _discreteness(stock: Stock) -> Section:
    reading = "With few distinct values near the cutoff, every estimate extrapolates across a gap."
    blocks = paragraphs(LEE_CARD_CAUTION * stock.study.results.facts["discrete"])
    return Section("discreteness", "Discreteness", reading, blocks)
