"""A methods section for a paper, written from the rows that were computed."""

from collections.abc import Iterator, Sequence

from rdlib import __version__
from rdlib.methods.bibliography import cite, papers_cited_in
from rdlib.methods.registry import METHODS
from rdlib.report.findings import description
from rdlib.report.findings.assignment import added_assumption, difference_sentence, rule
from rdlib.report.findings.boundary import distance_sentences
from rdlib.report.findings.specification import describe, span
from rdlib.report.formats import number
from rdlib.report.records import distinct
from rdlib.report.rows import CountRow, EstimateRow
from rdlib.report.sections import SECTIONS_AS_TOLD
from rdlib.report.study import Study


def methods_paragraphs(study: Study) -> list[str]:
    specs = study.results.whole_sample.ok.by("spec")
    main_first = sorted(specs.values(), key=lambda rows: rows[0].spec != study.main_spec)
    return [
        " ".join([*_design(study), *_sample(study), *_pooling(study), *_first_stage(study)]),
        *description.paragraphs([describe(study, rows) for rows in main_first]),
        " ".join(_checks(study)),
    ]


def references(study: Study, paragraphs: Sequence[str]) -> list[str]:
    """Those of the methods text, and of whatever else the sections cite."""
    others = [text for section in SECTIONS_AS_TOLD for text in section.also_cites(study)]
    return [paper.reference for paper in papers_cited_in(" ".join([*paragraphs, *others]))]


def _design(study: Study) -> Iterator[str]:
    design = study.design
    paper = cite("card2015" if design.kink else "hahn2001")
    if design.difference:
        paper = cite("grembi2016")
    yield f"We use a {design.name} ({paper}), in which {rule(study)}."
    yield from distance_sentences(study)
    if design.difference:
        yield from (difference_sentence(study), added_assumption(study))


def _sample(study: Study) -> Iterator[str]:
    results = study.results
    if subset := study.settings["subset"]:
        kept = study.settings["subset_label"] or f"observations with {study.condition(subset)}"
        yield f"We restrict the sample to {kept}."
    lacking = {row.reason: row.n for row in results[CountRow].where(step="missing")}
    counts = [results.count("kept") - lacking.get(outcome, 0) for outcome in results.estimates]
    counted_rows = any(options.get("frequency") for options in study.specs.values())
    opening = "This leaves" if subset else "The sample has"
    text = f"{opening} {span(counts)} {'rows of counts' if counted_rows else 'observations'}"
    if len(set(counts)) > 1:
        text += ", depending on the outcome"
    elif lost := results.count("kept") - counts[0]:
        text += f", not counting {lost:,} without an outcome"
    yield f"{text}."


def _pooling(study: Study) -> Iterator[str]:
    if not study.results.axis.pooled:
        return
    steps = "centre each observation on its cutoff"
    if isinstance(cutoffs := study.settings["cutoff"], list) and len(cutoffs) > 1:
        steps = (
            "centre each observation on its nearest cutoff, keep those within half the smallest "
            "gap between cutoffs,"
        )
    yield (
        f"We {steps} and pool them ({cite('cattaneo2016')}). Each cutoff is also analysed on its "
        "own."
    )


def _first_stage(study: Study) -> Iterator[str]:
    results = study.results
    fuzzy = results[EstimateRow].ok.such_that(results.is_fuzzy)
    if not (fuzzy and study.treatment_column):
        return
    further = distinct(METHODS[row.method].weak_first_stage_paper for row in fuzzy)
    papers = "; ".join([cite("anderson1949"), *(paper.citation for paper in further)])
    yield (
        f"We estimate the effect of {study.label(study.treatment_column)} as the "
        f"{study.design.change} in the outcome divided by that in the treatment. We also compute "
        f"confidence sets that are robust to a weak first stage ({papers})."
    )
    if any(map(results.is_weak, fuzzy)):
        yield (
            f"Where the first-stage F statistic is below {number(results.weak_first_stage)}, we "
            "report these sets and their p-values in place of the usual ones."
        )


def _checks(study: Study) -> Iterator[str]:
    for section in SECTIONS_AS_TOLD:
        yield from section.methods(study)
    yield f"All estimates were computed with rd-pipeline {__version__}."
