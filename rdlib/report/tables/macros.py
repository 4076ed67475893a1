"""The main numbers as LaTeX macros, so that a paper holds none typed by hand."""

import re
from collections.abc import Iterator

from rdlib.report.formats import ABSENT
from rdlib.report.names import macro_words
from rdlib.report.sections import SECTIONS_AS_TOLD
from rdlib.report.study import Study
from rdlib.report.tables.latex import latex_file
from rdlib.report.tables.tex_text import escape

_COUNTS = ("RowsRead", "RowsKept", "RowsUsed", "ObservationsLeft", "ObservationsRight")


def macro_file(study: Study) -> str:
    name = re.sub(r"\d", "", study.name) or "study"
    prefix = f"rd{macro_words([name])[name]}"
    lines = [
        rf"\newcommand{{\{prefix}{words}}}{{\mbox{{{escape(text)}}}}}"
        for words, text in dict(_macros(study)).items()
    ]
    comment = f"% The main numbers of {escape(study.title)}. Written by rd-pipeline; do not edit."
    return latex_file([comment], "\n".join(lines))


def _macros(study: Study) -> Iterator[tuple[str, str]]:
    """Each p-value comes a second time with its relation, lest a paper print "p = <0.001"."""
    for section in SECTIONS_AS_TOLD:
        for words, text in section.macros(study):
            yield words, _as_released(words, text)
            if words.endswith(("P", "PValue")):
                relation = text.replace("<", "< ") if text[0] in ("<", ABSENT) else f"= {text}"
                yield f"{words.removesuffix('Value')}Relation", relation


def _as_released(words: str, text: str) -> str:
    """Papers hold these macros, so they print as in release 1.0: 3178, and a bandwidth of 4.9."""
    if words.endswith("Bandwidth"):
        text = re.sub(r"(\.\d*[1-9])0+(?!\d)|\.0+(?!\d)", r"\1", text)
    if words.endswith(_COUNTS):
        return text
    return re.sub(r"(?<![\d,])(\d),(\d{3})(?!,\d)", r"\1\2", text)
