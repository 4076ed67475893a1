"""The main numbers as LaTeX macros, so that a paper holds none typed by hand."""

import re
from collections.abc import Iterator

from rdlib.report.findings.summary import set_text
from rdlib.report.formats import Digits, both_sides, number, p_value, percent
from rdlib.report.names import macro_words
from rdlib.report.records import Record
from rdlib.report.results import is_fuzzy
from rdlib.report.study import Study
from rdlib.report.tables.latex import latex_file
from rdlib.report.tables.tex_text import escape


def macro_file(study: Study) -> str:
    name = re.sub(r"\d", "", study.name) or "study"
    prefix = f"rd{macro_words([name])[name]}"
    lines = [
        rf"\newcommand{{\{prefix}{words}}}{{\mbox{{{escape(text)}}}}}"
        for words, text in _numbers(study)
    ]
    comment = f"% The main numbers of {escape(study.title)}. Written by rd-pipeline; do not edit."
    return latex_file([comment], "\n".join(lines))


def _numbers(study: Study) -> Iterator[tuple[str, str]]:
    results = study.results
    for step in ("read", "kept"):
        yield f"Rows{step.capitalize()}", f"{results['rows'].where(step=step)[0].n:,}"
    for row in results["density"].ok:
        yield f"Density{row.method.capitalize()}P", p_value(row.p_value)
    rows = results["estimates"].where(group=None)
    words = macro_words(f"{row.outcome}\0{row.spec}" for row in rows)
    for row in rows.ok:
        name, own = words[f"{row.outcome}\0{row.spec}"], _fields(row, results.digits(row.outcome))
        yield from ((name + field, text) for field, text in own.items())
    if results.leads:
        yield from _fields(study.main, results.digits(study.main.outcome)).items()


def _fields(row: Record, digits: Digits) -> dict[str, str]:
    fields = {
        "Estimate": digits(row.estimate),
        "StdError": digits(row.std_error),
        "ConfLow": digits(row.conf_low),
        "ConfHigh": digits(row.conf_high),
        "Interval": set_text(row, False, digits),
        "Level": percent(row.level),
        "PValue": p_value(row.p_value),
        "Bandwidth": both_sides(row.h_left, row.h_right),
        "RowsUsed": f"{row.n_left + row.n_right:,}",
        "Detectable": digits(row.mde),
    }
    if is_fuzzy(row):
        fields["FirstStage"] = Digits.for_error(row.first_stage_std_error)(row.first_stage)
        fields["FStatistic"] = number(row.first_stage_F)
        fields["AndersonRubin"] = set_text(row, True, digits)
    if row.M is not None:
        fields["BoundM"] = number(row.M)
    return fields
