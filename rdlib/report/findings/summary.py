"""Each outcome's effect in words: what it is, what it rests on, and whether the specs agree."""

from collections.abc import Iterator

from rdlib.methods.design_options import names
from rdlib.methods.registry import METHODS
from rdlib.report.findings.assignment import target
from rdlib.report.findings.needed_sample import needed_sample
from rdlib.report.formats import counted, listed, number, p_phrase, percent, sentence
from rdlib.report.inference import Inference, share_a_value
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.study import Study

_SHAPES = {"whole_line": "the whole line, ", "two_rays": "two rays, "}


def effect_sentences(study: Study, outcome: str) -> str:
    results = study.results
    if (row := results.leads.get(outcome)) is None:
        return f"No specification has an estimate for {study.label(outcome)} in the whole sample."
    digits, shown = results.digits(outcome), results.inference(row)
    if not shown.pieces or not (shown.bounded or shown.weak):  # a note says why
        return (
            f"The estimated {target(study, row)} is {digits(row.estimate)} "
            f"({p_phrase(shown.p_value)}). It has no bounded confidence interval."
        )
    if shown.weak:
        return (
            f"The {shown.name} for the {target(study, row)} is {_SHAPES.get(row.ar_kind, '')}"
            f"{shown.text(digits)}. It {'includes' if 0 in shown else 'excludes'} zero "
            f"({p_phrase(shown.p_value)}). The first stage is weak "
            f"(F = {number(row.first_stage_F)}), so the point estimate, {digits(row.estimate)}, "
            "and its usual confidence interval are unreliable."
        )
    text = (
        f"The estimated {target(study, row)} is {digits(row.estimate)}, with a {shown.name} from "
        f"{digits(shown.low)} to {digits(shown.high)} ({p_phrase(shown.p_value)})."
    )
    if 0 in shown:
        text += (
            " That does not rule out an effect: the minimum detectable effect, at "
            f"{percent(row.power)} power, is {digits(row.mde)}."
        )
        if row is study.main:
            text = f"{text} {needed_sample(study, row)}".strip()
    return text


def lead_sentence(study: Study, outcome: str) -> str:
    """Which spec the summary rests on, and why."""
    results = study.results
    row = results.leads[outcome]
    if row.spec == results.main:
        why = "which the study names as its main one"
    elif len(results.specs) == 1:
        why = "the study's only one"
    elif len(results.estimates[outcome].ok) == 1:
        why = "the only one that gave an estimate"
    elif METHODS[row.method].leads:
        why = "which leads by default"
    else:
        why = f"the first that gave {'a fuzzy' if results.is_fuzzy(row) else 'an'} estimate"
    return f"The estimate is from {study.the_spec(row.spec)}, {why}."


def basis(study: Study, row: EstimateRow) -> str:
    """The observations behind an estimate, and the kind of its confidence interval."""
    method, results = METHODS[row.method], study.results
    text = f"It uses {row.rows_used:,} observations"
    if subsample := results.subsample(row.spec):
        text = f"The sample is restricted to {subsample}. {text}"
    if row.clusters_left and len(names(study.specs[row.spec].get("cluster"))) == 1:
        text += (
            f" ({row.clusters_left:,} clusters left of the cutoff, {row.clusters_right:,} right)"
        )
    if results.is_weak(row):
        return f"{text}."
    text += f", and {method.intervals}"
    if method.corrects_bias:
        text += f", here centred on {results.digits(row.outcome)(row.estimate_bc)}"
    elif not (method.allows_for_bias or method.in_window):
        text += ", which take the fitted shape to be right"
    return f"{text}."


def agreement(study: Study, outcome: str) -> str:
    results = study.results
    rows, lead = results.estimates[outcome], results.leads[outcome]
    same = rows.ok.such_that(lambda row: study.estimate_the_same(row.spec, lead.spec))
    parts = list(_comparisons(results, same)) if len(same) > 1 else []
    if others := rows.ok.such_that(lambda row: row not in same):
        parts.append(f"Not compared, as the quantity estimated differs: {_names(results, others)}.")
    if failed := rows.where(status="failed"):
        parts.append(
            f"No estimate from {_names(results, failed)}; the table of estimates says why."
        )
    return " ".join(parts)


def _names(results: Results, rows: Rows[EstimateRow]) -> str:
    return listed(results.spec_term(row.spec) for row in rows)


def _comparisons(results: Results, rows: Rows[EstimateRow]) -> Iterator[str]:
    """An unbounded set overlaps almost any other, so it can contradict them but not confirm."""
    compared = rows.such_that(lambda row: bool(results.inference(row).pieces))
    if not _disagreement([results.inference(row) for row in compared]):
        compared = rows.such_that(lambda row: results.inference(row).bounded)
    if len(compared) > 1:
        yield _compare(results, compared)
    if left_out := rows.such_that(lambda row: row not in compared):
        yield f"Not compared, for lack of a bounded confidence set: {_names(results, left_out)}."


def _kind(shown: list[Inference]) -> str:
    return "confidence sets" if any(one.weak for one in shown) else "confidence intervals"


def _disagreement(shown: list[Inference]) -> str | None:
    if {-1, 1} <= {one.direction for one in shown}:
        return f"disagree: some {_kind(shown)} lie above zero and some below"
    if not share_a_value(shown):
        return f"disagree on the size of the effect: no value lies in all their {_kind(shown)}"
    return None


def _compare(results: Results, rows: Rows[EstimateRow]) -> str:
    digits, estimates = results.digits(rows[0].outcome), rows.numbers("estimate")
    who = f"the {counted(len(rows), 'specification')}"
    if len(rows) < len(results.estimates[rows[0].outcome].ok):
        who = f"the {counted(len(rows), 'comparable specification')}"
    span = f"Their estimates run from {digits(estimates.min())} to {digits(estimates.max())}."
    shown = [results.inference(row) for row in rows]
    signs, sets = [one.direction for one in shown], _kind(shown)
    if disagreement := _disagreement(shown):
        verdict = disagreement
    elif None not in signs:
        verdict = f"agree: their {sets} overlap, and all exclude zero"
    elif set(signs) == {None}:
        verdict = f"agree: their {sets} overlap, and all include zero"
    else:
        holding = rows.such_that(lambda row: 0 in results.inference(row))
        verdict = (
            f"agree only in part: their {sets} overlap, but only "
            f"{'that' if len(holding) == 1 else 'those'} of {_names(results, holding)} "
            f"{'includes' if len(holding) == 1 else 'include'} zero"
        )
    return f"{sentence(who)} {verdict}. {span}"
