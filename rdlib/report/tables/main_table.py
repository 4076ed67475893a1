"""The main results as a paper prints them, with a numbered column for each spec.

One outcome gets a row for everything. Several get a few rows each, over a common foot.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from math import ceil
from textwrap import wrap

from rdlib.methods.registry import METHODS
from rdlib.report.formats import Digits, listed, number, p_value, percent, sentence
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.study import Study
from rdlib.report.tables.effects import (
    bandwidth_cell,
    intervals_note,
    mean_digits,
    mean_name,
    mean_note,
)
from rdlib.report.tables.model import STAR, WEAK_NOTE, Line, Table
from rdlib.report.tables.traits import Trait, sample, shared_errors, traits

Cell = Callable[[EstimateRow], str]

_MOST_ACROSS = 5  # specs; more continue below, so that the table fits a page's width
_LABEL_WIDTH = 30  # characters
_USUAL_STARS = (0.1, 0.05, 0.01)
_SIDES: dict[str, Cell] = {
    "Observations, left": lambda row: f"{row.n_left:,}",
    "Observations, right": lambda row: f"{row.n_right:,}",
}


def main_table(study: Study) -> Table:
    specs = list(study.specs)
    across = ceil(len(specs) / ceil(len(specs) / _MOST_ACROSS))
    first, *rest = (_part(study, specs[at : at + across]) for at in range(0, len(specs), across))
    return replace(first, note=" ".join(_note(study)), continued=rest)


def _part(study: Study, specs: Sequence[str]) -> Table:
    """The columns of these specs."""
    results = study.results
    panels = [rows.such_that(lambda row: row.spec in specs) for rows in results.estimates.values()]
    numbers = list(map(study.column, specs))
    above = [["", *row] for row in _headings(study, specs) if any(row)]
    foot = [
        *_lines(_common_details(results), _one_of_each(results, specs)),
        *_trait_lines(study, specs),
    ]
    foot[:1] = [replace(line, apart="rule") for line in foot[:1]]

    if len(panels) == 1:
        caption, header = f"Main results for {results.term(panels[0][0].outcome)}", ["", *numbers]
        lines = [*_outcome_in_full(study, panels[0]), *foot]
    elif _compares_samples(study):
        caption, header = "Main results", ["", *numbers]
        lines = [*(line for rows in panels for line in _outcome_in_brief(study, rows)), *foot]
    else:
        caption, header = "Main results", ["", "mean", *numbers]
        above = [["", "", *row[1:]] for row in above]
        above[-1][1] = sentence(mean_name(results)).removesuffix(" mean")
        lines = []
        for rows in panels:
            estimate, *rest = _outcome_in_brief(study, rows)
            lead = results.leads.get(rows[0].outcome)
            lines.append(_with_mean(estimate, _mean(results, lead) if lead else ""))
            lines += map(_with_mean, rest)
        lines += map(_with_mean, foot)
    return Table("main", caption, header, lines, results.whole_sample, above=above, centred=True)


def _compares_samples(study: Study) -> bool:
    """If so, no one mean of an outcome serves all the columns."""
    specs = list(study.results.whole_sample.ok.by("spec"))
    return bool(specs) and sample(study, specs).differs


def _headings(study: Study, specs: Sequence[str]) -> Iterator[list[str]]:
    """What the specs estimate, if that differs, and then their labels."""
    headings = list(map(study.results.spec_heading, specs))
    if len({study.results.design(spec) for spec in study.specs}) > 1:
        yield (kinds := [_estimand(study, spec) for spec in specs])
        headings = [
            "" if own in (kind, kind.partition(",")[0]) else own
            for own, kind in zip(headings, kinds, strict=True)
        ]
    yield headings


def _estimand(study: Study, spec: str) -> str:
    design = study.results.design(spec)
    if study.design.fuzzy and not design.fuzzy:
        if design.in_window:
            return "Reduced form, in the window"
        return "Reduced form, kink" if design.kink else "Reduced form"
    change = "kink" if design.kink else "RD"
    if design.in_window:
        change = "RD, in the window"
    return f"{'Fuzzy' if design.fuzzy else 'Sharp'} {change}"


def _outcome_in_full(study: Study, rows: Rows[EstimateRow]) -> list[Line]:
    results, digits = study.results, study.results.digits(rows[0].outcome)
    levels = distinct(row.level for row in results.whole_sample.ok)
    interval = (
        f"{percent(levels[0])} confidence interval" if len(levels) == 1 else "Confidence interval"
    )
    inference: dict[str, Cell] = {
        interval: lambda row: results.inference(row).marked(digits),
        "p-value": lambda row: p_value(results.inference(row).p_value),
    }
    mean = {sentence(mean_name(results)): lambda row: _mean(results, row)}
    return [*_estimate_lines(study, "Estimate", rows), *_lines(inference | mean, rows)]


def _outcome_in_brief(study: Study, rows: Rows[EstimateRow]) -> Iterator[Line]:
    results, outcome = study.results, rows[0].outcome
    digits = results.digits(outcome)
    lines = _estimate_lines(study, "", rows)
    if _needs_intervals(results):
        lines += _lines({"": lambda row: results.inference(row).marked(digits)}, rows)
    # A long label runs down beside these lines, so that it does not part them.
    label = _wrapped(results.label(outcome))
    estimate, *rest = (
        Line([words or "", *(line.cells[1:] if line else [""] * len(rows))])
        for words, line in zip_longest(label, lines)
    )
    yield replace(estimate, apart="space")
    yield from rest

    own: dict[str, Cell] = {}
    if _compares_samples(study):
        own[sentence(mean_name(results))] = lambda row: _mean(results, row)
    first_stage, error = _first_stage(results)
    if _varies(results, first_stage, error):
        own["First stage"] = lambda row: f"{first_stage(row)} {error(row)}".strip()
    if _varies(results, bandwidth_cell):
        own["Bandwidth"] = bandwidth_cell
    if _varies(results, *_SIDES.values()):
        own["Observations, left / right"] = lambda row: f"{row.n_left:,} / {row.n_right:,}"
    yield from (replace(line, indented=True) for line in _lines(own, rows))


def _wrapped(label: str) -> list[str]:
    """A unit in brackets stays on one line, if it fits."""
    unit = rf"\([^()]{{,{_LABEL_WIDTH - 3}}}\)"
    joined = re.sub(unit, lambda found: found[0].replace(" ", "\xa0"), label)
    return [line.replace("\xa0", " ") for line in wrap(joined, _LABEL_WIDTH)]


def _with_mean(line: Line, mean: str = "") -> Line:
    return replace(line, cells=[line.cells[0], mean, *line.cells[1:]])


def _needs_intervals(results: Results) -> bool:
    """Whether some interval does not follow from its estimate and standard error."""
    rows = results.whole_sample.ok
    return any(row.method != "conventional" or results.is_weak(row) for row in rows)


def _estimate_lines(study: Study, label: str, rows: Rows[EstimateRow]) -> list[Line]:
    digits = study.results.digits(rows[0].outcome)

    def estimate(row: EstimateRow) -> str:
        if row.status != "ok":
            return "failed"
        p = study.results.inference(row).p_value
        return digits(row.estimate) + STAR * sum(p < level for level in _star_levels(study))

    def error(row: EstimateRow) -> str:
        return "" if row.std_error is None else f"({digits(row.std_error)})"

    return [Line([label, *map(estimate, rows)]), *_lines({"": error}, rows)]


def _star_levels(study: Study) -> list[float]:
    stars = study.settings["stars"]
    return sorted(_USUAL_STARS if stars is True else set(stars or ()), reverse=True)


def _lines(cells: Mapping[str, Cell], rows: Sequence[EstimateRow]) -> list[Line]:
    """A line for each label, unless it would be empty."""
    lines = [
        Line([label, *(cell(row) if row.status == "ok" else "" for row in rows)])
        for label, cell in cells.items()
    ]
    return [line for line in lines if any(line.cells[1:])]


def _common_details(results: Results) -> dict[str, Cell]:
    """Those that hold for all the outcomes of each spec."""
    groups: list[dict[str, Cell]] = [
        dict(zip(("First stage", ""), _first_stage(results), strict=True)),
        {"First-stage F": lambda row: _strength(row) if results.is_fuzzy(row) else ""},
        {"Bandwidth": bandwidth_cell},
        _bounds(results),
        _SIDES,
        {"Clusters, left / right": _clusters},
    ]
    common = [group for group in groups if not _varies(results, *group.values())]
    return {label: cell for group in common for label, cell in group.items()}


def _varies(results: Results, *cells: Cell) -> bool:
    """Whether any of them differs between the outcomes of some spec."""
    by_spec = results.whole_sample.ok.by("spec").values()
    return any(len(set(map(cell, rows))) > 1 for rows in by_spec for cell in cells)


def _one_of_each(results: Results, specs: Sequence[str]) -> list[EstimateRow]:
    """For each spec, an estimate that did not fail, if there is one."""
    return [
        (rows.ok or rows)[0] for rows in (results.whole_sample.where(spec=one) for one in specs)
    ]


def _mean(results: Results, row: EstimateRow) -> str:
    return "" if row.control_mean is None else mean_digits(results, row.outcome)(row.control_mean)


def _first_stage(results: Results) -> tuple[Cell, Cell]:
    """Its estimate and its standard error, with the same decimals in every column."""
    errors = sorted(distinct(row.first_stage_std_error for row in results.whole_sample.ok))
    digits = Digits.for_error(min(errors[-1], 3 * errors[0]) if errors else None)
    return (
        lambda row: digits(row.first_stage) if results.is_fuzzy(row) else "",
        lambda row: f"({digits(row.first_stage_std_error)})" if results.is_fuzzy(row) else "",
    )


def _strength(row: EstimateRow) -> str:
    return number(row.first_stage_F, zeros=True, year=False)


def _bounds(results: Results) -> dict[str, Cell]:
    def cell(row: EstimateRow, bound: float | None) -> str:
        if bound is None or not METHODS[row.method].bounds_curvature:
            return ""
        return number(bound, zeros=row.M_source != "given", year=False)

    if all(row.M_treatment is None for row in results.whole_sample.ok):
        return {"Curvature bound M": lambda row: cell(row, row.M)}
    return {
        "Bound M, outcome": lambda row: cell(row, row.M),
        "Bound M, treatment": lambda row: cell(row, row.M_treatment),
    }


def _clusters(row: EstimateRow) -> str:
    return "" if row.clusters_left is None else f"{row.clusters_left:,} / {row.clusters_right:,}"


def _traits(study: Study) -> tuple[list[str], list[Trait]]:
    """The specs that gave an estimate, and their traits."""
    rows = Rows(_one_of_each(study.results, list(study.specs))).ok
    return [row.spec for row in rows], list(traits(study, rows))


def _trait_lines(study: Study, specs: Sequence[str]) -> Iterator[Line]:
    """Those in which the columns differ, unless their headings already say the same."""
    described, found = _traits(study)
    headings = list(map(study.results.spec_heading, described))
    openings = [text.partition(",")[0] for text in headings]  # as in "Honest, M = 0.1"
    differing = [one for one in found if one.differs and one.cells not in (headings, openings)]
    for trait in differing:
        cells = dict(zip(described, trait.cells, strict=True))
        line = Line([trait.label, *(cells.get(spec, "") for spec in specs)])
        yield replace(line, apart="space") if trait is differing[0] else line


def _note(study: Study) -> Iterator[str]:
    results, rows = study.results, study.results.whole_sample
    compact, (described, found) = len(results.estimates) > 1, _traits(study)
    yield from _what_is_estimated(study)
    yield from (trait.remark for trait in found if trait.remark and not trait.differs)
    yield _running_variable(study)
    if results.sample:
        yield f"The sample is restricted to {results.sample}."
    shared = [trait.phrase for trait in found if trait.phrase and not trait.differs]
    if shared:
        subject = "All columns use" if len(described) > 1 else "Estimation uses"
        yield f"{subject} {listed(shared, most=len(shared))}."
    yield from (trait.legend for trait in found if trait.legend and trait.differs)
    shows_intervals = not compact or _needs_intervals(results)
    levels = list(map(percent, rows.ok.by("level")))
    level = f"{levels[0]} " if len(levels) == 1 else ""
    brackets = (
        f", and {level}confidence intervals in brackets" if compact and shows_intervals else ""
    )
    errors = shared_errors(study, rows.ok) if rows.ok else "standard errors"
    yield f"{sentence(errors)} are in parentheses{brackets}."
    if shows_intervals:
        if len(levels) > 1:
            yield _levels_note(study)
        yield from intervals_note(results, rows.ok, level=False)
    if corrected := [row for row in rows.ok if METHODS[row.method].corrects_bias]:
        text = "The estimates and standard errors shown are not bias-corrected"
        if "First-stage F" in _common_details(results) and any(map(results.is_fuzzy, corrected)):
            text += ", but the robust method's F statistic is"
        yield f"{text}."
    one_mean = compact and not _compares_samples(study)
    if means := Rows(results.leads.values()) if one_mean else rows.ok:
        columns = " or ".join(map(study.column, means.by("spec")))
        source = f", from column\xa0{columns}" if one_mean and len(study.specs) > 1 else ""
        yield f"{mean_note(results, means)}{source}."
    for spec, failed in rows.where(status="failed").by("spec").items():
        yield f"Column {study.column(spec)} failed: {failed[0].message}"
    if any(map(results.is_weak, rows.ok)):
        yield WEAK_NOTE
    if stars := _star_levels(study):
        marks = (
            f"{STAR * count}\xa0p\xa0<\xa0{level:g}" for count, level in enumerate(stars, start=1)
        )
        yield f"{', '.join(marks)}."


def _levels_note(study: Study) -> str:
    by_level = study.results.whole_sample.ok.by("level")
    usual, *others = sorted(by_level, key=lambda level: -len(by_level[level]))
    exceptions = (
        f"{percent(level)} in {listed(map(study.column, by_level[level].by('spec')))}"
        for level in others
    )
    return f"Confidence intervals are at {percent(usual)}, but at {listed(exceptions)}."


def _what_is_estimated(study: Study) -> Iterator[str]:
    results, design = study.results, study.design
    place = "in the window" if design.in_window else "at the cutoff"
    if any(map(results.is_fuzzy, results.whole_sample.ok)):
        reduced = any(map(results.is_reduced_form, results.whole_sample.ok))
        subject = "Fuzzy estimates" if reduced else "Estimates"
        treatments = distinct(options.get("treatment") for options in study.specs.values())
        yield (
            f"{subject} are the {design.change} in the outcome divided by the first stage, the "
            f"{design.change} in the treatment ({' or '.join(map(study.label, treatments))})."
        )
    elif design.fuzzy:
        yield f"Estimates are reduced forms: the {design.change} in the outcome {place}."
    elif len({results.design(spec) for spec in study.specs}) == 1:
        yield f"Estimates are the {design.change} {place}, treated minus untreated."


def _running_variable(study: Study) -> str:
    results, axis = study.results, study.results.axis
    text = f"The running variable is {results.term(results.running)}"
    if axis.pooled:
        text += ", centred on each observation's cutoff"
    elif not results.boundary:
        text += f", and the cutoff is {axis.place(axis.cutoff)}"
    return f"{text}. Bandwidths are in days." if axis.in_days else f"{text}."
