"""The methods text for LaTeX, with natbib's citations, and the BibTeX entries that they need."""

import re
from collections.abc import Iterable, Sequence

from rdlib.methods.bibliography import PAPERS, Paper
from rdlib.report.tables.latex import latex_file
from rdlib.report.tables.tex_text import escape

MAIN_TABLE = "the main table"
_MAIN_TABLE_LABEL = r"tab:\ifdefined\rdprefix\rdprefix\fi main"
# By its number, unless the paper sets the table in a float of its own, under another label.
_MAIN_TABLE_REFERENCE = (
    rf"\ifcsname r@{_MAIN_TABLE_LABEL}\endcsname Table~\ref{{{_MAIN_TABLE_LABEL}}}"
    rf"\else {MAIN_TABLE}\fi"
)
_PREFIX = "rd_"  # of BibTeX keys: an author's own lee2008 is seldom Lee and Card
_IN_SENTENCE = {paper.in_sentence: _PREFIX + paper.key for paper in PAPERS.values()}
_IN_BRACKETS = {paper.citation: _PREFIX + paper.key for paper in PAPERS.values()}
_CAPITALISED = r"\b\w+[A-Z]\w*|(?<=[ .-])[A-Z]\w*"  # words that a style must not lower


def _any_of(texts: Iterable[str]) -> str:
    return f"(?:{'|'.join(map(re.escape, sorted(texts, key=len, reverse=True)))})"


_ONE = _any_of(_IN_BRACKETS)
_CITATION = re.compile(rf"(\({_ONE}(?:; {_ONE})*\)|{_any_of(_IN_SENTENCE)}|{_ONE})")


def methods_file(paragraphs: Sequence[str]) -> str:
    comment = "% Needs natbib, and references.bib. Written by rd-pipeline; do not edit."
    text = "\n\n".join(map(_with_cites, paragraphs))
    text = text.replace(f") of {MAIN_TABLE},", f") of {_MAIN_TABLE_REFERENCE},")
    return latex_file([comment], re.sub(r"\b([Cc]olumn) (?=\(\d)", r"\1~", text))


def _with_cites(paragraph: str) -> str:
    pieces = _CITATION.split(paragraph)
    pieces[::2] = map(_escaped_with_its_spaces, pieces[::2])
    pieces[1::2] = map(_cite, pieces[1::2])
    return "".join(pieces)


def _escaped_with_its_spaces(text: str) -> str:
    before, after = (" " if end.isspace() else "" for end in (text[:1], text[-1:]))
    return before + escape(text) + after


def _cite(citation: str) -> str:
    if citation in _IN_SENTENCE:
        return rf"\citet{{{_IN_SENTENCE[citation]}}}"
    if citation in _IN_BRACKETS:
        return rf"\citealt{{{_IN_BRACKETS[citation]}}}"
    return rf"\citep{{{','.join(_IN_BRACKETS[one] for one in citation[1:-1].split('; '))}}}"


def bibliography_file() -> str:
    """The same for every study, so that a paper with several needs only one."""
    return "\n".join(map(_entry, PAPERS.values()))


def _entry(paper: Paper) -> str:
    fields = {
        "author": " and ".join(map(_for_bibtex, paper.authors)),
        "title": re.sub(_CAPITALISED, r"{\g<0>}", _for_bibtex(paper.title)),
        "journal" if paper.volume else "howpublished": _for_bibtex(paper.journal),
        "year": paper.year,
        "volume": paper.volume,
        "number": paper.issue,
        "pages": paper.pages and "--".join(map(str, paper.pages)),
    }
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
    kind = "article" if paper.volume else "misc"
    return "\n".join([f"@{kind}{{{_PREFIX}{paper.key},", *lines, "}\n"])


def _for_bibtex(text: str) -> str:
    """BibTeX sorts and abbreviates an accented letter rightly only within braces."""
    return re.sub(r"\\[^a-zA-Z]\{\w\}|\\[uvrHdc]\{\w\}", r"{\g<0>}", escape(text))
